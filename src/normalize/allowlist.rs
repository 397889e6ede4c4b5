//! Phrases and patterns that the application vouches for. Only the phrase is masked, never the text around it.

use std::ops::Range;

use regex::{Regex, RegexBuilder};
use regex_automata::meta;

use super::map::{Rewriter, Rewritten};
use super::view::lower_case;
use crate::Error;
use crate::text::script::{is_word_char, merged};

#[derive(Debug, Clone, Default)]
pub struct Allowlist {
    phrases: Option<Regex>,
    patterns: Vec<meta::Regex>,
}

impl Allowlist {
    pub fn new(mut folded_phrases: Vec<String>, patterns: Vec<meta::Regex>) -> Result<Self, Error> {
        // The first alternative that matches wins, so the longest go first.
        folded_phrases.sort_by_key(|phrase| std::cmp::Reverse(phrase.len()));
        let alternatives: Vec<String> = folded_phrases.iter().map(|phrase| regex::escape(phrase)).collect();
        let build = || RegexBuilder::new(&alternatives.join("|")).size_limit(32 << 20).build();
        let phrases = (!alternatives.is_empty()).then(build).transpose();
        Ok(Self { phrases: phrases.map_err(|cause| Error::InvalidConfig(format!("allowlist: {cause}")))?, patterns })
    }

    /// Where the phrases and the patterns' matches stand, as whole words, in folded text.
    pub(super) fn find(&self, cased: &str) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        if let Some(phrases) = &self.phrases {
            found.extend(phrases.find_iter(&lower_case(cased).replace('\n', " ")).map(|found| found.range()));
        }
        for pattern in &self.patterns {
            found.extend(pattern.find_iter(cased).map(|found| found.range()));
        }
        let splits_word = |at: usize| cased[..at].ends_with(is_word_char) && cased[at..].starts_with(is_word_char);
        let is_whole = |at: usize| cased.is_char_boundary(at) && !splits_word(at);
        found.retain(|range| !range.is_empty() && is_whole(range.start) && is_whole(range.end));
        merged(found, 0)
    }
}

pub(super) fn mask(text: &str, phrases: &[Range<usize>]) -> Option<Rewritten> {
    let mut out = Rewriter::new(text);
    for phrase in phrases {
        // Taking a space along lets an attack that was split by the phrase close up again.
        let end = phrase.end + usize::from(text[phrase.end..].starts_with(' '));
        out.replace(phrase.start..end, "", None);
    }
    out.finish()
}
