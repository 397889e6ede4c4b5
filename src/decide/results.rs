//! The evidence as a verdict lists it: its signals, and a result for each layer and detector.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::LayerResult;
use crate::evidence::{DetectorEvidence, Evidence, Outcome};
use crate::finding::{Finding, Strength};
use crate::layer::{EXAMPLES_KEY, Layer, SESSION_KEY};

const MAX_SIGNALS: usize = 64;

pub fn milliseconds(time: Duration) -> f32 {
    time.as_micros() as f32 / 1000.0
}

/// The outcomes of everything but the detectors, with their keys in `layer_results`.
fn layer_outcomes<'a>(evidence: &'a Evidence) -> impl Iterator<Item = (&'static str, &'a Outcome)> {
    let local = evidence.cascade.layers.iter().map(|(layer, outcome)| (layer.name(), outcome));
    let examples = evidence.cascade.examples.iter().map(|examples| (EXAMPLES_KEY, &examples.outcome));
    let session = evidence.session.iter().map(|session| (SESSION_KEY, &session.outcome));
    let judge = evidence.judge.iter().flat_map(|judge| &judge.outcome).map(|outcome| (Layer::LlmJudge.name(), outcome));
    local.chain(examples).chain(session).chain(judge)
}

/// The strongest findings first. Those of a detector that decides the verdict rank with signatures, so
/// that they lead its explanation.
pub fn ranked_findings<'a>(
    evidence: &'a Evidence,
    is_decisive: impl Fn(&DetectorEvidence) -> bool,
) -> Vec<&'a Finding> {
    let of_layers = layer_outcomes(evidence).flat_map(|(_, outcome)| &outcome.findings);
    let mut ranked: Vec<(Strength, &Finding)> = of_layers.map(|finding| (finding.strength, finding)).collect();
    for detector in &evidence.detectors {
        let rank = if is_decisive(detector) { Strength::Precise } else { Strength::Hint };
        ranked.extend(detector.outcome.findings.iter().map(|finding| (rank, finding)));
    }
    ranked.sort_by(|(a_rank, a), (b_rank, b)| b_rank.cmp(a_rank).then(b.weight.total_cmp(&a.weight)));
    ranked.into_iter().take(MAX_SIGNALS).map(|(_, finding)| finding).collect()
}

pub fn layer_results(evidence: &Evidence, block_threshold: f32) -> BTreeMap<String, LayerResult> {
    let mut results = BTreeMap::new();
    for (key, outcome) in layer_outcomes(evidence) {
        results.insert(key.to_owned(), layer_result(outcome, outcome.risk >= block_threshold));
    }
    for detector in &evidence.detectors {
        results.insert(detector.name.clone(), layer_result(&detector.outcome, detector.is_triggered));
    }
    results
}

fn layer_result(outcome: &Outcome, triggered: bool) -> LayerResult {
    let mut signal_ids: Vec<String> = outcome.findings.iter().map(|finding| finding.kind.id.clone()).collect();
    signal_ids.sort();
    signal_ids.dedup();
    LayerResult {
        score: (outcome.risk / 100.0 * 1e4).round() / 1e4,
        triggered,
        signal_ids,
        latency_ms: milliseconds(outcome.time),
        evidence: outcome.details.clone(),
        error: outcome.error.clone(),
    }
}
