//! The linear layer: a logistic regression over hashed n-grams and the 29 named features.

pub mod features;
mod model;
pub mod ngrams;
pub mod sentences;

use std::sync::LazyLock;

pub use model::LinearModel;
use ngrams::{BUCKETS, Ngrams};
use serde::Deserialize;

use crate::Error;
use crate::finding::{Detection, Input, Scorer};

/// An odd document must not be able to outweigh its own words.
pub const Z_SCORE_LIMIT: f32 = 3.0;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ChannelModel {
    ngram_scale: f32,
    features: LinearModel,
}

static MODELS: LazyLock<[ChannelModel; 2]> =
    LazyLock::new(|| crate::json::shipped(include_str!("../../models/linear.json")));

/// For each bucket, a signed byte for each channel. Side by side they compress better.
static NGRAM_WEIGHTS: &[u8; 2 * BUCKETS] = include_bytes!("../../models/ngrams.bin");

/// The shipped model, or the application's own model of the 29 features.
#[derive(Clone)]
pub struct Linear(pub Option<LinearModel>);

impl Scorer for Linear {
    fn score(&self, input: &Input) -> Result<Detection, Error> {
        let view = &input.passage.view;
        let channel = input.context.channel.model_index();
        let block = |buckets: &[u32]| {
            let sum: i32 = buckets
                .iter()
                .map(|&bucket| i32::from(NGRAM_WEIGHTS[2 * (bucket as usize % BUCKETS) + channel] as i8))
                .sum();
            sum as f32 / (buckets.len().max(1) as f32).sqrt()
        };
        let mut ngrams = Ngrams::default();
        let mut detection = Detection::default();
        for window in input.windows {
            let text = &view.text[window.clone()];
            let features = features::features(&view.cased[window.clone()], text);
            if let Some(own) = &self.0 {
                detection.scores.push(own.log_odds(&features, f32::MAX));
                continue;
            }
            let pieces = sentences::pieces(text, input.context.channel).into_iter().map(|piece| {
                ngrams.read(&text[piece.clone()]);
                (block(&ngrams.words) + block(&ngrams.chars), piece)
            });
            let (sum, piece) = pieces.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
            let model = &MODELS[channel];
            let log_odds = model.features.log_odds(&features, Z_SCORE_LIMIT) + model.ngram_scale * sum;
            detection.scores.push(log_odds);
            detection
                .focus
                .push((log_odds > -1.0).then(|| view.locate(window.start + piece.start..window.start + piece.end)));
        }
        Ok(detection)
    }
}
