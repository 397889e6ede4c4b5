//! The cascade. The cheap layers read every window, and the transformer reads those that leave doubt.

use std::hash::BuildHasher;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashSet};
use web_time::Instant;

use super::Scanner;
use super::calibration::{Scores, gate_bonus, ml_range};
use crate::Context;
use crate::evidence::Outcome;
use crate::finding::{Detection, Input, Strength, logit, points, sigmoid};
use crate::layer::Layer;
use crate::normalize::{Passage, Place, passages};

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

/// A window that the transformer may yet read. It keeps its passage alive.
struct Candidate {
    /// Every window with this text, so that repeats use up no budget.
    windows: Vec<usize>,
    passage: Rc<Passage>,
    range: Range<usize>,
    priority: f32,
}

impl Candidate {
    fn text(&self) -> &str {
        &self.passage.view.text[self.range.clone()]
    }
}

pub struct Scan<'a> {
    pub scanner: &'a Scanner,
    pub text: &'a str,
    pub context: &'a Context,
    pub windows: Vec<Window>,
    /// Hashes of the windows' texts. A repeat is no new chance of a false alarm.
    distinct: FxHashSet<u64>,
    /// For each layer that ran.
    pub outcomes: [Option<Outcome>; Layer::LOCAL.len()],
    /// The windows that the transformer should have read and did not.
    pub unread: Vec<usize>,
    /// Some of the text stayed encoded.
    pub is_too_deep: bool,
    /// Every attack is to be found and outlined, where a verdict needs only one.
    is_locating: bool,
}

impl<'a> Scan<'a> {
    pub fn run(scanner: &'a Scanner, text: &'a str, context: &'a Context) -> Self {
        Self::read(scanner, text, context, false)
    }

    pub fn locate(scanner: &'a Scanner, text: &'a str, context: &'a Context) -> Self {
        Self::read(scanner, text, context, true)
    }

    fn read(scanner: &'a Scanner, text: &'a str, context: &'a Context, is_locating: bool) -> Self {
        let mut scan = Self {
            scanner,
            text,
            context,
            windows: Vec::new(),
            distinct: FxHashSet::default(),
            outcomes: Default::default(),
            is_too_deep: false,
            is_locating,
            unread: Vec::new(),
        };
        let mut candidates: Vec<Candidate> = Vec::new();
        let mut read_until = 0;
        for passage in passages(text, &scanner.allowlist).map(Rc::new) {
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
            let first = scan.windows.len();
            scan.read_cheaply(&passage, &ranges, places);
            if scanner.settings.layers.ml {
                for (window, range) in (first..).zip(ranges) {
                    scan.nominate(window, &passage, range, &mut candidates);
                }
            }
        }
        scan.read_closely(candidates);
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
        if self.is_locating {
            outcome.findings.extend_from_slice(&detection.findings);
        } else {
            detection.findings.iter().for_each(|finding| outcome.add(finding.clone()));
        }
        detection
    }

    fn read_cheaply(&mut self, passage: &Passage, ranges: &[Range<usize>], places: Vec<Place>) {
        let [rules, statistics, linear] =
            [Layer::Heuristic, Layer::Statistical, Layer::Linear].map(|layer| self.run_layer(layer, passage, ranges));
        self.distinct.extend(ranges.iter().map(|range| FxBuildHasher.hash_one(&passage.view.text[range.clone()])));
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
    }

    /// Keeps the most suspicious windows that the budget allows, in that order. Without the linear
    /// layer all rank alike, and keep the order of the text.
    fn nominate(&mut self, window: usize, passage: &Rc<Passage>, range: Range<usize>, candidates: &mut Vec<Candidate>) {
        let settings = &self.scanner.settings;
        let risk = self.gate_risk(window, gate_bonus(settings, self.context.channel, range.len()));
        if settings.is_gated && risk.is_some_and(|risk| risk < ml_range(settings, self.context.channel)[0]) {
            return;
        }
        let new = Candidate { windows: vec![window], passage: passage.clone(), range, priority: risk.unwrap_or(0.0) };
        if let Some(same) = candidates.iter_mut().find(|known| known.text() == new.text()) {
            return same.windows.push(window);
        }
        candidates.insert(candidates.partition_point(|known| known.priority >= new.priority), new);
        if candidates.len() > settings.max_ml_windows {
            self.unread.extend(candidates.pop().into_iter().flat_map(|dropped| dropped.windows));
        }
    }

    /// Stops as soon as the text is blocked beyond doubt, since no further reading is then due.
    fn read_closely(&mut self, candidates: Vec<Candidate>) {
        let settings = &self.scanner.settings;
        let sure_above = ml_range(settings, self.context.channel)[1];
        let may_stop = settings.is_gated && !self.is_locating;
        let is_sure = |risk: f32| may_stop && risk > sure_above;
        let blocks = |risk: f32| risk >= settings.thresholds.block;
        // A range that reaches 100 asks for every window to be read.
        let may_settle = may_stop && sure_above < 100.0;
        // A signature or the transformer needs less than the logistic model, which sees no context.
        let is_settled = |risk: f32| may_settle && risk > sure_above.min(SETTLED_RISK) && blocks(risk);
        let cheap_risk = self.fitted_risk().max(self.floor());
        if is_settled(self.floor()) || (is_sure(cheap_risk) && blocks(cheap_risk)) {
            return self.unread.clear();
        }
        for Candidate { windows, passage, range, .. } in candidates {
            if self.risk(self.windows[windows[0]].scores).is_some_and(is_sure) {
                continue;
            }
            let detection = self.run_layer(Layer::Ml, &passage, &[range]);
            windows.iter().for_each(|&window| self.windows[window].scores.ml = detection.scores.first().copied());
            if let Some(focus) = detection.focus.into_iter().next() {
                self.windows[windows[0]].focus = focus;
            }
            if self.risk(self.windows[windows[0]].scores).is_some_and(is_settled) {
                return self.unread.clear();
            }
        }
    }

    /// A window's risk as if it were the whole text. Padding a text must not close the gate, nor may a tuning.
    fn gate_risk(&self, window: usize, bonus: f32) -> Option<f32> {
        self.log_odds(self.windows[window].scores, 1).map(|log_odds| 100.0 * sigmoid(log_odds + bonus))
    }

    /// The risk, from 0 to 100, that these scores for one window give the whole text.
    pub fn risk(&self, scores: Scores) -> Option<f32> {
        self.untuned_log_odds(scores).map(|log_odds| 100.0 * sigmoid(log_odds + scores.shift))
    }

    pub fn untuned_log_odds(&self, scores: Scores) -> Option<f32> {
        self.log_odds(scores, self.distinct.len())
    }

    fn log_odds(&self, scores: Scores, windows: usize) -> Option<f32> {
        let settings = &self.scanner.settings;
        // Nothing was fitted for the application's own models, so their thresholds are taken at their word.
        let alone = |log_odds: f32, threshold| log_odds - logit(threshold) + logit(settings.thresholds.block / 100.0);
        if let (Some(own), Some(ml)) = (&settings.ml_model, scores.ml) {
            return Some(alone(ml, own.threshold()));
        }
        let (Some(own), Some(linear)) = (&self.scanner.linear.own, scores.linear) else {
            return scores.log_odds(self.context.channel, windows);
        };
        let others = Scores { linear: None, ..scores }.log_odds(self.context.channel, windows);
        let alone = alone(linear, own.threshold);
        Some(others.map_or(alone, |others| (alone + others) / 2.0))
    }
}
