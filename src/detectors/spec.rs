//! The entries of `detectors` in a config.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::builtin::Builtin;
use super::toxicity::Toxicity;
use super::{Action, Check, Detector, Node};
use crate::layer::{Layer, SESSION_KEY};
use crate::{Channel, Context, Error, Model, Vote, json};

const MAX_DETECTORS: usize = 128;

/// One entry of [`GuardConfig::detectors`](crate::GuardConfig::detectors). Each built-in detector
/// has a function that takes its options, which `docs/reference/detectors.md` explains.
///
/// ```
/// use promptsieve::{Action, Context, DetectorSpec, Guard, GuardConfig};
///
/// let config = GuardConfig::default()
///     .with_detector(DetectorSpec::links(["example.com"]))
///     .with_detector(DetectorSpec::length(None, Some(20)).with_action(Action::Block));
/// assert!(Guard::new(config)?.detect_sync("What is the capital of France?", &Context::default())?.blocked);
/// # Ok::<(), promptsieve::Error>(())
/// ```
#[derive(Clone, Deserialize)]
#[serde(try_from = "Value")]
pub struct DetectorSpec {
    name: String,
    action: Option<Action>,
    weight: f32,
    kind: Kind,
}

#[derive(Clone)]
enum Kind {
    Builtin(Builtin),
    Toxicity(Toxicity),
    Own(Arc<dyn Detector>),
    Host,
    Group(Vote, Vec<DetectorSpec>),
}

impl std::fmt::Debug for DetectorSpec {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("DetectorSpec").field("name", &self.name).finish_non_exhaustive()
    }
}

impl DetectorSpec {
    fn of(name: &str, kind: Kind) -> Self {
        Self { name: name.into(), action: None, weight: 1.0, kind }
    }

    pub(super) fn with_options(name: &str, options: Builtin) -> Self {
        Self::of(name, Kind::Builtin(options))
    }

    /// A built-in detector with its default options.
    pub fn builtin(name: &str) -> Result<Self, Error> {
        Self::try_from(Value::from(name)).map_err(Error::InvalidConfig)
    }

    /// Finds abuse, hate and threats whose score, from 0 to 1, reaches `threshold`. `None` keeps the default.
    /// It needs the `ml` feature.
    pub fn toxicity(threshold: Option<f32>) -> Self {
        Self::of("toxicity", Kind::Toxicity(Toxicity { threshold, categories: None }))
    }

    /// As [`DetectorSpec::toxicity`], for these `categories` only: `hate`, `threat`, `insult` or `obscene`.
    pub fn toxicity_of(categories: impl IntoIterator<Item = impl Into<String>>, threshold: Option<f32>) -> Self {
        let categories = Some(categories.into_iter().map(Into::into).collect());
        Self::of("toxicity", Kind::Toxicity(Toxicity { threshold, categories }))
    }

    /// A detector of the application's own.
    pub fn custom(detector: impl Detector + 'static) -> Self {
        let detector = Arc::new(detector);
        Self::of(detector.name(), Kind::Own(detector.clone()))
    }

    /// A sequence classifier, run on every window of the text. Under the name `pii`, a token
    /// classifier whose entities join the built-in ones, in `redact` too.
    pub fn model(name: &str, model: Model) -> Self {
        Self::of(
            name,
            Kind::Builtin(if name == "pii" {
                Builtin::Pii { model: Some(model), types: None }
            } else {
                Builtin::Classifier { model }
            }),
        )
    }

    /// Detectors that vote, and act as one.
    pub fn group(name: &str, combine: Vote, members: Vec<Self>) -> Self {
        Self::of(name, Kind::Group(combine, members))
    }

    /// Sets what happens when it triggers.
    #[must_use]
    pub fn with_action(self, action: Action) -> Self {
        Self { action: Some(action), ..self }
    }

    /// Sets its weight in a group's weighted vote.
    #[must_use]
    pub fn with_weight(self, weight: f32) -> Self {
        Self { weight, ..self }
    }

    fn compile(&self, names: &mut BTreeSet<String>) -> Result<Node, Error> {
        let invalid = |cause: &str| Err(Error::InvalidConfig(format!("detectors: {:?} {cause}", self.name)));
        if self.name.is_empty() || !names.insert(self.name.clone()) {
            return invalid("needs a name that no other layer or detector has");
        }
        if names.len() > MAX_DETECTORS {
            return invalid(&format!("is past the limit of {MAX_DETECTORS} layers and detectors"));
        }
        if !(self.weight > 0.0 && self.weight < 1e6) {
            return invalid("needs a weight above 0 and below a million");
        }
        let check = match &self.kind {
            Kind::Builtin(builtin) => Check::Own(builtin.clone().validated(&self.name)?),
            Kind::Toxicity(toxicity) => toxicity.validate().map(|()| Check::Toxicity(toxicity.clone()))?,
            Kind::Own(detector) => Check::Own(detector.clone()),
            Kind::Host => Check::Host,
            Kind::Group(_, members) if members.is_empty() => return invalid("is a group with no detectors"),
            Kind::Group(_, members) if members.iter().any(Self::redacts) => {
                return invalid("has a member with the action \"redact\", which must stand outside any group");
            }
            Kind::Group(vote, members) => {
                Check::Group(*vote, members.iter().map(|member| member.compile(names)).collect::<Result<_, _>>()?)
            }
        };
        let usual = match &check {
            Check::Own(detector) => detector.action(),
            Check::Toxicity(_) => Action::Warn,
            _ => Action::Block,
        };
        let action = self.action.unwrap_or(usual);
        let can_redact = matches!(self.kind, Kind::Builtin(Builtin::Pii { .. } | Builtin::Secrets {}));
        if action == Action::Redact && !can_redact {
            return invalid("cannot have the action \"redact\", which is for pii, secrets and custom patterns");
        }
        Ok(Node { name: self.name.clone(), action, weight: self.weight, check })
    }

    fn redacts(&self) -> bool {
        self.action == Some(Action::Redact)
    }
}

impl TryFrom<Value> for DetectorSpec {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Common {
            name: String,
            action: Option<Action>,
            weight: Option<f32>,
            #[serde(flatten)]
            options: serde_json::Map<String, Value>,
        }
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Group {
            detectors: Vec<DetectorSpec>,
            combine: Vote,
        }
        let value = if value.is_string() { serde_json::json!({ "name": value }) } else { value };
        let Common { name, action, weight, options } = json::typed(&value)?;
        let kind = if options.contains_key("detectors") {
            json::typed(&options.into()).map(|Group { detectors, combine }| Kind::Group(combine, detectors))?
        } else if cfg!(target_arch = "wasm32")
            && options.len() == 1
            && options.get("inHost") == Some(&Value::Bool(true))
        {
            Kind::Host
        } else if name == "toxicity" && !options.contains_key("model") {
            Kind::Toxicity(json::typed(&options.into())?)
        } else {
            let variant = if options.contains_key("model") && name != "pii" { "classifier" } else { &name };
            Kind::Builtin(json::typed(&serde_json::json!({ variant: options }))?)
        };
        Ok(Self { name, action, weight: weight.unwrap_or(1.0), kind })
    }
}

pub fn compile(specs: &[DetectorSpec]) -> Result<Vec<Node>, Error> {
    let mut names = Layer::ALL.map(Layer::name).into_iter().chain([SESSION_KEY]).map(String::from).collect();
    specs.iter().map(|spec| spec.compile(&mut names)).collect()
}

/// Whoever passes a canary with a reply means it to be looked for, configured or not.
pub fn with_canary<'a>(nodes: &'a [Node], context: &Context) -> Cow<'a, [Node]> {
    let mut nodes = Cow::Borrowed(nodes);
    if context.canary.is_some()
        && context.channel == Channel::Output
        && !nodes.iter().any(|node| node.includes("canary"))
    {
        let spec = DetectorSpec::of("canary", Kind::Builtin(Builtin::Canary { tokens: Vec::new() }));
        nodes.to_mut().extend(spec.compile(&mut BTreeSet::new()));
    }
    nodes
}

/// The detectors that have the action `redact`.
#[derive(Default)]
pub struct Redacting<'a> {
    pub pii: bool,
    /// Those that `pii` then keeps to.
    pub types: Option<&'a [String]>,
    pub secrets: bool,
}

pub fn redacting(specs: &[DetectorSpec]) -> Redacting<'_> {
    let mut redacting = Redacting::default();
    for spec in specs.iter().filter(|spec| spec.redacts()) {
        match &spec.kind {
            Kind::Builtin(Builtin::Pii { types, .. }) => (redacting.pii, redacting.types) = (true, types.as_deref()),
            Kind::Builtin(Builtin::Secrets {}) => redacting.secrets = true,
            _ => {}
        }
    }
    redacting
}

/// The token classifiers that feed `pii`.
pub fn entity_models(specs: &[DetectorSpec]) -> Vec<&Model> {
    let mut models = Vec::new();
    for spec in specs {
        match &spec.kind {
            Kind::Builtin(Builtin::Pii { model, .. }) => models.extend(model),
            Kind::Group(_, members) => models.extend(entity_models(members)),
            _ => {}
        }
    }
    models
}
