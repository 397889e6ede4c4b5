//! The local layers: cheap ones read every window, and the transformer reads those that leave doubt.

pub mod budget;
pub mod calibration;
mod embeddings;
mod examples;
mod excerpts;
mod gate;
pub mod scan;
pub mod smoothing;
mod summary;

use std::sync::Arc;

use calibration::Calibration;
use smoothing::Smoothing;
#[cfg(target_arch = "wasm32")]
pub use summary::CONFIRMED_RISK;

use crate::examples::Examples;
use crate::finding::Scorer;
use crate::layer::Layer;
use crate::linear::Linear;
use crate::normalize::Allowlist;
use crate::rules::Rules;
use crate::statistical::Statistics;
use crate::thresholds::Thresholds;
use crate::{Channel, Error, Layers, Model, Preset};

/// The part of a config that steers a scan.
#[derive(Clone)]
pub struct Settings {
    pub layers: Layers,
    pub preset: Preset,
    /// In the order of [`Channel::ALL`].
    pub thresholds: [Thresholds; 3],
    pub calibration: Calibration,
    /// Whether the transformer is asked only where the cheap layers are unsure.
    pub is_gated: bool,
    /// `cascade.ml`, in place of the fitted range.
    pub ml_range: Option<[f32; 2]>,
    pub max_ml_windows: usize,
    /// In place of the built-in transformer.
    pub ml_model: Option<Model>,
    pub smoothing: Option<Smoothing>,
    /// Only a judge needs them.
    pub lists_suspects: bool,
}

impl Settings {
    fn thresholds(&self, channel: Channel) -> Thresholds {
        self.thresholds[channel as usize]
    }
}

/// The local layers, ready to run.
#[derive(Clone)]
pub struct Scanner {
    pub settings: Settings,
    pub allowlist: Allowlist,
    pub rules: Rules,
    pub linear: Linear,
    pub statistics: Statistics,
    pub examples: Examples,
    transformer: Option<Arc<dyn Scorer>>,
}

impl Scanner {
    pub fn new(settings: Settings, allowlist: Allowlist, rules: Rules, linear: Linear) -> Result<Self, Error> {
        let (statistics, examples) = (Statistics { disabled: rules.disabled.clone() }, Examples::default());
        Ok(Self { transformer: transformer(&settings)?, settings, allowlist, rules, linear, statistics, examples })
    }

    /// `None` when the layer is off.
    pub fn scorer(&self, layer: Layer) -> Option<&dyn Scorer> {
        let layers = &self.settings.layers;
        match layer {
            Layer::Heuristic => layers.heuristic.then_some(&self.rules),
            Layer::Statistical => layers.statistical.then_some(&self.statistics),
            Layer::Linear => layers.linear.then_some(&self.linear),
            Layer::Ml => self.transformer.as_deref(),
            Layer::LlmJudge => None,
        }
    }
}

fn transformer(settings: &Settings) -> Result<Option<Arc<dyn Scorer>>, Error> {
    match &settings.ml_model {
        _ if !settings.layers.ml => Ok(None),
        Some(own) => own.expect_entities(false, "mlModel").map(|()| Some(Arc::new(own.clone()) as _)),
        #[cfg(feature = "ml")]
        None => Ok(Some(crate::neural::Transformer::shared()?)),
        #[cfg(not(feature = "ml"))]
        None => Ok(None),
    }
}
