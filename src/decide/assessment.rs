//! What is known of a text so far. The local layers start it, later steps add to it, and it ends as a verdict.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use serde_json::Value;

use super::explain::explain;
use crate::finding::Finding;
use crate::verdict::{Decision, LayerResult, Severity, Signal, Span, Verdict};
use crate::{Combine, GuardConfig};

const MAX_SIGNALS: usize = 64;
/// Text that repeats a phrase a million times must not make a verdict that long.
const MAX_FINDINGS_PER_ID: usize = 8;

/// One layer's or detector's part.
#[derive(Clone, Default)]
pub struct Outcome {
    pub name: String,
    /// From 0 to 100.
    pub risk: f32,
    /// Set by those that do not go by the blocking threshold.
    pub triggered: Option<bool>,
    pub findings: Vec<Finding>,
    pub time: Duration,
    pub evidence: BTreeMap<String, Value>,
    pub error: Option<String>,
}

impl Outcome {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Keeps the strongest few findings of each id, and one for each place.
    pub fn add(&mut self, new: Finding) {
        let rank = |finding: &Finding| (finding.strength, finding.weight, finding.place.via.len());
        let same_id = || self.findings.iter().enumerate().filter(|(_, known)| known.kind.id == new.kind.id);
        let overlapping = same_id().find(|(_, known)| {
            known.place.range.start < new.place.range.end && new.place.range.start < known.place.range.end
        });
        let weakest =
            || same_id().min_by(|(_, a), (_, b)| a.strength.cmp(&b.strength).then(a.weight.total_cmp(&b.weight)));
        match overlapping.or_else(|| weakest().filter(|_| same_id().count() >= MAX_FINDINGS_PER_ID)) {
            Some((index, known)) if rank(&new) > rank(known) => self.findings[index] = new,
            Some(_) => {}
            None => self.findings.push(new),
        }
    }

    fn into_result(self, block: f32) -> (String, LayerResult) {
        let mut signal_ids: Vec<String> = self.findings.iter().map(|finding| finding.kind.id.clone()).collect();
        signal_ids.sort();
        signal_ids.dedup();
        let Self { name, risk, triggered, time, evidence, error, .. } = self;
        let triggered = triggered.unwrap_or(risk >= block);
        (
            name,
            LayerResult {
                score: rounded(risk / 100.0, 1e4),
                triggered,
                signal_ids,
                latency_ms: milliseconds(time),
                evidence,
                error,
            },
        )
    }
}

#[derive(Clone, Default)]
pub struct Assessment {
    /// From 0 to 100.
    pub risk: f32,
    /// What signatures and the application's own patterns set. No model may go below it.
    pub floor: f32,
    pub is_confirmed: bool,
    /// Something went unchecked that may well be an attack, so `allow` would be a guess.
    pub has_doubt: bool,
    /// A sentence for each check that was due and was left out.
    pub gaps: Vec<String>,
    pub outcomes: Vec<Outcome>,
    /// The most suspicious stretches of the text with their risks, the worst first.
    pub suspects: Vec<(Range<usize>, f32)>,
}

#[derive(Clone, Copy)]
pub struct Thresholds {
    pub warn: f32,
    pub block: f32,
}

impl Thresholds {
    pub fn of(config: &GuardConfig, leeway: f32) -> Self {
        let (warn, block) = config.thresholds();
        Self { warn: rounded(warn * leeway, 100.0), block: rounded(block * leeway, 100.0) }
    }
}

pub fn milliseconds(time: Duration) -> f32 {
    time.as_micros() as f32 / 1000.0
}

fn rounded(value: f32, scale: f32) -> f32 {
    (value * scale).round() / scale
}

/// Joins the layers' risks in any way but the cascade.
pub fn vote(config: &GuardConfig, layers: &[Outcome]) -> f32 {
    let mut layers: Vec<&Outcome> = layers.iter().collect();
    layers.sort_by(|a, b| b.risk.total_cmp(&a.risk));
    let ranked = |rank: usize| layers.get(rank).map_or(0.0, |layer| layer.risk);
    match config.combine {
        Combine::Cascade | Combine::Any => ranked(0),
        Combine::All => ranked(layers.len().saturating_sub(1)),
        Combine::Majority => ranked(layers.len() / 2),
        Combine::Weighted => {
            let learned = layers.iter().filter(|layer| matches!(layer.name.as_str(), "linear" | "ml")).count();
            let weight = |layer: &Outcome| {
                f64::from(config.weights.get(&layer.name).copied().unwrap_or(match layer.name.as_str() {
                    "heuristic" => 0.3,
                    "statistical" => 0.2,
                    "llmJudge" => 0.1,
                    _ => 0.4 / learned as f32,
                }))
            };
            let total: f64 = layers.iter().map(|layer| weight(layer)).sum();
            let sum: f64 = layers.iter().map(|layer| weight(layer) * f64::from(layer.risk)).sum();
            // Weights that silence every layer must not pass every text.
            if total > 0.0 { (sum / total) as f32 } else { ranked(0) }
        }
    }
}

impl Assessment {
    pub fn into_verdict(self, text: &str, Thresholds { warn, block }: Thresholds) -> Verdict {
        let risk_score = rounded(self.risk.max(if self.has_doubt { warn } else { 0.0 }), 100.0);
        let (decision, severity) = match risk_score {
            risk if risk >= block => (Decision::Block, Severity::Likely),
            risk if risk >= warn => (Decision::Warn, Severity::Suspicious),
            _ => (Decision::Allow, Severity::Safe),
        };
        let blocked = decision == Decision::Block;
        let mut findings: Vec<&Finding> = self.outcomes.iter().flat_map(|outcome| &outcome.findings).collect();
        findings.sort_by(|a, b| b.strength.cmp(&a.strength).then(b.weight.total_cmp(&a.weight)));
        findings.truncate(MAX_SIGNALS);
        Verdict {
            decision,
            blocked,
            severity: if self.is_confirmed { Severity::Confirmed } else { severity },
            risk_score,
            confidence: rounded(if blocked { risk_score } else { 100.0 - risk_score } / 100.0, 1000.0),
            explanation: explain(text, decision, &findings, &self.gaps),
            signals: findings.into_iter().map(signal).collect(),
            layer_results: self.outcomes.into_iter().map(|outcome| outcome.into_result(block)).collect(),
            complete: self.gaps.is_empty(),
            latency_ms: 0.0,
            messages: None,
        }
    }
}

pub fn signal(finding: &Finding) -> Signal {
    let Finding { kind, weight, place, .. } = finding;
    Signal {
        id: kind.id.clone(),
        name: kind.name.clone(),
        category: kind.category.clone(),
        weight: *weight,
        match_span: (!place.range.is_empty()).then(|| Span::from(place.range.clone())),
        path: Vec::new(),
        channel: None,
        via: place.via.iter().map(|via| via.name()).collect(),
    }
}
