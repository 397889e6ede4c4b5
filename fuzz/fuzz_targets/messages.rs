//! The walk over a request's messages, and the joining of turns.
#![no_main]

use std::sync::LazyLock;

use futures_util::FutureExt;
use promptsieve::{Context, Guard, PathStep};
use promptsieve_fuzz::{check_spans, guard};
use serde_json::{Value, json};

static GUARD: LazyLock<Guard> = LazyLock::new(|| guard(json!({})).expect("valid settings"));

libfuzzer_sys::fuzz_target!(|source: &str| {
    let turns = || source.lines().map(|line| json!({ "role": "user", "content": line })).collect();
    let messages: Vec<Value> = serde_json::from_str(source).unwrap_or_else(|_| turns());
    let checked = GUARD.detect_messages(&messages, &Context::default()).now_or_never();
    let Ok(verdict) = checked.expect("there is no judge to wait for") else { return };
    let root = Value::Array(messages);
    for signal in &verdict.signals {
        let found = signal.path.iter().fold(&root, |value, step| match step {
            PathStep::Index(index) => &value[index],
            PathStep::Key(key) => &value[key],
            _ => unreachable!("a path has indexes and keys"),
        });
        // A signal in a key leads to its object.
        assert!(found.is_string() || found.is_object(), "{:?} leads nowhere", signal.path);
        if let Some(text) = found.as_str() {
            check_spans(text, std::slice::from_ref(signal));
        }
    }
});
