//! An error as JavaScript sees it: an `Error` with the fields of a `PromptsieveError`.

use serde::Serialize;
use wasm_bindgen::{JsCast, JsValue};

use crate::error::DetailedError;
use crate::{Error, PathStep};

#[derive(Serialize)]
struct Fields<'a> {
    code: &'static str,
    key: Option<&'a str>,
    path: Option<&'a [PathStep]>,
    reason: Option<&'a str>,
    length: Option<usize>,
    limit: Option<usize>,
}

impl From<DetailedError> for JsValue {
    fn from(DetailedError { error, bad_value }: DetailedError) -> Self {
        let path = bad_value.as_ref().map(|bad| bad.path.as_slice());
        let key = match path {
            Some([PathStep::Key(key), ..]) => Some(key.as_str()),
            _ => None,
        };
        let (length, limit) = match error {
            Error::InputTooLong { length, limit } => (Some(length), Some(limit)),
            _ => (None, None),
        };
        let reason = bad_value.as_ref().map(|bad| bad.reason.as_str());
        let fields = Fields { code: error.code(), key, path, reason, length, limit };
        let fields = serde_wasm_bindgen::to_value(&fields).expect("a 32-bit length is a safe integer");
        js_sys::Object::assign(&js_sys::Error::new(&error.to_string()), fields.unchecked_ref()).into()
    }
}

impl From<Error> for JsValue {
    fn from(error: Error) -> Self {
        DetailedError::from(error).into()
    }
}
