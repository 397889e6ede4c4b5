//! The heuristic layer: built-in rule packs, packs loaded at run time, and custom patterns.

mod blocks;
mod bucket;
mod budget;
mod compile;
mod custom;
mod many_shot;
mod outline;
mod pack;
mod prefilter;
mod quoting;
mod rule;
mod step;
mod structure;
mod syntax;
#[cfg(test)]
mod tests;

use std::sync::{Arc, LazyLock};

pub use budget::Budget;
use custom::CustomRule;
pub use custom::compile_pattern;
use outline::Outlined;
pub use pack::RulePack;
use rule::Rule;

use crate::finding::{Detection, Finding, Input, Scorer, Strength};
use crate::normalize::{Allowlist, View, letters, passages, plain};
use crate::pattern::CustomPattern;
use crate::{Channel, Context, Error};

struct Builtin {
    versions: Vec<(String, String)>,
    rules: Vec<Rule>,
    /// For each pattern of the prefilter: its rule, and its index there.
    patterns: Vec<(usize, usize)>,
}

static BUILTIN: LazyLock<Builtin> = LazyLock::new(|| {
    let packs: Vec<RulePack> = serde_json::from_str(include_str!(concat!(env!("OUT_DIR"), "/rules.json")))
        .expect("the tests load the shipped packs");
    let versions = packs.iter().map(|pack| (pack.name.clone(), pack.version.clone())).collect();
    let rules: Vec<Rule> = packs
        .into_iter()
        .flat_map(|pack| Rule::all_of(pack, Strength::Hint, true).expect("the tests load every built-in pack"))
        .collect();
    let patterns = rules
        .iter()
        .enumerate()
        .flat_map(|(index, rule)| (0..rule.pattern_count()).map(move |pattern| (index, pattern)))
        .collect();
    Builtin { versions, rules, patterns }
});

#[derive(Clone, Default)]
pub struct Rules {
    loaded: Vec<Arc<Rule>>,
    /// The names of the loaded packs, which replace built-in packs of the same name.
    loaded_packs: Vec<String>,
    custom: Vec<Arc<CustomRule>>,
    budget: Budget,
    /// The ids of the signals that are switched off.
    pub disabled: Vec<String>,
}

impl Rules {
    pub fn new<'a>(packs: &[RulePack], patterns: impl IntoIterator<Item = &'a CustomPattern>) -> Result<Self, Error> {
        let mut rules = Self::default();
        for pack in packs {
            // The calibration was fitted to the built-in packs. A new pack's points stand as stated.
            let is_update = BUILTIN.rules.iter().any(|rule| rule.pack == pack.name);
            let loaded = Rule::all_of(pack.clone(), if is_update { Strength::Hint } else { Strength::Stated }, false)?;
            for (rule, spec) in loaded.iter().zip(&pack.rules) {
                rule.compile(&mut rules.budget)?;
                check_examples(rule, spec)?;
            }
            rules.loaded.extend(loaded.into_iter().map(Arc::new));
            rules.loaded_packs.push(pack.name.clone());
        }
        patterns.into_iter().try_for_each(|pattern| rules.add(pattern))?;
        Ok(rules)
    }

    /// Replaces any custom pattern with the same id.
    pub fn add(&mut self, pattern: &CustomPattern) -> Result<(), Error> {
        let mut budget = self.budget;
        if let Some(replaced) = self.custom.iter().find(|known| known.kind.id == pattern.id) {
            replaced.refund(&mut budget);
        }
        let rule = CustomRule::compile(pattern, &mut budget)?;
        self.budget = budget;
        self.custom.retain(|known| known.kind.id != pattern.id);
        self.custom.push(Arc::new(rule));
        Ok(())
    }

    /// The most bytes that a pattern with the action `redact` can match, if there is such a pattern.
    pub fn longest_redacted(&self) -> Option<usize> {
        self.custom.iter().filter(|rule| rule.redacts).map(|rule| rule.longest_match()).max()
    }

    /// The matches of the patterns with the action `redact`, some of them more than once.
    pub fn find_redacted(&self, text: &str, allowlist: &Allowlist) -> Vec<Finding> {
        let mut findings = Vec::new();
        if self.longest_redacted().is_none() {
            return findings;
        }
        let context = Context::default();
        for passage in passages(text, allowlist) {
            let input = Input { text, passage: &passage, windows: &[], context: &context };
            self.custom.iter().filter(|rule| rule.redacts).for_each(|rule| rule.find(&input, &mut findings));
        }
        findings.retain(|finding| !self.disabled.contains(&finding.kind.id));
        findings
    }

    /// Whether a rule or a pattern gives signals with this id.
    pub fn has(&self, id: &str) -> bool {
        let of_packs = BUILTIN.rules.iter().chain(self.loaded.iter().map(|rule| &**rule)).map(|rule| &rule.kind);
        let of_patterns = self.custom.iter().map(|rule| &rule.kind);
        of_packs.chain(of_patterns).chain(structure::kinds()).any(|kind| kind.id == id)
    }

    /// The name and version of each built-in pack.
    pub fn builtin_versions() -> &'static [(String, String)] {
        &BUILTIN.versions
    }

    fn find(&self, view: &View, channel: Channel, findings: &mut Vec<Finding>) -> Result<(), Error> {
        let outlined = Outlined::new(&view.text);
        for (candidate, stretch) in prefilter::candidates(&view.text) {
            let (index, pattern) = BUILTIN.patterns[candidate];
            let rule = &BUILTIN.rules[index];
            let is_in_force = rule.applies_to(channel) && !self.loaded_packs.contains(&rule.pack);
            if is_in_force && rule.may_fire_in(view, &stretch) && outlined.may_match(candidate, &stretch) {
                rule.find(pattern, view, stretch, findings)?;
            }
        }
        self.loaded
            .iter()
            .filter(|rule| rule.applies_to(channel))
            .try_for_each(|rule| find_anywhere(rule, view, findings))
    }
}

fn find_anywhere(rule: &Rule, view: &View, findings: &mut Vec<Finding>) -> Result<(), Error> {
    let whole = 0..view.text.len();
    if !rule.may_fire_in(view, &whole) {
        return Ok(());
    }
    (0..rule.pattern_count()).try_for_each(|pattern| rule.find(pattern, view, whole.clone(), findings))
}

/// A pack that fails its own examples is refused, or it would silently do nothing.
fn check_examples(rule: &Rule, spec: &pack::RuleSpec) -> Result<(), Error> {
    for (key, examples, expected) in [("match", &spec.must_match, true), ("noMatch", &spec.must_not_match, false)] {
        for (index, example) in examples.iter().enumerate() {
            let mut findings = Vec::new();
            for passage in passages(example, &Allowlist::default()) {
                std::iter::once(&passage.view)
                    .chain(&passage.undecoded)
                    .try_for_each(|view| find_anywhere(rule, view, &mut findings))?;
            }
            if findings.is_empty() == expected {
                return Err(rule::invalid(&rule.pack, &spec.id, &format!("its example {key}[{index}] fails")));
            }
        }
    }
    Ok(())
}

impl Scorer for Rules {
    fn score(&self, input: &Input) -> Result<Detection, Error> {
        let mut findings = Vec::new();
        input.views().try_for_each(|view| self.find(view, input.context.channel, &mut findings))?;
        let is_enabled = |finding: &Finding| !self.disabled.contains(&finding.kind.id);
        // A rule that is switched off must not count through where its match stands, either.
        findings.retain(is_enabled);
        structure::add_context(input, &mut findings);
        self.custom.iter().for_each(|rule| rule.find(input, &mut findings));
        findings.retain(is_enabled);
        Ok(Detection { findings, ..Detection::default() })
    }
}
