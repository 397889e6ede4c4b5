//! The JSON that crosses to and from JavaScript.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::json::typed;
use crate::{Context, Error, GuardConfig};

/// The settings that a partial update merges key by key. All others are replaced whole.
const GROUPS: [&str; 6] = ["sessions", "layers", "weights", "cascade", "performance", "smoothing"];

pub fn object(json: &str) -> Result<Value, String> {
    let value: Value = serde_json::from_str(json).map_err(|cause| cause.to_string())?;
    if value.is_object() { Ok(value) } else { Err("expected an object".into()) }
}

/// An object, read as `T`.
pub fn parsed<T: DeserializeOwned>(json: &str) -> Result<T, String> {
    typed(&object(json)?)
}

pub fn context(json: &str) -> Result<Context, Error> {
    match json {
        "" | r#"{"channel":"prompt"}"# => Ok(Context::default()),
        _ => parsed(json).map_err(|cause| Error::InvalidInput(format!("context: {cause}"))),
    }
}

pub fn config(settings: &Value) -> Result<GuardConfig, Error> {
    // `serde` would read an array as the fields in order.
    if let Some(group) = GROUPS.iter().find(|group| settings[group].is_array()) {
        return Err(Error::InvalidConfig(format!("{group}: expected an object, not an array")));
    }
    typed(settings).map_err(|cause| match &cause {
        _ if cause.starts_with("linearModel") || cause.starts_with("tuning:") => Error::InvalidModel(cause),
        _ if cause.starts_with("rulePacks[") => Error::InvalidRulePack(cause),
        _ => Error::InvalidConfig(cause),
    })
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

pub fn text(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("verdicts and totals have only string keys")
}
