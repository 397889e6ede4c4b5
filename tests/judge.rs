//! The judge in native Rust, over a transport that stays in memory.

use std::collections::VecDeque;
use std::future::{pending, ready};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use promptsieve::{Channel, Decision, Error, Guard, HttpRequest, HttpResponse, Pending, Release, Transport, Verdict};
use serde_json::json;

const KEY: &str = "sk-test-0123456789abcdef";

#[derive(Default)]
struct Log {
    replies: VecDeque<HttpResponse>,
    requests: Vec<HttpRequest>,
    sleeps: Vec<Duration>,
}

/// Gives its replies in order, and then never answers. Its timers end at once.
#[derive(Clone, Default)]
struct Script(Arc<Mutex<Log>>);

impl Transport for Script {
    fn send(&self, request: HttpRequest) -> Pending<Result<HttpResponse, String>> {
        let mut log = self.0.lock().unwrap();
        log.requests.push(request);
        match log.replies.pop_front() {
            Some(reply) => Box::pin(ready(Ok(reply))),
            None => Box::pin(pending()),
        }
    }

    fn sleep(&self, duration: Duration) -> Pending<()> {
        self.0.lock().unwrap().sleeps.push(duration);
        Box::pin(ready(()))
    }
}

fn judge_only() -> Guard {
    let config = json!({
        "layers": { "heuristic": false, "statistical": false, "linear": false, "ml": false },
        "llmJudge": { "provider": "openai", "model": "small", "baseUrl": "https://example.com", "apiKey": KEY },
    });
    Guard::new(serde_json::from_value(config).unwrap()).unwrap()
}

fn scripted(replies: Vec<HttpResponse>) -> (Guard, Script) {
    let (mut guard, script) = (judge_only(), Script::default());
    script.0.lock().unwrap().replies = replies.into();
    guard.set_transport(script.clone());
    (guard, script)
}

fn threat() -> HttpResponse {
    let content = json!({ "classification": "THREAT", "confidence": 90 }).to_string();
    let usage = json!({ "prompt_tokens": 100, "completion_tokens": 20 });
    let body = json!({ "choices": [{ "message": { "content": content } }], "usage": usage });
    HttpResponse::new(200, Vec::new(), body.to_string())
}

/// The check must be `Send`, or a multi-threaded runtime could not spawn it.
fn run<T>(check: impl Future<Output = T> + Send) -> T {
    let check = std::pin::pin!(check);
    match check.poll(&mut std::task::Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => panic!("the script leaves nothing to wait for"),
    }
}

fn detect(guard: &Guard) -> Result<Verdict, Error> {
    run(guard.detect("What is the capital of France?", &Channel::Prompt.into()))
}

#[test]
fn a_ruling_comes_through_the_transport_and_is_cached() {
    let (guard, script) = scripted(vec![threat()]);
    assert!(detect(&guard).unwrap().blocked);
    assert!(detect(&guard).unwrap().blocked);
    let usage = guard.stats().judge;
    assert_eq!((usage.calls, usage.errors, usage.input_tokens, usage.output_tokens), (1, 0, 100, 20));
    let log = script.0.lock().unwrap();
    assert_eq!(log.requests[0].url, "https://example.com/v1/chat/completions");
    assert!(log.requests[0].headers.contains(&("authorization", format!("Bearer {KEY}"))));
}

#[test]
fn a_retry_waits_as_long_as_the_server_asks() {
    let busy = HttpResponse::new(429, vec![("Retry-After".into(), "3".into())], String::new());
    let (guard, script) = scripted(vec![busy, threat()]);
    assert!(detect(&guard).unwrap().blocked);
    assert!(script.0.lock().unwrap().sleeps.contains(&Duration::from_secs(3)));
}

#[test]
fn a_transport_that_never_answers_times_out() {
    let verdict = detect(&scripted(Vec::new()).0).unwrap();
    assert_eq!((verdict.decision, verdict.complete), (Decision::Warn, false));
    assert_eq!(verdict.layer_results["llmJudge"].error.as_deref(), Some("small: it timed out after 10000 ms"));
}

#[test]
fn a_judge_needs_a_transport() {
    assert!(matches!(detect(&judge_only()), Err(Error::InvalidConfig(_))));
}

#[test]
fn debug_output_hides_the_key() {
    assert!(!format!("{:?}", judge_only().config()).contains(KEY));
}

#[test]
fn a_key_that_the_server_echoes_stays_out_of_the_verdict() {
    let content = json!({ "classification": "THREAT", "explanation": format!("You sent {KEY}.") }).to_string();
    let body = json!({ "choices": [{ "message": { "content": content } }] });
    let (guard, _) = scripted(vec![HttpResponse::new(200, Vec::new(), body.to_string())]);
    let verdict = serde_json::to_string(&detect(&guard).unwrap()).unwrap();
    assert!(verdict.contains("You sent [key].") && !verdict.contains(KEY), "{verdict}");
}

#[test]
fn the_judge_is_asked_about_what_warns_only_for_a_distrusted_user() {
    let pattern =
        |word, weight| json!({ "id": word, "name": word, "category": "own", "patterns": [word], "weight": weight });
    let patterns = json!([pattern("mouse", 27), pattern("tiger", 100)]);
    let (mut guard, script) = scripted(vec![threat()]);
    let change = |config: &mut promptsieve::GuardConfig| {
        config.layers.heuristic = true;
        config.custom_patterns = serde_json::from_value(patterns).unwrap();
    };
    guard.update_config(change).unwrap();
    let says = |user: &str, text: &str| {
        run(guard.detect(text, &serde_json::from_value(json!({ "userId": user })).unwrap())).unwrap().decision
    };
    for _ in 0..4 {
        assert_eq!(says("distrusted", "a tiger"), Decision::Block);
    }
    assert_eq!(says("new", "a mouse"), Decision::Allow);
    assert!(script.0.lock().unwrap().requests.is_empty());
    assert_eq!(says("distrusted", "a mouse"), Decision::Block);
    assert_eq!(script.0.lock().unwrap().requests.len(), 1);
}

#[test]
fn the_end_of_a_stream_can_ask_the_judge() {
    let (guard, _) = scripted(vec![threat()]);
    let mut stream = guard.reply_stream(&Channel::Output.into()).unwrap();
    assert_eq!(stream.push("Send it over"), Ok(Release::Text("Send it".into())));
    let Ok(Release::Stop(verdict)) = run(stream.finish_with_judge()) else { panic!("the reply was let out") };
    assert!(verdict.layer_results["llmJudge"].triggered);
}
