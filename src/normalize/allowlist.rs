//! Phrases that the application vouches for. Only the phrase is masked, never the text around it.

use std::ops::Range;

use aho_corasick::{AhoCorasick, MatchKind};

use super::map::{Rewriter, Rewritten};
use super::view::lower_case;
use crate::Error;
use crate::script::is_word_char;

#[derive(Debug, Clone, Default)]
pub struct Allowlist(Option<AhoCorasick>);

impl Allowlist {
    pub fn new(phrases: &[String]) -> Result<Self, Error> {
        if phrases.is_empty() {
            return Ok(Self(None));
        }
        let folded: Vec<String> = phrases.iter().map(|phrase| super::fold_phrase(phrase)).collect();
        if let Some(index) = folded.iter().position(String::is_empty) {
            return Err(Error::InvalidConfig(format!("allowlist[{index}]: the phrase is empty")));
        }
        let matcher = AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(folded);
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
