//! Overlapping windows of roughly equal numbers of tokens, cut at sentence ends where possible.

use std::ops::Range;

/// In the units of [`size`]: about 75 tokens.
const WINDOW_SIZE: usize = 380;
const SHORTEST_WINDOW: usize = 260;
const OVERLAP: Range<usize> = 60..150;

/// A fifth of a token, roughly, for each unit.
fn size(byte: u8) -> usize {
    match byte {
        b'a'..=b'z' | b' ' => 1,
        b'0'..=b'9' => 2,
        0x80..=0xBF => 0,
        0xC0..=0xDF => 2,
        _ => 4,
    }
}

/// How good a place `at` is for a cut: after a sentence, after a word, or anywhere.
fn cut_quality(text: &str, at: usize) -> u8 {
    match &text.as_bytes()[..at] {
        [.., b'\n'] | [.., b'.' | b'!' | b'?', b' '] | [.., 0xE3, 0x80, 0x82] => 3,
        [.., b' '] => 2,
        _ => u8::from(text.is_char_boundary(at)),
    }
}

/// The best cut among `offsets` whose distance from the first lies in `distances`; the furthest, on a tie.
/// `None` when the offsets end sooner.
fn best_cut(text: &str, offsets: impl Iterator<Item = usize>, distances: Range<usize>) -> Option<usize> {
    let (mut distance, mut best) = (0, (0, 0));
    for at in offsets {
        distance += size(text.as_bytes()[at]);
        if distance >= distances.end {
            return Some(best.1);
        }
        if distance >= distances.start && cut_quality(text, at) >= best.0 {
            best = (cut_quality(text, at), at);
        }
    }
    None
}

pub fn windows(text: &str) -> Vec<Range<usize>> {
    let mut windows = Vec::new();
    let mut start = text.len() - text.trim_start().len();
    let last = text.trim_end().len();
    while start < last {
        let Some(end) = best_cut(text, start..last, SHORTEST_WINDOW..WINDOW_SIZE) else {
            windows.push(start..last);
            break;
        };
        windows.push(start..end);
        start = best_cut(text, (start..end).rev(), OVERLAP).unwrap_or(end);
    }
    windows
}
