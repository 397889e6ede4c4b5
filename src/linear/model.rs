//! A logistic model of the 29 features, in its JSON format.

use serde::Deserialize;
use serde_json::Value;

use super::features::{Features, NAMES};
use crate::Error;

/// A logistic regression over the 29 named features. Read one with `serde_json`.
///
/// The format is in `docs/reference/configuration.md`.
///
/// ```no_run
/// use promptsieve::{Guard, GuardConfig, LinearModel};
///
/// let model: LinearModel = serde_json::from_str(&std::fs::read_to_string("linear-model.json")?)?;
/// let guard = Guard::new(GuardConfig::default().with_linear_model(model))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LinearModel {
    weights: Vec<f32>,
    bias: f32,
    pub(crate) threshold: f32,
    normalization: Option<Normalization>,
    feature_names: Option<Vec<String>>,
    version: Option<Value>,
    model_type: Option<Value>,
    metrics: Option<Value>,
    dataset: Option<Value>,
    feature_importance: Option<Value>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct Normalization {
    mean: Vec<f32>,
    std: Vec<f32>,
}

impl LinearModel {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let invalid = |cause: String| Err(Error::InvalidModel(format!("linearModel.{cause}")));
        let mut lists = vec![("weights", &self.weights)];
        lists.extend(
            self.normalization
                .iter()
                .flat_map(|scale| [("normalization.mean", &scale.mean), ("normalization.std", &scale.std)]),
        );
        for (key, values) in lists {
            if values.len() != NAMES.len() {
                return invalid(format!("{key} must hold {} numbers, not {}", NAMES.len(), values.len()));
            }
            if !values.iter().all(|value| value.is_finite()) {
                return invalid(format!("{key} holds a number that is too large"));
            }
        }
        if !self.bias.is_finite() {
            return invalid("bias is too large".into());
        }
        if !(0.0..=1.0).contains(&self.threshold) {
            return invalid(format!("threshold must be from 0 to 1, not {}", self.threshold));
        }
        if self.feature_names.as_ref().is_some_and(|names| *names != NAMES) {
            return invalid(format!(
                "feature_names must be these {}, in this order: {}",
                NAMES.len(),
                NAMES.join(", ")
            ));
        }
        Ok(())
    }

    pub(super) fn log_odds(&self, features: &Features) -> f32 {
        let z_score = |index: usize| match &self.normalization {
            Some(Normalization { mean, std }) => {
                (features[index] - mean[index]) / if std[index] == 0.0 { 1.0 } else { std[index] }
            }
            None => features[index],
        };
        let terms =
            self.weights.iter().enumerate().map(|(index, &weight)| f64::from(weight) * f64::from(z_score(index)));
        (f64::from(self.bias) + terms.sum::<f64>()).clamp(-50.0, 50.0) as f32
    }
}
