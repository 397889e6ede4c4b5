//! Models are too large for JSON, so a config names each by the id under which its bytes were loaded.

use std::cell::RefCell;
use std::collections::BTreeMap;

use wasm_bindgen::prelude::*;

use super::json;
use crate::{Error, Model};

thread_local! {
    static LOADED: RefCell<BTreeMap<u32, Model>> = const { RefCell::new(BTreeMap::new()) };
}

pub fn by_id(id: u32) -> Option<Model> {
    LOADED.with_borrow(|loaded| loaded.get(&id).cloned())
}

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
