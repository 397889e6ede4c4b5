//! Values on their way from and to JavaScript.

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_wasm_bindgen::Serializer;
use wasm_bindgen::JsValue;

use crate::error::{BadValue, DetailedError};
use crate::{Context, Error, json};

/// The outcome of reading an argument, which must be an object.
fn object(read: Result<Value, impl Display>) -> Result<Value, BadValue> {
    let bad = |reason: String| BadValue { path: Vec::new(), reason };
    let value = read.map_err(|cause| bad(cause.to_string()))?;
    if value.is_object() { Ok(value) } else { Err(bad("expected an object".into())) }
}

/// Reads through [`Value`], because `serde-wasm-bindgen` looks up only a struct's own fields and so
/// would not refuse an unknown key. The package has checked that it is plain data of bounded depth.
pub fn object_from_js(argument: JsValue) -> Result<Value, BadValue> {
    let mut value = object(serde_wasm_bindgen::from_value(argument))?;
    restore_large_integers(&mut value);
    Ok(value)
}

/// Whole numbers from 2^53 up arrive as floats, which a setting such as `cacheTtlMs` would refuse.
fn restore_large_integers(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(restore_large_integers),
        Value::Object(fields) => fields.values_mut().for_each(restore_large_integers),
        Value::Number(number) if number.is_f64() => {
            let is_whole = |float: &f64| float.fract() == 0.0 && (0.0..u64::MAX as f64).contains(float);
            if let Some(whole) = number.as_f64().filter(is_whole) {
                *number = (whole as u64).into();
            }
        }
        _ => {}
    }
}

/// A fault in the argument `name` becomes an error of the given variant.
fn typed<T: DeserializeOwned>(
    object: Result<Value, BadValue>,
    name: &str,
    variant: fn(String) -> Error,
) -> Result<T, DetailedError> {
    let read = object.and_then(|value| json::read(&value));
    read.map_err(|bad| DetailedError { error: variant(format!("{name}: {bad}")), bad_value: Some(bad) })
}

pub fn argument<T: DeserializeOwned>(
    object: JsValue,
    name: &str,
    variant: fn(String) -> Error,
) -> Result<T, DetailedError> {
    typed(object_from_js(object), name, variant)
}

/// A context comes with every text, and is read faster from JSON than from an object.
pub fn context(json: &str) -> Result<Context, DetailedError> {
    match json {
        "{}" | r#"{"channel":"prompt"}"# => Ok(Context::default()),
        _ => typed(object(serde_json::from_str(json)), "context", Error::InvalidInput),
    }
}

/// Maps and 64-bit integers become `Map` and `bigint`, which lose nothing. `pkg/bridge/results.ts`
/// makes plain data of them.
pub fn to_js(value: &impl Serialize) -> JsValue {
    let serializer = Serializer::new().serialize_missing_as_null(true).serialize_large_number_types_as_bigints(true);
    value.serialize(&serializer).expect("with these settings every value has a form in JavaScript")
}

/// For verdicts, signals and states. JSON gives an `f32` its shortest digits, where [`to_js`] would
/// turn 0.993 into 0.9929999709129333, and mending that afterwards is slower.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("verdicts and states have only string keys")
}
