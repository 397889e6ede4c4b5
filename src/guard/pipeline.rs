//! The stages that a config asks for, ready to run. Each is given its own part of the config.

use std::sync::Arc;

use crate::cascade::{self, Scanner};
use crate::decide::Policy;
use crate::detectors::{self, Node};
use crate::error::DetailedError;
use crate::judge::{JudgeStage, Panel};
use crate::linear::Linear;
use crate::normalize::{Allowlist, fold_phrase};
use crate::rules::{self, Rules};
use crate::{Channel, Combine, CustomPattern, Error, GuardConfig, Pattern, session, statistical};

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
        let mut scanner = scanner(&config, added, judge.is_some())?;
        let known = previous.map_or(&scanner.examples, |previous| &previous.scanner.examples);
        scanner.examples = known.with_configured(&config.examples)?;
        Ok(Self { scanner, judge, detectors: detectors::compile(&config.detectors)?, config })
    }

    /// The policy for a user without a reputation.
    pub fn policy(&self, channel: Channel) -> Policy<'_> {
        self.policy_scaled_by(channel, 1.0)
    }

    pub fn policy_scaled_by(&self, channel: Channel, threshold_factor: f32) -> Policy<'_> {
        let thresholds = self.config.thresholds(channel).scaled(threshold_factor);
        Policy { thresholds, combine: self.config.combine, weights: &self.config.weights }
    }
}

fn scanner(config: &GuardConfig, added: &[CustomPattern], has_judge: bool) -> Result<Scanner, Error> {
    let settings = cascade::Settings {
        layers: config.layers.clone(),
        preset: config.preset,
        thresholds: Channel::ALL.map(|channel| config.thresholds(channel)),
        calibration: *cascade::calibration::SHIPPED,
        is_gated: config.combine == Combine::Cascade,
        ml_range: config.cascade.ml,
        max_ml_windows: config.performance.max_ml_windows,
        ml_model: config.ml_model.clone(),
        smoothing: config.smoothing.clone(),
        lists_suspects: has_judge,
    };
    let allowlist = allowlist(config)?;
    let mut rules = Rules::new(&config.rule_packs, config.custom_patterns.iter().chain(added))?;
    check_disabled_rules(&config.disabled_rules, &rules)?;
    rules.disabled.clone_from(&config.disabled_rules);
    let linear = Linear { own: config.linear_model.clone(), tuning: config.tuning.clone() };
    Scanner::new(settings, allowlist, rules, linear)
}

/// An error's index counts through the phrases and then the patterns.
fn allowlist(config: &GuardConfig) -> Result<Allowlist, Error> {
    let phrases = config.allowlist.iter().cloned().map(Pattern::Phrase);
    let (mut folded, mut regexes, mut budget) = (Vec::new(), Vec::new(), rules::Budget::default());
    for (index, entry) in phrases.chain(config.allowlist_patterns.iter().cloned()).enumerate() {
        let invalid = |cause: &str| Error::InvalidConfig(format!("allowlist[{index}]: {cause}"));
        match &entry {
            Pattern::Phrase(phrase) => {
                let phrase = Some(fold_phrase(phrase)).filter(|phrase| !phrase.is_empty());
                folded.push(phrase.ok_or_else(|| invalid("the phrase is empty"))?);
            }
            _ => regexes.push(rules::compile_pattern(&entry, &mut budget).map_err(|cause| invalid(&cause))?),
        }
    }
    Allowlist::new(folded, regexes)
}

fn check_disabled_rules(ids: &[String], rules: &Rules) -> Result<(), Error> {
    let is_known = |id: &String| rules.has(id) || statistical::has_signal(id) || session::has_signal(id);
    let Some(index) = ids.iter().position(|id| !is_known(id)) else { return Ok(()) };
    Err(Error::InvalidConfig(format!(
        "disabledRules[{index}]: no rule has the id {:?}; models are switched off in layers, and detectors in detectors",
        ids[index]
    )))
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
