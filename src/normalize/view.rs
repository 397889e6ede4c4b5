//! A stretch of the input as the detectors read it.

use std::ops::Range;

use super::letters::lower;
use super::map::{OffsetMap, Rewritten};
use super::via::Via;

/// Normalized text, with the way back to the caller's string.
#[derive(Debug)]
pub struct View {
    /// Lower case.
    pub text: String,
    /// The same text at the same offsets, in its own case.
    pub cased: String,
    maps: Vec<OffsetMap>,
    /// Where the chunk starts in the caller's string.
    origin: usize,
}

/// Where a piece of a view stands in the caller's string.
#[derive(Debug, Clone, PartialEq)]
pub struct Place {
    pub range: Range<usize>,
    /// What was undone to read it, outermost first.
    pub via: Vec<Via>,
}

impl Place {
    /// For a finding about the text as a whole.
    pub const NOWHERE: Self = Self { range: 0..0, via: Vec::new() };

    /// A person looking at the rendered text would miss some of it.
    pub fn is_hidden(&self) -> bool {
        self.via.iter().any(|via| via.hides())
    }

    /// It is written in invisible characters, with no escapes around them.
    pub fn is_invisible(&self) -> bool {
        matches!(self.via.first(), Some(Via::TagCharacters | Via::VariationSelectors | Via::InvisibleDigits))
    }
}

impl View {
    pub(super) fn new(chunk: &str, origin: usize) -> Self {
        Self { text: String::new(), cased: chunk.to_owned(), maps: Vec::new(), origin }
    }

    /// Runs one step, and tells whether it changed anything.
    pub(super) fn apply(&mut self, step: impl FnOnce(&str) -> Option<Rewritten>) -> bool {
        step(&self.cased).map(|rewritten| self.accept(rewritten)).is_some()
    }

    pub(super) fn accept(&mut self, rewritten: Rewritten) {
        self.cased = rewritten.text;
        self.maps.push(rewritten.map);
    }

    pub(super) fn finish(mut self) -> Self {
        self.text = lower_case(&self.cased);
        self
    }

    pub fn locate(&self, mut range: Range<usize>) -> Place {
        let mut via = Vec::new();
        for map in self.maps.iter().rev() {
            let undone;
            (range, undone) = map.trace(range);
            for step in undone.iter().rev() {
                if !via.contains(&step) {
                    via.push(step);
                }
            }
        }
        via.reverse();
        Place { range: self.origin + range.start..self.origin + range.end, via }
    }
}

pub(super) fn lower_case(text: &str) -> String {
    if text.is_ascii() { text.to_ascii_lowercase() } else { text.chars().map(lower).collect() }
}
