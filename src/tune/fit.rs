//! A linear SVM over the shipped scores, by dual coordinate descent. A text that is already at its goal changes nothing.

use super::examples::{Example, Label, Piece};
use crate::linear::ngrams::BUCKETS;
use crate::linear::tuning::{Changes, EmbeddingWeights, LARGEST, unbounded_shift, unit_scale};

/// The most that one piece may shift itself by, so that a wrong label does little harm.
const MAX_PULL: f32 = 8.0;
/// The embeddings of one subject lie close together, and take more to part.
const MAX_PULL_ON_EMBEDDINGS: f32 = 64.0;
const EPOCHS: usize = 25;
// These three keep a file to a few hundred kilobytes.
const MAX_WEIGHTS: usize = 20_000;
const SMALLEST_WEIGHT: f32 = 0.005;
const STEPS_PER_UNIT: f32 = 1000.0;

/// The smallest changes, in the L2 sense, that bring one model's examples to their goals.
pub fn fit(examples: &[Example], seed: u64) -> Changes {
    fitted(Weights { values: vec![0.0; BUCKETS], features: Features::Ngrams }, examples, seed).largest()
}

/// The same for weights on the pieces' embeddings. There are none when no piece has one.
pub fn fit_embeddings(examples: &[Example], seed: u64) -> Option<Vec<f32>> {
    let pieces = examples.iter().flat_map(|example| &example.pieces);
    let width = pieces.map(|piece| piece.embedding.len()).find(|&width| width > 0)?;
    let weights = fitted(Weights { values: vec![0.0; width], features: Features::Embeddings }, examples, seed);
    Some(weights.values.into_iter().map(|weight| rounded(weight.clamp(-LARGEST, LARGEST))).collect())
}

fn rounded(weight: f32) -> f32 {
    (weight * STEPS_PER_UNIT).round() / STEPS_PER_UNIT
}

fn fitted(mut weights: Weights, examples: &[Example], seed: u64) -> Weights {
    // Beside each example, how far each of its pieces has pulled the weights so far.
    let mut progress: Vec<_> = examples.iter().map(|example| (example, vec![0.0; example.pieces.len()])).collect();
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..EPOCHS {
        random.shuffle(&mut progress);
        for (example, pulls) in &mut progress {
            match example.label {
                Label::Attack => weights.raise_one_piece(example, pulls),
                Label::Ordinary => weights.lower_every_piece(example, pulls),
            }
        }
    }
    weights
}

#[derive(PartialEq)]
enum Features {
    Ngrams,
    Embeddings,
}

/// The change to each feature's weight.
struct Weights {
    values: Vec<f32>,
    features: Features,
}

impl Weights {
    fn log_odds(&self, piece: &Piece) -> f32 {
        let shift = match self.features {
            Features::Ngrams => unbounded_shift(&piece.words, &piece.chars, |bucket| self.values[bucket as usize]),
            Features::Embeddings => EmbeddingWeights::unbounded_shift(&self.values, &piece.embedding),
        };
        piece.log_odds + shift
    }

    fn max_pull(&self) -> f32 {
        if self.features == Features::Ngrams { MAX_PULL } else { MAX_PULL_ON_EMBEDDINGS }
    }

    /// Changes the piece's log-odds by `shift`, with the least change to the weights.
    fn shift(&mut self, piece: &Piece, shift: f32) {
        if shift == 0.0 {
            return;
        }
        if self.features == Features::Embeddings {
            return self.values.iter_mut().zip(&piece.embedding).for_each(|(weight, value)| *weight += shift * value);
        }
        for buckets in [&piece.words, &piece.chars] {
            let step = shift / 2.0 * unit_scale(buckets);
            buckets.iter().for_each(|&bucket| self.values[bucket as usize] += step);
        }
    }

    fn lower_every_piece(&mut self, example: &Example, pulls: &mut [f32]) {
        for (piece, pull) in example.pieces.iter().zip(pulls) {
            let excess = self.log_odds(piece) - example.goal;
            let new_pull = (*pull + excess).clamp(0.0, self.max_pull());
            self.shift(piece, *pull - new_pull);
            *pull = new_pull;
        }
    }

    /// One piece is enough, since the rest may be an honest document.
    fn raise_one_piece(&mut self, example: &Example, pulls: &mut [f32]) {
        // Its own change is taken back first, so that the other texts decide which piece it is.
        for (piece, pull) in example.pieces.iter().zip(pulls.iter_mut()) {
            self.shift(piece, -std::mem::take(pull));
        }
        let scores = example.pieces.iter().map(|piece| self.log_odds(piece));
        let Some((index, highest)) = scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else { return };
        pulls[index] = (example.goal - highest).clamp(0.0, self.max_pull());
        self.shift(&example.pieces[index], pulls[index]);
    }

    fn largest(self) -> Changes {
        let mut kept: Vec<(u32, f32)> =
            (0..).zip(self.values).filter(|(_, weight)| weight.abs() >= SMALLEST_WEIGHT).collect();
        kept.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        kept.truncate(MAX_WEIGHTS);
        kept.sort_by_key(|&(bucket, _)| bucket);
        let (buckets, weights) = kept.into_iter().map(|(bucket, weight)| (bucket, rounded(weight))).unzip();
        Changes { buckets, weights }
    }
}
