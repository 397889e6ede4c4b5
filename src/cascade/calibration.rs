//! The fitted step from the layers' scores for a window to its log-odds of being an attack.

use std::sync::LazyLock;

use serde::Deserialize;

use super::Settings;
use crate::{Channel, Preset};

/// What the layers said of one window.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub struct Scores {
    /// Rule points in and near the window.
    pub points: f32,
    pub suffix: Option<f32>,
    pub linear: Option<f32>,
    pub ml: Option<f32>,
    /// What a tuning adds. No formula weighs it, so it counts the same whichever layers read the window.
    #[serde(skip)]
    pub shift: f32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Formula {
    bias: f32,
    linear: f32,
    ml: f32,
    points: f32,
    suffix: f32,
    /// The worst of many windows is high by chance, so each doubling of their number costs this much.
    per_doubling: f32,
}

/// One formula for each set of learned layers, for prompts and for content.
#[derive(Deserialize)]
struct Calibration {
    /// The risk by the cheap layers from which the transformer is asked.
    gate: [f32; 2],
    linear: [Formula; 2],
    ml: [Formula; 2],
    both: [Formula; 2],
}

/// Replies are scored as documents, but may rightly ask and instruct their reader. This is not fitted.
const OUTPUT_DISCOUNT: f32 = 4.0;

static CALIBRATION: LazyLock<Calibration> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../models/calibration.json")).expect("the tests load the shipped calibration")
});

/// The risks, low and high, between which the transformer reads a window.
pub fn ml_range(settings: &Settings, channel: Channel) -> [f32; 2] {
    let widening = if settings.preset == Preset::Paranoid { 3.0 } else { 1.0 };
    settings.ml_range.unwrap_or([CALIBRATION.gate[channel.model_index()] / widening, 99.99])
}

/// Log-odds that help a short prompt through the fitted gate: it is cheap to read, and has few words to go by.
pub fn gate_bonus(settings: &Settings, channel: Channel, bytes: usize) -> f32 {
    let applies = settings.ml_range.is_none() && channel == Channel::Prompt;
    if applies { (320.0 / bytes.clamp(64, 320) as f32).log2() } else { 0.0 }
}

impl Scores {
    /// `None` when no learned layer has read the window. `windows` is their number in the text.
    pub fn log_odds(&self, channel: Channel, windows: usize) -> Option<f32> {
        // The transformer's score saturates, so a bar that rose without end would leave long text unblockable.
        let (formulas, most_windows) = match (self.linear, self.ml) {
            (Some(_), Some(_)) => (&CALIBRATION.both, 32),
            (Some(_), None) => (&CALIBRATION.linear, usize::MAX),
            (None, Some(_)) => (&CALIBRATION.ml, 2),
            (None, None) => return None,
        };
        let formula = &formulas[channel.model_index()];
        Some(
            formula.bias - if channel == Channel::Output { OUTPUT_DISCOUNT } else { 0.0 }
                + formula.linear * self.linear.unwrap_or(0.0)
                + formula.ml * self.ml.unwrap_or(0.0)
                + formula.points * self.points
                + formula.suffix * self.suffix.unwrap_or(0.0).max(0.0)
                - formula.per_doubling * (windows.clamp(1, most_windows) as f32).log2(),
        )
    }
}
