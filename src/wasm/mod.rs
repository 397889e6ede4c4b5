//! The module's exports. `pkg/bridge/exports.ts` gives their types to TypeScript.

mod check;
mod constants;
mod convert;
mod errors;
mod examples;
mod media;
mod models;
mod redact;
mod settings;
mod stream;
mod tasks;
#[cfg(feature = "ml")]
mod tuner;
mod utf16;

use serde_json::Value;
use wasm_bindgen::prelude::*;

use self::check::{Check, Subject};
use self::convert::{to_js, to_json};
use self::stream::Stream;
use crate::error::DetailedError;
use crate::guard::at_once;
use crate::guard::detect::Caller;
use crate::{Error, Guard};

#[wasm_bindgen]
pub struct Engine {
    guard: Guard,
    /// The settings as the caller gave them, for partial updates to merge into.
    settings: Value,
}

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(constructor)]
    pub fn new(config: JsValue) -> Result<Engine, DetailedError> {
        let settings = settings::from_js(config)?;
        Ok(Self { guard: Guard::new(settings::to_config(&settings)?)?, settings: settings::without_examples(settings) })
    }

    /// The quick way, for a check that needs nothing of the host.
    pub fn detect(&self, text: &str, context: &str) -> Result<String, DetailedError> {
        let caller = Caller { measure: utf16::length, ..Caller::SYNCHRONOUS };
        let mut verdict = at_once(self.guard.check_text(text, &convert::context(context)?, caller))?;
        utf16::convert_spans(text, &mut verdict.signals);
        Ok(to_json(&verdict))
    }

    #[wasm_bindgen(js_name = checkText)]
    pub fn check_text(&self, text: String, context: &str, can_wait: bool) -> Result<Check, DetailedError> {
        Ok(Check::new(self.guard.snapshot(), Subject::Text(text), convert::context(context)?, can_wait))
    }

    #[wasm_bindgen(js_name = checkMessages)]
    pub fn check_messages(&self, messages: &str, context: &str) -> Result<Check, DetailedError> {
        let messages =
            serde_json::from_str(messages).map_err(|cause| Error::InvalidInput(format!("messages: {cause}")))?;
        Ok(Check::new(self.guard.snapshot(), Subject::Messages(messages), convert::context(context)?, true))
    }

    /// The package has checked the length.
    pub fn sanitize(&self, text: &str, context: &str) -> Result<String, DetailedError> {
        Ok(at_once(check::sanitized(&self.guard, text, &convert::context(context)?, false))?)
    }

    /// As `sanitize`, in slices.
    #[wasm_bindgen(js_name = checkCuts)]
    pub fn check_cuts(&self, text: String, context: &str) -> Result<Check, DetailedError> {
        Ok(Check::new(self.guard.snapshot(), Subject::Cuts(text), convert::context(context)?, true))
    }

    /// The integrations mask a reply's events themselves, and so ask for a stream that only scans.
    pub fn stream(&self, context: &str, only_scans: bool) -> Result<Stream, DetailedError> {
        let mut stream = self.guard.reply_stream(&convert::context(context)?)?;
        stream.masks.take_if(|_| only_scans);
        Ok(Stream(stream))
    }

    pub fn canary(&self) -> Result<String, Error> {
        crate::canary()
    }

    #[wasm_bindgen(js_name = exportState)]
    pub fn export_state(&self, context: &str) -> Result<String, DetailedError> {
        Ok(to_json(&self.guard.export_state(&convert::context(context)?)))
    }

    #[wasm_bindgen(js_name = importState)]
    pub fn import_state(&self, state: JsValue) -> Result<(), DetailedError> {
        Ok(self.guard.import_state(convert::argument(state, "state", Error::InvalidInput)?)?)
    }

    pub fn forget(&self, context: &str) -> Result<(), DetailedError> {
        self.guard.forget(&convert::context(context)?);
        Ok(())
    }

    #[wasm_bindgen(js_name = addPattern)]
    pub fn add_pattern(&mut self, pattern: JsValue) -> Result<(), DetailedError> {
        Ok(self.guard.add_pattern(convert::argument(pattern, "pattern", Error::InvalidPattern)?)?)
    }

    /// Gives the merged settings but for `examples`, from which the package makes the engine anew after a trap.
    #[wasm_bindgen(js_name = updateConfig)]
    pub fn update_config(&mut self, partial: JsValue) -> Result<JsValue, DetailedError> {
        let settings = settings::merged(&self.settings, settings::from_js(partial)?);
        let updated = settings::to_config(&settings)?;
        self.guard.update_config(|config| {
            let earlier = std::mem::replace(config, updated);
            if settings["examples"].is_null() {
                config.examples = earlier.examples;
            }
        })?;
        self.settings = settings::without_examples(settings);
        Ok(to_js(&self.settings))
    }

    pub fn stats(&self) -> JsValue {
        to_js(&self.guard.stats())
    }

    pub fn versions(&self) -> JsValue {
        to_js(&self.guard.versions())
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
    Ok(to_json(&serde_json::json!({ "ids": reading.ids, "logOdds": reading.log_odds })))
}
