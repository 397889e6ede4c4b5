use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::Value;

use crate::finding::{Finding, Kind, Strength};
use crate::normalize::Place;

/// A detector's answer.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DetectorResult {
    /// Whether it found what it looks for.
    pub triggered: bool,
    /// How sure it is of that, from 0 to 1. Certain when not given.
    pub confidence: Option<f32>,
    /// Where, in bytes.
    pub spans: Vec<Range<usize>>,
    /// Anything else, for `layer_results`.
    pub evidence: BTreeMap<String, Value>,
    /// Built-in detectors name what they find.
    pub(crate) findings: Vec<Finding>,
    /// `confidence` is a score, which holds whether or not it triggered.
    pub(crate) is_graded: bool,
}

impl DetectorResult {
    /// An answer with no confidence, spans or evidence yet.
    pub fn new(triggered: bool) -> Self {
        Self { triggered, ..Self::default() }
    }

    pub(crate) fn of(findings: Vec<Finding>) -> Self {
        Self { triggered: !findings.is_empty(), findings, ..Self::default() }
    }

    pub(crate) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.evidence.insert(key.into(), value.into());
        self
    }

    pub(crate) fn score(&self) -> f32 {
        if self.triggered || self.is_graded { self.confidence.unwrap_or(1.0) } else { 0.0 }
    }

    /// A triggered detector always gives a signal, with or without a span.
    pub(crate) fn signals(&self, name: &str) -> Vec<Finding> {
        if !self.triggered || !self.findings.is_empty() {
            return self.findings.clone();
        }
        let kind = Kind::new(name, name, "anomaly", &format!("triggers the detector \"{name}\""));
        let finding = |range| Finding {
            kind: kind.clone(),
            weight: (100.0 * self.score()).round(),
            strength: Strength::Hint,
            place: Place { range, via: Vec::new() },
        };
        if self.spans.is_empty() { vec![finding(0..0)] } else { self.spans.iter().cloned().map(finding).collect() }
    }

    pub(crate) fn checked(self, text: &str) -> Result<Self, String> {
        if self.confidence.is_some_and(|confidence| !(0.0..=1.0).contains(&confidence)) {
            return Err("its confidence is not from 0 to 1".into());
        }
        if self.spans.iter().any(|span| text.get(span.clone()).is_none()) {
            return Err("one of its spans is not within the text".into());
        }
        Ok(self)
    }
}
