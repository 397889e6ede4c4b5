//! Loads a model's bytes for a config to name.

use wasm_bindgen::prelude::*;

use super::json;
use crate::classifier::loaded::LOADED;
use crate::{Error, Model};

/// Keeps a model under its id until it is freed.
#[wasm_bindgen]
pub struct LoadedModel(u32);

#[wasm_bindgen]
impl LoadedModel {
    #[wasm_bindgen(constructor)]
    pub fn new(id: u32, onnx: &[u8], tokenizer: &[u8], labels: &str) -> Result<LoadedModel, Error> {
        let model = Model::load(
            onnx,
            tokenizer,
            json::parsed(labels).map_err(|cause| Error::InvalidModel(format!("model: {cause}")))?,
        )?;
        LOADED.with_borrow_mut(|loaded| loaded.insert(id, model));
        Ok(Self(id))
    }
}

impl Drop for LoadedModel {
    fn drop(&mut self) {
        LOADED.with_borrow_mut(|loaded| loaded.remove(&self.0));
    }
}
