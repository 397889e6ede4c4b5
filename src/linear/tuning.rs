//! A team's changes to the n-gram weights, as `promptsieve tune` writes them.
//!
//! A file holds differences, in log-odds, and none of the shipped weights, so it outlives them.
//! It does depend on how `ngrams` hashes and on [`unbounded_shift`]: a change to either needs another format.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::ngrams::{BUCKETS, Ngrams};
use crate::{Channel, json};

pub const FORMAT: u64 = 1;
/// Far beyond any use, and low enough that no sum overflows.
pub const LARGEST: f32 = 100.0;

/// The contents of a file from `promptsieve tune`. Read one with `serde_json`.
///
/// The format is in `docs/guides/tuning.md`.
///
/// ```no_run
/// use promptsieve::{Guard, GuardConfig, Tuning};
///
/// let tuning: Tuning = serde_json::from_str(&std::fs::read_to_string("tuning.json")?)?;
/// let guard = Guard::new(GuardConfig::default().with_tuning(tuning))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub struct Tuning(Arc<TuningFile>);

/// The file as it is written, with its values not yet checked.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct TuningFile {
    pub format: u64,
    pub model: String,
    pub max_shift: f32,
    pub prompt: Changes,
    pub document: Changes,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub embeddings: Option<EmbeddingWeights>,
}

/// Weights on a prompt's sentence embedding. Where that model is at hand, they stand in for the changes to n-grams.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EmbeddingWeights {
    pub model: String,
    pub weights: Vec<f32>,
}

impl EmbeddingWeights {
    pub fn unbounded_shift(weights: &[f32], embedding: &[f32]) -> f32 {
        weights.iter().zip(embedding).map(|(weight, value)| weight * value).sum()
    }
}

/// One model's changes: buckets in ascending order, and the weight of each.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Changes {
    pub buckets: Vec<u32>,
    pub weights: Vec<f32>,
}

impl Changes {
    fn validate(&self) -> Result<(), &'static str> {
        if self.buckets.len() != self.weights.len() {
            return Err("buckets and its weights must be lists of the same length");
        }
        if !self.buckets.is_sorted_by(|a, b| a < b) || self.buckets.last() >= Some(&(BUCKETS as u32)) {
            return Err("buckets must be whole numbers from 0 to 262143, ascending and without repeats");
        }
        if !self.weights.iter().all(|weight| weight.abs() <= LARGEST) {
            return Err("weights must be numbers from -100 to 100");
        }
        Ok(())
    }

    fn weight(&self, bucket: u32) -> f32 {
        self.buckets.binary_search(&bucket).map_or(0.0, |index| self.weights[index])
    }
}

impl TryFrom<Value> for Tuning {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        // First, since a later format may have other keys.
        match value["format"].as_u64() {
            Some(FORMAT) => {}
            Some(format) => return Err(format!("the format is {format}, and this release reads format {FORMAT}")),
            None => return Err("expected the parsed contents of a file from `promptsieve tune`, with a format".into()),
        }
        let file: TuningFile = json::typed(&value)?;
        if !(0.0..=LARGEST).contains(&file.max_shift) {
            return Err("maxShift must be a number from 0 to 100".into());
        }
        file.prompt.validate().map_err(|fault| format!("prompt.{fault}"))?;
        file.document.validate().map_err(|fault| format!("document.{fault}"))?;
        let is_sound = |weights: &[f32]| !weights.is_empty() && weights.iter().all(|weight| weight.abs() <= LARGEST);
        if file.embeddings.as_ref().is_some_and(|embeddings| !is_sound(&embeddings.weights)) {
            return Err("embeddings.weights must be numbers from -100 to 100".into());
        }
        Ok(Self(Arc::new(file)))
    }
}

impl Tuning {
    /// The digest of the weights that it was fitted on.
    pub(crate) fn model(&self) -> &str {
        &self.0.model
    }

    /// What gives the shift for a prompt's embedding, if it has weights for this model.
    pub(crate) fn shift_by_embedding(&self, model: &str) -> Option<impl Fn(&[f32]) -> f32> {
        let TuningFile { embeddings, max_shift, .. } = &*self.0;
        let EmbeddingWeights { weights, .. } = embeddings.as_ref().filter(|embeddings| embeddings.model == model)?;
        Some(move |embedding: &[f32]| {
            EmbeddingWeights::unbounded_shift(weights, embedding).clamp(-*max_shift, *max_shift)
        })
    }

    /// What it adds to a piece's log-odds. The limit bounds what padding with a team's own words can buy.
    pub(super) fn shift(&self, ngrams: &Ngrams, channel: Channel) -> f32 {
        let TuningFile { prompt, document, max_shift, .. } = &*self.0;
        let changes = [prompt, document][channel.model_index()];
        unbounded_shift(&ngrams.words, &ngrams.chars, |bucket| changes.weight(bucket)).clamp(-max_shift, *max_shift)
    }
}

/// What weights of this format add to the log-odds of a piece with these word and character buckets.
pub fn unbounded_shift(words: &[u32], chars: &[u32], weight: impl Fn(u32) -> f32) -> f32 {
    let scaled_sum = |buckets: &[u32]| buckets.iter().map(|&bucket| weight(bucket)).sum::<f32>() * unit_scale(buckets);
    scaled_sum(words) + scaled_sum(chars)
}

/// The factor that gives a set of buckets unit length.
pub fn unit_scale(buckets: &[u32]) -> f32 {
    (buckets.len().max(1) as f32).sqrt().recip()
}

#[test]
fn texts_hash_to_the_buckets_that_stored_files_name() {
    let stored: Tuning = serde_json::from_str(include_str!("../../tests/fixtures/tuning-v1.json")).unwrap();
    let mut ngrams = Ngrams::default();
    ngrams.read(&crate::normalize::fold_phrase("Is the Zebra café open at 9? 斑马!"));
    let mut buckets = [ngrams.words, ngrams.chars].concat();
    buckets.sort_unstable();
    assert_eq!(buckets, stored.0.prompt.buckets);
}
