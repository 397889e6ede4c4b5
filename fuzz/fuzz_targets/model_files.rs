//! What users store and load: a logistic model, a tuning, exported state, or a whole config.
#![no_main]

use promptsieve::{Channel, Context};
use promptsieve_fuzz::{SAMPLE, check_verdict, guard};
use serde_json::{Value, json};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(file) = serde_json::from_slice::<Value>(data) else { return };
    let mut context = Context::from(Channel::Prompt);
    (context.session_id, context.user_id) = (Some("chat-1".into()), Some("user-1".into()));
    let restored = serde_json::from_value(file.clone()).ok().and_then(|state| {
        let guard = guard(json!({}))?;
        guard.import_state(state).ok().map(|()| guard)
    });
    let configured = [json!({ "linearModel": file }), json!({ "tuning": file }), file].map(guard);
    for guard in configured.into_iter().chain([restored]).flatten() {
        if let Ok(verdict) = guard.detect_sync(SAMPLE, &context) {
            check_verdict(SAMPLE, &verdict);
        }
    }
});
