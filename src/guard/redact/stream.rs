//! Masks a text that comes in pieces, holding back only what may yet turn out to be part of a value.

use std::sync::Arc;

use super::Scope;
use crate::finding::Finding;
use crate::guard::pipeline::Pipeline;
use crate::guard::stream::{KEY_LOOK_BACK_BYTES, LOOK_BACK_BYTES, can_wait, is_break, number_may_start};
use crate::text::script::{replaced, runs};
use crate::{Error, leak};

pub struct MaskStream {
    pipeline: Arc<Pipeline>,
    /// The end of what was let out, unmasked, and then what is held.
    text: String,
    /// Where the held part starts.
    released: usize,
    /// The bytes that came since the last look.
    new: usize,
}

impl MaskStream {
    pub fn new(pipeline: Arc<Pipeline>) -> Self {
        Self { pipeline, text: String::new(), released: 0, new: 0 }
    }

    /// Gives the text that can go on now, masked.
    pub fn push(&mut self, piece: &str, is_last: bool) -> Result<String, Error> {
        self.text.push_str(piece);
        self.new += piece.len();
        if !is_last && can_wait(self.text.len() - self.released, self.new) {
            return Ok(String::new());
        }
        self.new = 0;
        let mut until = if is_last { self.text.len() } else { self.settled() };
        if until <= self.released {
            return Ok(String::new());
        }
        let findings = self.pipeline.find_to_mask(&self.text, Scope::Configured)?;
        if !is_last {
            let open = [leak::open_quote(&self.text), open_private_key(&self.text, &findings)];
            until = open.into_iter().flatten().fold(until, usize::min);
            for range in findings.iter().rev().map(|finding| &finding.place.range) {
                until = if range.end > until { until.min(range.start) } else { until };
            }
        }
        Ok(self.let_out(until.max(self.released), &findings))
    }

    /// How far no word, number, spelled address or pattern's match can still be growing.
    fn settled(&self) -> usize {
        let words = self.text[self.released..].trim_end_matches(|ch| !is_break(ch));
        // Spaces wait for the next word, so that no run of them can push a label out of sight.
        let free = words[..number_may_start(words).min(address_may_start(words))].trim_end();
        let for_patterns = self.pipeline.scanner.rules.longest_redacted().unwrap_or(0);
        (self.released + free.len()).min(self.text.floor_char_boundary(self.text.len().saturating_sub(for_patterns)))
    }

    fn let_out(&mut self, until: usize, findings: &[Finding]) -> String {
        let from = self.released;
        let edits = findings.iter().filter_map(|finding| {
            let range = finding.place.range.start.max(from)..finding.place.range.end.min(until);
            (!range.is_empty()).then(|| (range.start - from..range.end - from, leak::mask(finding)))
        });
        let masked = replaced(&self.text[from..until], edits);
        let forgotten = self.text.floor_char_boundary(until.saturating_sub(LOOK_BACK_BYTES));
        self.text.drain(..forgotten);
        self.released = until - forgotten;
        masked
    }
}

/// Where the last words start that may be part of an address such as `jane [at] example [dot] com`.
fn address_may_start(text: &str) -> usize {
    const JOINTS: [&str; 4] = ["[at]", "(at)", "[dot]", "(dot)"];
    let words: Vec<_> = runs(text, |ch| !is_break(ch)).collect();
    let mut start = text.len();
    let mut is_joined_to_next = text.ends_with(|ch: char| ch.is_whitespace() && ch != '\n');
    for range in words.into_iter().rev() {
        let word = &text[range.clone()];
        if !is_joined_to_next && !JOINTS.iter().any(|joint| word.ends_with(joint)) {
            break;
        }
        (start, is_joined_to_next) = (range.start, JOINTS.iter().any(|joint| word.starts_with(joint)));
    }
    start
}

/// Where a private key starts whose closing label has not come, unless nothing of it has come for long.
fn open_private_key(text: &str, findings: &[Finding]) -> Option<usize> {
    const BEGIN: &str = "-----BEGIN";
    const LONGEST_LABEL: usize = 60;
    let closed = text.rfind("-----END").filter(|&at| text[at + 5..].contains("-----")).unwrap_or(0);
    let recent = text.floor_char_boundary(text.len().saturating_sub(KEY_LOOK_BACK_BYTES)).max(closed);
    let is_growing = |finding: &&Finding| {
        let range = &finding.place.range;
        range.end > recent && range.start >= closed && text.get(range.start..).is_some_and(|key| key.starts_with(BEGIN))
    };
    let may_be_private = |&at: &usize| {
        let label = &text[at + BEGIN.len()..text.floor_char_boundary(at + LONGEST_LABEL)];
        label.split_once("-----").map_or(text.len() < at + LONGEST_LABEL, |(name, _)| name.contains("PRIVATE KEY"))
    };
    let label = || text[recent..].match_indices(BEGIN).map(|(at, _)| recent + at).find(may_be_private);
    findings.iter().find(is_growing).map(|finding| finding.place.range.start).or_else(label)
}
