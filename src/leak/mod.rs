//! What must not get out: personal data, secrets, canaries, the system prompt, and data in URLs.

mod assigned;
mod keys;
pub mod links;
mod masks;
mod pii;
pub mod prompt;
mod secrets;

use std::ops::Range;
use std::sync::Arc;

pub use assigned::open_quote;
#[cfg(target_arch = "wasm32")]
pub use masks::label;
pub use masks::{is_in_own_mask, mask, redact};
pub use pii::{fault_in_types, keep_types};
pub use prompt::canary;
use regex::Regex;

use crate::finding::{Finding, Kind, Strength};
use crate::normalize::Place;

/// A pattern's match, within the whole text.
struct Found<'a> {
    text: &'a str,
    range: Range<usize>,
}

impl Found<'_> {
    fn as_str(&self) -> &str {
        &self.text[self.range.clone()]
    }

    fn before(&self) -> &str {
        &self.text[self.text.floor_char_boundary(self.range.start.saturating_sub(120))..self.range.start]
    }

    /// Whether one of the last `reach` words is among `words`. Values and their masks are not
    /// counted, so that a redacted text reads as it did before.
    fn follows(&self, reach: usize, words: &str) -> bool {
        let is_value = |token: &str| token.contains(|ch: char| ch.is_ascii_digit() || matches!(ch, '@' | '['));
        let tokens = self.before().rsplit([' ', '\n', '"', ',', ':', '=']).filter(|token| !is_value(token));
        let is_cue = |word| is_among(word, words) || humps_backwards(word).any(|hump| is_among(hump, words));
        tokens.flat_map(words_backwards).take(reach).any(is_cue)
    }

    /// Whether one of `words` stands right before, as in "order no. 12".
    fn is_labelled(&self, words: &str) -> bool {
        let label = words_backwards(self.before()).find(|word| !is_among(word, "number no nr is was code"));
        label.is_some_and(|label| {
            is_among(label, words) || humps_backwards(label).take(1).any(|hump| is_among(hump, words))
        })
    }

    /// The words of the name that the match is a value of, last first: `Token`, `Page` and `next`
    /// for `"nextPageToken": "`. In a sentence they go on to the start of the clause.
    fn name(&self) -> impl Iterator<Item = &str> {
        let is_between = |ch| matches!(ch, ' ' | '\t' | '"' | '\'' | '`' | '\\' | '*' | ':' | '=' | '>' | '<');
        let before = self.before().trim_end_matches(is_between);
        let before = before.strip_suffix(" is").unwrap_or(before);
        let rest = before.trim_end_matches(|ch: char| ch.is_ascii_alphanumeric() || matches!(ch, '_' | '-' | ' '));
        words_backwards(&before[rest.len()..]).flat_map(humps_backwards)
    }
}

/// Gives the part of a match that is really what the pattern looks for.
type Check = fn(&Found) -> Option<Range<usize>>;

#[derive(Clone)]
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

fn words_backwards(text: &str) -> impl Iterator<Item = &str> {
    text.rsplit(|ch: char| !ch.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

/// The parts of a word in camel case.
fn humps_backwards(mut word: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let is_step = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
        let (rest, hump) = word.split_at(word.as_bytes().windows(2).rposition(is_step).map_or(0, |at| at + 1));
        word = rest;
        (!hump.is_empty()).then_some(hump)
    })
}

/// The longer of `words` may have an ending, as in `phones` or `orderId`.
fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| {
        known.eq_ignore_ascii_case(if known.len() >= 5 { word.get(..known.len()).unwrap_or(word) } else { word })
    })
}

/// The text with full-width forms, odd spaces and dashes and JSON's escapes made plain, and
/// zero-width characters dropped. Normalization proper would decode and respell the keys themselves.
/// Each edit is listed by where it ends in the new text and in the old.
fn plain(text: &str) -> (String, Vec<(usize, usize)>) {
    let (mut plain, mut edits) = (String::with_capacity(text.len()), Vec::new());
    let mut chars = text.chars();
    while let Some(ch) = chars.next() {
        match ch as u32 {
            0xAD | 0x200B..=0x200F | 0x202A..=0x202E | 0x2060..=0x2069 | 0xFE00..=0xFE0F | 0xFEFF => {}
            0xA0 | 0x2000..=0x200A | 0x202F | 0x3000 => plain.push(' '),
            0x2010..=0x2013 | 0x2212 => plain.push('-'),
            wide @ 0xFF01..=0xFF5E => plain.push(char::from((wide - 0xFEE0) as u8)),
            0x5C if chars.as_str().starts_with(['n', 'r', 't']) => plain.extend(chars.next().map(|_| '\n')),
            0x5C if escaped_char(chars.as_str()).is_some() => {
                plain.extend(escaped_char(chars.as_str()));
                chars.nth(4);
            }
            _ => {
                plain.push(ch);
                continue;
            }
        }
        edits.push((plain.len(), text.len() - chars.as_str().len()));
    }
    (plain, edits)
}

/// The character that `text` stands for after a backslash, if it starts like `u00fc`.
fn escaped_char(text: &str) -> Option<char> {
    char::from_u32(u32::from_str_radix(text.strip_prefix('u')?.get(..4)?, 16).ok()?)
}

pub fn finding(kind: &Arc<Kind>, range: Range<usize>) -> Finding {
    Finding { kind: kind.clone(), weight: 50.0, strength: Strength::Hint, place: Place { range, via: Vec::new() } }
}

/// In the order of the text. Where two overlap, the earlier shape wins.
fn find<'a>(shapes: impl Iterator<Item = &'a Shape>, text: &str) -> Vec<Finding> {
    let (text, edits) = plain(text);
    let source =
        |at: usize| edits[..edits.partition_point(|edit| edit.0 <= at)].last().map_or(at, |edit| edit.1 + at - edit.0);
    let mut kept = std::collections::BTreeMap::<usize, Finding>::new();
    for shape in shapes {
        shape.find(&text, |range| {
            let range = source(range.start)..source(range.end);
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
