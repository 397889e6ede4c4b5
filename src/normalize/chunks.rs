//! Cuts long input into overlapping chunks, so that views and their maps take bounded memory.

use std::ops::Range;

use super::fold::{is_blank, is_invisible};
use super::letters::is_accent;
use super::smuggled::is_carrier;

const CHUNK_CHARS: usize = 16 * 1024;
const OVERLAP_CHARS: usize = 1024;

pub fn chunks(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next.take()?;
        if text.len() - start <= CHUNK_CHARS {
            return Some(start..text.len());
        }
        let overlap_start = advance(text, start, CHUNK_CHARS - OVERLAP_CHARS);
        let end = advance(text, overlap_start, OVERLAP_CHARS);
        next = (end < text.len()).then_some(overlap_start);
        Some(start..end)
    })
}

/// The offset `count` characters on, moved to a space if one is near.
///
/// A run of characters that folding removes counts as one. Otherwise a megabyte of them between
/// two words would put the words in different chunks.
fn advance(text: &str, start: usize, count: usize) -> usize {
    const MAX_WORD_CHARS: usize = 128;
    let (mut counted, mut after_filler) = (0, false);
    for (offset, ch) in text[start..].char_indices() {
        let is_filler =
            !ch.is_ascii_graphic() && (is_blank(ch) || is_accent(ch) || (is_invisible(ch) && !is_carrier(ch)));
        if counted >= count + MAX_WORD_CHARS || (counted >= count && ch.is_ascii_whitespace()) {
            return start + offset;
        }
        counted += usize::from(!(is_filler && after_filler));
        after_filler = is_filler;
    }
    text.len()
}
