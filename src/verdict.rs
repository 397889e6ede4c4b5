//! What a guard answers.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::Channel;

/// What to do with a text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Decision {
    /// Pass it on.
    Allow,
    /// Pass it on, and take note.
    Warn,
    /// Stop it.
    Block,
}

/// How sure the guard is of an attack.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// The risk is below the warning threshold.
    Safe,
    /// The risk is in the warning range.
    Suspicious,
    /// The risk is in the blocking range.
    Likely,
    /// A high-precision signature matched.
    Confirmed,
}

/// A stretch of the caller's string, in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
}

impl From<std::ops::Range<usize>> for Span {
    fn from(range: std::ops::Range<usize>) -> Self {
        Self { start: range.start, end: range.end }
    }
}

/// One step on the way from a list of messages to a string in it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum PathStep {
    /// A place in a list.
    Index(usize),
    /// A key of an object.
    Key(String),
}

/// One piece of evidence.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Signal {
    /// The id of the rule, pattern or model.
    pub id: String,
    /// A short name for a person.
    pub name: String,
    /// The technique, such as `instruction_override`.
    pub category: String,
    /// Points, from 0 to 100.
    pub weight: f32,
    /// Where it was found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub match_span: Option<Span>,
    /// Which string it was found in, when the input was messages.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<PathStep>,
    /// How that string was read, when the input was messages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel: Option<Channel>,
    /// The decodings that exposed it, outermost first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub via: Vec<&'static str>,
}

/// What one layer made of the text.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct LayerResult {
    /// From 0 to 1.
    pub score: f32,
    /// Whether this layer alone would block.
    pub triggered: bool,
    /// The ids of the signals that it gave.
    pub signal_ids: Vec<String>,
    /// The time that it took. Zero on hosts whose clock stands still.
    pub latency_ms: f32,
    /// Figures behind the score.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub evidence: BTreeMap<String, serde_json::Value>,
    /// Why the layer could not finish.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// The decision on a text, with its reasons.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Verdict {
    /// What to do.
    pub decision: Decision,
    /// Whether the decision is [`Decision::Block`].
    pub blocked: bool,
    /// How sure the guard is of an attack.
    pub severity: Severity,
    /// From 0 to 100.
    pub risk_score: f32,
    /// The estimated chance, from 0 to 1, that `blocked` is right.
    pub confidence: f32,
    /// A sentence or two for a person. It never quotes the text.
    pub explanation: String,
    /// The evidence, weightiest first.
    pub signals: Vec<Signal>,
    /// Each layer that ran, under its name in the config.
    pub layer_results: BTreeMap<String, LayerResult>,
    /// False when a budget or a failure left out a check that was due.
    pub complete: bool,
    /// The time that the call took.
    pub latency_ms: f32,
    /// One verdict for each message, when the input was messages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub messages: Option<Vec<Verdict>>,
    /// The message that `explanation` is about, if it is about one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message_index: Option<usize>,
}

/// A text with its personal data and secrets masked.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Redacted {
    /// The masked text.
    pub text: String,
    /// What was masked, with spans into the original.
    pub signals: Vec<Signal>,
}

/// A text with planted instructions cut out.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sanitized {
    /// What is left.
    pub text: String,
    /// What was found, with spans into the original.
    pub signals: Vec<Signal>,
    /// Whether a scan read all that is left, and allows it.
    pub clean: bool,
    /// False when a budget or a failure kept the scan from some of what is left.
    pub complete: bool,
    /// What was taken out, in order.
    pub cuts: Vec<Cut>,
}

/// A stretch that was cut out of the caller's string, in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cut {
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
    /// True for an instruction, and false for invisible characters that held none.
    pub planted: bool,
}
