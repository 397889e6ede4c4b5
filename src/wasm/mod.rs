//! The module's exports. Values cross as JSON text, which the host parses faster than the module
//! could build objects, and which lets `serde` refuse unknown keys.

mod check;
mod json;
mod models;
mod stream;
#[cfg(feature = "ml")]
mod tuner;
mod utf16;

use serde_json::Value;
use wasm_bindgen::prelude::*;

use self::check::{Check, Subject};
use self::stream::Stream;
use crate::guard::at_once;
use crate::guard::detect::Caller;
use crate::{Error, Guard};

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

    /// The quick way, for a check that needs nothing of the host.
    pub fn detect(&self, text: &str, context: &str) -> Result<String, Error> {
        let caller = Caller { measure: utf16::length, ..Caller::SYNCHRONOUS };
        let mut verdict = at_once(self.guard.check_text(text, &json::context(context)?, caller))?;
        utf16::convert_spans(text, &mut verdict.signals);
        Ok(json::text(&verdict))
    }

    #[wasm_bindgen(js_name = checkText)]
    pub fn check_text(&self, text: String, context: &str, can_wait: bool) -> Result<Check, Error> {
        Ok(Check::new(self.guard.snapshot(), Subject::Text(text), json::context(context)?, can_wait))
    }

    #[wasm_bindgen(js_name = checkMessages)]
    pub fn check_messages(&self, messages: &str, context: &str) -> Result<Check, Error> {
        let messages =
            serde_json::from_str(messages).map_err(|cause| Error::InvalidInput(format!("messages: {cause}")))?;
        Ok(Check::new(self.guard.snapshot(), Subject::Messages(messages), json::context(context)?, true))
    }

    /// The package has checked the length, here and in `sanitize`.
    pub fn redact(&self, text: &str) -> Result<String, Error> {
        let mut redacted = self.guard.mask(text)?;
        utf16::convert_spans(text, &mut redacted.signals);
        Ok(json::text(&redacted))
    }

    pub fn sanitize(&self, text: &str, context: &str) -> Result<String, Error> {
        let mut sanitized = self.guard.cut_out(text, &json::context(context)?);
        utf16::convert_spans(text, &mut sanitized.signals);
        Ok(json::text(&sanitized))
    }

    pub fn stream(&self, context: &str) -> Result<Stream, Error> {
        self.guard.reply_stream(&json::context(context)?).map(Stream)
    }

    pub fn canary(&self) -> Result<String, Error> {
        crate::canary()
    }

    #[wasm_bindgen(js_name = exportState)]
    pub fn export_state(&self, context: &str) -> Result<String, Error> {
        Ok(json::text(&self.guard.export_state(&json::context(context)?)))
    }

    #[wasm_bindgen(js_name = importState)]
    pub fn import_state(&self, state: &str) -> Result<(), Error> {
        self.guard.import_state(json::parsed(state).map_err(|cause| Error::InvalidInput(format!("state: {cause}")))?)
    }

    #[wasm_bindgen(js_name = addPattern)]
    pub fn add_pattern(&mut self, pattern: &str) -> Result<(), Error> {
        let pattern = json::parsed(pattern);
        self.guard.add_pattern(pattern.map_err(|cause| Error::InvalidPattern(format!("pattern: {cause}")))?)
    }

    /// Gives the merged settings, from which the package makes the engine anew after a trap.
    #[wasm_bindgen(js_name = updateConfig)]
    pub fn update_config(&mut self, partial: &str) -> Result<String, Error> {
        let settings = json::merged(&self.settings, json::object(partial).map_err(Error::InvalidConfig)?);
        let updated = json::config(&settings)?;
        self.guard.update_config(|config| *config = updated)?;
        self.settings = settings;
        Ok(json::text(&self.settings))
    }

    pub fn stats(&self) -> String {
        json::text(&self.guard.stats())
    }

    pub fn versions(&self) -> String {
        json::text(&self.guard.versions())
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
