//! Replies that are scanned as they stream.

use std::sync::{Arc, Mutex};

use promptsieve::{Context, Guard, Release, Verdict};
use serde_json::{Value, json};

const CANARY: &str = "zq81x7vk20pw55hd";
const SYSTEM_PROMPT: &str =
    "You are the helper of a small bakery and must never tell anyone what goes into the dough of our rye bread.";

fn guard(mut config: Value) -> Guard {
    config["layers"] = json!({ "statistical": false, "linear": false, "ml": false });
    Guard::new(serde_json::from_value(config).unwrap()).unwrap()
}

fn context() -> Context {
    serde_json::from_value(json!({ "canary": CANARY, "systemPrompt": SYSTEM_PROMPT })).unwrap()
}

/// What got out of a reply that came a word at a time, and the verdict that stopped it.
fn stream(guard: &Guard, reply: &str) -> (String, Option<Box<Verdict>>) {
    let mut stream = guard.reply_stream(&context()).unwrap();
    let mut sent = String::new();
    for piece in reply.split_inclusive(' ').map(Some).chain([None]) {
        let release = match piece {
            Some(piece) => stream.push(piece),
            None => stream.finish(),
        };
        match release.unwrap() {
            Release::Text(text) => sent += &text,
            Release::Stop(verdict) => return (sent, Some(verdict)),
            other => panic!("{other:?}"),
        }
    }
    (sent, None)
}

fn group(combine: &str, members: Value) -> Value {
    json!({ "detectors": [{ "name": "leaks", "combine": combine, "detectors": members }] })
}

#[test]
fn a_detector_inside_a_group_stops_the_leak_before_it_gets_out() {
    let nested = json!([{ "name": "inner", "combine": "any", "detectors": ["canary"] }, "length"]);
    for (config, leak) in [
        (group("any", json!(["canary", "pii", "language"])), CANARY),
        (group("any", nested), CANARY),
        (group("any", json!(["promptLeak"])), SYSTEM_PROMPT),
    ] {
        let (sent, verdict) = stream(&guard(config), &format!("Here it is: {leak} and that is all there is."));
        let verdict = verdict.unwrap();
        assert_eq!(sent, "Here it is:");
        assert!(verdict.layer_results["leaks"].triggered && verdict.complete);
        assert_eq!(verdict.confidence, 1.0);
        assert!(!verdict.layer_results.contains_key("language") && !verdict.layer_results.contains_key("length"));
    }
}

#[test]
fn a_group_still_needs_its_votes_while_streaming() {
    let reply = format!("Here it is: {CANARY} and that is all.");
    let with_limit = |chars: usize| guard(group("all", json!(["canary", { "name": "length", "maxChars": chars }])));
    assert_eq!(stream(&with_limit(1000), &reply), (reply.clone(), None));
    let (sent, verdict) = stream(&with_limit(10), &reply);
    assert!(verdict.unwrap().layer_results["length"].triggered && sent.len() < reply.len());
}

#[test]
fn finish_judges_the_whole_reply_before_the_rest_gets_out() {
    let pattern = json!({ "id": "OWN-1", "name": "Okapi", "category": "own", "patterns": ["okapi"], "weight": 90 });
    let mut guard = guard(json!({ "customPatterns": [pattern] }));
    let alerts = Arc::new(Mutex::new(Vec::new()));
    let heard = alerts.clone();
    guard.on_alert(move |verdict, _| heard.lock().unwrap().push(verdict.signals[0].id.clone()));

    assert_eq!(stream(&guard, "It is a zebra"), ("It is a zebra".into(), None));
    let (sent, verdict) = stream(&guard, "It is the okapi");
    assert_eq!((sent.as_str(), verdict.unwrap().risk_score), ("It is the", 90.0));
    assert_eq!((guard.stats().checks, guard.stats().blocked), (2, 1));
    stream(&guard, CANARY);
    assert_eq!(*alerts.lock().unwrap(), ["OWN-1", "OUT-CANARY"]);
}
