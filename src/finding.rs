//! What the local layers share: a passage in, scores and findings out.

use std::ops::Range;
use std::sync::Arc;

use crate::normalize::{Passage, Place, View};
use crate::{Context, Error, Signal, Span};

pub trait Scorer: Send + Sync {
    fn score(&self, input: &Input) -> Result<Detection, Error>;
}

/// One passage of a text.
pub struct Input<'a> {
    /// The caller's whole string.
    pub text: &'a str,
    pub passage: &'a Passage,
    /// The windows to score: all of the passage's, or those that the cascade picked.
    pub windows: &'a [Range<usize>],
    pub context: &'a Context,
}

impl Input<'_> {
    pub fn views(&self) -> impl Iterator<Item = &View> {
        std::iter::once(&self.passage.view).chain(&self.passage.undecoded)
    }
}

#[derive(Default)]
pub struct Detection {
    /// The log-odds of an attack in each window, from layers that score windows.
    pub scores: Vec<f32>,
    /// How far a tuning moves each window's log-odds.
    pub shifts: Vec<f32>,
    pub findings: Vec<Finding>,
    /// For each window, the part that its score rests on, from layers that can tell.
    pub focus: Vec<Option<Place>>,
    /// For each window, its short stretches, from layers that score those.
    pub stretches: Vec<Vec<ScoredRange>>,
    /// From the transformer, the number of tokens that reached each of its stages.
    pub tokens: Vec<usize>,
}

/// A part of a view, with its log-odds of being an attack.
#[derive(Debug, Clone)]
pub struct ScoredRange {
    pub range: Range<usize>,
    pub log_odds: f32,
}

/// What a signal is, wherever it is found.
#[derive(Debug)]
pub struct Kind {
    pub id: String,
    pub name: String,
    pub category: String,
    /// A family counts once, however many of its rules match.
    pub family: String,
    /// Completes "The text ...".
    pub description: String,
}

impl Kind {
    pub fn new(id: &str, name: &str, category: &str, description: &str) -> Arc<Self> {
        Arc::new(Self {
            id: id.into(),
            name: name.into(),
            category: category.into(),
            family: id.into(),
            description: description.into(),
        })
    }
}

/// The least risk of a text in which a rule warns. It lies between the default thresholds.
pub const WARNING_RISK: f32 = 40.0;

/// How a finding's points bear on the risk.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    /// They are weighed together with the models' scores.
    Hint,
    /// They are weighed too, and the risk is at least [`WARNING_RISK`].
    Warning,
    /// The application chose them, so the risk is at least their sum.
    Stated,
    /// A high-precision signature, which confirms an attack.
    Precise,
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub kind: Arc<Kind>,
    pub weight: f32,
    pub strength: Strength,
    pub place: Place,
}

impl Finding {
    /// A finding about the text as a whole.
    pub fn unplaced(kind: &Arc<Kind>, risk: f32, strength: Strength) -> Self {
        Self { kind: kind.clone(), weight: risk.round(), strength, place: Place::NOWHERE }
    }

    pub fn signal(&self) -> Signal {
        let Self { kind, weight, place, .. } = self;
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
}

/// The sum of the findings' points, each family once, and at most 100.
pub fn points<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> f32 {
    let mut families: Vec<(&str, f32)> = Vec::new();
    for finding in findings {
        match families.iter_mut().find(|(family, _)| *family == finding.kind.family) {
            Some((_, weight)) => *weight = weight.max(finding.weight),
            None => families.push((&finding.kind.family, finding.weight)),
        }
    }
    families.iter().fold(0.0, |sum, (_, weight)| sum + weight).min(100.0)
}

pub fn sigmoid(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub fn logit(probability: f32) -> f32 {
    let probability = probability.clamp(1e-6, 1.0 - 1e-6);
    (probability / (1.0 - probability)).ln()
}
