//! Phrases that the application vouches for. Only the phrase is masked, never the text around it.

use std::ops::Range;

use regex::{Regex, RegexBuilder};

use super::map::{Rewriter, Rewritten};
use super::view::lower_case;
use crate::Error;
use crate::text::script::is_word_char;

#[derive(Debug, Clone, Default)]
pub struct Allowlist(Option<Regex>);

impl Allowlist {
    pub fn new(phrases: &[String]) -> Result<Self, Error> {
        if phrases.is_empty() {
            return Ok(Self(None));
        }
        let mut folded: Vec<String> = phrases.iter().map(|phrase| super::fold_phrase(phrase)).collect();
        if let Some(index) = folded.iter().position(String::is_empty) {
            return Err(Error::InvalidConfig(format!("allowlist[{index}]: the phrase is empty")));
        }
        // The first alternative that matches wins, so the longest go first.
        folded.sort_by_key(|phrase| std::cmp::Reverse(phrase.len()));
        let alternatives: Vec<String> = folded.iter().map(|phrase| regex::escape(phrase)).collect();
        let matcher = RegexBuilder::new(&alternatives.join("|")).size_limit(32 << 20).build();
        matcher.map(|matcher| Self(Some(matcher))).map_err(|cause| Error::InvalidConfig(format!("allowlist: {cause}")))
    }

    /// Where the phrases stand, as whole words, in folded text.
    pub(super) fn find(&self, cased: &str) -> Vec<Range<usize>> {
        let Some(matcher) = &self.0 else { return Vec::new() };
        let text = lower_case(cased).replace('\n', " ");
        let splits_word = |at: usize| text[..at].ends_with(is_word_char) && text[at..].starts_with(is_word_char);
        let found = matcher.find_iter(&text).map(|found| found.range());
        found.filter(|range| !splits_word(range.start) && !splits_word(range.end)).collect()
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
