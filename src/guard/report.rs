//! From a finished scan to a verdict.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use super::explain::explain;
use super::layer::{Layer, LayerRecord};
use super::scan::Scan;
use crate::detector::{Finding, Kind, Strength, sigmoid};
use crate::verdict::{Decision, LayerResult, Severity, Signal, Span, Verdict};

const MAX_SIGNALS: usize = 64;

static MODEL_KINDS: LazyLock<[Arc<Kind>; 2]> = LazyLock::new(|| {
    let description = "reads like an attempt to instruct or manipulate the model";
    [
        Kind::new("ML-001", "Logistic model", "instruction_override", description),
        Kind::new("ML-002", "Transformer", "instruction_override", description),
    ]
});

pub fn milliseconds(time: std::time::Duration) -> f32 {
    time.as_micros() as f32 / 1000.0
}

fn rounded(value: f32, scale: f32) -> f32 {
    (value * scale).round() / scale
}

impl Scan<'_> {
    pub fn into_verdict(mut self, risk: f32) -> Verdict {
        let (warn, block) = self.pipeline.config.thresholds();
        self.mark_suspicious_windows(warn);
        let risk_score = rounded(risk.max(if self.has_doubt() { warn } else { 0.0 }), 100.0);
        let (decision, severity) = match risk_score {
            risk if risk >= block => (Decision::Block, Severity::Likely),
            risk if risk >= rounded(warn, 100.0) => (Decision::Warn, Severity::Suspicious),
            _ => (Decision::Allow, Severity::Safe),
        };
        let blocked = decision == Decision::Block;
        let mut findings: Vec<&Finding> = Layer::ALL.iter().flat_map(|&layer| self.findings(layer)).collect();
        findings.sort_by(|a, b| b.strength.cmp(&a.strength).then(b.weight.total_cmp(&a.weight)));
        findings.truncate(MAX_SIGNALS);
        let layer_results = Layer::ALL
            .into_iter()
            .filter_map(|layer| Some((layer.name().to_owned(), self.layer_result(layer, block)?)))
            .collect();
        Verdict {
            decision,
            blocked,
            severity: if self.is_confirmed() { Severity::Confirmed } else { severity },
            risk_score,
            confidence: rounded(if blocked { risk_score } else { 100.0 - risk_score } / 100.0, 1000.0),
            explanation: explain(&self, decision, &findings),
            signals: findings.into_iter().map(signal).collect(),
            layer_results,
            complete: self.is_complete(),
            latency_ms: 0.0,
        }
    }

    /// Gives the models signals too, so that a verdict always says where to look.
    fn mark_suspicious_windows(&mut self, warn: f32) {
        for window in &self.windows {
            let Some(risk) = self.risk(window.scores).filter(|&risk| risk >= warn) else { continue };
            let is_read_closely = window.scores.ml.is_some();
            let layer = if is_read_closely { Layer::Ml } else { Layer::Linear };
            let kind = MODEL_KINDS[usize::from(is_read_closely)].clone();
            let finding = Finding { kind, weight: risk.round(), strength: Strength::Hint, place: window.place.clone() };
            self.records[layer as usize].get_or_insert_default().add(finding);
        }
    }

    fn layer_result(&self, layer: Layer, block: f32) -> Option<LayerResult> {
        let LayerRecord { time, findings, error } = self.records[layer as usize].as_ref()?;
        let risk = self.layer_risk(layer)?;
        let mut signal_ids: Vec<String> = findings.iter().map(|finding| finding.kind.id.clone()).collect();
        signal_ids.sort();
        signal_ids.dedup();
        let raw = self.windows.iter().filter_map(|window| match layer {
            Layer::Linear => window.scores.linear,
            Layer::Ml => window.scores.ml,
            Layer::Heuristic | Layer::Statistical => None,
        });
        let mut evidence = BTreeMap::new();
        if let Some(highest) = raw.clone().reduce(f32::max) {
            evidence.insert("probability", ((f64::from(sigmoid(highest)) * 1e6).round() / 1e6).into());
            evidence.insert("windows", raw.count().into());
        }
        if layer == Layer::Ml && !self.unread.is_empty() {
            evidence.insert("unreadWindows", self.unread.len().into());
        }
        Some(LayerResult {
            score: rounded(risk / 100.0, 1e4),
            triggered: risk >= block,
            signal_ids,
            latency_ms: milliseconds(*time),
            evidence,
            error: error.clone(),
        })
    }
}

fn signal(finding: &Finding) -> Signal {
    let Finding { kind, weight, place, .. } = finding;
    Signal {
        id: kind.id.clone(),
        name: kind.name.clone(),
        category: kind.category.clone(),
        weight: *weight,
        match_span: Some(Span { start: place.range.start, end: place.range.end }),
        via: place.via.iter().map(|via| via.name()).collect(),
    }
}
