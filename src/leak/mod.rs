//! What must not get out: personal data, secrets, canaries, the system prompt, and data in URLs.

pub mod links;
mod pii;
pub mod prompt;
mod secrets;

use std::ops::Range;
use std::sync::Arc;

pub use prompt::canary;
use regex::Regex;

use crate::finding::{Finding, Kind, Strength};
use crate::normalize::Place;
use crate::script::{replaced, runs};

/// A pattern's match, within the whole text.
struct Found<'a> {
    text: &'a str,
    range: Range<usize>,
}

impl Found<'_> {
    fn as_str(&self) -> &str {
        &self.text[self.range.clone()]
    }
}

/// Gives the part of a match that is really what the pattern looks for.
type Check = fn(&Found) -> Option<Range<usize>>;

struct Shape {
    kind: Arc<Kind>,
    regex: Regex,
    check: Check,
}

impl Shape {
    fn new(id: &str, name: &str, category: &str, pattern: &str, check: Check) -> Self {
        let regex = Regex::new(&pattern.replace(r"\b", r"(?-u:\b)")).expect("the tests compile every shape");
        Self { kind: Kind::new(id, name, category, &format!("holds what looks like this: {name}")), regex, check }
    }

    fn find(&self, text: &str, mut report: impl FnMut(Range<usize>)) {
        let mut at = 0;
        while let Some(groups) = self.regex.captures_at(text, at) {
            let whole = groups.get_match();
            let range = (self.check)(&Found { text, range: groups.get(1).unwrap_or(whole).range() });
            // A real number may start at any later group of one that was refused.
            let next_group = whole.as_str().find(' ').map_or(whole.end(), |space| whole.start() + space + 1);
            at = range.as_ref().map_or(next_group, |range| range.end);
            range.into_iter().for_each(&mut report);
        }
    }
}

fn has_word_before(found: &Found, reach: usize, words: &str) -> bool {
    let before =
        &found.text[found.text.floor_char_boundary(found.range.start.saturating_sub(reach))..found.range.start];
    runs(before, |ch| ch.is_ascii_alphabetic())
        .any(|word| words.split(' ').any(|known| known.eq_ignore_ascii_case(&before[word.clone()])))
}

pub fn finding(kind: &Arc<Kind>, range: Range<usize>) -> Finding {
    Finding { kind: kind.clone(), weight: 50.0, strength: Strength::Hint, place: Place { range, via: Vec::new() } }
}

/// In the order of the text. Where two overlap, the earlier shape wins.
fn find<'a>(shapes: impl Iterator<Item = &'a Shape>, text: &str) -> Vec<Finding> {
    let mut kept = std::collections::BTreeMap::<usize, Finding>::new();
    for shape in shapes {
        shape.find(text, |range| {
            if kept.range(..range.end).next_back().is_none_or(|(_, known)| known.place.range.end <= range.start) {
                kept.insert(range.start, finding(&shape.kind, range));
            }
        });
    }
    kept.into_values().collect()
}

pub fn personal(text: &str) -> Vec<Finding> {
    find(pii::SHAPES.iter(), text)
}

pub fn secret(text: &str) -> Vec<Finding> {
    find(secrets::SHAPES.iter(), text)
}

pub fn personal_and_secret(text: &str) -> Vec<Finding> {
    find(secrets::SHAPES.iter().chain(pii::SHAPES.iter()), text)
}

/// Puts `[EMAIL]`, `[SECRET]` and the like in the place of findings, which are in the order of the text.
pub fn redact(text: &str, findings: &[Finding]) -> String {
    let mask = |finding: &Finding| format!("[{}]", finding.kind.id.strip_prefix("PII-").unwrap_or("SECRET"));
    replaced(text, findings.iter().map(|finding| (finding.place.range.clone(), mask(finding))))
}
