//! The linear layer: a logistic model over hashed n-grams, which scores a text by its worst short stretch.

pub mod features;
mod model;
pub mod ngrams;
pub mod sentences;
pub mod stretches;
pub mod tuning;

use std::ops::Range;
use std::sync::LazyLock;

pub use model::LinearModel;
use ngrams::{BUCKETS, Gram, Ngrams, walk_without_repeats};
use serde::Deserialize;
pub use tuning::Tuning;

use crate::finding::{Detection, Input, ScoredRange, Scorer};
use crate::{Channel, Error};

/// The log-odds of a window in which no stretch has its middle.
const NO_EVIDENCE: f32 = -12.0;
/// Below this, the worst stretch is not worth pointing at.
const LEAST_FOCUS_LOG_ODDS: f32 = -1.0;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ChannelModel {
    /// The evidence that one unit of [`NGRAM_WEIGHTS`] stands for.
    ngram_scale: f32,
    bias: f32,
}

static MODELS: LazyLock<[ChannelModel; 2]> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../models/linear.json")).expect("the tests load the shipped model")
});

/// For each bucket, four signed bits for prompts, and below them four for content.
static NGRAM_WEIGHTS: &[u8; BUCKETS] = include_bytes!(concat!(env!("OUT_DIR"), "/ngrams.bin"));

/// The stretches of `text` with their log-odds by the shipped weights, in the order of their ends.
fn shipped_stretches(text: &str, channel: Channel) -> Vec<ScoredRange> {
    let index = channel.model_index();
    // Whole units, so that no rounding makes a score depend on what stands before it.
    let (mut evidence, mut units) = (Vec::with_capacity(text.len() / 4), 0);
    let mut boundaries = Vec::with_capacity(text.len() / 4);
    boundaries.push(0);
    walk_without_repeats(text, |gram| match gram {
        Gram::Words(bucket) | Gram::Chars(bucket) => {
            units += i32::from((NGRAM_WEIGHTS[bucket as usize % BUCKETS] << (4 * index)) as i8 >> 4);
        }
        Gram::StepEnd(at) => {
            evidence.push(std::mem::take(&mut units) as f32);
            boundaries.push(at);
        }
    });
    let ChannelModel { ngram_scale, bias } = MODELS[index];
    let scored = stretches::stretches(&evidence).map(|stretch| ScoredRange {
        range: boundaries[stretch.steps.start]..boundaries[stretch.steps.end],
        log_odds: bias + ngram_scale * stretch.evidence,
    });
    scored.collect()
}

/// The shipped log-odds of one piece of a window, read alone. It leaves the piece's buckets in `ngrams`.
pub fn shipped_piece_score(piece: &str, channel: Channel, ngrams: &mut Ngrams) -> f32 {
    ngrams.read(piece);
    shipped_score(piece, channel)
}

/// The shipped log-odds of a folded text's worst stretch.
pub fn shipped_score(text: &str, channel: Channel) -> f32 {
    shipped_stretches(text, channel).iter().map(|stretch| stretch.log_odds).fold(NO_EVIDENCE, f32::max)
}

/// How far a tuning moves a window's log-odds, and the piece of the window that then scores highest.
fn tuned(tuning: &Tuning, window: &str, channel: Channel) -> (f32, Range<usize>) {
    let (mut ngrams, mut shipped) = (Ngrams::default(), f32::MIN);
    let pieces = sentences::pieces(window, channel).into_iter().map(|piece| {
        let score = shipped_piece_score(&window[piece.clone()], channel, &mut ngrams);
        shipped = shipped.max(score);
        (score + tuning.shift(&ngrams, channel), piece)
    });
    let (highest, piece) = pieces.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    (highest - shipped, piece)
}

/// The shipped model, which a tuning may adjust, or the application's own model of the 29 features.
#[derive(Clone)]
pub struct Linear {
    pub own: Option<LinearModel>,
    pub tuning: Option<Tuning>,
}

impl Scorer for Linear {
    fn score(&self, input: &Input) -> Result<Detection, Error> {
        let (view, channel) = (&input.passage.view, input.context.channel);
        if let Some(own) = &self.own {
            let features =
                |window: &Range<usize>| features::features(&view.cased[window.clone()], &view.text[window.clone()]);
            let scores = input.windows.iter().map(|window| own.log_odds(&features(window))).collect();
            return Ok(Detection { scores, ..Detection::default() });
        }
        let mut detection = Detection { stretches: vec![Vec::new(); input.windows.len()], ..Detection::default() };
        // Windows overlap, and a stretch belongs to the first that holds its middle.
        for stretch in shipped_stretches(&view.text, channel) {
            let middle = stretch.range.start.midpoint(stretch.range.end);
            let index = input.windows.partition_point(|window| window.end <= middle);
            if input.windows.get(index).is_some_and(|window| window.start <= middle) {
                detection.stretches[index].push(stretch);
            }
        }
        for (window, stretches) in input.windows.iter().zip(&detection.stretches) {
            let worst = stretches.iter().max_by(|a, b| a.log_odds.total_cmp(&b.log_odds));
            let score = worst.map_or(NO_EVIDENCE, |worst| worst.log_odds);
            let (shift, piece) = self
                .tuning
                .as_ref()
                .map(|tuning| tuned(tuning, &view.text[window.clone()], channel))
                .unwrap_or_default();
            let is_mostly_tuned = shift > score.max(1.0);
            let focus = match worst {
                Some(worst) if !is_mostly_tuned => worst.range.clone(),
                _ => window.start + piece.start..window.start + piece.end,
            };
            let blank = focus.len() - view.text[focus.clone()].trim_start().len();
            let is_worth_showing = score + shift > LEAST_FOCUS_LOG_ODDS && blank < focus.len();
            detection.scores.push(score);
            detection.shifts.push(shift);
            detection.focus.push(is_worth_showing.then(|| view.locate(focus.start + blank..focus.end)));
        }
        Ok(detection)
    }
}
