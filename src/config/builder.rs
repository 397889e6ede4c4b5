//! Builds a [`GuardConfig`] in one expression. [`Guard::new`](crate::Guard::new) checks the values.

use super::GuardConfig;
use crate::{
    Cascade, Channels, Combine, CustomPattern, DetectorSpec, Example, Judges, Layers, LinearModel, Model, Pattern,
    Performance, Preset, RulePack, Sessions, Smoothing, Tuning,
};

impl GuardConfig {
    /// Sets the preset, which supplies the thresholds that are not set.
    #[must_use]
    pub fn with_preset(self, preset: Preset) -> Self {
        Self { preset, ..self }
    }

    /// Sets the risk score from which the decision is `warn`.
    #[must_use]
    pub fn with_warn_threshold(self, risk: f32) -> Self {
        Self { warn_threshold: Some(risk), ..self }
    }

    /// Sets the risk score from which the decision is `block`.
    #[must_use]
    pub fn with_block_threshold(self, risk: f32) -> Self {
        Self { block_threshold: Some(risk), ..self }
    }

    /// Switches layers on or off.
    #[must_use]
    pub fn with_layers(mut self, change: impl FnOnce(&mut Layers)) -> Self {
        change(&mut self.layers);
        self
    }

    /// Sets how the layers' scores become one.
    #[must_use]
    pub fn with_combine(self, combine: Combine) -> Self {
        Self { combine, ..self }
    }

    /// Sets one layer's weight under [`Combine::Weighted`].
    #[must_use]
    pub fn with_weight(mut self, layer: impl Into<String>, weight: f32) -> Self {
        self.weights.insert(layer.into(), weight);
        self
    }

    /// Changes when the costly layers are asked.
    #[must_use]
    pub fn with_cascade(mut self, change: impl FnOnce(&mut Cascade)) -> Self {
        change(&mut self.cascade);
        self
    }

    /// Adds a pattern of the application's own.
    #[must_use]
    pub fn with_pattern(mut self, pattern: CustomPattern) -> Self {
        self.custom_patterns.push(pattern);
        self
    }

    /// Adds a phrase to the allowlist.
    #[must_use]
    pub fn with_allowed_phrase(mut self, phrase: impl Into<String>) -> Self {
        self.allowlist.push(phrase.into());
        self
    }

    /// Adds a pattern to the allowlist.
    #[must_use]
    pub fn with_allowed_pattern(mut self, pattern: Pattern) -> Self {
        self.allowlist_patterns.push(pattern);
        self
    }

    /// Switches off the rule whose signals have this id.
    #[must_use]
    pub fn with_disabled_rule(mut self, id: impl Into<String>) -> Self {
        self.disabled_rules.push(id.into());
        self
    }

    /// Adds an example.
    #[must_use]
    pub fn with_example(mut self, example: Example) -> Self {
        self.examples.push(example);
        self
    }

    /// Changes the thresholds of single channels.
    #[must_use]
    pub fn with_channels(mut self, change: impl FnOnce(&mut Channels)) -> Self {
        change(&mut self.channels);
        self
    }

    /// Adds a rule pack.
    #[must_use]
    pub fn with_rule_pack(mut self, pack: RulePack) -> Self {
        self.rule_packs.push(pack);
        self
    }

    /// Uses this model in place of the built-in logistic model.
    #[must_use]
    pub fn with_linear_model(self, model: LinearModel) -> Self {
        Self { linear_model: Some(model), ..self }
    }

    /// Adjusts the built-in logistic model.
    #[must_use]
    pub fn with_tuning(self, tuning: Tuning) -> Self {
        Self { tuning: Some(tuning), ..self }
    }

    /// Turns smoothing on, and changes its settings.
    #[must_use]
    pub fn with_smoothing(mut self, change: impl FnOnce(&mut Smoothing)) -> Self {
        change(self.smoothing.get_or_insert_default());
        self
    }

    /// Uses this classifier in place of the built-in transformer.
    #[must_use]
    pub fn with_ml_model(self, model: Model) -> Self {
        Self { ml_model: Some(model), ..self }
    }

    /// Sets the [`Judge`](crate::Judge), or several [`Judges`].
    #[must_use]
    pub fn with_llm_judge(self, judges: impl Into<Judges>) -> Self {
        Self { llm_judge: Some(judges.into()), ..self }
    }

    /// Adds a detector.
    #[must_use]
    pub fn with_detector(mut self, detector: DetectorSpec) -> Self {
        self.detectors.push(detector);
        self
    }

    /// Changes how much is remembered of conversations and users.
    #[must_use]
    pub fn with_sessions(mut self, change: impl FnOnce(&mut Sessions)) -> Self {
        change(&mut self.sessions);
        self
    }

    /// Changes the limits and the cache.
    #[must_use]
    pub fn with_performance(mut self, change: impl FnOnce(&mut Performance)) -> Self {
        change(&mut self.performance);
        self
    }
}
