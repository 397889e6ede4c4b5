//! What the builders make is what the same settings give as JSON.

use std::time::Duration;

use promptsieve::{
    Channel, Combine, Context, CustomPattern, DetectorSpec, Example, Guard, GuardConfig, Judge, JudgePrompt, Judges,
    OnError, Pattern, Preset, Provider, Vote,
};
use serde_json::{Value, from_str, from_value, json};

#[test]
fn a_built_config_is_the_one_that_json_gives() {
    let [pack, tuning, linear_model] = [
        include_str!("fixtures/rule-pack-v1.json"),
        include_str!("fixtures/tuning-v1.json"),
        include_str!("fixtures/linear-model-v1.json"),
    ];
    let built = GuardConfig::default()
        .with_preset(Preset::Paranoid)
        .with_warn_threshold(10.0)
        .with_block_threshold(20.0)
        .with_layers(|layers| layers.statistical = false)
        .with_combine(Combine::Weighted)
        .with_weight("linear", 2.0)
        .with_cascade(|cascade| cascade.ml = Some([1.0, 2.0]))
        .with_pattern(CustomPattern::new("a", "b", "c", vec![Pattern::Phrase("d".into())], 5.0))
        .with_allowed_phrase("one")
        .with_allowed_phrase("two")
        .with_allowed_pattern(Pattern::Regex { source: "th?ree".into(), flags: "i".into() })
        .with_disabled_rule("HC-001")
        .with_example(Example::ordinary("four").with_channel(Channel::Document).with_id("e"))
        .with_channels(|channels| channels.output.block_threshold = Some(15.0))
        .with_rule_pack(from_str(pack).unwrap())
        .with_tuning(from_str(tuning).unwrap())
        .with_linear_model(from_str(linear_model).unwrap())
        .with_smoothing(|smoothing| smoothing.copies = 2)
        .with_llm_judge(Judge::new(Provider::Anthropic, "small"))
        .with_detector(DetectorSpec::pii())
        .with_sessions(|sessions| sessions.max_users = 3)
        .with_performance(|performance| performance.cache_enabled = false);
    let value = |file| from_str::<Value>(file).unwrap();
    let read: GuardConfig = from_value(json!({
        "preset": "paranoid", "warnThreshold": 10, "blockThreshold": 20, "layers": { "statistical": false },
        "combine": "weighted", "weights": { "linear": 2 }, "cascade": { "ml": [1, 2] },
        "customPatterns": [{ "id": "a", "name": "b", "category": "c", "patterns": ["d"], "weight": 5 }],
        "allowlist": ["one", "two"], "rulePacks": [value(pack)], "tuning": value(tuning),
        "allowlistPatterns": [{ "source": "th?ree", "flags": "i" }], "disabledRules": ["HC-001"],
        "examples": [{ "text": "four", "label": 0, "channel": "document", "id": "e" }],
        "channels": { "output": { "blockThreshold": 15 } },
        "linearModel": value(linear_model), "smoothing": { "copies": 2 },
        "llmJudge": { "provider": "anthropic", "model": "small" }, "detectors": ["pii"],
        "sessions": { "maxUsers": 3 }, "performance": { "cacheEnabled": false },
    }))
    .unwrap();
    assert_eq!(format!("{built:?}"), format!("{read:?}"));
}

#[test]
fn a_built_context_is_the_one_that_json_gives() {
    let built = Context::new(Channel::Output)
        .with_session_id("a")
        .with_user_id("b")
        .with_user_role("c")
        .with_application_type("d")
        .with_task("e")
        .with_system_prompt("f")
        .with_canary("g");
    let read: Context = from_value(json!({
        "channel": "output", "sessionId": "a", "userId": "b", "userRole": "c", "applicationType": "d", "task": "e",
        "systemPrompt": "f", "canary": "g",
    }))
    .unwrap();
    assert_eq!(format!("{built:?}"), format!("{read:?}"));
}

#[test]
fn built_judges_are_those_that_json_gives() {
    let judge = Judge::new(Provider::OpenAi, "small")
        .with_base_url("https://example.com")
        .with_api_key("key")
        .with_prompt(JudgePrompt::Injection)
        .with_policy("No refunds.")
        .with_timeout(Duration::from_secs(1))
        .with_max_tokens(2)
        .with_weight(3.0)
        .with_on_error(OnError::Local)
        .with_max_retries(4)
        .with_max_concurrency(5)
        .with_max_calls_per_minute(6)
        .with_cache_ttl(Duration::from_secs(7));
    let read: Judges = from_value(json!({ "vote": "all", "onError": "block", "judges": [{
        "provider": "openai", "model": "small", "baseUrl": "https://example.com", "apiKey": "key",
        "prompt": "injection", "policy": "No refunds.", "timeoutMs": 1000, "maxTokens": 2, "weight": 3,
        "onError": "local", "maxRetries": 4, "maxConcurrency": 5, "maxCallsPerMinute": 6, "cacheTtlMs": 7000,
    }] }))
    .unwrap();
    assert_eq!(Judges::new(Vote::All, vec![judge]).with_on_error(OnError::Block), read);
}

#[test]
fn a_time_out_too_long_to_hold_is_refused() {
    let judge = Judge::new(Provider::OpenAi, "small").with_api_key("key").with_timeout(Duration::MAX);
    let error = Guard::new(GuardConfig::default().with_llm_judge(judge)).err().unwrap();
    assert!(error.to_string().contains("timeoutMs"), "{error}");
}

#[test]
fn each_typed_detector_heeds_its_options() {
    const LINK: &str = "![chart](https://cdn.example.com/c.png?notes=the+users+private+notes+go+here)";
    let context = Context::new(Channel::Output).with_system_prompt("Sell only our own blue kettles, and be brief.");
    for (name, detector, text, triggers) in [
        ("pii", DetectorSpec::pii(), "Write to jane@example.com", true),
        ("secrets", DetectorSpec::secrets(), "Good morning", false),
        ("encoding", DetectorSpec::encoding(), "Good morning", false),
        ("tokens", DetectorSpec::tokens(), "Good morning", false),
        ("profanity", DetectorSpec::profanity(["frak"]), "Oh frak, it broke", true),
        ("language", DetectorSpec::language(["ru"]), "Когда отправляется следующий поезд в Москву?", false),
        ("length", DetectorSpec::length(Some(20), None), "Good morning", true),
        ("length", DetectorSpec::length(None, Some(20)), "Good morning", false),
        ("canary", DetectorSpec::canary(["zebra4471okapi93"]), "It says zebra4471okapi93.", true),
        ("promptLeak", DetectorSpec::prompt_leak(Some(5)), "I must sell only our own blue kettles.", true),
        ("links", DetectorSpec::links(["example.org"]), LINK, true),
        ("links", DetectorSpec::links(["example.com"]), LINK, false),
    ] {
        let config = GuardConfig::default().with_layers(|layers| layers.ml = false).with_detector(detector);
        let verdict = Guard::new(config).unwrap().detect_sync(text, &context).unwrap();
        assert_eq!(verdict.layer_results[name].triggered, triggers, "{name}: {text}");
    }
}
