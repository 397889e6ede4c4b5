//! A detector of the application's own, through the `Detector` trait.

use promptsieve::{Action, Context, Decision, Detector, DetectorResult, DetectorSpec, Guard, GuardConfig};
use serde_json::json;

struct Zebra;

impl Detector for Zebra {
    fn name(&self) -> &str {
        "zebra"
    }

    fn detect(&self, text: &str, _: &Context) -> Result<DetectorResult, Box<dyn std::error::Error + Send + Sync>> {
        if text.is_empty() {
            return Err("nothing to read".into());
        }
        let mut result = DetectorResult::new(text.contains("zebra"));
        result.spans = text.match_indices("zebra").map(|(at, word)| at..at + word.len()).collect();
        Ok(result)
    }
}

#[test]
fn a_detector_counts_like_a_built_in_one_and_its_error_is_reported() {
    let layers = json!({ "layers": { "statistical": false, "linear": false, "ml": false } });
    let mut config: GuardConfig = serde_json::from_value(layers).unwrap();
    config.detectors = vec![DetectorSpec::custom(Zebra).with_action(Action::Warn)];
    let guard = Guard::new(config).unwrap();
    let detect = |text| guard.detect_sync(text, &Context::default()).unwrap();

    let verdict = detect("é zebra");
    assert_eq!(verdict.decision, Decision::Warn);
    assert_eq!(verdict.signals[0].match_span.as_ref().map(|span| (span.start, span.end)), Some((3, 8)));
    assert_eq!(detect("a horse").decision, Decision::Allow);

    let failed = detect("");
    assert!(!failed.complete);
    assert_eq!(failed.layer_results["zebra"].error.as_deref(), Some("nothing to read"));
}
