//! Reading JSON values, with errors that name the key at fault.

use serde::de::DeserializeOwned;
use serde_json::Value;

pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T, String> {
    serde_path_to_error::deserialize(value).map_err(|error| match error.path().iter().next() {
        Some(_) => format!("{}: {}", error.path(), error.inner()),
        None => error.inner().to_string(),
    })
}

/// A file that ships inside the crate. It goes through [`typed`], so that each type is compiled for one reader.
pub fn shipped<T: DeserializeOwned>(json: &str) -> T {
    let value = serde_json::from_str(json).map_err(|cause| cause.to_string());
    value.and_then(|value| typed(&value)).expect("the tests load every shipped file")
}
