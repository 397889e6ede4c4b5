//! Reading JSON values, with errors that name the key at fault.

use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::Segment;

use crate::PathStep;
use crate::error::BadValue;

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

pub fn read<T: DeserializeOwned>(value: &Value) -> Result<T, BadValue> {
    serde_path_to_error::deserialize(value).map_err(bad_value)
}

/// For a `TryFrom<Value>`, whose error `serde` can only pass on as text.
pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T, String> {
    read(value).map_err(|bad| bad.to_string())
}

fn bad_value(error: serde_path_to_error::Error<serde_json::Error>) -> BadValue {
    let step = |segment: &Segment| match segment {
        Segment::Seq { index } => PathStep::Index(*index),
        other => PathStep::Key(other.to_string()),
    };
    let reason = WORDING.iter().fold(error.inner().to_string(), |reason, (serdes, ours)| reason.replace(serdes, ours));
    BadValue { path: error.path().iter().map(step).collect(), reason }
}
