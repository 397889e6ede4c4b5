//! A streamed reply, for the package's `TransformStream`.

use serde::Serialize;
use wasm_bindgen::prelude::*;

use super::convert::{to_js, to_json};
use super::utf16;
use crate::{Error, Release, ReplyStream};

#[wasm_bindgen]
pub struct Stream(pub(super) ReplyStream);

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Released {
    Text(String),
    /// As JSON.
    Verdict(String),
}

#[wasm_bindgen]
impl Stream {
    /// Takes a piece, or nothing at the end. Gives `{ text }` or `{ verdict }`.
    pub fn push(&mut self, piece: Option<String>) -> Result<JsValue, Error> {
        let release = match piece {
            Some(piece) => self.0.push(&piece)?,
            None => self.0.finish_without_verdict()?,
        };
        Ok(to_js(&match release {
            Release::Text(text) => Released::Text(text),
            Release::Stop(mut verdict) => {
                utf16::convert_spans(self.0.text(), &mut verdict.signals);
                Released::Verdict(to_json(&verdict))
            }
        }))
    }
}
