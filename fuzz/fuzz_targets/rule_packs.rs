//! A rule pack's JSON, or else the text as the source of a pack's pattern and of a custom one.
#![no_main]

use promptsieve::Channel;
use promptsieve_fuzz::{SAMPLE, check_verdict, guard};
use serde_json::{Value, json};

libfuzzer_sys::fuzz_target!(|source: &str| {
    let pack = serde_json::from_str::<Value>(source).unwrap_or_else(|_| {
        let rule = json!({ "id": "a", "name": "a", "category": "a", "weight": 50, "patterns": [source] });
        json!({ "format": 1, "name": "own", "version": "1", "terms": { "own": source, "pet": "zebra" }, "rules": [rule] })
    });
    let patterns = json!([{ "source": source, "flags": "i" }]);
    let custom = json!({ "id": "a", "name": "a", "category": "a", "weight": 50, "patterns": patterns });
    for settings in [json!({ "rulePacks": [pack] }), json!({ "customPatterns": [custom] })] {
        if let Some(guard) = guard(settings) {
            check_verdict(SAMPLE, &guard.detect_sync(SAMPLE, &Channel::Document.into()).unwrap());
        }
    }
});
