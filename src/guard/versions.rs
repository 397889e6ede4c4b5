//! What a guard judges with, for health checks and bug reports.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Guard;
use crate::rules::Rules;

/// The versions of the parts that decide a verdict.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Versions {
    /// This library.
    pub package: &'static str,
    /// A digest of the shipped weights.
    pub model: &'static str,
    /// Each rule pack in force, by name.
    pub rules: BTreeMap<String, String>,
    /// With a tuning, the digest of the weights that it was fitted on.
    #[serde(rename = "tunedOn", skip_serializing_if = "Option::is_none")]
    pub tuned_on: Option<String>,
    /// With examples, the `model` of the embeddings that this build makes and reads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub embeddings: Option<&'static str>,
}

impl Guard {
    /// The versions of the library, its weights and the rule packs in force.
    pub fn versions(&self) -> Versions {
        let mut rules = BTreeMap::new();
        let loaded = self.config().rule_packs.iter().map(|pack| (pack.name.clone(), pack.version.clone()));
        rules.extend(Rules::builtin_versions().iter().cloned().chain(loaded));
        let tuned_on = self.config().tuning.as_ref().map(|tuning| tuning.model().to_owned());
        let embeddings = self.pipeline.scanner.examples.ids().next().map(|_| crate::examples::encoder::NAME);
        Versions { package: env!("CARGO_PKG_VERSION"), model: env!("MODEL_VERSION"), rules, tuned_on, embeddings }
    }
}
