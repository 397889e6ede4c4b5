//! The module's exports. Values cross as JSON text, which the host parses faster than the module
//! could build objects, and which lets `serde` refuse unknown keys.

mod json;
mod utf16;

use serde_json::Value;
use wasm_bindgen::prelude::*;

use crate::{Context, Error, Guard};

impl From<Error> for JsValue {
    fn from(error: Error) -> Self {
        let thrown = js_sys::Error::new(&error.to_string());
        // Setting a property of a fresh error cannot fail.
        let _ = js_sys::Reflect::set(&thrown, &"code".into(), &error.code().into());
        thrown.into()
    }
}

#[wasm_bindgen]
pub struct Engine {
    guard: Guard,
    /// The settings as the caller gave them, for partial updates to merge into.
    settings: Value,
}

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(constructor)]
    pub fn new(config: &str) -> Result<Engine, Error> {
        let settings = json::object(config).map_err(Error::InvalidConfig)?;
        Ok(Self { guard: Guard::new(json::config(&settings)?)?, settings })
    }

    pub fn detect(&self, text: &str, context: &str) -> Result<String, Error> {
        let context: Context = match context {
            "" => Context::default(),
            _ => json::object(context)
                .and_then(|value| json::typed(&value))
                .map_err(|cause| Error::InvalidInput(format!("context: {cause}")))?,
        };
        // No text has more UTF-16 units than bytes, so most need no count.
        self.guard.check_length(text.len()).or_else(|_| self.guard.check_length(utf16::length(text)))?;
        let mut verdict = self.guard.detect_any_length(text, &context)?;
        utf16::convert_spans(text, &mut verdict.signals);
        Ok(json::text(&verdict))
    }

    #[wasm_bindgen(js_name = addPattern)]
    pub fn add_pattern(&mut self, pattern: &str) -> Result<(), Error> {
        let pattern = json::object(pattern).and_then(|value| json::typed(&value));
        self.guard.add_pattern(pattern.map_err(|cause| Error::InvalidPattern(format!("pattern: {cause}")))?)
    }

    #[wasm_bindgen(js_name = updateConfig)]
    pub fn update_config(&mut self, partial: &str) -> Result<(), Error> {
        let settings = json::merged(&self.settings, json::object(partial).map_err(Error::InvalidConfig)?);
        let updated = json::config(&settings)?;
        self.guard.update_config(|config| *config = updated)?;
        self.settings = settings;
        Ok(())
    }

    pub fn stats(&self) -> String {
        json::text(&self.guard.stats())
    }

    #[wasm_bindgen(js_name = clearCache)]
    pub fn clear_cache(&self) {
        self.guard.clear_cache();
    }

    #[wasm_bindgen(js_name = warmUp)]
    pub fn warm_up(&self) -> Result<(), Error> {
        self.guard.warm_up()
    }

    #[wasm_bindgen(js_name = maxInputLength)]
    pub fn max_input_length(&self) -> usize {
        self.guard.config().performance.max_input_length
    }
}

/// The transformer's token ids and log-odds for folded text, for the parity test and the benchmark.
/// The package does not export it.
#[cfg(feature = "ml")]
#[wasm_bindgen(js_name = readWindow)]
pub fn read_window(text: &str, channel: &str) -> Result<String, Error> {
    let reading = crate::neural::Transformer::shared()?.read(text, channel.parse()?)?;
    Ok(json::text(&serde_json::json!({ "ids": reading.ids, "logOdds": reading.log_odds })))
}
