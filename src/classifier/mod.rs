//! The application's own Hugging Face models.

#[cfg(target_arch = "wasm32")]
pub mod loaded;
#[cfg(feature = "ml")]
mod network;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::Deserialize;

use crate::finding::{Detection, Finding, Input, Kind, Scorer, logit};
use crate::{DetectorResult, Error};

/// What a model's outputs mean.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct ModelLabels {
    /// The name of each output, in order.
    pub labels: Vec<String>,
    /// The labels that count. By default the last of a sequence classifier, and all but `O` of a
    /// token or multi-label classifier. Entities are named without `B-` and `I-`.
    #[serde(default)]
    pub flag: Vec<String>,
    /// The probability from which they count. 0.5 by default.
    pub threshold: Option<f32>,
    /// Each label has its own sigmoid, as in most toxicity models.
    #[serde(default)]
    pub multi_label: bool,
}

impl ModelLabels {
    /// These labels, with the defaults.
    pub fn new(labels: &[&str]) -> Self {
        Self { labels: labels.iter().map(|&label| label.into()).collect(), ..Self::default() }
    }
}

/// What a network gives for one stretch of a text: the whole of a pass, or one word.
pub struct Logits {
    pub range: Range<usize>,
    pub values: Vec<f32>,
}

pub trait Network: Send + Sync {
    fn labels_tokens(&self) -> bool;
    fn outputs(&self) -> usize;
    /// Reads all of `text`, in as many passes as it takes.
    fn read(&self, text: &str) -> Result<Vec<Logits>, Error>;
}

/// A sequence or token classifier. Clones share the weights.
///
/// ```no_run
/// use promptsieve::{DetectorSpec, Guard, GuardConfig, Model, ModelLabels};
///
/// let (onnx, tokenizer) = (std::fs::read("model.onnx")?, std::fs::read("tokenizer.json")?);
/// let model = Model::load(&onnx, &tokenizer, ModelLabels::new(&["ham", "spam"]))?;
/// let guard = Guard::new(GuardConfig::default().with_detector(DetectorSpec::model("spam", model)))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Model {
    network: Arc<dyn Network>,
    labels: ModelLabels,
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Model").field("labels", &self.labels).finish_non_exhaustive()
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: serde::Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        #[cfg(target_arch = "wasm32")]
        let found = u32::deserialize(json).map(|id| loaded::LOADED.with_borrow(|loaded| loaded.get(&id).cloned()))?;
        #[cfg(not(target_arch = "wasm32"))]
        let found = serde::de::IgnoredAny::deserialize(json).map(|_| None)?;
        found.ok_or_else(|| serde::de::Error::custom("a model cannot be given as JSON; load it from its bytes"))
    }
}

fn entity_name(label: &str) -> &str {
    label.split_once('-').filter(|(prefix, _)| prefix.len() == 1).map_or(label, |(_, name)| name)
}

impl Model {
    /// Loads ONNX bytes and a `tokenizer.json`, and runs the model once, so that one which cannot work fails here.
    pub fn load(onnx: &[u8], tokenizer_json: &[u8], mut labels: ModelLabels) -> Result<Self, Error> {
        let invalid = |cause: String| Err(Error::InvalidModel(cause));
        let network = load_network(onnx, tokenizer_json)?;
        if network.outputs() != labels.labels.len() {
            return invalid(format!(
                "the model has {} outputs, and labels names {}",
                network.outputs(),
                labels.labels.len()
            ));
        }
        let name = |label: &String| if network.labels_tokens() { entity_name(label) } else { label }.to_owned();
        if let Some(unknown) = labels.flag.iter().find(|flag| !labels.labels.iter().any(|label| name(label) == **flag))
        {
            return invalid(format!("flag names {unknown:?}, which is not among the labels"));
        }
        if labels.threshold.is_some_and(|threshold| !(0.0..=1.0).contains(&threshold)) {
            return invalid("threshold must be from 0 to 1".into());
        }
        if labels.flag.is_empty() {
            let skipped = if network.labels_tokens() || labels.multi_label { 0 } else { labels.labels.len() - 1 };
            labels.flag = labels.labels.iter().skip(skipped).map(name).filter(|name| name != "O").collect();
        }
        Ok(Self { network, labels })
    }

    pub(crate) fn expect_entities(&self, is_expected: bool, key: &str) -> Result<(), Error> {
        let wanted = if is_expected { "token" } else { "sequence" };
        (self.network.labels_tokens() == is_expected)
            .then_some(())
            .ok_or_else(|| Error::InvalidModel(format!("{key} must be a {wanted} classifier")))
    }

    pub(crate) fn threshold(&self) -> f32 {
        self.labels.threshold.unwrap_or(0.5)
    }

    fn probabilities(&self, logits: &[f32]) -> Vec<f32> {
        if self.labels.multi_label || logits.len() == 1 {
            return logits.iter().copied().map(crate::finding::sigmoid).collect();
        }
        let highest = logits.iter().copied().fold(f32::MIN, f32::max);
        let total: f32 = logits.iter().map(|logit| (logit - highest).exp()).sum();
        logits.iter().map(|logit| (logit - highest).exp() / total).collect()
    }

    /// The chance of the flagged labels together.
    fn flagged(&self, logits: &Logits) -> f32 {
        let chances = self
            .probabilities(&logits.values)
            .into_iter()
            .zip(&self.labels.labels)
            .filter(|(_, label)| self.labels.flag.contains(label));
        chances.fold(
            0.0,
            |all, (chance, _)| if self.labels.multi_label { chance.max(all) } else { (all + chance).min(1.0) },
        )
    }

    pub(crate) fn classify(&self, text: &str) -> Result<DetectorResult, Error> {
        let passes = self.network.read(text)?;
        let Some(worst) = passes.iter().max_by(|a, b| self.flagged(a).total_cmp(&self.flagged(b))) else {
            return Ok(DetectorResult::new(false));
        };
        // Passes overlap, and a verdict keeps only one of two signals that do.
        let mut spans: Vec<Range<usize>> = Vec::new();
        for Logits { range, .. } in passes.iter().filter(|pass| self.flagged(pass) >= self.threshold()) {
            match spans.last_mut() {
                Some(last) if range.start <= last.end => *last = last.start.min(range.start)..last.end.max(range.end),
                _ => spans.push(range.clone()),
            }
        }
        let chances =
            self.probabilities(&worst.values).into_iter().map(|chance| (f64::from(chance) * 1e6).round() / 1e6);
        let by_label: BTreeMap<_, _> = self.labels.labels.iter().zip(chances).collect();
        let result = DetectorResult {
            confidence: Some(self.flagged(worst)),
            spans: spans.clone(),
            ..DetectorResult::new(!spans.is_empty())
        };
        Ok(result.with("probabilities", serde_json::json!(by_label)))
    }

    pub(crate) fn entities(&self, text: &str) -> Result<Vec<Finding>, Error> {
        let mut entities: Vec<(&str, Range<usize>)> = Vec::new();
        for word in self.network.read(text)? {
            let chances = self.probabilities(&word.values).into_iter().zip(&self.labels.labels);
            let Some((chance, label)) = chances.max_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            let name = entity_name(label);
            match entities.last_mut() {
                _ if chance < self.threshold() || !self.labels.flag.iter().any(|flag| flag == name) => {}
                Some((open, range))
                    if *open == name && !label.starts_with("B-") && word.range.start <= range.end + 1 =>
                {
                    range.end = word.range.end
                }
                _ => entities.push((name, word.range)),
            }
        }
        let kind = |name| {
            Kind::new(
                &format!("PII-{name}"),
                &format!("Named entity: {name}"),
                "pii",
                &format!("holds a named entity ({name})"),
            )
        };
        Ok(entities.into_iter().map(|(name, range)| crate::leak::finding(&kind(name), range)).collect())
    }
}

impl Scorer for Model {
    fn score(&self, input: &Input) -> Result<Detection, Error> {
        let score = |window: &Range<usize>| {
            let passes = self.network.read(&input.passage.view.cased[window.clone()])?;
            Ok(logit(passes.iter().map(|pass| self.flagged(pass)).fold(0.0, f32::max)))
        };
        Ok(Detection { scores: input.windows.iter().map(score).collect::<Result<_, Error>>()?, ..Detection::default() })
    }
}

#[cfg(feature = "ml")]
fn load_network(onnx: &[u8], tokenizer_json: &[u8]) -> Result<Arc<dyn Network>, Error> {
    Ok(Arc::new(network::Onnx::load(onnx, tokenizer_json)?))
}

#[cfg(not(feature = "ml"))]
fn load_network(_: &[u8], _: &[u8]) -> Result<Arc<dyn Network>, Error> {
    Err(Error::Unsupported("the lite build cannot run models; import \"promptsieve\" for them".into()))
}
