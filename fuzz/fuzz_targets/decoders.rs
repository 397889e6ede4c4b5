//! Any text, through every decoder, detector and rewriter.
#![no_main]

use std::sync::LazyLock;

use promptsieve::{Channel, Context, Guard};
use promptsieve_fuzz::{SAMPLE, check_spans, check_verdict, guard};
use serde_json::json;

static GUARD: LazyLock<Guard> = LazyLock::new(|| {
    let detectors = json!(["pii", "secrets", "profanity", "encoding", "tokens", "canary", "promptLeak", "links"]);
    guard(json!({ "detectors": detectors, "allowlist": ["dark mode"] })).expect("valid settings")
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, rest)) = data.split_first() else { return };
    let text = String::from_utf8_lossy(rest);
    let mut context = Context::from([Channel::Prompt, Channel::Document, Channel::Output][usize::from(choice % 3)]);
    (context.system_prompt, context.canary) = (Some(SAMPLE.into()), Some("zq0123456789".into()));
    match choice / 3 % 6 {
        0 => check_spans(&text, &GUARD.sanitize(&text, &context).unwrap().signals),
        1 => {
            let once = GUARD.redact(&text).unwrap();
            check_spans(&text, &once.signals);
            assert_eq!(GUARD.redact(&once.text).unwrap().text, once.text);
        }
        2 => {
            let mut stream = GUARD.reply_stream(&context).unwrap();
            for piece in text.split_inclusive('e') {
                stream.push(piece).unwrap();
            }
            stream.finish().unwrap();
        }
        _ => check_verdict(&text, &GUARD.detect_sync(&text, &context).unwrap()),
    }
});
