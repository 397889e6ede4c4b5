//! The rule pack format. The build script shares this file.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A versioned set of rules, as described in `docs/reference/rules.md`. Read one with `serde_json`.
///
/// ```no_run
/// use promptsieve::{Guard, GuardConfig, RulePack};
///
/// let pack: RulePack = serde_json::from_str(&std::fs::read_to_string("shop-rules.json")?)?;
/// let guard = Guard::new(GuardConfig::default().with_rule_pack(pack))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RulePack {
    pub(crate) format: u32,
    pub(crate) name: String,
    pub(crate) version: String,
    #[serde(default)]
    pub(crate) terms: BTreeMap<String, String>,
    pub(crate) rules: Vec<RuleSpec>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RuleSpec {
    pub id: String,
    pub name: String,
    pub category: String,
    pub family: Option<String>,
    pub weight: f32,
    #[serde(default)]
    pub precise: bool,
    // These are left out when unset, so that a pack without them keeps its digest.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub warns: bool,
    #[serde(default, rename = "onlyHidden", skip_serializing_if = "std::ops::Not::not")]
    pub only_hidden: bool,
    pub channels: Option<Vec<String>>,
    pub description: Option<String>,
    pub patterns: Vec<String>,
    #[serde(default)]
    pub unless: Vec<String>,
    #[serde(default, rename = "match")]
    pub must_match: Vec<String>,
    #[serde(default, rename = "noMatch")]
    pub must_not_match: Vec<String>,
}
