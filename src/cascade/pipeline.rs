//! The layers and detectors that a config asks for, ready to run.

use std::sync::Arc;

use crate::detectors::{self, Node};
use crate::finding::Scorer;
use crate::judge::Panel;
use crate::layer::Layer;
use crate::linear::Linear;
use crate::normalize::Allowlist;
use crate::pattern::CustomPattern;
use crate::rules::Rules;
use crate::statistical::Statistics;
use crate::{Error, GuardConfig};

#[derive(Clone)]
pub struct Pipeline {
    pub config: GuardConfig,
    pub allowlist: Allowlist,
    pub rules: Rules,
    linear: Linear,
    ml: Option<Arc<dyn Scorer>>,
    pub judges: Option<Arc<Panel>>,
    pub detectors: Vec<Node>,
}

impl Pipeline {
    /// Judges whose settings are those of `previous` are kept, so that their limits still hold.
    pub fn new(config: GuardConfig, added: &[CustomPattern], previous: Option<&Self>) -> Result<Self, Error> {
        config.validate()?;
        let same = previous.filter(|previous| {
            previous.config.llm_judge == config.llm_judge && previous.config.performance == config.performance
        });
        let judges = config.llm_judge.as_ref().filter(|_| config.layers.llm_judge != Some(false));
        Ok(Self {
            allowlist: Allowlist::new(&config.allowlist)?,
            rules: Rules::new(&config.rule_packs, config.custom_patterns.iter().chain(added))?,
            linear: Linear { own: config.linear_model.clone(), tuning: config.tuning.clone() },
            ml: transformer(&config)?,
            judges: judges.map(|judges| {
                same.and_then(|same| same.judges.clone())
                    .unwrap_or_else(|| Arc::new(Panel::new(judges, &config.performance)))
            }),
            detectors: detectors::compile(&config.detectors)?,
            config,
        })
    }

    /// `None` when the layer is off.
    pub fn scorer(&self, layer: Layer) -> Option<&dyn Scorer> {
        let layers = &self.config.layers;
        match layer {
            Layer::Heuristic => layers.heuristic.then_some(&self.rules),
            Layer::Statistical => layers.statistical.then_some(&Statistics),
            Layer::Linear => layers.linear.then_some(&self.linear),
            Layer::Ml => self.ml.as_deref(),
        }
    }
}

fn transformer(config: &GuardConfig) -> Result<Option<Arc<dyn Scorer>>, Error> {
    match &config.ml_model {
        _ if !config.layers.ml => Ok(None),
        Some(own) => own.expect_entities(false, "mlModel").map(|()| Some(Arc::new(own.clone()) as _)),
        #[cfg(feature = "ml")]
        None => Ok(Some(crate::neural::Transformer::shared()?)),
        #[cfg(not(feature = "ml"))]
        None => Ok(None),
    }
}
