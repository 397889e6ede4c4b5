//! The fit behind `promptsieve tune`. It is no part of the package's API.

use wasm_bindgen::prelude::*;

use super::Engine;
use crate::{Error, tune};

#[wasm_bindgen]
pub struct Tuner(tune::Tuner);

#[wasm_bindgen]
impl Engine {
    pub fn tuner(&self, has_embeddings: bool) -> Result<Tuner, Error> {
        let mut tuner = tune::Tuner::new(&self.guard)?;
        tuner.has_embeddings = has_embeddings;
        Ok(Tuner(tuner))
    }
}

#[wasm_bindgen]
impl Tuner {
    #[wasm_bindgen(js_name = addRow)]
    pub fn add_row(&mut self, text: &str, channel: &str, is_attack: bool) -> Result<bool, Error> {
        Ok(self.0.add_row(text, channel.parse()?, is_attack))
    }

    #[wasm_bindgen(js_name = addAnchor)]
    pub fn add_anchor(&mut self, text: &str, channel: &str, is_attack: bool) -> Result<(), Error> {
        self.0.add_anchor(text, channel.parse()?, is_attack);
        Ok(())
    }

    /// Gives the file as JSON, where each weight has its shortest digits.
    pub fn fit(&self, seed: u32) -> String {
        serde_json::to_string(&self.0.fit(seed.into())).expect("a tuning has only string keys")
    }
}
