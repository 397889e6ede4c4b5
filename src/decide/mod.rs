//! From evidence to a verdict. Nothing else sets a risk score, a decision or a confidence.

mod confidence;
mod explain;
pub mod messages;
mod results;
mod risk;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use results::milliseconds;
pub use risk::{Risk, cascade_risk, weighed_risk};

use crate::evidence::{DetectorEvidence, Evidence, Gap};
use crate::thresholds::{Thresholds, rounded_score};
use crate::{Action, Combine, Decision, Severity, Verdict};

/// The settings that say what evidence amounts to.
#[derive(Clone, Copy)]
pub struct Policy<'a> {
    /// Those of this check, which a user's reputation may have lowered.
    pub thresholds: Thresholds,
    pub combine: Combine,
    /// By the layers' names.
    pub weights: &'a BTreeMap<String, f32>,
}

impl Policy<'_> {
    /// The least risk that a detector's action asks for.
    fn demanded_by(&self, detector: &DetectorEvidence) -> f32 {
        match detector.action {
            _ if !detector.is_triggered => 0.0,
            Action::Block => self.thresholds.block,
            Action::Warn => self.thresholds.warn,
            Action::Report | Action::Redact => 0.0,
        }
    }
}

/// The layers' opinions are weighed into a risk. Failures and detectors then demand a least decision,
/// and the strictest wins.
pub fn decide(evidence: &Evidence, policy: &Policy) -> Verdict {
    let Thresholds { warn, block } = policy.thresholds;
    let gaps = gaps(evidence);
    let may_hide_attack = gaps.iter().any(|gap| gap.may_hide_attack);
    let must_block = evidence.judge.as_ref().is_some_and(|judge| judge.must_block);

    let by_layers = weighed_risk(evidence, policy).score.max(if must_block { block } else { 0.0 });
    let by_detectors = evidence.detectors.iter().map(|detector| policy.demanded_by(detector)).fold(0.0, f32::max);
    let by_gaps = if may_hide_attack { warn } else { 0.0 };
    let risk_score = rounded_score(by_layers.max(by_detectors).max(by_gaps));
    let (decision, severity) = match risk_score {
        risk if risk >= block => (Decision::Block, Severity::Likely),
        risk if risk >= warn => (Decision::Warn, Severity::Suspicious),
        _ => (Decision::Allow, Severity::Safe),
    };
    let blocked = decision == Decision::Block;

    let is_decisive =
        |detector: &DetectorEvidence| by_detectors > by_layers && policy.demanded_by(detector) == by_detectors;
    let findings = results::ranked_findings(evidence, is_decisive);
    Verdict {
        decision,
        blocked,
        severity: if evidence.cascade.is_confirmed { Severity::Confirmed } else { severity },
        risk_score,
        confidence: confidence::estimate(evidence, policy, blocked, may_hide_attack || must_block),
        explanation: explain::explain(evidence.text, decision, &findings, &gaps),
        signals: findings.iter().map(|finding| finding.signal()).collect(),
        layer_results: results::layer_results(evidence, block),
        complete: gaps.is_empty(),
        latency_ms: 0.0,
        messages: None,
        message_index: None,
    }
}

fn gaps<'a>(evidence: &'a Evidence) -> Vec<&'a Gap> {
    let of_session = evidence.session.iter().flat_map(|session| &session.gap);
    let of_judge = evidence.judge.iter().flat_map(|judge| &judge.gap);
    let of_detectors = evidence.detectors.iter().flat_map(|detector| &detector.gap);
    evidence.cascade.gaps.iter().chain(of_session).chain(of_judge).chain(of_detectors).collect()
}
