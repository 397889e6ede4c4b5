//! The stages that a config asks for, ready to run. Each is given its own part of the config.

use std::sync::Arc;

use crate::cascade::{self, Scanner};
use crate::decide::Policy;
use crate::detectors::{self, Node};
use crate::error::DetailedError;
use crate::judge::{JudgeStage, Panel};
use crate::linear::Linear;
use crate::normalize::Allowlist;
use crate::rules::Rules;
use crate::{Combine, CustomPattern, Error, GuardConfig};

#[derive(Clone)]
pub struct Pipeline {
    pub config: GuardConfig,
    pub scanner: Scanner,
    pub judge: Option<JudgeStage>,
    pub detectors: Vec<Node>,
}

impl Pipeline {
    pub fn new(config: GuardConfig, added: &[CustomPattern], previous: Option<&Self>) -> Result<Self, Error> {
        config.validate().map_err(DetailedError::into_error)?;
        let judge = judge_stage(&config, previous);
        let scanner = scanner(&config, added, judge.is_some())?;
        Ok(Self { scanner, judge, detectors: detectors::compile(&config.detectors)?, config })
    }

    /// The policy for a user without a reputation.
    pub fn policy(&self) -> Policy<'_> {
        self.policy_scaled_by(1.0)
    }

    pub fn policy_scaled_by(&self, threshold_factor: f32) -> Policy<'_> {
        let thresholds = self.config.thresholds().scaled(threshold_factor);
        Policy { thresholds, combine: self.config.combine, weights: &self.config.weights }
    }
}

fn scanner(config: &GuardConfig, added: &[CustomPattern], has_judge: bool) -> Result<Scanner, Error> {
    let settings = cascade::Settings {
        layers: config.layers.clone(),
        preset: config.preset,
        thresholds: config.thresholds(),
        calibration: *cascade::calibration::SHIPPED,
        is_gated: config.combine == Combine::Cascade,
        ml_range: config.cascade.ml,
        max_ml_windows: config.performance.max_ml_windows,
        ml_model: config.ml_model.clone(),
        smoothing: config.smoothing.clone(),
        lists_suspects: has_judge,
    };
    let allowlist = Allowlist::new(&config.allowlist)?;
    let rules = Rules::new(&config.rule_packs, config.custom_patterns.iter().chain(added))?;
    let linear = Linear { own: config.linear_model.clone(), tuning: config.tuning.clone() };
    Scanner::new(settings, allowlist, rules, linear)
}

/// Judges whose settings are those of `previous` are kept, so that their limits still hold.
fn judge_stage(config: &GuardConfig, previous: Option<&Pipeline>) -> Option<JudgeStage> {
    let judges = config.llm_judge.as_ref().filter(|_| config.layers.llm_judge != Some(false))?;
    let unchanged = previous.filter(|previous| {
        previous.config.llm_judge == config.llm_judge && previous.config.performance == config.performance
    });
    let panel = match unchanged.and_then(|previous| previous.judge.as_ref()) {
        Some(kept) => kept.panel.clone(),
        None => Arc::new(Panel::new(judges, &config.performance)),
    };
    Some(JudgeStage {
        panel,
        is_gated: config.combine == Combine::Cascade,
        range: config.cascade.llm_judge,
        is_only_layer: !config.layers.has_local(),
    })
}
