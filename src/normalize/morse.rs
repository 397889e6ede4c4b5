//! International Morse code.

use std::ops::Range;

use super::map::{Rewriter, Rewritten};
use super::spelled::{self, Placed};
use super::via::Via;
use crate::text::script::runs;

const MIN_LETTERS: usize = 8;
const MAX_GAP_BYTES: usize = 16;

/// A code's place is a 1 followed by its marks, with 0 for a dot and 1 for a dash. `*` is unassigned.
const TREE: &[u8; 128] = b"**etianmsurwdkgohvf*l*pjbxcyzq**54*3***2&*+****16=/***(*7***8*90\
    ************?_****\"**.****@***'**-********;!*)*****,****:*******";

fn is_dot(ch: char) -> bool {
    matches!(ch, '.' | '·' | '•' | '∙' | '・')
}

fn is_mark(ch: char) -> bool {
    is_dot(ch) || matches!(ch, '-' | '_' | '−' | '–' | '—')
}

fn letter(code: &str) -> Option<char> {
    let place = code.chars().take(7).fold(1, |place, mark| place << 1 | usize::from(!is_dot(mark)));
    TREE.get(place).filter(|&&letter| letter != b'*').map(|&letter| char::from(letter))
}

pub fn decode(text: &str) -> Option<Rewritten> {
    // Any sentence has a letter with a dot beside a dash.
    let bytes = text.as_bytes();
    let has_dash_beside =
        |at: usize| [at.wrapping_sub(1), at + 1].iter().any(|&at| matches!(bytes.get(at), Some(b'-' | b'_')));
    let has_typeset_dots = || !text.is_ascii() && ["··", "••", "∙∙", "・・"].iter().any(|dots| text.contains(dots));
    if !memchr::memchr_iter(b'.', bytes).any(has_dash_beside) && !has_typeset_dots() {
        return None;
    }
    let stands_alone = |code: &Range<usize>| {
        !text[..code.start].ends_with(char::is_alphanumeric) && !text[code.end..].starts_with(char::is_alphanumeric)
    };
    let codes: Vec<_> = runs(text, is_mark).filter(stands_alone).collect();
    // Encoders leave a character that has no code as it is, so only a word ends a message.
    let continues = |a: &Range<usize>, b: &Range<usize>| {
        b.start - a.end <= MAX_GAP_BYTES
            && runs(&text[a.end..b.start], |ch| ch.is_ascii_alphanumeric()).all(|word| word.len() == 1)
    };
    let mut out = Rewriter::new(text);
    for message in codes.chunk_by(continues).filter(|message| message.len() >= MIN_LETTERS) {
        let letters = || message.iter().filter_map(|code| letter(&text[code.clone()]));
        // Tables and rules repeat one mark.
        let mixed = message
            .iter()
            .filter(|code| text[(*code).clone()].contains(is_dot) && !text[(*code).clone()].chars().all(is_dot));
        if letters().count() * 5 >= message.len() * 4
            && mixed.count() * 6 >= message.len()
            && spelled::is_varied(letters(), 5)
        {
            spelled::write(&read(text, message), Via::Morse, &mut out);
        }
    }
    out.finish()
}

fn read(text: &str, message: &[Range<usize>]) -> Vec<Placed<char>> {
    let gaps = || message.windows(2).map(|pair| &text[pair[0].end..pair[1].start]);
    // Most gaps part letters. No word is so short that the first few gaps all part words.
    let letter_gap = gaps().take(8).max_by_key(|gap| gaps().filter(|other| other == gap).count()).unwrap_or(" ");
    let has_word_marks = gaps().any(|gap| gap.contains(['/', '|']));
    let mut chars = Vec::new();
    for (code, gap) in message.iter().zip(gaps().chain([letter_gap])) {
        chars.extend(letter(&text[code.clone()]).map(|letter| (letter, code.clone())));
        if gap == letter_gap {
            continue;
        }
        for (offset, ch) in gap.char_indices() {
            let place = code.end + offset..code.end + offset + ch.len_utf8();
            if matches!(ch, '/' | '|')
                || (!has_word_marks && gap[offset..].starts_with("  "))
                || (!has_word_marks && ch == '\n')
            {
                chars.push((' ', place));
            } else if !ch.is_whitespace() {
                chars.push((ch, place));
            }
        }
    }
    chars
}
