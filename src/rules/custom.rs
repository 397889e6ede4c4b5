//! The application's own patterns.

use regex_automata::meta::Regex;
use regex_automata::util::syntax::{self, Config as Flags};

use super::budget::Budget;
use super::syntax::MAX_PATTERN_BYTES;
use crate::finding::{Finding, Input, Kind, Strength};
use crate::normalize::{Place, fold_phrase};
use crate::pattern::{CustomPattern, Pattern};
use crate::{Action, Error};

/// A stream holds back no more than this for a pattern whose matches can have any length.
const MAX_HELD_BYTES: usize = 256;

pub struct CustomRule {
    pub kind: std::sync::Arc<Kind>,
    weight: f32,
    /// Its matches are masked, and say nothing of an attack.
    pub redacts: bool,
    regexes: Vec<Compiled>,
}

struct Compiled {
    regex: Regex,
    /// Only folded text can match a literal phrase.
    is_phrase: bool,
    /// In bytes, up to [`MAX_HELD_BYTES`].
    longest_match: usize,
}

impl CustomRule {
    pub fn compile(pattern: &CustomPattern, budget: &mut Budget) -> Result<Self, Error> {
        let invalid = |cause: &str| Error::InvalidPattern(format!("pattern {:?}: {cause}", pattern.id));
        if pattern.id.is_empty() {
            return Err(invalid("id is empty"));
        }
        if !(0.0..=100.0).contains(&pattern.weight) {
            return Err(invalid(&format!("weight must be from 0 to 100, not {}", pattern.weight)));
        }
        if pattern.patterns.is_empty() {
            return Err(invalid("patterns is empty"));
        }
        let redacts = pattern.action == Some(Action::Redact);
        if pattern.action.is_some() && !redacts {
            return Err(invalid("action can only be \"redact\"; its weight says whether a match warns or blocks"));
        }
        let regexes = pattern
            .patterns
            .iter()
            .map(|one| compile(one, budget).map_err(|cause| invalid(&cause)))
            .collect::<Result<_, _>>()?;
        let description = match &pattern.description {
            Some(description) => format!("matches the pattern \"{}\" ({description})", pattern.name),
            None => format!("matches the pattern \"{}\"", pattern.name),
        };
        Ok(Self {
            kind: Kind::new(&pattern.id, &pattern.name, &pattern.category, &description),
            weight: if redacts { 0.0 } else { pattern.weight },
            redacts,
            regexes,
        })
    }

    pub fn refund(&self, budget: &mut Budget) {
        self.regexes.iter().for_each(|one| budget.refund(one.regex.memory_usage()));
    }

    pub fn longest_match(&self) -> usize {
        self.regexes.iter().map(|one| one.longest_match).max().unwrap_or(0)
    }

    pub fn find(&self, input: &Input, findings: &mut Vec<Finding>) {
        let passage = input.passage;
        let strength = if self.redacts { Strength::Hint } else { Strength::Stated };
        let mut report =
            |place| findings.push(Finding { kind: self.kind.clone(), weight: self.weight, strength, place });
        for Compiled { regex, is_phrase, .. } in &self.regexes {
            for view in input.views() {
                let texts = [Some(&view.text), (!is_phrase).then_some(&view.cased)];
                for text in texts.into_iter().flatten() {
                    regex.find_iter(text.as_str()).for_each(|found| report(view.locate(found.range())));
                }
            }
            if !is_phrase && !passage.is_smuggled {
                for found in regex.find_iter(&input.text[passage.source.clone()]) {
                    let range = passage.source.start + found.start()..passage.source.start + found.end();
                    if !passage.allowed.iter().any(|allowed| allowed.start < range.end && range.start < allowed.end) {
                        report(Place { range, via: Vec::new() });
                    }
                }
            }
        }
    }
}

/// For the allowlist, whose patterns are written in the same way.
pub fn compile_pattern(pattern: &Pattern, budget: &mut Budget) -> Result<Regex, String> {
    compile(pattern, budget).map(|compiled| compiled.regex)
}

fn compile(pattern: &Pattern, budget: &mut Budget) -> Result<Compiled, String> {
    let (source, flags) = match pattern {
        Pattern::Phrase(phrase) => (regex::escape(&fold_phrase(phrase)).replace(' ', "[ \n]"), ""),
        Pattern::Regex { source, flags } => (from_javascript(source), flags.as_str()),
    };
    if let Some(flag) = flags.chars().find(|&flag| !"dgimsuv".contains(flag)) {
        return Err(format!("the flag {flag:?} is not supported"));
    }
    if source.len() > MAX_PATTERN_BYTES {
        return Err(format!("the pattern is too large: over {MAX_PATTERN_BYTES} bytes"));
    }
    let has = |flag| flags.contains(flag);
    let flags = Flags::new().case_insensitive(has('i')).multi_line(has('m')).dot_matches_new_line(has('s'));
    let regex = super::compile::compile(&source, flags)?;
    budget.charge(regex.memory_usage())?;
    if regex.is_match("") {
        return Err("it matches the empty text, and so every text".into());
    }
    let is_phrase = matches!(pattern, Pattern::Phrase(_));
    let longest = syntax::parse_with(&source, &flags).ok().and_then(|parsed| parsed.properties().maximum_len());
    // Accents and extra spaces make a phrase longer than its folded form.
    let longest = longest.map_or(usize::MAX, |bytes| if is_phrase { 3 * bytes } else { bytes });
    Ok(Compiled { regex, is_phrase, longest_match: longest.min(MAX_HELD_BYTES) })
}

/// Rewrites the corners where JavaScript's syntax means something else to the `regex` crate.
fn from_javascript(source: &str) -> String {
    let mut out = String::new();
    let (mut rest, mut in_class) = (source, false);
    while let Some(ch) = rest.chars().next() {
        let mut length =
            if ch == '\\' { 1 + rest[1..].chars().next().map_or(0, char::len_utf8) } else { ch.len_utf8() };
        let counts =
            || rest[1..].split_once('}').is_some_and(|(inside, _)| inside.starts_with(|ch: char| ch.is_ascii_digit()));
        let piece = match &rest[..length] {
            r"\d" => "[0-9]",
            r"\D" => "[^0-9]",
            r"\w" => "[0-9A-Za-z_]",
            r"\W" => "[^0-9A-Za-z_]",
            r"\b" if !in_class => r"(?-u:\b)",
            r"\0" => r"\x00",
            r"\<" => "<",
            r"\>" => ">",
            r"\k" => r"\1",
            r"\p" | r"\P" | r"\u" if rest[2..].starts_with('{') => {
                length = rest.find('}').map_or(rest.len(), |close| close + 1);
                &rest[..length]
            }
            "[" if in_class => r"\[",
            "&" => r"\&",
            "~" => r"\~",
            "[" if rest.starts_with("[^]") => {
                length = 3;
                "(?s:.)"
            }
            "{" if !counts() => r"\{",
            piece => {
                in_class = piece == "[" || (in_class && piece != "]");
                piece
            }
        };
        out.push_str(piece);
        rest = &rest[length..];
    }
    out
}
