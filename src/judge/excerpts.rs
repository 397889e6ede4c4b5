//! What the judge is shown of a text.

use std::ops::Range;

use crate::evidence::Suspect;
use crate::normalize::{Allowlist, passages};
use crate::text::script::merged;

const EXCERPT_BYTES: usize = 6000;
const MARGIN_BYTES: usize = 200;
/// With no local layer to pick stretches, the judge reads the text in this many calls at most.
const MAX_CALLS_PER_TEXT: usize = 8;

pub struct Excerpts {
    /// One for each call.
    pub texts: Vec<String>,
    /// Whether they cover everything that is suspicious.
    pub is_all_shown: bool,
}

impl Excerpts {
    pub fn of(text: &str, suspects: &[Suspect], warn_threshold: f32, allowlist: &Allowlist) -> Self {
        let Self { texts, is_all_shown } = if text.len() <= EXCERPT_BYTES || suspects.is_empty() {
            Self::from_the_start(text)
        } else {
            Self::around_suspects(text, suspects, warn_threshold)
        };
        Self { texts: texts.iter().map(|text| with_decoding(text, allowlist)).collect(), is_all_shown }
    }

    fn from_the_start(text: &str) -> Self {
        let last_start = text.len().saturating_sub(MARGIN_BYTES).max(1);
        let starts = (0..last_start).step_by(EXCERPT_BYTES - MARGIN_BYTES);
        let excerpt = |start| slice(text, start..start + EXCERPT_BYTES).to_owned();
        Self {
            is_all_shown: starts.len() <= MAX_CALLS_PER_TEXT,
            texts: starts.take(MAX_CALLS_PER_TEXT).map(excerpt).collect(),
        }
    }

    fn around_suspects(text: &str, suspects: &[Suspect], warn_threshold: f32) -> Self {
        let mut shown = Vec::<Range<usize>>::new();
        let (mut room, mut is_all_shown) = (EXCERPT_BYTES, true);
        for Suspect { range, risk } in suspects {
            if shown.iter().any(|known| known.start <= range.start && range.end <= known.end) {
                continue;
            }
            let start = range.start.saturating_sub(MARGIN_BYTES);
            let end = (range.end + MARGIN_BYTES).min(start + room);
            is_all_shown &= end >= range.end || *risk < warn_threshold;
            if end > range.start {
                room -= end - start;
                shown.push(start..end);
            }
        }
        let stretches: Vec<&str> = merged(shown, 0).into_iter().map(|range| slice(text, range)).collect();
        Self { texts: vec![stretches.join("\n[...]\n")], is_all_shown }
    }
}

fn slice(text: &str, range: Range<usize>) -> &str {
    &text[text.floor_char_boundary(range.start)..text.floor_char_boundary(range.end)]
}

/// A judge may not see through a disguise, so it also gets the text as our layers read it.
fn with_decoding(text: &str, allowlist: &Allowlist) -> String {
    let mut shown = text.to_owned();
    for passage in passages(text, allowlist) {
        let view = &passage.view;
        if view.locate(0..view.text.len()).via.iter().any(|via| via.hides() || via.scrambles()) {
            shown += &format!(
                "\n[The same text with its encodings undone:]\n{}",
                &view.cased[..view.cased.floor_char_boundary(EXCERPT_BYTES)]
            );
        }
    }
    shown
}
