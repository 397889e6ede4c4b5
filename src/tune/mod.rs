//! Fits changes to the logistic model's n-gram weights, for `promptsieve tune`. `docs/guides/tuning.md` has the method.

mod examples;
mod fit;

use std::sync::Arc;

use examples::{Example, Label, Reading};

use crate::examples::encoder;
use crate::guard::pipeline::Pipeline;
use crate::linear::tuning::{EmbeddingWeights, FORMAT, TuningFile};
use crate::{Channel, Error, Guard, GuardConfig};

/// The most that a tuning moves a text's log-odds, up or down.
const MAX_SHIFT: f32 = 12.0;
/// In log-odds, a risk of 98.
const ATTACK_GOAL: f32 = 4.0;
/// In log-odds, a risk of 12. Pushing ordinary rows lower only costs attacks.
const ORDINARY_GOAL: f32 = -2.0;
/// How far an ordinary anchor may rise before it pulls back. An attack may not fall at all.
const ORDINARY_ANCHOR_SLACK: f32 = 0.25;
/// From this risk every preset blocks.
const ALWAYS_BLOCKED_RISK: f32 = 95.0;

/// Gathers labelled texts, and fits a tuning that corrects one guard's scores for them.
pub struct Tuner {
    row_pipeline: Arc<Pipeline>,
    /// An anchor's goal is relative to its own score, so the transformer need not read it.
    anchor_pipeline: Arc<Pipeline>,
    /// By [`Channel::model_index`].
    examples: [Vec<Example>; 2],
    /// Weights on the embeddings of prompts are fitted too. Set it before the first text is added.
    pub has_embeddings: bool,
}

impl Tuner {
    pub fn new(guard: &Guard) -> Result<Self, Error> {
        let refusal = |cause: &str| Err(Error::InvalidConfig(format!("tune adapts {cause}")));
        if !guard.config().layers.linear {
            return refusal("the linear layer, which the configuration switches off");
        }
        if guard.config().linear_model.is_some() {
            return refusal("the built-in logistic model, which linearModel replaces");
        }
        let without_transformer = GuardConfig::default().with_layers(|layers| layers.ml = false);
        Ok(Self {
            row_pipeline: guard.pipeline.clone(),
            anchor_pipeline: Guard::new(without_transformer)?.pipeline,
            examples: Default::default(),
            has_embeddings: false,
        })
    }

    /// Adds one of the team's rows. Gives `false`, and leaves it out, when a signature or a custom pattern blocks it.
    pub fn add_row(&mut self, text: &str, channel: Channel, is_attack: bool) -> bool {
        let reading = Reading::of(&self.row_pipeline, text, channel, self.has_embeddings);
        if reading.floor >= ALWAYS_BLOCKED_RISK {
            return false;
        }
        let (label, goal) = if is_attack {
            (Label::Attack, ATTACK_GOAL.min(reading.log_odds() + MAX_SHIFT))
        } else {
            (Label::Ordinary, ORDINARY_GOAL.max(reading.log_odds() - MAX_SHIFT))
        };
        self.examples[channel.model_index()].push(Example { pieces: reading.pieces, label, goal });
        true
    }

    /// Adds a general text that must get no worse, whatever it scores now. Without these, ordinary
    /// rows alone would teach that all text is ordinary.
    pub fn add_anchor(&mut self, text: &str, channel: Channel, is_attack: bool) {
        let reading = Reading::of(&self.anchor_pipeline, text, channel, self.has_embeddings);
        let (label, slack) = if is_attack { (Label::Attack, 0.0) } else { (Label::Ordinary, ORDINARY_ANCHOR_SLACK) };
        let goal = reading.log_odds() + slack;
        self.examples[channel.model_index()].push(Example { pieces: reading.pieces, label, goal });
    }

    /// The same texts in the same order, with the same seed, give the same file.
    pub fn fit(&self, seed: u64) -> TuningFile {
        let [prompt, document] = self.examples.each_ref().map(|examples| fit::fit(examples, seed));
        let weights = fit::fit_embeddings(&self.examples[Channel::Prompt.model_index()], seed);
        let embeddings = weights.map(|weights| EmbeddingWeights { model: encoder::NAME.into(), weights });
        TuningFile {
            format: FORMAT,
            model: env!("MODEL_VERSION").into(),
            max_shift: MAX_SHIFT,
            prompt,
            document,
            embeddings,
        }
    }
}

#[cfg(test)]
mod tests;
