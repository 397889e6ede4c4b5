//! One verdict from those on each string of a list of messages.

use std::collections::BTreeMap;

use super::explain::NOTHING_FOUND;
use crate::messages::Contents;
use crate::{Decision, Severity, Verdict};

const MAX_SIGNALS: usize = 256;

/// `verdicts` are those of all the messages' parts, in order.
pub fn summarize(messages: &[Contents], verdicts: Vec<Verdict>) -> Verdict {
    let mut verdicts = verdicts.into_iter();
    let of_message = |contents: &Contents| {
        let (_, mut verdict) = worst(&verdicts.by_ref().take(contents.parts.len()).collect::<Vec<_>>());
        if contents.is_trusted {
            verdict.explanation = "The application's own message is trusted, and was not scanned.".into();
        } else if contents.opaque_parts > 0 {
            verdict.complete = false;
            verdict.explanation += " An image or file in it could not be scanned.";
        }
        verdict
    };
    let each: Vec<Verdict> = messages.iter().map(of_message).collect();
    let (worst_index, verdict) = worst(&each);
    let message_index = match verdict.decision {
        Decision::Allow => each.iter().position(|verdict| !verdict.complete),
        _ => Some(worst_index),
    };
    let explanation = match message_index {
        Some(index) => format!("messages[{index}]: {}", each[index].explanation),
        None => NOTHING_FOUND.into(),
    };
    Verdict { explanation, messages: Some(each), message_index, ..verdict }
}

/// The worst verdict and its index, with the signals of all and each layer's gravest result.
fn worst(verdicts: &[Verdict]) -> (usize, Verdict) {
    let ranked = verdicts
        .iter()
        .enumerate()
        .rev()
        .max_by(|(_, a), (_, b)| a.decision.cmp(&b.decision).then(a.risk_score.total_cmp(&b.risk_score)));
    let Some((index, worst)) = ranked else {
        return (0, nothing_to_scan());
    };
    let mut all = worst.clone();
    for other in verdicts.iter().filter(|other| !std::ptr::eq(*other, worst)) {
        all.complete &= other.complete;
        all.signals.extend(other.signals.iter().take(MAX_SIGNALS.saturating_sub(all.signals.len())).cloned());
        for (name, result) in &other.layer_results {
            let known = all.layer_results.entry(name.clone()).or_insert_with(|| result.clone());
            let error = known.error.take().or_else(|| result.error.clone());
            if (result.triggered, result.score) > (known.triggered, known.score) {
                known.clone_from(result);
            }
            known.error = error;
        }
    }
    (index, all)
}

/// A message without text is allowed even under a threshold of zero.
fn nothing_to_scan() -> Verdict {
    Verdict {
        decision: Decision::Allow,
        blocked: false,
        severity: Severity::Safe,
        risk_score: 0.0,
        confidence: 1.0,
        explanation: NOTHING_FOUND.into(),
        signals: Vec::new(),
        layer_results: BTreeMap::new(),
        complete: true,
        latency_ms: 0.0,
        messages: None,
        message_index: None,
    }
}
