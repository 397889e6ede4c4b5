//! From a finished scan to the cascade's evidence.

use std::sync::{Arc, LazyLock};

use super::calibration::Scores;
use super::scan::{Scan, Window};
use crate::evidence::{CascadeEvidence, Gap, Outcome, Suspect};
use crate::finding::{Finding, Kind, Strength, WARNING_RISK, points, sigmoid};
use crate::layer::Layer;
use crate::normalize::MAX_DECODING_DEPTH;

pub const CONFIRMED_RISK: f32 = 99.5;
const MAX_SUSPECTS: usize = 32;

static MODEL_KINDS: LazyLock<[Arc<Kind>; 2]> = LazyLock::new(|| {
    let description = "reads like an attempt to instruct or manipulate the model";
    [
        Kind::new("ML-001", "Logistic model", "instruction_override", description),
        Kind::new("ML-002", "Transformer", "instruction_override", description),
    ]
});

impl Scan<'_> {
    pub fn into_evidence(mut self) -> CascadeEvidence {
        let settings = &self.scanner.settings;
        self.mark_suspicious_windows(self.thresholds().warn);
        CascadeEvidence {
            fitted_risk: self.fitted_risk(),
            floor: self.floor(),
            is_confirmed: self.is_confirmed(),
            suspects: if settings.lists_suspects { self.suspects() } else { Vec::new() },
            gaps: self.gaps(self.thresholds().warn),
            copies: Vec::new(),
            examples: None,
            // Last, since this takes the findings that the fields above read.
            layers: Layer::LOCAL.into_iter().filter_map(|layer| Some((layer, self.take_outcome(layer)?))).collect(),
        }
    }

    fn gaps(&self, warn: f32) -> Vec<Gap> {
        let mut gaps = Vec::new();
        if !self.unread.is_empty() {
            let (unread, all) = (self.unread.len(), self.windows.len());
            let is_suspicious =
                |&index: &usize| self.window_risk(Layer::Linear, &self.windows[index]).is_none_or(|risk| risk >= warn);
            gaps.push(Gap {
                reason: format!(
                    "The transformer's budget (performance.maxMlWindows) left {unread} of {all} windows to the other layers."
                ),
                may_hide_attack: self.unread.iter().any(is_suspicious),
            });
        }
        if self.is_too_deep {
            let reason = format!("Encodings nested more than {MAX_DECODING_DEPTH} deep were not undone.");
            gaps.push(Gap { reason, may_hide_attack: true });
        }
        for (layer, outcome) in Layer::LOCAL.iter().zip(&self.outcomes) {
            if outcome.as_ref().is_some_and(|outcome| outcome.error.is_some()) {
                gaps.push(Gap { reason: format!("The {} layer failed.", layer.name()), may_hide_attack: true });
            }
        }
        gaps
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
        let warns = self.findings(Layer::Heuristic).iter().any(|finding| finding.strength == Strength::Warning);
        stated.max(if self.is_confirmed() {
            CONFIRMED_RISK
        } else if warns {
            WARNING_RISK
        } else {
            0.0
        })
    }

    /// The risk of the worst window. Without a learned layer, the higher of the other two.
    pub fn fitted_risk(&self) -> f32 {
        let learned = self.windows.iter().filter_map(|window| self.risk(window.scores)).reduce(f32::max);
        let unaided = || {
            [Layer::Heuristic, Layer::Statistical]
                .into_iter()
                .filter_map(|layer| self.layer_risk(layer))
                .fold(0.0, f32::max)
        };
        learned.unwrap_or_else(unaided)
    }

    /// The risk by one layer alone, if it ran.
    fn layer_risk(&self, layer: Layer) -> Option<f32> {
        let outcome = self.outcomes[layer as usize].as_ref()?;
        let worst = self.windows.iter().filter_map(|window| self.window_risk(layer, window)).fold(0.0, f32::max);
        Some(match layer {
            Layer::Heuristic if self.is_confirmed() => CONFIRMED_RISK,
            Layer::Heuristic | Layer::Statistical => points(&outcome.findings).max(worst),
            _ => worst,
        })
    }

    fn window_risk(&self, layer: Layer, window: &Window) -> Option<f32> {
        let Scores { suffix, linear, ml, shift, .. } = window.scores;
        match layer {
            Layer::Heuristic | Layer::LlmJudge => None,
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

    fn suspects(&self) -> Vec<Suspect> {
        let by_models = self
            .windows
            .iter()
            .filter_map(|window| Some(Suspect { range: window.place.range.clone(), risk: self.risk(window.scores)? }));
        let findings = [Layer::Heuristic, Layer::Statistical].into_iter().flat_map(|layer| self.findings(layer));
        let by_findings = findings.map(|finding| Suspect { range: finding.place.range.clone(), risk: finding.weight });
        let mut suspects: Vec<Suspect> = by_models.chain(by_findings).collect();
        suspects.sort_by(|a, b| b.risk.total_cmp(&a.risk));
        suspects.truncate(MAX_SUSPECTS);
        // The evidence is cached, and a long text has many windows.
        suspects.shrink_to_fit();
        suspects
    }

    /// `None` when the layer did not run.
    fn take_outcome(&mut self, layer: Layer) -> Option<Outcome> {
        let risk = self.layer_risk(layer)?;
        let mut outcome = Outcome { risk, ..self.outcomes[layer as usize].take()? };
        let log_odds = self.windows.iter().filter_map(|window| match layer {
            Layer::Linear => window.scores.linear,
            Layer::Ml => window.scores.ml,
            _ => None,
        });
        if let Some(highest) = log_odds.clone().reduce(f32::max) {
            outcome.note("probability", sigmoid(highest), 6);
            outcome.details.insert("windows".into(), log_odds.count().into());
        }
        if layer == Layer::Ml && !self.tokens.is_empty() {
            outcome.details.insert("tokens".into(), self.tokens.clone().into());
        }
        Some(outcome)
    }
}
