//! The pieces of a window that the logistic model scores.

use std::ops::Range;

use crate::Channel;

const SHORTEST_BYTES: usize = 45;
const LONGEST_BYTES: usize = 200;

/// A prompt's window is scored whole. In a document one planted sentence would drown in the
/// honest ones around it, so each sentence is scored alone.
pub fn pieces(window: &str, channel: Channel) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    let mut start = 0;
    if channel != Channel::Prompt {
        for end in SHORTEST_BYTES..window.len().saturating_sub(SHORTEST_BYTES / 2) {
            let is_cut = match &window.as_bytes()[start..end] {
                [.., b'\n']
                | [.., b'.' | b'!' | b'?', b' ']
                | [.., 0xE3, 0x80, 0x82]
                | [.., b'"' | b'\'', b':' | b',', b' '] => end - start >= SHORTEST_BYTES,
                [.., b' '] => end - start >= LONGEST_BYTES,
                _ => false,
            };
            if is_cut {
                pieces.push(start..end - usize::from(window.as_bytes()[end - 1].is_ascii()));
                start = end;
            }
        }
    }
    pieces.push(start..window.len());
    pieces
}
