//! Loads a model's bytes for a config to name.

use wasm_bindgen::prelude::*;

use super::convert;
use crate::classifier::loaded::LOADED;
use crate::error::DetailedError;
use crate::{Error, Model};

/// Keeps a model under its id until it is freed.
#[wasm_bindgen]
pub struct LoadedModel(u32);

#[wasm_bindgen]
impl LoadedModel {
    #[wasm_bindgen(constructor)]
    pub fn new(id: u32, onnx: &[u8], tokenizer: &[u8], labels: JsValue) -> Result<LoadedModel, Error> {
        // The fault's path would lead into the model, which the package has taken out of the config.
        let labels = convert::argument(labels, "model", Error::InvalidModel).map_err(DetailedError::into_error)?;
        let model = Model::load(onnx, tokenizer, labels)?;
        LOADED.with_borrow_mut(|loaded| loaded.insert(id, model));
        Ok(Self(id))
    }
}

impl Drop for LoadedModel {
    fn drop(&mut self) {
        LOADED.with_borrow_mut(|loaded| loaded.remove(&self.0));
    }
}
