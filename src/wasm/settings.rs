//! A guard's settings as the caller wrote them, which partial updates are merged into.

use serde_json::Value;
use wasm_bindgen::JsValue;

use super::convert;
use crate::error::{BadValue, DetailedError};
use crate::{Error, GuardConfig, PathStep, Pattern, json};

/// The settings that a partial update merges key by key. All others are replaced whole.
const GROUPS: [&str; 7] = ["channels", "sessions", "layers", "weights", "cascade", "performance", "smoothing"];

fn config_error(bad: BadValue) -> DetailedError {
    let variant = match bad.path.as_slice() {
        [PathStep::Key(key), ..] if key == "linearModel" || key == "tuning" => Error::InvalidModel,
        [PathStep::Key(key), PathStep::Index(_), ..] if key == "rulePacks" => Error::InvalidRulePack,
        _ => Error::InvalidConfig,
    };
    DetailedError { error: variant(bad.to_string()), bad_value: Some(bad) }
}

pub fn from_js(settings: JsValue) -> Result<Value, DetailedError> {
    convert::object_from_js(settings).map_err(config_error)
}

pub fn to_config(settings: &Value) -> Result<GuardConfig, DetailedError> {
    // `serde` would read an array as the fields in order.
    if let Some(&group) = GROUPS.iter().find(|group| settings[group].is_array()) {
        let reason = "expected an object, not an array".into();
        return Err(config_error(BadValue { path: vec![PathStep::Key(group.into())], reason }));
    }
    let config = read(settings).map_err(config_error)?;
    // The guard validates it too, but its public error does not say where the fault is.
    config.validate()?;
    Ok(config)
}

/// In JavaScript the allowlist holds phrases and patterns alike.
fn read(settings: &Value) -> Result<GuardConfig, BadValue> {
    let has_patterns = settings["allowlist"].as_array().is_some_and(|all| all.iter().any(Value::is_object));
    if !has_patterns {
        return json::read(settings);
    }
    let mut others = settings.clone();
    let entries = std::mem::replace(&mut others["allowlist"], Value::Array(Vec::new()));
    let in_allowlist =
        |bad: BadValue| BadValue { path: [vec![PathStep::Key("allowlist".into())], bad.path].concat(), ..bad };
    let mut config: GuardConfig = json::read(&others)?;
    config.allowlist_patterns.splice(..0, json::read::<Vec<Pattern>>(&entries).map_err(in_allowlist)?);
    Ok(config)
}

/// The guard has the examples, which may be many, and `removeExample` changes them there.
pub fn without_examples(mut settings: Value) -> Value {
    settings.as_object_mut().and_then(|settings| settings.remove("examples"));
    settings
}

pub fn merged(settings: &Value, partial: Value) -> Value {
    let mut settings = settings.clone();
    let Value::Object(partial) = partial else { return settings };
    for (key, value) in partial {
        match (&mut settings[&key], value) {
            (Value::Object(group), Value::Object(changes)) if GROUPS.contains(&key.as_str()) => group.extend(changes),
            (setting, value) => *setting = value,
        }
    }
    settings
}
