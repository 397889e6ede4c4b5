//! Finds what to mask. The package numbers the masks, so the table that undoes them never enters the module.

use serde::Serialize;
use serde_json::Value;
use wasm_bindgen::prelude::*;

use super::convert::to_json;
use super::{Engine, utf16};
use crate::error::DetailedError;
use crate::finding::Finding;
use crate::guard::redact::{MaskStream, Scope, redacted};
use crate::{Channel, Error, PathStep, Signal, leak, messages};

#[derive(Serialize)]
struct Maskable {
    signals: Vec<Signal>,
    /// For each signal, the word in its mask.
    labels: Vec<String>,
}

fn scope(is_configured_only: bool) -> Scope {
    if is_configured_only { Scope::Configured } else { Scope::All }
}

/// The package has checked the length of each text.
#[wasm_bindgen]
impl Engine {
    pub fn redacts(&self) -> bool {
        self.guard.pipeline.redacts()
    }

    pub fn redact(&self, text: &str, is_configured_only: bool) -> Result<String, Error> {
        let mut redacted = redacted(text, &self.guard.pipeline.find_to_mask(text, scope(is_configured_only))?);
        utf16::convert_spans(text, &mut redacted.signals);
        Ok(to_json(&redacted))
    }

    #[wasm_bindgen(js_name = findToMask)]
    pub fn find_to_mask(&self, text: &str, is_configured_only: bool) -> Result<String, Error> {
        let findings = self.guard.pipeline.find_to_mask(text, scope(is_configured_only))?;
        let mut signals: Vec<Signal> = findings.iter().map(Finding::signal).collect();
        utf16::convert_spans(text, &mut signals);
        Ok(to_json(&Maskable { signals, labels: findings.iter().map(leak::label).collect() }))
    }

    #[wasm_bindgen(js_name = maskStream)]
    pub fn mask_stream(&self) -> Masker {
        Masker(MaskStream::new(self.guard.pipeline.clone()))
    }
}

#[wasm_bindgen]
pub struct Masker(MaskStream);

#[wasm_bindgen]
impl Masker {
    pub fn push(&mut self, piece: &str, is_last: bool) -> Result<String, Error> {
        self.0.push(piece, is_last)
    }
}

/// The paths at which a check of these messages reads text. Media, ids, signatures and credentials are not among them.
#[wasm_bindgen(js_name = textPaths)]
pub fn text_paths(messages: &str) -> Result<String, DetailedError> {
    let messages: Vec<Value> =
        serde_json::from_str(messages).map_err(|cause| Error::InvalidInput(format!("messages: {cause}")))?;
    let contents = messages::read(&messages, Channel::Prompt)?;
    let paths: Vec<&Vec<PathStep>> =
        contents.iter().flat_map(|contents| &contents.parts).map(|part| &part.path).collect();
    Ok(to_json(&paths))
}
