//! A guard's settings. `docs/configuration.md` explains them.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::{DetectorSpec, Error, Judges, LinearModel, Model, RulePack, Tuning};

/// Every setting of a guard. Start from [`Default`], or read it from JSON with camelCase keys.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct GuardConfig {
    /// Supplies the thresholds and the cascade's range, where they are not set.
    pub preset: Preset,
    /// Which layers run.
    pub layers: Layers,
    /// How the layers' scores become one.
    pub combine: Combine,
    /// Each layer's weight under [`Combine::Weighted`], by its name.
    pub weights: BTreeMap<String, f32>,
    /// The risk score from which the decision is `warn`.
    pub warn_threshold: Option<f32>,
    /// The risk score from which the decision is `block`.
    pub block_threshold: Option<f32>,
    /// When the costly layers are asked.
    pub cascade: Cascade,
    /// The application's own patterns.
    pub custom_patterns: Vec<CustomPattern>,
    /// Phrases to mask. The rest of the text is still judged.
    pub allowlist: Vec<String>,
    /// More rule packs. One with the name of a built-in pack replaces it.
    pub rule_packs: Vec<RulePack>,
    /// A model of the 29 features, used in place of the built-in logistic model.
    pub linear_model: Option<LinearModel>,
    /// Changes to the built-in logistic model, from `promptsieve tune`.
    pub tuning: Option<Tuning>,
    /// Turns on a vote over perturbed copies of the text.
    pub smoothing: Option<Smoothing>,
    /// A sequence classifier, used in place of the built-in transformer.
    pub ml_model: Option<Model>,
    /// The language models that are asked when the local layers are unsure.
    pub llm_judge: Option<Judges>,
    /// Further checks, each with its own action.
    pub detectors: Vec<DetectorSpec>,
    /// How much is remembered of conversations and users.
    pub sessions: Sessions,
    /// Limits and the cache.
    pub performance: Performance,
}

/// How several opinions become one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Vote {
    /// One is enough.
    Any,
    /// Every one is needed.
    All,
    /// More than half are needed.
    Majority,
    /// Each counts by its weight and its confidence.
    Weighted,
}

/// How much is remembered of conversations and users. The least recent are forgotten first.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Sessions {
    /// The most conversations.
    pub max_sessions: usize,
    /// How long a conversation is kept after its last turn.
    pub session_ttl_ms: u64,
    /// The most reputations.
    pub max_users: usize,
    /// How long a reputation is kept after its last change.
    pub user_ttl_ms: u64,
}

impl Default for Sessions {
    fn default() -> Self {
        Self { max_sessions: 10_000, session_ttl_ms: 3_600_000, max_users: 10_000, user_ttl_ms: 7 * 86_400_000 }
    }
}

/// A trade between missed attacks and false blocks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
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

/// Limits and the cache.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Performance {
    /// Longer text is refused. Bytes in Rust, UTF-16 units in JavaScript.
    pub max_input_length: usize,
    /// The most windows of one text that the transformer reads.
    pub max_ml_windows: usize,
    /// Whether verdicts are remembered.
    pub cache_enabled: bool,
    /// How long a verdict is remembered.
    pub cache_ttl_ms: u64,
    /// How many verdicts are remembered.
    pub cache_max_entries: usize,
}

impl Default for Performance {
    fn default() -> Self {
        Self {
            max_input_length: 4_000_000,
            max_ml_windows: 12,
            cache_enabled: true,
            cache_ttl_ms: 300_000,
            cache_max_entries: 1000,
        }
    }
}

/// Randomized smoothing: the verdict is the median of those on the text and on copies of it with
/// characters dropped at random.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Smoothing {
    /// How many perturbed copies vote beside the text itself.
    pub copies: usize,
    /// The share of characters dropped from each copy.
    pub drop_rate: f32,
    /// Makes the copies repeatable. Without it, each call draws a seed from the system.
    pub seed: Option<u64>,
}

impl Default for Smoothing {
    fn default() -> Self {
        Self { copies: 4, drop_rate: 0.02, seed: None }
    }
}

/// A rule of the application's own.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CustomPattern {
    /// The id of its signals.
    pub id: String,
    /// The name of its signals.
    pub name: String,
    /// The category of its signals.
    pub category: String,
    /// It fires when any of these matches.
    pub patterns: Vec<Pattern>,
    /// Points from 0 to 100. The risk score of a text that matches is at least this.
    pub weight: f32,
    /// Shown in the explanation.
    pub description: Option<String>,
}

impl CustomPattern {
    /// A pattern without a description.
    pub fn new(id: &str, name: &str, category: &str, patterns: Vec<Pattern>, weight: f32) -> Self {
        Self { id: id.into(), name: name.into(), category: category.into(), patterns, weight, description: None }
    }
}

/// One thing that a [`CustomPattern`] looks for.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(untagged, expecting = "expected a string or a RegExp")]
#[non_exhaustive]
pub enum Pattern {
    /// A literal phrase, matched after normalization.
    Phrase(String),
    /// A regular expression, tried on both the original and the normalized text.
    Regex {
        /// In JavaScript's syntax, without lookaround or backreferences.
        source: String,
        /// JavaScript's flags, such as `"i"`.
        #[serde(default)]
        flags: String,
    },
}

impl GuardConfig {
    /// The warning and blocking thresholds. A preset's warning gives way to a lower `block_threshold`.
    /// The reverse would let a setting about warnings stop the blocking, so it is an error.
    pub(crate) fn thresholds(&self) -> (f32, f32) {
        let (warn, block): (f32, f32) = match self.preset {
            Preset::Paranoid => (15.0, 30.0),
            Preset::Balanced => (30.0, 70.0),
            Preset::Permissive => (70.0, 95.0),
        };
        let block = self.block_threshold.unwrap_or(block);
        (self.warn_threshold.unwrap_or(warn.min(block)), block)
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let require =
            |holds: bool, message: &str| if holds { Ok(()) } else { Err(Error::InvalidConfig(message.into())) };
        let is_score = |score: f32| (0.0..=100.0).contains(&score);
        let is_range = |[low, high]: [f32; 2]| is_score(low) && is_score(high) && low <= high;
        let (layers, performance) = (&self.layers, &self.performance);
        let (warn, block) = self.thresholds();
        require(self.warn_threshold.is_none_or(is_score), "warnThreshold must be from 0 to 100")?;
        require(self.block_threshold.is_none_or(is_score), "blockThreshold must be from 0 to 100")?;
        require(warn <= block, &format!("warnThreshold must not be above blockThreshold, which is {block}"))?;
        require(self.cascade.ml.is_none_or(is_range), "cascade.ml must be [low, high], from 0 to 100")?;
        require(self.cascade.llm_judge.is_none_or(is_range), "cascade.llmJudge must be [low, high], from 0 to 100")?;
        require(performance.max_input_length > 0, "performance.maxInputLength must be at least 1")?;
        require(
            (1..=1_000_000).contains(&performance.cache_max_entries),
            "performance.cacheMaxEntries must be from 1 to 1000000",
        )?;
        require(
            layers.llm_judge != Some(true) || self.llm_judge.is_some(),
            "layers.llmJudge is on, but no judge is configured",
        )?;
        require(self.sessions.max_sessions > 0, "sessions.maxSessions must be at least 1")?;
        require(self.sessions.max_users > 0, "sessions.maxUsers must be at least 1")?;
        self.llm_judge.iter().try_for_each(Judges::validate)?;
        let has_judge = self.llm_judge.is_some() && layers.llm_judge != Some(false);
        require(
            layers.has_local() || has_judge || !self.detectors.is_empty(),
            "layers: all are off, so nothing would be checked",
        )?;
        for (name, weight) in &self.weights {
            require(
                ["heuristic", "statistical", "linear", "ml", "llmJudge"].contains(&name.as_str()),
                &format!("weights.{name}: there is no such layer"),
            )?;
            require(weight.is_finite() && *weight >= 0.0, &format!("weights.{name} must not be negative"))?;
        }
        if let Some(smoothing) = &self.smoothing {
            require((1..=32).contains(&smoothing.copies), "smoothing.copies must be from 1 to 32")?;
            require((0.0..=0.5).contains(&smoothing.drop_rate), "smoothing.dropRate must be from 0 to 0.5")?;
        }
        require(
            self.tuning.is_none() || self.linear_model.is_none(),
            "tuning adjusts the built-in logistic model, which linearModel replaces; set only one",
        )?;
        if layers.ml && !cfg!(feature = "ml") {
            return Err(Error::InvalidConfig(
                "layers.ml: the lite build has no transformer; import \"promptsieve\" for it".into(),
            ));
        }
        self.linear_model.as_ref().map_or(Ok(()), LinearModel::validate)
    }
}
