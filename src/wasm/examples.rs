//! The exports for examples.

use wasm_bindgen::prelude::*;

use super::Engine;
use super::convert::{self, to_json};
use crate::Error;
use crate::error::DetailedError;

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(js_name = addExample)]
    pub fn add_example(&mut self, example: JsValue) -> Result<String, DetailedError> {
        Ok(self.guard.add_example(convert::argument(example, "example", Error::InvalidInput)?)?)
    }

    #[wasm_bindgen(js_name = removeExample)]
    pub fn remove_example(&mut self, id: &str) -> bool {
        self.guard.remove_example(id)
    }

    /// A list of all examples, or of the one with this id.
    #[wasm_bindgen(js_name = exportExamples)]
    pub fn export_examples(&self, id: Option<String>) -> String {
        to_json(&id.map_or_else(|| self.guard.export_examples(), |id| Vec::from_iter(self.guard.export_example(&id))))
    }

    #[wasm_bindgen(js_name = configuredExamples)]
    pub fn configured_examples(&self) -> usize {
        self.guard.config().examples.len()
    }

    /// The package has checked the length.
    pub fn embed(&self, text: &str) -> Result<String, Error> {
        Ok(to_json(&crate::examples::embed(text)?))
    }
}
