//! From a finished scan to one risk score.

use super::calibration::Scores;
use super::layer::Layer;
use super::scan::{Scan, Window};
use crate::Combine;
use crate::detector::{Finding, Strength, points, sigmoid};

const CONFIRMED_RISK: f32 = 99.5;

impl Scan<'_> {
    pub fn findings(&self, layer: Layer) -> &[Finding] {
        self.records[layer as usize].as_ref().map_or(&[], |record| &record.findings)
    }

    pub fn is_confirmed(&self) -> bool {
        self.findings(Layer::Heuristic).iter().any(|finding| finding.strength == Strength::Precise)
    }

    /// The risk, from 0 to 100, by the configured way of combining.
    pub fn combined_risk(&self) -> f32 {
        let mut risks: Vec<(Layer, f32)> = Vec::new();
        if self.pipeline.config.combine != Combine::Cascade {
            risks.extend(Layer::ALL.into_iter().filter_map(|layer| Some((layer, self.layer_risk(layer)?))));
            risks.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        let ranked = |rank: usize| risks.get(rank).map_or(0.0, |(_, risk)| *risk);
        match self.pipeline.config.combine {
            Combine::Cascade => self.cascade_risk(),
            Combine::Any => ranked(0),
            Combine::All => ranked(risks.len().saturating_sub(1)),
            Combine::Majority => ranked(risks.len() / 2),
            Combine::Weighted => {
                let learned = risks.iter().filter(|(layer, _)| matches!(layer, Layer::Linear | Layer::Ml)).count();
                let weight = |layer: Layer| {
                    self.pipeline.config.weights.get(layer.name()).copied().unwrap_or(match layer {
                        Layer::Heuristic => 0.3,
                        Layer::Statistical => 0.2,
                        Layer::Linear | Layer::Ml => 0.4 / learned as f32,
                    })
                };
                let total: f64 = risks.iter().map(|&(layer, _)| f64::from(weight(layer))).sum();
                let sum: f64 = risks.iter().map(|&(layer, risk)| f64::from(weight(layer)) * f64::from(risk)).sum();
                // Weights that silence every layer must not pass every text.
                if total > 0.0 { (sum / total) as f32 } else { ranked(0) }
            }
        }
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

    /// The risk that signatures and the application's own patterns set, whatever the models say.
    pub fn floor(&self) -> f32 {
        let stated =
            points(self.findings(Layer::Heuristic).iter().filter(|finding| finding.strength == Strength::Stated));
        stated.max(if self.is_confirmed() { CONFIRMED_RISK } else { 0.0 })
    }

    /// The risk by one layer alone, if it ran.
    pub fn layer_risk(&self, layer: Layer) -> Option<f32> {
        let record = self.records[layer as usize].as_ref()?;
        let worst = self.windows.iter().filter_map(|window| self.window_risk(layer, window)).fold(0.0, f32::max);
        Some(match layer {
            Layer::Heuristic if self.is_confirmed() => CONFIRMED_RISK,
            Layer::Heuristic | Layer::Statistical => points(&record.findings).max(worst),
            Layer::Linear | Layer::Ml => worst,
        })
    }

    pub fn window_risk(&self, layer: Layer, window: &Window) -> Option<f32> {
        let Scores { suffix, linear, ml, .. } = window.scores;
        match layer {
            Layer::Heuristic => None,
            Layer::Statistical => Some(100.0 * sigmoid(suffix?)),
            Layer::Linear => self.risk(Scores { linear, ..Scores::default() }),
            Layer::Ml => self.risk(Scores { ml, ..Scores::default() }),
        }
    }

    /// Whether something was left unchecked that may well be an attack, so that `allow` would be a guess.
    pub fn has_doubt(&self) -> bool {
        let (warn, _) = self.pipeline.config.thresholds();
        let is_doubtful =
            |&index: &usize| self.window_risk(Layer::Linear, &self.windows[index]).is_none_or(|risk| risk >= warn);
        self.has_failed() || self.unread.iter().any(is_doubtful)
    }

    pub fn is_complete(&self) -> bool {
        self.unread.is_empty() && !self.has_failed()
    }

    pub fn has_failed(&self) -> bool {
        self.records.iter().flatten().any(|record| record.error.is_some())
    }
}
