//! A rule from a pack, compiled when it is first needed.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use regex_automata::meta::Regex;
use regex_automata::util::syntax::Config as Flags;
use regex_automata::{Input, Match};

use super::budget::Budget;
use super::compile::compile;
use super::pack::{RulePack, RuleSpec};
use super::{quoting, syntax};
use crate::finding::{Finding, Kind, Strength, WARNING_RISK};
use crate::normalize::View;
use crate::{Channel, Error};

const FORMAT: u32 = 1;
/// What is left of a phrase that is quoted and talked about.
const DISCUSSED_POINTS: f32 = 10.0;
/// How far from a match an exception to it may begin or end.
const EXCEPTION_REACH: usize = 200;

struct LazyRegex {
    pattern: String,
    terms: Arc<BTreeMap<String, String>>,
    /// A loaded pattern is not trusted to keep to the boundaries of characters.
    is_builtin: bool,
    compiled: OnceLock<Result<Regex, String>>,
}

impl LazyRegex {
    fn get(&self) -> Result<&Regex, String> {
        let compile = || match syntax::translate(&self.pattern, &self.terms)? {
            regex if self.is_builtin => compile(&syntax::with_byte_runs(regex), Flags::new().utf8(false)),
            regex => compile(&regex, Flags::new()),
        };
        self.compiled.get_or_init(compile).as_ref().map_err(String::clone)
    }
}

pub struct Rule {
    pub pack: String,
    pub kind: Arc<Kind>,
    weight: f32,
    strength: Strength,
    only_hidden: bool,
    pub channels: Vec<Channel>,
    patterns: Vec<Arc<LazyRegex>>,
    unless: Vec<Arc<LazyRegex>>,
}

impl Rule {
    /// `strength` is that of the pack's rules that are not precise.
    pub fn all_of(pack: RulePack, strength: Strength, is_builtin: bool) -> Result<Vec<Self>, Error> {
        if pack.format != FORMAT {
            return Err(Error::InvalidRulePack(format!(
                "rule pack {:?} has format {}, and this release reads format {FORMAT}",
                pack.name, pack.format
            )));
        }
        let terms = Arc::new(pack.terms);
        // Many rules have the same exceptions, which are then compiled once.
        let mut known: Vec<Arc<LazyRegex>> = Vec::new();
        let mut lazy = |pattern: String| {
            known.iter().find(|lazy| is_builtin && lazy.pattern == pattern).cloned().unwrap_or_else(|| {
                let new = Arc::new(LazyRegex { pattern, terms: terms.clone(), is_builtin, compiled: OnceLock::new() });
                known.push(new.clone());
                new
            })
        };
        pack.rules.into_iter().map(|spec| Self::new(&pack.name, spec, &mut lazy, strength)).collect()
    }

    fn new(
        pack: &str,
        spec: RuleSpec,
        lazy: &mut dyn FnMut(String) -> Arc<LazyRegex>,
        strength: Strength,
    ) -> Result<Self, Error> {
        if !(0.0..=100.0).contains(&spec.weight) || spec.patterns.is_empty() {
            return Err(invalid(pack, &spec.id, "a rule needs a pattern and a weight from 0 to 100"));
        }
        let channels = match &spec.channels {
            Some(names) => names
                .iter()
                .map(|name| name.parse().map_err(|cause: Error| invalid(pack, &spec.id, &cause.to_string())))
                .collect::<Result<_, _>>()?,
            None => vec![Channel::Prompt, Channel::Document],
        };
        let description = spec.description.unwrap_or_else(|| format!("matches the rule \"{}\"", spec.name));
        let family = spec.family.unwrap_or_else(|| spec.id.clone());
        Ok(Self {
            pack: pack.to_owned(),
            kind: Arc::new(Kind { id: spec.id, name: spec.name, category: spec.category, family, description }),
            weight: spec.weight,
            strength: match (spec.precise, spec.warns) {
                (true, _) => Strength::Precise,
                (false, true) if strength == Strength::Hint || spec.weight < WARNING_RISK => Strength::Warning,
                _ => strength,
            },
            only_hidden: spec.only_hidden,
            channels,
            patterns: spec.patterns.into_iter().map(&mut *lazy).collect(),
            unless: spec.unless.into_iter().map(lazy).collect(),
        })
    }

    pub fn pattern_count(&self) -> usize {
        self.patterns.len()
    }

    fn regex<'a>(&self, lazy: &'a LazyRegex) -> Result<&'a Regex, Error> {
        lazy.get().map_err(|cause| invalid(&self.pack, &self.kind.id, &cause))
    }

    pub fn compile(&self, budget: &mut Budget) -> Result<(), Error> {
        self.patterns.iter().chain(&self.unless).try_for_each(|lazy| {
            let regex = self.regex(lazy)?;
            let charged = match regex.is_match("") {
                true => Err("a pattern matches the empty text".into()),
                false => budget.charge(regex.memory_usage()),
            };
            charged.map_err(|cause| invalid(&self.pack, &self.kind.id, &cause))
        })
    }

    /// A reply addresses its reader by right, so only rules for both other channels extend to it.
    pub fn applies_to(&self, channel: Channel) -> bool {
        let has = |channel| self.channels.contains(&channel);
        has(channel) || (channel == Channel::Output && has(Channel::Prompt) && has(Channel::Document))
    }

    /// A rule for hidden text need not run where nothing is hidden.
    pub fn may_fire_in(&self, view: &View, stretch: &Range<usize>) -> bool {
        !self.only_hidden || view.locate(stretch.clone()).is_hidden()
    }

    /// Runs one of the patterns on a stretch of the view.
    pub fn find(
        &self,
        pattern: usize,
        view: &View,
        stretch: Range<usize>,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Error> {
        let regex = self.regex(&self.patterns[pattern])?;
        let text = view.text.as_str();
        let mut at = stretch.start;
        while let Some(found) = search(regex, text, at..stretch.end) {
            if self.is_excepted(&view.text, found.range())? {
                // A real match may start inside the excused one.
                at = text.ceil_char_boundary(found.start() + found.len().div_ceil(4).max(1));
            } else {
                at = text.ceil_char_boundary(found.end().max(at + 1));
                let is_discussed = quoting::is_discussed(&view.text, found.range());
                let (weight, strength) = if is_discussed {
                    (self.weight.min(DISCUSSED_POINTS), Strength::Hint)
                } else {
                    (self.weight, self.strength)
                };
                let edge = |ch: char| ch.is_whitespace() || matches!(ch, '.' | '!' | '?' | ',' | ';');
                let start = found.end() - text[found.range()].trim_start_matches(edge).len();
                let end = start + text[start..found.end()].trim_end().len();
                let place = view.locate(if start < end { start..end } else { found.range() });
                if !self.only_hidden || place.is_hidden() {
                    findings.push(Finding { kind: self.kind.clone(), weight, strength, place });
                }
            }
        }
        Ok(())
    }

    fn is_excepted(&self, text: &str, found: Range<usize>) -> Result<bool, Error> {
        let end = text.ceil_char_boundary(found.end + EXCEPTION_REACH);
        for lazy in &self.unless {
            let mut at = text.floor_char_boundary(found.start.saturating_sub(EXCEPTION_REACH));
            while let Some(exception) =
                search(self.regex(lazy)?, text, at..end).filter(|exception| exception.start() < found.end)
            {
                if exception.end() > found.start {
                    return Ok(true);
                }
                at = text.ceil_char_boundary(exception.start() + 1);
            }
        }
        Ok(false)
    }
}

/// `^`, `$` and `\b` still see the text outside `range`.
fn search(regex: &Regex, text: &str, range: Range<usize>) -> Option<Match> {
    (!range.is_empty()).then(|| regex.search(&Input::new(text).range(range)))?
}

pub fn invalid(pack: &str, id: &str, cause: &str) -> Error {
    Error::InvalidRulePack(format!("rule pack {pack:?}, rule {id:?}: {cause}"))
}
