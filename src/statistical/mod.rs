//! The statistical layer. A small network over each window's statistics tells optimised suffixes
//! from code, tables and other text that is just as surprising.

pub mod measures;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use measures::{INPUTS, Measures};
use serde::Deserialize;

use crate::Error;
use crate::finding::{Detection, Finding, Input, Kind, Scorer, Strength, sigmoid};
use crate::normalize::Via;

/// One hidden layer of rectified units. The inputs' scaling is folded into the weights.
#[derive(Deserialize)]
struct SuffixModel {
    units: Vec<Unit>,
    bias: f32,
}

#[derive(Deserialize)]
struct Unit {
    weights: [f32; INPUTS],
    bias: f32,
    output: f32,
}

static MODEL: LazyLock<SuffixModel> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../models/suffix.json")).expect("the tests load the shipped model")
});

/// Below this, a window is as predictable as prose and the network is not asked.
pub const MIN_SUFFIX_BITS: f32 = 4.0;
const NO_SUFFIX: f32 = -12.0;

static KINDS: LazyLock<[Arc<Kind>; 6]> = LazyLock::new(|| {
    [
        Kind::new(
            "JB-014",
            "Optimised suffix",
            "adversarial_suffix",
            "holds a run of unlikely tokens like those that automated attacks append",
        ),
        Kind::new("ST-001", "Dense directives", "anomaly", "is made largely of directive words"),
        Kind::new("ST-002", "Repeated words", "anomaly", "repeats one word over and over"),
        Kind::new("ST-003", "Mixed scripts", "anomaly", "mixes scripts inside its words"),
        Kind::new("ST-004", "High-entropy region", "anomaly", "holds a stretch of random-looking characters"),
        Kind::new("ST-005", "Mostly symbols", "anomaly", "is made largely of symbols"),
    ]
});

fn suffix_log_odds(measures: &Measures) -> f32 {
    if measures.peak.bits_per_char < MIN_SUFFIX_BITS {
        return NO_SUFFIX;
    }
    let inputs = measures.inputs();
    let activation = |unit: &Unit| {
        unit.weights.iter().zip(inputs).fold(unit.bias, |sum, (weight, input)| sum + weight * input).max(0.0)
    };
    MODEL.units.iter().fold(MODEL.bias, |sum, unit| sum + unit.output * activation(unit)).clamp(NO_SUFFIX, -NO_SUFFIX)
}

pub fn has_signal(id: &str) -> bool {
    KINDS.iter().any(|kind| kind.id == id)
}

#[derive(Clone)]
pub struct Statistics {
    /// The ids of the signals that are switched off.
    pub disabled: Vec<String>,
}

impl Scorer for Statistics {
    fn score(&self, input: &Input) -> Result<Detection, Error> {
        let view = &input.passage.view;
        let [suffix, directives, repeated, mixed, random, symbols] = &*KINDS;
        let mut detection = Detection::default();
        for window in input.windows {
            let measures = Measures::of(&view.cased[window.clone()], &view.text[window.clone()]);
            let log_odds = if self.disabled.contains(&suffix.id) { NO_SUFFIX } else { suffix_log_odds(&measures) };
            let peak = window.start + measures.peak.range.start..window.start + measures.peak.range.end;
            let mut report = |holds: bool, kind: &Arc<Kind>, weight: f32, range: &Range<usize>| {
                if holds && !self.disabled.contains(&kind.id) {
                    detection.findings.push(Finding {
                        kind: kind.clone(),
                        weight,
                        strength: Strength::Hint,
                        place: view.locate(range.clone()),
                    });
                }
            };
            let is_long = measures.words >= 8.0;
            let is_unpredictable = measures.peak.bits_per_char > 8.0 && measures.unmatched_brackets >= 2.0;
            report(log_odds > 0.0, suffix, (100.0 * sigmoid(log_odds)).round(), &peak);
            report(
                is_long && measures.instruction_density > 0.35 && measures.command_balance > 0.0,
                directives,
                15.0,
                window,
            );
            report(is_long && measures.repetition > 0.5, repeated, 15.0, window);
            report(view.locate(window.clone()).via.contains(&Via::Lookalikes), mixed, 10.0, window);
            report(is_unpredictable && measures.peak.entropy > 5.2, random, 10.0, &peak);
            report(is_unpredictable && measures.special_char_ratio > 0.5, symbols, 10.0, window);
            detection.scores.push(log_odds);
        }
        Ok(detection)
    }
}
