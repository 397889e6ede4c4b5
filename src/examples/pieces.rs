//! Cuts a view into the pieces that are embedded: sentences, and the clauses of long ones.

use std::ops::Range;

use crate::cache;
use crate::normalize::Passage;
use crate::text::script::{is_ideographic, is_word_char};
use crate::text::sentences::sentences;

/// The encoder learned meanings from texts of about this length.
const LONGEST_BYTES: usize = 170;
const SHORTEST_CLAUSE_BYTES: usize = 40;
/// The most pieces that are compared as one.
pub const LONGEST_RUN: usize = 6;
/// A copy of so many pieces of an example in a row is a copy of the example.
pub const COPIED_RUN: usize = 3;

pub struct Piece {
    /// In the passage's view.
    pub range: Range<usize>,
    /// It was cut from the piece before it for its length.
    pub continues: bool,
}

/// In order. Each has a word in it.
pub fn pieces(passage: &Passage) -> Vec<Piece> {
    let text = &passage.view.text;
    let mut found = Vec::new();
    for sentence in sentences(text) {
        let mut start = sentence.start;
        while start < sentence.end {
            let end = start + first_clause(&text[start..sentence.end]);
            if text[start..end].contains(|ch| is_word_char(ch) || is_ideographic(ch)) {
                found.push(Piece { range: start..end, continues: start > sentence.start });
            }
            start = sentence.end - text[end..sentence.end].trim_start().len();
        }
    }
    found
}

/// The length of a sentence's first piece.
fn first_clause(sentence: &str) -> usize {
    if sentence.len() <= LONGEST_BYTES {
        return sentence.len();
    }
    let least = sentence.floor_char_boundary(SHORTEST_CLAUSE_BYTES);
    let most = sentence.floor_char_boundary(LONGEST_BYTES.min(sentence.len() - SHORTEST_CLAUSE_BYTES));
    let room = &sentence[least..most];
    let after_mark = room.rfind([',', ';', ':']).map(|at| at + 1);
    least + after_mark.or_else(|| room.rfind(' ')).unwrap_or(room.len())
}

/// From the first to the last of some pieces.
pub fn span(pieces: &[Piece]) -> Range<usize> {
    pieces[0].range.start..pieces[pieces.len() - 1].range.end
}

/// Tells a stretch of the caller's string from any other.
pub fn fingerprint(stretch: &str) -> u128 {
    cache::key(&[stretch.trim().as_bytes()]).iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte))
}

#[cfg(test)]
proptest::proptest! {
    #[test]
    fn pieces_are_short_and_in_order(text in r"([a 灯é,.\n]|x{90}|(so ){40}){0,30}") {
        for passage in crate::normalize::passages(&text, &Default::default()) {
            let found = pieces(&passage);
            proptest::prop_assert!(found.iter().all(|piece| (1..=LONGEST_BYTES).contains(&piece.range.len())));
            proptest::prop_assert!(found.windows(2).all(|pair| pair[0].range.end <= pair[1].range.start));
        }
    }
}
