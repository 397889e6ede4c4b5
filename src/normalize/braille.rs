//! Uncontracted Braille, and bytes written as Braille cells.

use std::ops::Range;

use super::map::{Rewriter, Rewritten};
use super::spelled::{self, Placed};
use super::via::Via;
use crate::text::script::runs;

const MIN_CELLS: usize = 8;
/// Encoders leave spaces, digits and punctuation as they are.
const MAX_GAP_BYTES: usize = 12;

/// What each six-dot cell stands for. `^` is the capital sign, `#` the number sign, and `*` anything else.
const CELLS: &[u8; 64] = b" a,b'k;l@cif/msp*e:h*o!r*djg*ntq^***-u?v*****x****.(\"z)*_*w*#y**";

fn dots(ch: char) -> Option<u8> {
    u8::try_from((ch as u32).checked_sub(0x2800)?).ok()
}

pub fn decode(text: &str) -> Option<Rewritten> {
    let bytes = text.as_bytes();
    memchr::memchr_iter(0xE2, bytes).find(|&at| matches!(bytes.get(at + 1), Some(0xA0..=0xA3)))?;
    let words: Vec<_> = runs(text, |ch| dots(ch).is_some()).collect();
    let mut out = Rewriter::new(text);
    for message in words.chunk_by(|a, b| b.start - a.end <= MAX_GAP_BYTES) {
        let range = message[0].start..message[message.len() - 1].end;
        let cells = || text[range.clone()].chars().filter_map(dots).filter(|&dots| dots != 0);
        let letters = || cells().map(|dots| char::from(CELLS[usize::from(dots & 63)])).filter(char::is_ascii_lowercase);
        let as_bytes: Vec<_> =
            spelled::characters(placed(text, &range).map(|(ch, place)| (dots(ch).map_or(ch as u32, u32::from), place)))
                .map_while(|ch| ch)
                .collect();
        let as_letters = read(text, &range);
        // Spinners and plots use the cells that are no letters as often as those that are.
        let is_letters = letters().count() * 5 >= cells().count() * 4 && spelled::is_varied(letters(), 5);
        if cells().count() < MIN_CELLS {
            continue;
        } else if is_letters || spelled::is_writing(&as_letters) {
            spelled::write(&as_letters, Via::Braille, &mut out);
        } else if spelled::is_writing(&as_bytes) {
            spelled::write(&as_bytes, Via::Braille, &mut out);
        }
    }
    out.finish()
}

fn placed(text: &str, range: &Range<usize>) -> impl Iterator<Item = Placed<char>> + Clone {
    let start = range.start;
    text[range.clone()].char_indices().map(move |(offset, ch)| (ch, start + offset..start + offset + ch.len_utf8()))
}

fn read(text: &str, range: &Range<usize>) -> Vec<Placed<char>> {
    let (mut is_capital, mut is_number) = (false, false);
    let mut chars = Vec::new();
    for (ch, place) in placed(text, range) {
        let read = match dots(ch).map(|dots| CELLS[usize::from(dots & 63)]) {
            None => ch,
            Some(sign @ (b'^' | b'#')) => {
                (is_capital, is_number) = (sign == b'^', sign == b'#');
                continue;
            }
            Some(digit @ b'a'..=b'j') if is_number => char::from(b'0' + (digit - b'a' + 1) % 10),
            Some(letter) if is_capital => char::from(letter.to_ascii_uppercase()),
            Some(other) => char::from(other),
        };
        (is_capital, is_number) = (false, is_number && read.is_ascii_digit());
        chars.push((read, place));
    }
    chars
}
