//! Fits the logistic model to the score that ships: the evidence of a text's worst stretch.

use std::fs;
use std::ops::Range;
use std::path::Path;

use promptsieve::Channel;
use promptsieve::train::{BUCKETS, Gram, LONGEST_STEPS, SHORTEST_STEPS, stretches, walk_without_repeats, worst};
use serde::{Deserialize, Serialize};

use crate::{Outcome, Row};

const EPOCHS: usize = 2;
const RATE: f32 = 0.025;
/// How fast a channel's correction moves, beside the weight that both share.
const CORRECTION_RATE: f32 = 0.4 * RATE;
/// It is fixed. A lower one leaves ordinary words too little evidence of their own to cancel a stray one.
const BIAS: f32 = -1.5;
/// Leaving n-grams out at random makes the model spread its evidence over many of them.
const DROPOUT: f32 = 0.65;
/// How much a stretch picked at random counts beside the worst one.
const RANDOM_STRETCH_SHARE: f32 = 0.3;
const MAX_PEAKS: usize = 4;

/// The contents of `linear.json`, for one channel.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Header {
    /// The evidence that one unit of `ngrams.bin` stands for.
    ngram_scale: f32,
    bias: f32,
}

/// Weights for prompts and for content.
pub struct Model {
    weights: Vec<[f32; 2]>,
    bias: [f32; 2],
}

fn channel_index(row: &Row) -> usize {
    usize::from(row.channel != Channel::Prompt)
}

/// A text's n-grams, step by step.
#[derive(Default)]
struct Steps {
    grams: Vec<u32>,
    /// For each step, where it ends in `grams` and in the text.
    ends: Vec<(usize, usize)>,
}

impl Steps {
    fn of(text: &str, mut keep: impl FnMut() -> bool) -> Self {
        let mut steps = Self::default();
        walk_without_repeats(text, |gram| match gram {
            Gram::StepEnd(at) => steps.ends.push((steps.grams.len(), at)),
            Gram::Words(bucket) | Gram::Chars(bucket) => steps.grams.extend(keep().then_some(bucket)),
        });
        steps
    }

    fn start(&self, step: usize) -> (usize, usize) {
        step.checked_sub(1).map_or((0, 0), |before| self.ends[before])
    }

    fn grams(&self, steps: Range<usize>) -> &[u32] {
        &self.grams[self.start(steps.start).0..self.start(steps.end).0]
    }

    fn evidence(&self, weight: impl Fn(usize) -> f32) -> Vec<f32> {
        let of_step = |step| self.grams(step..step + 1).iter().map(|&bucket| weight(bucket as usize)).sum();
        (0..self.ends.len()).map(of_step).collect()
    }

    /// The steps that lie in `span`.
    fn within(&self, span: Range<usize>) -> Range<usize> {
        let ending_by = |at| self.ends.partition_point(|&(_, end)| end <= at);
        ending_by(span.start)..ending_by(span.end)
    }
}

impl Model {
    pub fn read(folder: &Path) -> Outcome<Self> {
        let headers: [Header; 2] = serde_json::from_slice(&fs::read(folder.join("linear.json"))?)?;
        let table = fs::read(folder.join("ngrams.bin"))?;
        let scaled =
            |pair: &[u8; 2]| [0, 1].map(|channel| f32::from(pair[channel] as i8) * headers[channel].ngram_scale);
        Ok(Self { weights: table.as_chunks().0.iter().map(scaled).collect(), bias: headers.map(|header| header.bias) })
    }

    pub fn write(&self, folder: &Path) -> Outcome<()> {
        // A coarse unit rounds most weights to zero, so the table compresses well and scores barely move.
        let squares: f32 = self.weights.as_flattened().iter().map(|weight| weight * weight).sum();
        let unit = (squares / (2 * BUCKETS) as f32).sqrt();
        let table: Vec<u8> =
            self.weights.as_flattened().iter().map(|weight| (weight / unit).round() as i8 as u8).collect();
        fs::write(folder.join("ngrams.bin"), table)?;
        let headers = self.bias.map(|bias| Header { ngram_scale: unit, bias });
        Ok(fs::write(folder.join("linear.json"), serde_json::to_string(&headers)? + "\n")?)
    }

    /// The start, end and log-odds of the worst few stretches that do not overlap, the worst first.
    pub fn peaks(&self, row: &Row) -> Vec<(usize, usize, f32)> {
        let (steps, channel) = (Steps::of(&row.text, || true), channel_index(row));
        let mut ranked: Vec<_> = stretches(&steps.evidence(|bucket| self.weights[bucket][channel])).collect();
        ranked.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        let mut peaks: Vec<(usize, usize, f32)> = Vec::new();
        for stretch in ranked {
            let (start, end) = (steps.start(stretch.steps.start).1, steps.start(stretch.steps.end).1);
            if peaks.len() < MAX_PEAKS && peaks.iter().all(|known| end <= known.0 || known.1 <= start) {
                peaks.push((start, end, stretch.evidence + self.bias[channel]));
            }
        }
        peaks
    }
}

/// AdaGrad over weights that both channels share, and a smaller correction for each.
struct Descent {
    /// For prompts, for content, and shared.
    weights: Vec<[f32; 3]>,
    squared_slopes: Vec<[f32; 3]>,
}

impl Descent {
    fn weight(&self, bucket: usize, channel: usize) -> f32 {
        self.weights[bucket][channel] + self.weights[bucket][2]
    }

    fn learn(&mut self, grams: &[u32], channel: usize, error: f32) {
        if error.abs() < 1e-3 {
            return;
        }
        for &bucket in grams {
            let (weights, squares) = (&mut self.weights[bucket as usize], &mut self.squared_slopes[bucket as usize]);
            for (part, rate) in [(channel, CORRECTION_RATE), (2, RATE)] {
                squares[part] += error * error;
                weights[part] -= rate * error / squares[part].sqrt();
            }
        }
    }
}

pub fn fit(rows: &[Row]) -> Model {
    let mut random = fastrand::Rng::with_seed(1);
    let mut descent = Descent { weights: vec![[0.0; 3]; BUCKETS], squared_slopes: vec![[1.0; 3]; BUCKETS] };
    let mut order: Vec<&Row> = rows.iter().collect();
    for _ in 0..EPOCHS {
        random.shuffle(&mut order);
        for row in &order {
            let (steps, channel) = (Steps::of(&row.text, || random.f32() >= DROPOUT), channel_index(row));
            let evidence = steps.evidence(|bucket| descent.weight(bucket, channel) / (1.0 - DROPOUT));
            let judged = row.span().map_or(0..evidence.len(), |span| steps.within(span));
            let Some(found) = worst(&evidence[judged.clone()]) else { continue };
            let mut lessons = vec![(judged.start + found.steps.start..judged.start + found.steps.end, 1.0)];
            // The worst stretch alone would teach nothing about the rest of an attack.
            if row.is_exact || row.span.is_none() {
                let size = random.usize(2 * SHORTEST_STEPS..=LONGEST_STEPS).min(judged.len());
                let start = random.usize(judged.start..=judged.end - size);
                lessons.push((start..start + size, RANDOM_STRETCH_SHARE));
            }
            for (stretch, share) in lessons {
                let log_odds = BIAS + evidence[stretch.clone()].iter().sum::<f32>();
                let error = 1.0 / (1.0 + (-log_odds).exp()) - f32::from(u8::from(row.span.is_some()));
                descent.learn(steps.grams(stretch), channel, error * share * row.weight.unwrap_or(1.0) as f32);
            }
        }
    }
    let weights = (0..BUCKETS).map(|bucket| [0, 1].map(|channel| descent.weight(bucket, channel))).collect();
    Model { weights, bias: [BIAS; 2] }
}
