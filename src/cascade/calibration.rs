//! The fitted step from the layers' scores for a window to its log-odds of being an attack.
//!
//! Nothing here depends on the length of the text, or padding would lower an attack's risk.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::Channel;

/// What the layers said of one window.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Scores {
    /// Rule points in and near the window.
    pub points: f32,
    pub suffix: Option<f32>,
    pub linear: Option<f32>,
    pub ml: Option<f32>,
    /// What a tuning adds. No formula weighs it, so it counts the same whichever layers read the window.
    pub shift: f32,
}

/// A weight for each of the [`Scores`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Formula {
    pub bias: f32,
    pub linear: f32,
    pub ml: f32,
    pub points: f32,
    pub suffix: f32,
}

/// Each value is given for prompts and for content.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Calibration {
    /// The risk by the cheap layers from which the transformer is asked.
    pub gate: [f32; 2],
    /// For a window that only the logistic model has read.
    pub linear: [Formula; 2],
    /// For one that only the transformer has read.
    pub ml: [Formula; 2],
    pub both: [Formula; 2],
}

/// Replies are scored as documents, but may rightly ask and instruct their reader. This is not fitted.
const OUTPUT_DISCOUNT: f32 = 7.0;
/// No text scores lower. A tuning adds a bounded amount, and must be able to lift the most ordinary text to a block.
const LOWEST_LOG_ODDS: f32 = -6.0;

pub static SHIPPED: LazyLock<Calibration> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../models/calibration.json")).expect("the tests load the shipped calibration")
});

impl Formula {
    pub fn log_odds(&self, scores: Scores) -> f32 {
        self.bias
            + self.linear * scores.linear.unwrap_or(0.0)
            + self.ml * scores.ml.unwrap_or(0.0)
            + self.points * scores.points
            + self.suffix * scores.suffix.unwrap_or(0.0).max(0.0)
    }
}

impl Calibration {
    /// `None` when no learned layer has read the window.
    pub fn log_odds(&self, scores: Scores, channel: Channel) -> Option<f32> {
        let formulas = match (scores.linear, scores.ml) {
            (Some(_), Some(_)) => &self.both,
            (Some(_), None) => &self.linear,
            (None, Some(_)) => &self.ml,
            (None, None) => return None,
        };
        let discount = if channel == Channel::Output { OUTPUT_DISCOUNT } else { 0.0 };
        Some((formulas[channel.model_index()].log_odds(scores) - discount).max(LOWEST_LOG_ODDS))
    }
}
