//! Lets the package keep an image's bytes out of the module. `pkg/bridge/media.ts` is the other side.

use serde_json::Value;
use wasm_bindgen::prelude::*;

use crate::{Channel, PathStep, messages};

/// Whether a check of these messages would read a string that ends in `mark`. Messages that it refuses are not read.
#[wasm_bindgen(js_name = readsMarked)]
pub fn reads_marked(messages: &str, mark: &str) -> bool {
    let Ok(messages) = serde_json::from_str::<Value>(messages) else { return false };
    let is_marked = |path: &[PathStep]| {
        let value = path.iter().fold(&messages, |value, step| match step {
            PathStep::Index(index) => &value[index],
            PathStep::Key(key) => &value[key],
        });
        value.as_str().is_some_and(|text| text.ends_with(mark))
    };
    let contents = messages.as_array().and_then(|list| messages::read(list, Channel::Prompt).ok());
    contents.iter().flatten().flat_map(|contents| &contents.parts).any(|part| is_marked(&part.path))
}
