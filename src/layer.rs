//! The layers, and the settings that say which run and how they are joined.

use serde::Deserialize;

/// The key of a conversation's part in `layer_results`. It is no layer, and has no vote.
pub const SESSION_KEY: &str = "session";
/// The same for the comparison with the application's examples.
pub const EXAMPLES_KEY: &str = "examples";

/// The layers, cheapest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    Heuristic,
    Statistical,
    Linear,
    Ml,
    LlmJudge,
}

impl Layer {
    pub const ALL: [Self; 5] = [Self::Heuristic, Self::Statistical, Self::Linear, Self::Ml, Self::LlmJudge];
    /// Those that the cascade runs.
    pub const LOCAL: [Self; 4] = [Self::Heuristic, Self::Statistical, Self::Linear, Self::Ml];

    /// Its key in the config and in `layer_results`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Heuristic => "heuristic",
            Self::Statistical => "statistical",
            Self::Linear => "linear",
            Self::Ml => "ml",
            Self::LlmJudge => "llmJudge",
        }
    }

    pub fn is_learned(self) -> bool {
        matches!(self, Self::Linear | Self::Ml)
    }

    /// Its weight under [`Combine::Weighted`]. The learned layers that ran share one weight.
    pub fn default_weight(self, learned_layers: usize) -> f32 {
        match self {
            Self::Heuristic => 0.3,
            Self::Statistical => 0.2,
            Self::Linear | Self::Ml => 0.4 / learned_layers as f32,
            Self::LlmJudge => 0.1,
        }
    }
}

/// A switch for each layer.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Layers {
    /// Rules and custom patterns.
    pub heuristic: bool,
    /// Perplexity, entropy and other statistics.
    pub statistical: bool,
    /// The logistic model.
    pub linear: bool,
    /// The transformer. On by default in builds that have it.
    pub ml: bool,
    /// The LLM judge. Unless set, it is on once one is configured.
    pub llm_judge: Option<bool>,
}

impl Layers {
    pub(crate) fn has_local(&self) -> bool {
        self.heuristic || self.statistical || self.linear || self.ml
    }
}

impl Default for Layers {
    fn default() -> Self {
        Self { heuristic: true, statistical: true, linear: true, ml: cfg!(feature = "ml"), llm_judge: None }
    }
}

/// How the layers' scores become one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Combine {
    /// A fitted combination, which asks the costly layers only when the cheap ones are unsure.
    #[default]
    Cascade,
    /// The highest score.
    Any,
    /// The lowest score.
    All,
    /// The highest score that more than half of the layers reach.
    Majority,
    /// The weighted mean.
    Weighted,
}

/// The risk scores, low and high, between which each costly layer is asked.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Cascade {
    /// For the transformer, window by window.
    pub ml: Option<[f32; 2]>,
    /// For the LLM judge.
    pub llm_judge: Option<[f32; 2]>,
}
