//! The layers that a config asks for, ready to run.

use super::layer::Layer;
use crate::config::CustomPattern;
use crate::detector::Detector;
use crate::linear::Linear;
use crate::normalize::Allowlist;
use crate::rules::Rules;
use crate::stats::Statistics;
use crate::{Error, GuardConfig};

pub struct Pipeline {
    pub config: GuardConfig,
    pub allowlist: Allowlist,
    pub rules: Rules,
    linear: Linear,
    ml: Option<&'static dyn Detector>,
}

impl Pipeline {
    pub fn new(config: GuardConfig, added: &[CustomPattern]) -> Result<Self, Error> {
        config.validate()?;
        #[cfg(feature = "ml")]
        let ml =
            config.layers.ml.then(crate::neural::Transformer::shared).transpose()?.map(|model| model as &dyn Detector);
        #[cfg(not(feature = "ml"))]
        let ml = None;
        Ok(Self {
            allowlist: Allowlist::new(&config.allowlist)?,
            rules: Rules::new(&config.rule_packs, config.custom_patterns.iter().chain(added))?,
            linear: Linear(config.linear_model.clone()),
            ml,
            config,
        })
    }

    /// `None` when the layer is off.
    pub fn detector(&self, layer: Layer) -> Option<&dyn Detector> {
        let layers = &self.config.layers;
        match layer {
            Layer::Heuristic => layers.heuristic.then_some(&self.rules),
            Layer::Statistical => layers.statistical.then_some(&Statistics),
            Layer::Linear => layers.linear.then_some(&self.linear),
            Layer::Ml => self.ml,
        }
    }
}
