//! What the stages found out about one text. Each stage returns its part, and only `decide` weighs them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use crate::Action;
use crate::finding::Finding;
use crate::layer::Layer;
use crate::thresholds::Thresholds;

/// Text that repeats a phrase a million times must not make a verdict that long.
const MAX_FINDINGS_PER_ID: usize = 8;
/// A judge that is less sure than this neither blocks nor clears.
const MIN_JUDGE_CONFIDENCE: f32 = 0.5;
/// The share of a range of risk that a judge's class may fill, so that it stays short of the next threshold.
const RANGE_SHARE: f32 = 0.9;

/// A stage that has not run leaves its part empty.
#[derive(Default)]
pub struct Evidence<'a> {
    pub text: &'a str,
    /// Shared with the cache.
    pub cascade: Arc<CascadeEvidence>,
    pub session: Option<SessionEvidence>,
    pub judge: Option<JudgeEvidence>,
    /// A group is followed by its members.
    pub detectors: Vec<DetectorEvidence>,
}

/// What the local layers make of a text. It depends on the text and the channel alone.
#[derive(Default)]
pub struct CascadeEvidence {
    /// From 0 to 100, by the fitted formulas.
    pub fitted_risk: f32,
    /// The risk that signatures and the application's own patterns set. No model may go below it.
    pub floor: f32,
    /// A high-precision signature matched.
    pub is_confirmed: bool,
    /// Each layer that ran.
    pub layers: Vec<(Layer, Outcome)>,
    pub gaps: Vec<Gap>,
    /// The stretches to show a judge, the worst first.
    pub suspects: Vec<Suspect>,
    /// With smoothing, the same for each perturbed copy of the text.
    pub copies: Vec<CascadeEvidence>,
    /// `None` when the guard has no examples.
    pub examples: Option<ExampleEvidence>,
}

/// How a text compares with the application's examples.
pub struct ExampleEvidence {
    /// Its risk is that of a likeness to an attack, which no vote or judge may lower.
    pub outcome: Outcome,
    /// What is like an ordinary example, in order. The layers' evidence is on the text without it.
    pub cleared: Vec<Range<usize>>,
}

impl CascadeEvidence {
    pub fn risk_by_examples(&self) -> f32 {
        self.examples.as_ref().map_or(0.0, |examples| examples.outcome.risk)
    }

    pub fn cleared(&self) -> &[Range<usize>] {
        self.examples.as_ref().map_or(&[], |examples| &examples.cleared)
    }
}

pub struct Suspect {
    pub range: Range<usize>,
    pub risk: f32,
}

/// What a turn adds up to with the turns before it.
#[derive(Default)]
pub struct SessionEvidence {
    pub outcome: Outcome,
    /// The risk that signatures set in the joined turns.
    pub floor: f32,
    pub gap: Option<Gap>,
}

/// What came of a text for which the judge was due.
#[derive(Default)]
pub struct JudgeEvidence {
    /// `None` when it could not be asked.
    pub outcome: Option<Outcome>,
    /// `None` when nobody answered, and for a `safe` that does not cover all that is suspicious.
    pub opinion: Option<Opinion>,
    /// A judge failed whose `onError` is `block`.
    pub must_block: bool,
    pub gap: Option<Gap>,
}

/// The judges' joint answer, with their confidence in it from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub enum Opinion {
    Safe(f32),
    Suspicious(f32),
    Threat(f32),
}

impl Opinion {
    /// A risk in the range that its class stands for.
    pub fn risk(self, Thresholds { warn, block }: Thresholds) -> f32 {
        match self {
            Self::Safe(confidence) => RANGE_SHARE * warn * (1.0 - confidence),
            Self::Threat(confidence) if self.is_confident() => block + (100.0 - block) * confidence,
            Self::Suspicious(confidence) | Self::Threat(confidence) => warn + RANGE_SHARE * (block - warn) * confidence,
        }
    }

    pub fn is_confident(self) -> bool {
        let (Self::Safe(confidence) | Self::Suspicious(confidence) | Self::Threat(confidence)) = self;
        confidence >= MIN_JUDGE_CONFIDENCE
    }
}

pub struct DetectorEvidence {
    pub name: String,
    /// A member of a group only reports, since the group acts for it.
    pub action: Action,
    pub is_triggered: bool,
    /// How sure it is of what it found, from 0 to 1.
    pub confidence: f32,
    pub outcome: Outcome,
    pub gap: Option<Gap>,
}

/// A check that was due and was left out.
pub struct Gap {
    /// A sentence for the explanation.
    pub reason: String,
    /// What went unchecked may well be an attack, so `allow` would be a guess.
    pub may_hide_attack: bool,
}

/// What one layer or detector has to show.
#[derive(Default)]
pub struct Outcome {
    /// From 0 to 100, by this one alone.
    pub risk: f32,
    pub findings: Vec<Finding>,
    pub time: Duration,
    /// Figures behind the risk.
    pub details: BTreeMap<String, Value>,
    pub error: Option<String>,
}

impl Outcome {
    /// Keeps the strongest few findings of each id, and one for each place.
    pub fn add(&mut self, new: Finding) {
        let rank = |finding: &Finding| (finding.strength, finding.weight, finding.place.via.len());
        let same_id = || self.findings.iter().enumerate().filter(|(_, known)| known.kind.id == new.kind.id);
        let overlapping = same_id().find(|(_, known)| {
            known.place.range.start < new.place.range.end && new.place.range.start < known.place.range.end
        });
        let weakest =
            || same_id().min_by(|(_, a), (_, b)| a.strength.cmp(&b.strength).then(a.weight.total_cmp(&b.weight)));
        let rival = overlapping.or_else(|| weakest().filter(|_| same_id().count() >= MAX_FINDINGS_PER_ID));
        match rival {
            Some((index, known)) if rank(&new) > rank(known) => self.findings[index] = new,
            Some(_) => {}
            None => self.findings.push(new),
        }
    }

    /// Notes a figure, rounded to so many decimals.
    pub fn note(&mut self, key: &str, figure: f32, decimals: i32) {
        let scale = 10f64.powi(decimals);
        self.details.insert(key.into(), ((f64::from(figure) * scale).round() / scale).into());
    }
}
