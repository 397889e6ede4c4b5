//! A streamed reply, for the package's `TransformStream`.

use serde_json::json;
use wasm_bindgen::prelude::*;

use super::utf16;
use crate::{Error, Release, ReplyStream};

#[wasm_bindgen]
pub struct Stream(pub(super) ReplyStream);

#[wasm_bindgen]
impl Stream {
    /// Takes a piece, or nothing at the end. Gives `{ text }` or `{ verdict }`.
    pub fn push(&mut self, piece: Option<String>) -> Result<String, Error> {
        let release = match piece {
            Some(piece) => self.0.push(&piece)?,
            None => self.0.finish_without_verdict()?,
        };
        Ok(match release {
            Release::Text(text) => json!({ "text": text }).to_string(),
            Release::Stop(mut verdict) => {
                utf16::convert_spans(self.0.text(), &mut verdict.signals);
                format!("{{\"verdict\":{}}}", super::json::text(&verdict))
            }
        })
    }
}
