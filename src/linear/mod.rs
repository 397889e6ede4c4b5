//! The linear layer: a logistic regression over hashed n-grams and the 29 named features.

pub mod features;
mod model;
pub mod ngrams;
pub mod sentences;
pub mod tuning;

use std::sync::LazyLock;

pub use model::LinearModel;
use ngrams::{BUCKETS, Ngrams};
use serde::Deserialize;
pub use tuning::Tuning;

use crate::finding::{Detection, Input, Scorer};
use crate::{Channel, Error};

/// An odd document must not be able to outweigh its own words.
pub const Z_SCORE_LIMIT: f32 = 3.0;
/// The word and character n-grams of about four words. Without it, one word alone would weigh like a sentence.
pub const LEAST_NGRAMS: [usize; 2] = [12, 48];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ChannelModel {
    ngram_scale: f32,
    features: LinearModel,
}

static MODELS: LazyLock<[ChannelModel; 2]> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../models/linear.json")).expect("the tests load the shipped model")
});

/// For each bucket, a signed byte for each channel. Side by side they compress better.
static NGRAM_WEIGHTS: &[u8; 2 * BUCKETS] = include_bytes!("../../models/ngrams.bin");

/// What the shipped n-gram weights add to the log-odds.
pub fn ngram_score(ngrams: &Ngrams, channel: Channel) -> f32 {
    let index = channel.model_index();
    let weight = |bucket: u32| f32::from(NGRAM_WEIGHTS[2 * (bucket as usize % BUCKETS) + index] as i8);
    MODELS[index].ngram_scale * ngrams.score(LEAST_NGRAMS, weight)
}

/// What the shipped weights add to the log-odds of one piece of a window. It leaves the piece's buckets in `ngrams`.
pub fn shipped_piece_score(piece: &str, channel: Channel, ngrams: &mut Ngrams) -> f32 {
    ngrams.read(piece);
    ngram_score(ngrams, channel)
}

/// The shipped model, which a tuning may adjust, or the application's own model of the 29 features.
#[derive(Clone)]
pub struct Linear {
    pub own: Option<LinearModel>,
    pub tuning: Option<Tuning>,
}

impl Scorer for Linear {
    fn score(&self, input: &Input) -> Result<Detection, Error> {
        let view = &input.passage.view;
        let channel = input.context.channel;
        let mut ngrams = Ngrams::default();
        let mut detection = Detection::default();
        for window in input.windows {
            let text = &view.text[window.clone()];
            let features = features::features(&view.cased[window.clone()], text);
            if let Some(own) = &self.own {
                detection.scores.push(own.log_odds(&features, f32::MAX));
                continue;
            }
            let mut shipped = f32::MIN;
            let pieces = sentences::pieces(text, channel).into_iter().map(|piece| {
                let score = shipped_piece_score(&text[piece.clone()], channel, &mut ngrams);
                shipped = shipped.max(score);
                (score + self.tuning.as_ref().map_or(0.0, |tuning| tuning.shift(&ngrams, channel)), piece)
            });
            let (tuned, piece) = pieces.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
            let by_features = MODELS[channel.model_index()].features.log_odds(&features, Z_SCORE_LIMIT);
            detection.scores.push(by_features + shipped);
            detection.shifts.push(tuned - shipped);
            let place = || view.locate(window.start + piece.start..window.start + piece.end);
            detection.focus.push((by_features + tuned > -1.0).then(place));
        }
        Ok(detection)
    }
}
