//! The risk scores from which a text warns and blocks.

use serde::{Deserialize, Serialize};

use crate::Channel;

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

/// Thresholds for single channels, over those of the whole guard.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Channels {
    /// For what a user typed.
    pub prompt: ChannelThresholds,
    /// For content that the model reads.
    pub document: ChannelThresholds,
    /// For the model's replies.
    pub output: ChannelThresholds,
}

/// One channel's thresholds. One that is not set is the guard's.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct ChannelThresholds {
    /// The risk score from which the decision is `warn`.
    pub warn_threshold: Option<f32>,
    /// The risk score from which the decision is `block`.
    pub block_threshold: Option<f32>,
}

impl Channels {
    /// With its key in the config.
    pub(crate) fn of(&self, channel: Channel) -> (&'static str, &ChannelThresholds) {
        match channel {
            Channel::Prompt => ("prompt", &self.prompt),
            Channel::Document => ("document", &self.document),
            Channel::Output => ("output", &self.output),
        }
    }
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

    /// These, where the others are not set. An inherited warning gives way to a lower `block`.
    /// The reverse would let a setting about warnings stop the blocking, so the config refuses it.
    pub fn overridden(self, warn: Option<f32>, block: Option<f32>) -> Self {
        let block = block.unwrap_or(self.block);
        Self { warn: warn.unwrap_or(self.warn.min(block)), block }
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
