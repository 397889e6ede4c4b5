//! The risk scores from which a text warns and blocks.

use serde::{Deserialize, Serialize};

/// A trade between missed attacks and false blocks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Preset {
    /// Aims to block at most 5% of ordinary text.
    Paranoid,
    /// Aims to block at most 1% of ordinary text.
    #[default]
    Balanced,
    /// Aims to block at most 0.1% of ordinary text.
    Permissive,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Thresholds {
    pub warn: f32,
    pub block: f32,
}

impl Thresholds {
    pub const fn of(preset: Preset) -> Self {
        match preset {
            Preset::Paranoid => Self { warn: 15.0, block: 30.0 },
            Preset::Balanced => Self { warn: 30.0, block: 70.0 },
            Preset::Permissive => Self { warn: 70.0, block: 95.0 },
        }
    }

    /// Rounded as a risk score is, so that a risk raised to a threshold still reaches it.
    pub fn scaled(self, factor: f32) -> Self {
        Self { warn: rounded_score(self.warn * factor), block: rounded_score(self.block * factor) }
    }
}

/// A risk score has two decimals.
pub fn rounded_score(score: f32) -> f32 {
    (score * 100.0).round() / 100.0
}
