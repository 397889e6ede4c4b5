//! Reading JSON values, with errors that name the key at fault.

use serde::de::DeserializeOwned;
use serde_json::Value;

/// Serde speaks of Rust's types, and the reader wrote JSON or JavaScript.
const WORDING: [(&str, &str); 9] = [
    ("expected f32", "expected a number"),
    ("expected usize", "expected a whole number, 0 or more"),
    ("expected u64", "expected a whole number, 0 or more"),
    ("expected u32", "expected a whole number, 0 or more"),
    ("expected a sequence", "expected a list"),
    ("expected struct ", "expected an object of type "),
    ("type: sequence", "type: list"),
    ("type: map", "type: object"),
    ("unknown variant", "unknown value"),
];

pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T, String> {
    serde_path_to_error::deserialize(value).map_err(described)
}

fn described(error: serde_path_to_error::Error<serde_json::Error>) -> String {
    let cause = WORDING.iter().fold(error.inner().to_string(), |cause, (serdes, ours)| cause.replace(serdes, ours));
    if error.path().iter().next().is_some() { format!("{}: {cause}", error.path()) } else { cause }
}

/// A file that ships inside the crate. It goes through [`typed`], so that each type is compiled for one reader.
pub fn shipped<T: DeserializeOwned>(json: &str) -> T {
    let value = serde_json::from_str(json).map_err(|cause| cause.to_string());
    value.and_then(|value| typed(&value)).expect("the tests load every shipped file")
}
