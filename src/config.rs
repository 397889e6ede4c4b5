//! A guard's settings. `docs/reference/configuration.md` explains them.

mod builder;

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::error::{BadValue, DetailedError};
use crate::layer::Layer;
use crate::thresholds::Thresholds;
use crate::{
    Cascade, Channel, Channels, Combine, CustomPattern, DetectorSpec, Error, Example, Judges, Layers, LinearModel,
    Model, PathStep, Pattern, Performance, Preset, RulePack, Sessions, Smoothing, Tuning,
};

/// Every setting of a guard. Start from [`Default`], or read it from JSON with camelCase keys.
///
/// ```
/// use promptsieve::{DetectorSpec, Guard, GuardConfig, Preset};
///
/// let config = GuardConfig::default()
///     .with_preset(Preset::Paranoid)
///     .with_detector(DetectorSpec::secrets())
///     .with_performance(|limits| limits.max_input_length = 100_000);
/// let guard = Guard::new(config)?;
/// assert_eq!(guard.config().performance.max_input_length, 100_000);
/// # Ok::<(), promptsieve::Error>(())
/// ```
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
    /// Thresholds for single channels.
    pub channels: Channels,
    /// When the costly layers are asked.
    pub cascade: Cascade,
    /// The application's own patterns.
    pub custom_patterns: Vec<CustomPattern>,
    /// Phrases to mask. The rest of the text is still judged.
    pub allowlist: Vec<String>,
    /// Patterns whose matches are masked in the same way.
    pub allowlist_patterns: Vec<Pattern>,
    /// The ids of signals that are never raised.
    pub disabled_rules: Vec<String>,
    /// Texts whose right verdict is known.
    pub examples: Vec<Example>,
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

impl GuardConfig {
    fn general_thresholds(&self) -> Thresholds {
        Thresholds::of(self.preset).overridden(self.warn_threshold, self.block_threshold)
    }

    pub(crate) fn thresholds(&self, channel: Channel) -> Thresholds {
        let (_, own) = self.channels.of(channel);
        self.general_thresholds().overridden(own.warn_threshold, own.block_threshold)
    }

    pub(crate) fn validate(&self) -> Result<(), DetailedError> {
        let is_range = |[low, high]: [f32; 2]| is_score(low) && is_score(high) && low <= high;
        let Self { layers, performance, sessions, cascade, .. } = self;
        check_thresholds("", self.general_thresholds())?;
        for channel in Channel::ALL {
            check_thresholds(&format!("channels.{}.", self.channels.of(channel).0), self.thresholds(channel))?;
        }
        require(cascade.ml.is_none_or(is_range), "cascade.ml", "must be [low, high], from 0 to 100")?;
        require(cascade.llm_judge.is_none_or(is_range), "cascade.llmJudge", "must be [low, high], from 0 to 100")?;
        require(performance.max_input_length > 0, "performance.maxInputLength", "must be at least 1")?;
        require(
            (1..=1_000_000).contains(&performance.cache_max_entries),
            "performance.cacheMaxEntries",
            "must be from 1 to 1000000",
        )?;
        require(
            layers.llm_judge != Some(true) || self.llm_judge.is_some(),
            "layers.llmJudge",
            "is on, but no judge is configured",
        )?;
        require(sessions.max_sessions > 0, "sessions.maxSessions", "must be at least 1")?;
        require(sessions.max_users > 0, "sessions.maxUsers", "must be at least 1")?;
        self.llm_judge.iter().try_for_each(Judges::validate)?;
        let has_judge = self.llm_judge.is_some() && layers.llm_judge != Some(false);
        require(
            layers.has_local() || has_judge || !self.detectors.is_empty(),
            "layers",
            "are all off, so nothing would be checked",
        )?;
        for (name, weight) in &self.weights {
            let setting = format!("weights.{name}");
            require(Layer::ALL.iter().any(|layer| layer.name() == name), &setting, "names no layer")?;
            require(weight.is_finite() && *weight >= 0.0, &setting, "must not be negative")?;
        }
        if let Some(smoothing) = &self.smoothing {
            require((1..=32).contains(&smoothing.copies), "smoothing.copies", "must be from 1 to 32")?;
            require((0.0..=0.5).contains(&smoothing.drop_rate), "smoothing.dropRate", "must be from 0 to 0.5")?;
        }
        require(
            self.tuning.is_none() || self.linear_model.is_none(),
            "tuning",
            "adjusts the built-in logistic model, which linearModel replaces; set only one",
        )?;
        require(
            !layers.ml || cfg!(feature = "ml"),
            "layers.ml",
            "is on, but the lite build has no transformer; import \"promptsieve\" for it",
        )?;
        Ok(self.linear_model.as_ref().map_or(Ok(()), LinearModel::validate)?)
    }
}

fn is_score(score: f32) -> bool {
    (0.0..=100.0).contains(&score)
}

fn check_thresholds(prefix: &str, Thresholds { warn, block }: Thresholds) -> Result<(), DetailedError> {
    let warn_key = format!("{prefix}warnThreshold");
    require(is_score(block), &format!("{prefix}blockThreshold"), "must be from 0 to 100")?;
    require(is_score(warn), &warn_key, "must be from 0 to 100")?;
    require(warn <= block, &warn_key, &format!("must not be above blockThreshold, which is {block}"))
}

/// `setting` is a key, or the way to one with dots between its steps.
fn require(holds: bool, setting: &str, reason: &str) -> Result<(), DetailedError> {
    if holds {
        return Ok(());
    }
    // A name under `weights` is the caller's, and may hold a dot.
    let steps = if setting.starts_with("weights.") { 2 } else { usize::MAX };
    let path = setting.splitn(steps, '.').map(|key| PathStep::Key(key.into())).collect();
    let bad_value = Some(BadValue { path, reason: reason.into() });
    Err(DetailedError { error: Error::InvalidConfig(format!("{setting} {reason}")), bad_value })
}
