//! The cascade. The cheap layers read every window, and the transformer reads those that leave doubt.

use std::ops::Range;
use std::sync::Arc;

use web_time::Instant;

use super::Scanner;
use super::budget::Readings;
use super::calibration::Scores;
use super::excerpts::{Excerpt, Queue};
use crate::Context;
use crate::evidence::Outcome;
use crate::finding::{Detection, Input, ScoredRange, Strength, logit, points, sigmoid};
use crate::layer::Layer;
use crate::normalize::{Passage, Place, passages};
use crate::pace::{Pace, TRANSFORMER_WORK_PER_BYTE, without_pauses};
use crate::thresholds::Thresholds;

/// Rule points count for windows this near, since a long jailbreak spreads its moves out.
const NEARBY_BYTES: usize = 800;
/// A window that ends this far inside the previous chunk was read whole there.
const CHUNK_EDGE_BYTES: usize = 256;

const SETTLED_RISK: f32 = 97.0;

pub struct Window {
    pub place: Place,
    /// The part that the scores rest on, where a model can tell.
    pub focus: Option<Place>,
    pub scores: Scores,
}

pub struct Scan<'a> {
    pub scanner: &'a Scanner,
    pub text: &'a str,
    pub context: &'a Context,
    pub windows: Vec<Window>,
    /// For each layer that ran.
    pub outcomes: [Option<Outcome>; Layer::LOCAL.len()],
    /// The windows that the transformer should have read and did not.
    pub unread: Vec<usize>,
    /// Some of them would have been read, had the budget not been shared.
    pub(super) is_cut_short: bool,
    /// What the transformer is to read, the most suspicious first.
    pub(super) due: Vec<Excerpt>,
    pub(super) readings: Readings,
    /// The number of tokens that reached each stage of the transformer.
    pub tokens: Vec<usize>,
    /// Some of the text stayed encoded.
    pub is_too_deep: bool,
    /// Every attack is to be found and outlined, where a verdict needs only one.
    pub(super) is_locating: bool,
}

impl<'a> Scan<'a> {
    pub fn run(scanner: &'a Scanner, text: &'a str, context: &'a Context) -> Self {
        without_pauses(Self::read(scanner, text, context, false, &Pace::new(false)))
    }

    pub fn locate(scanner: &'a Scanner, text: &'a str, context: &'a Context) -> Self {
        without_pauses(Self::locate_at(scanner, text, context, &Pace::new(false)))
    }

    pub async fn locate_at(scanner: &'a Scanner, text: &'a str, context: &'a Context, pace: &Pace) -> Self {
        Self::read(scanner, text, context, true, pace).await
    }

    async fn read(scanner: &'a Scanner, text: &'a str, context: &'a Context, is_locating: bool, pace: &Pace) -> Self {
        let mut scan =
            Self::begin(scanner, text, context, is_locating, &mut scanner.budget().of_embeddings, pace).await;
        scan.read_closely(&mut { scanner.settings.max_ml_windows }, pace).await;
        scan
    }

    /// Runs the cheap layers, and picks what the transformer is to read.
    pub(super) async fn begin(
        scanner: &'a Scanner,
        text: &'a str,
        context: &'a Context,
        is_locating: bool,
        embeddings_left: &mut usize,
        pace: &Pace,
    ) -> Self {
        let mut scan = Self {
            scanner,
            text,
            context,
            windows: Vec::new(),
            tokens: Vec::new(),
            outcomes: Default::default(),
            is_too_deep: false,
            is_locating,
            unread: Vec::new(),
            is_cut_short: false,
            due: Vec::new(),
            readings: Vec::new(),
        };
        let mut queue = Queue::new(scanner.settings.max_ml_windows);
        let mut read_until = 0;
        for passage in passages(text, &scanner.allowlist).map(Arc::new) {
            pace.before(passage.source.len().max(passage.view.text.len())).await;
            let is_new = |(_, place): &(Range<usize>, Place)| {
                passage.is_smuggled || place.range.end + CHUNK_EDGE_BYTES > read_until
            };
            let (ranges, places): (Vec<_>, Vec<_>) = passage
                .windows
                .iter()
                .map(|range| (range.clone(), passage.view.locate(range.clone())))
                .filter(is_new)
                .unzip();
            read_until = passage.source.end;
            scan.is_too_deep |= passage.is_too_deep;
            let stretches = scan.read_cheaply(&passage, &ranges, places);
            scan.shift_by_embeddings(&passage, &ranges, embeddings_left, pace).await;
            if scanner.settings.layers.ml {
                scan.excerpts(&passage, &ranges, &stretches).into_iter().for_each(|excerpt| queue.offer(excerpt));
            }
        }
        if !queue.kept.is_empty() || !queue.unread.is_empty() {
            scan.take_up(queue);
        }
        scan
    }

    fn run_layer(&mut self, layer: Layer, passage: &Passage, windows: &[Range<usize>]) -> Detection {
        let Some(scorer) = self.scanner.scorer(layer) else { return Detection::default() };
        let started = Instant::now();
        let result = scorer.score(&Input { text: self.text, passage, windows, context: self.context });
        let outcome = self.outcomes[layer as usize].get_or_insert_default();
        outcome.time += started.elapsed();
        let detection = result.unwrap_or_else(|error| {
            outcome.error = Some(error.to_string());
            Detection::default()
        });
        self.note_findings(layer, &detection);
        detection
    }

    fn note_findings(&mut self, layer: Layer, detection: &Detection) {
        let outcome = self.outcomes[layer as usize].get_or_insert_default();
        if self.is_locating {
            outcome.findings.extend_from_slice(&detection.findings);
        } else {
            detection.findings.iter().for_each(|finding| outcome.add(finding.clone()));
        }
    }

    /// Adds the passage's windows, and returns the logistic model's stretches in each.
    fn read_cheaply(
        &mut self,
        passage: &Passage,
        ranges: &[Range<usize>],
        places: Vec<Place>,
    ) -> Vec<Vec<ScoredRange>> {
        let [rules, statistics, linear] =
            [Layer::Heuristic, Layer::Statistical, Layer::Linear].map(|layer| self.run_layer(layer, passage, ranges));
        for (index, place) in places.into_iter().enumerate() {
            let nearby = rules.findings.iter().filter(|finding| {
                let found = &finding.place.range;
                finding.strength != Strength::Stated
                    && found.start < place.range.end + NEARBY_BYTES
                    && place.range.start < found.end + NEARBY_BYTES
            });
            let scores = Scores {
                points: points(nearby),
                suffix: statistics.scores.get(index).copied(),
                linear: linear.scores.get(index).copied(),
                ml: None,
                shift: linear.shifts.get(index).copied().unwrap_or(0.0),
            };
            self.windows.push(Window { place, focus: linear.focus.get(index).cloned().flatten(), scores });
        }
        linear.stretches
    }

    pub(super) fn thresholds(&self) -> Thresholds {
        self.scanner.settings.thresholds(self.context.channel)
    }

    fn is_sure(&self, risk: f32) -> bool {
        self.scanner.settings.is_gated && !self.is_locating && risk > self.ml_range()[1]
    }

    /// A signature or the transformer needs less than the logistic model, which sees no context.
    fn is_settled(&self, risk: f32) -> bool {
        let (settings, [_, sure_above]) = (&self.scanner.settings, self.ml_range());
        // A range that reaches 100 asks for every window to be read.
        let may_settle = settings.is_gated && !self.is_locating && sure_above < 100.0;
        may_settle && risk > sure_above.min(SETTLED_RISK) && risk >= self.thresholds().block
    }

    /// No reading is due when the cheap layers block the text beyond doubt.
    fn take_up(&mut self, queue: Queue) {
        let cheap_risk = self.fitted_risk().max(self.floor());
        let is_blocked = cheap_risk >= self.thresholds().block;
        if !(self.is_settled(self.floor()) || (self.is_sure(cheap_risk) && is_blocked)) {
            (self.due, self.unread) = (queue.kept, queue.unread);
        }
    }

    /// Takes each new reading off `budget`, and stops as soon as the text is blocked beyond doubt.
    pub(super) async fn read_closely(&mut self, budget: &mut usize, pace: &Pace) {
        self.limit_cost(*budget);
        for (index, Excerpt { windows, repeats, passage, range, .. }) in
            std::mem::take(&mut self.due).into_iter().enumerate()
        {
            let worst_risk = |scan: &Self| {
                windows.iter().filter_map(|&window| scan.risk(scan.windows[window].scores)).fold(0.0, f32::max)
            };
            let reading = match self.readings.get(index).cloned() {
                Some(earlier) => earlier.inspect(|detection| self.note_findings(Layer::Ml, detection)),
                None if self.is_sure(worst_risk(self)) => None,
                None => {
                    pace.before(TRANSFORMER_WORK_PER_BYTE * range.len()).await;
                    *budget -= 1;
                    Some(Arc::new(self.run_layer(Layer::Ml, &passage, &[range])))
                }
            };
            if index == self.readings.len() {
                self.readings.push(reading.clone());
            }
            let Some(detection) = reading else { continue };
            self.tokens.resize(self.tokens.len().max(detection.tokens.len()), 0);
            self.tokens.iter_mut().zip(&detection.tokens).for_each(|(total, count)| *total += count);
            // A window that is read twice keeps its worse reading.
            let score = detection.scores.first().copied();
            for &index in windows.iter().chain(&repeats) {
                let window = &mut self.windows[index];
                if score > window.scores.ml {
                    window.scores.ml = score;
                    if let Some(focus) = detection.focus.first().filter(|_| windows.contains(&index)) {
                        window.focus.clone_from(focus);
                    }
                }
            }
            if self.is_settled(worst_risk(self)) {
                self.is_cut_short = false;
                return self.unread.clear();
            }
        }
    }

    /// The risk, from 0 to 100, that these scores for one window give the whole text.
    pub fn risk(&self, scores: Scores) -> Option<f32> {
        self.untuned_log_odds(scores).map(|log_odds| 100.0 * sigmoid(log_odds + scores.shift))
    }

    pub fn untuned_log_odds(&self, scores: Scores) -> Option<f32> {
        let settings = &self.scanner.settings;
        // Nothing was fitted for the application's own models, so their thresholds are taken at their word.
        let alone = |log_odds: f32, threshold| log_odds - logit(threshold) + logit(self.thresholds().block / 100.0);
        if let (Some(own), Some(ml)) = (&settings.ml_model, scores.ml) {
            return Some(alone(ml, own.threshold()));
        }
        let (Some(own), Some(linear)) = (&self.scanner.linear.own, scores.linear) else {
            return settings.calibration.log_odds(scores, self.context.channel);
        };
        let others = settings.calibration.log_odds(Scores { linear: None, ..scores }, self.context.channel);
        let alone = alone(linear, own.threshold);
        Some(others.map_or(alone, |others| (alone + others) / 2.0))
    }
}
