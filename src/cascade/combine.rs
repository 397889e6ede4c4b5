//! From a finished scan to an assessment.

use std::sync::{Arc, LazyLock};

use super::calibration::Scores;
use super::scan::{Scan, Window};
use crate::Combine;
use crate::decide::assessment::{Assessment, Outcome, vote};
use crate::finding::{Finding, Kind, Strength, points, sigmoid};
use crate::layer::Layer;
use crate::normalize::MAX_DECODING_DEPTH;

const CONFIRMED_RISK: f32 = 99.5;
const MAX_SUSPECTS: usize = 32;

static MODEL_KINDS: LazyLock<[Arc<Kind>; 2]> = LazyLock::new(|| {
    let description = "reads like an attempt to instruct or manipulate the model";
    [
        Kind::new("ML-001", "Logistic model", "instruction_override", description),
        Kind::new("ML-002", "Transformer", "instruction_override", description),
    ]
});

impl Scan<'_> {
    pub fn assess(mut self) -> Assessment {
        let config = &self.pipeline.config;
        let (warn, _) = config.thresholds();
        let mut assessment = Assessment {
            risk: self.cascade_risk(),
            floor: self.floor(),
            is_confirmed: self.is_confirmed(),
            ..Assessment::default()
        };
        self.mark_suspicious_windows(warn);
        if self.pipeline.judges.is_some() {
            assessment.suspects = self.suspects();
        }
        if !self.unread.is_empty() {
            let (unread, all) = (self.unread.len(), self.windows.len());
            assessment.gaps.push(format!("The transformer's budget (performance.maxMlWindows) left {unread} of {all} windows to the other layers."));
            assessment.has_doubt = self
                .unread
                .iter()
                .any(|&index| self.window_risk(Layer::Linear, &self.windows[index]).is_none_or(|risk| risk >= warn));
        }
        if self.is_too_deep {
            assessment.gaps.push(format!("Encodings nested more than {MAX_DECODING_DEPTH} deep were not undone."));
            assessment.has_doubt = true;
        }
        for layer in Layer::ALL {
            let Some(risk) = self.layer_risk(layer) else { continue };
            let outcome = Outcome { risk, ..self.take_outcome(layer) };
            if outcome.error.is_some() {
                assessment.gaps.push(format!("The {} layer failed.", outcome.name));
                assessment.has_doubt = true;
            }
            assessment.outcomes.push(outcome);
        }
        if config.combine != Combine::Cascade {
            assessment.risk = vote(config, &assessment.outcomes);
            assessment.floor = assessment.floor.min(assessment.risk);
        }
        assessment
    }

    pub fn findings(&self, layer: Layer) -> &[Finding] {
        self.outcomes[layer as usize].as_ref().map_or(&[], |outcome| &outcome.findings)
    }

    fn is_confirmed(&self) -> bool {
        self.findings(Layer::Heuristic).iter().any(|finding| finding.strength == Strength::Precise)
    }

    pub fn floor(&self) -> f32 {
        let stated =
            points(self.findings(Layer::Heuristic).iter().filter(|finding| finding.strength == Strength::Stated));
        stated.max(if self.is_confirmed() { CONFIRMED_RISK } else { 0.0 })
    }

    pub fn cascade_risk(&self) -> f32 {
        let learned = self.windows.iter().filter_map(|window| self.risk(window.scores)).reduce(f32::max);
        let unaided = || {
            [Layer::Heuristic, Layer::Statistical]
                .into_iter()
                .filter_map(|layer| self.layer_risk(layer))
                .fold(0.0, f32::max)
        };
        learned.unwrap_or_else(unaided).max(self.floor())
    }

    /// The risk by one layer alone, if it ran.
    fn layer_risk(&self, layer: Layer) -> Option<f32> {
        let outcome = self.outcomes[layer as usize].as_ref()?;
        let worst = self.windows.iter().filter_map(|window| self.window_risk(layer, window)).fold(0.0, f32::max);
        Some(match layer {
            Layer::Heuristic if self.is_confirmed() => CONFIRMED_RISK,
            Layer::Heuristic | Layer::Statistical => points(&outcome.findings).max(worst),
            Layer::Linear | Layer::Ml => worst,
        })
    }

    fn window_risk(&self, layer: Layer, window: &Window) -> Option<f32> {
        let Scores { suffix, linear, ml, shift, .. } = window.scores;
        match layer {
            Layer::Heuristic => None,
            Layer::Statistical => Some(100.0 * sigmoid(suffix?)),
            Layer::Linear => self.risk(Scores { linear, shift, ..Scores::default() }),
            Layer::Ml => self.risk(Scores { ml, ..Scores::default() }),
        }
    }

    /// Gives the models signals too, so that a verdict always says where to look.
    fn mark_suspicious_windows(&mut self, warn: f32) {
        for window in &self.windows {
            let Some(risk) = self.risk(window.scores).filter(|&risk| risk >= warn) else { continue };
            // What only a tuning finds is the logistic model's finding.
            let is_transformers = window.scores.ml.is_some()
                && self.risk(Scores { shift: 0.0, ..window.scores }).is_some_and(|untuned| untuned >= warn);
            let layer = if is_transformers { Layer::Ml } else { Layer::Linear };
            let kind = MODEL_KINDS[usize::from(is_transformers)].clone();
            let place = window.focus.clone().unwrap_or_else(|| window.place.clone());
            self.outcomes[layer as usize].get_or_insert_default().add(Finding {
                kind,
                weight: risk.round(),
                strength: Strength::Hint,
                place,
            });
        }
    }

    fn suspects(&self) -> Vec<(std::ops::Range<usize>, f32)> {
        let windows =
            self.windows.iter().filter_map(|window| Some((window.place.range.clone(), self.risk(window.scores)?)));
        let findings = [Layer::Heuristic, Layer::Statistical].into_iter().flat_map(|layer| self.findings(layer));
        let mut suspects: Vec<_> =
            windows.chain(findings.map(|finding| (finding.place.range.clone(), finding.weight))).collect();
        suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        suspects.truncate(MAX_SUSPECTS);
        suspects
    }

    fn take_outcome(&mut self, layer: Layer) -> Outcome {
        let mut outcome = self.outcomes[layer as usize].take().unwrap_or_default();
        let raw = self.windows.iter().filter_map(|window| match layer {
            Layer::Linear => window.scores.linear,
            Layer::Ml => window.scores.ml,
            Layer::Heuristic | Layer::Statistical => None,
        });
        if let Some(highest) = raw.clone().reduce(f32::max) {
            outcome.evidence.insert("probability".into(), ((f64::from(sigmoid(highest)) * 1e6).round() / 1e6).into());
            outcome.evidence.insert("windows".into(), raw.count().into());
        }
        outcome
    }
}
