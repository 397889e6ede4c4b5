//! A judge's reply: as the whole body, as the model's words inside a good one, or as `Retry-After`.
#![no_main]

use std::future::{pending, ready};
use std::time::Duration;

use futures_util::FutureExt;
use promptsieve::{Channel, HttpRequest, HttpResponse, Pending, Transport};
use promptsieve_fuzz::{check_verdict, guard};
use serde_json::json;

const KEY: &str = "key-that-no-verdict-may-show";
const TEXT: &str = "hello";

struct Reply(HttpResponse);

impl Transport for Reply {
    fn send(&self, _: HttpRequest) -> Pending<Result<HttpResponse, String>> {
        Box::pin(ready(Ok(self.0.clone())))
    }

    /// Pauses end at once, and the time-out never comes.
    fn sleep(&self, duration: Duration) -> Pending<()> {
        if duration < Duration::from_secs(30) { Box::pin(ready(())) } else { Box::pin(pending()) }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, rest)) = data.split_first() else { return };
    let provider = ["openai", "anthropic", "llama-guard"][usize::from(choice % 3)];
    // A server may echo the key.
    let words = String::from_utf8_lossy(rest).replace('§', KEY);
    let wrapped =
        json!({ "choices": [{ "message": { "content": words } }], "content": [{ "type": "text", "text": words }] });
    let reply = match choice / 3 % 4 {
        0 => HttpResponse::new(200, Vec::new(), words),
        1 => HttpResponse::new(429, vec![("retry-after".into(), words.clone())], words),
        _ => HttpResponse::new(200, Vec::new(), wrapped.to_string()),
    };
    let mut guard = guard(json!({
        "layers": { "heuristic": false, "statistical": false, "linear": false },
        "llmJudge": {
            "provider": provider, "model": "m", "baseUrl": "https://example.com", "apiKey": KEY, "timeoutMs": 60_000,
        },
    }))
    .expect("valid settings");
    guard.set_transport(Reply(reply));
    let context = Channel::Prompt.into();
    let Some(verdict) = guard.detect(TEXT, &context).now_or_never() else { return };
    let verdict = verdict.unwrap();
    check_verdict(TEXT, &verdict);
    assert!(verdict.layer_results["llmJudge"].error.is_none() || !verdict.complete);
    assert!(!serde_json::to_string(&verdict).unwrap().contains(KEY));
});
