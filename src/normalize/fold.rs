//! NFKC, accents, invisible characters and whitespace. Case is kept.

use super::map::{Rewriter, Rewritten};
use super::plain::{is_combining_mark, push_plain};
use super::via::Via;
use crate::text::script::is_ideographic;

/// Characters that draw nothing.
pub fn is_invisible(ch: char) -> bool {
    matches!(ch as u32,
        0..=8 | 0xE..=0x1F | 0x7F..=0x84 | 0x86..=0x9F | 0xAD | 0x34F | 0x61C | 0x640 | 0x115F | 0x1160
        | 0x17B4 | 0x17B5 | 0x180B..=0x180F | 0x200B..=0x200F | 0x202A..=0x202E | 0x2060..=0x206F
        | 0xFE00..=0xFE0F | 0xFEFF | 0xFFF0..=0xFFFB | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A
        | 0xE0000..=0xE0FFF)
}

/// Whitespace, and the blank Hangul and Braille cells that pass for it.
pub fn is_blank(ch: char) -> bool {
    ch.is_whitespace() || matches!(ch, '\u{2800}' | '\u{3164}' | '\u{FFA0}')
}

fn is_line_break(ch: char) -> bool {
    matches!(ch, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// Belongs to the character before it.
fn is_attached(ch: char) -> bool {
    ch >= '\u{300}'
        && !is_invisible(ch)
        && (is_combining_mark(ch) || matches!(ch as u32, 0x1161..=0x11C2 | 0xFF9E | 0xFF9F))
}

/// Common letters that folding leaves as they are.
fn is_settled(ch: char) -> bool {
    matches!(ch as u32, 0x410..=0x418 | 0x41A..=0x438 | 0x43A..=0x44F | 0x627..=0x63A | 0x641..=0x64A
        | 0x3041..=0x3096 | 0x30A1..=0x30FA | 0x4E00..=0x9FFF | 0xAC00..=0xD7A3)
}

pub fn fold(text: &str) -> Option<Rewritten> {
    let bytes = text.as_bytes();
    let mut out = Rewriter::new(text);
    let mut plain = String::new();
    let mut at = 0;
    while at < bytes.len() {
        let next = bytes.get(at + 1).copied().unwrap_or(b'.');
        let is_lone_gap = matches!(bytes[at], b' ' | b'\n') && next.is_ascii_graphic();
        if is_lone_gap || (bytes[at].is_ascii_graphic() && next.is_ascii()) {
            at += 1;
            continue;
        }
        let rest = &text[at..];
        let Some(ch) = rest.chars().next() else { break };
        let run_end = |belongs: fn(char) -> bool| {
            let after = at + ch.len_utf8();
            text[after..].find(|ch| !belongs(ch)).map_or(text.len(), |length| after + length)
        };
        let end;
        if is_blank(ch) {
            end = run_end(|ch| is_blank(ch) || is_invisible(ch) || is_attached(ch));
            let gap = if text[at..end].contains(is_line_break) { '\n' } else { ' ' };
            if end - at > 1 || ch != gap {
                out.replace_char(at..end, gap, None);
            }
        } else if let Some(length) = colour_code(rest) {
            end = at + length;
            out.replace(at..end, "", None);
        } else if is_invisible(ch) {
            end = run_end(is_invisible);
            out.replace(at..end, "", invisible_via(ch, &text[..at], &text[end..]));
        } else {
            end = run_end(is_attached);
            if end - at > ch.len_utf8() || !(ch.is_ascii() || is_settled(ch)) {
                fold_cluster(text, at..end, &mut plain, &mut out);
            }
        }
        at = end;
    }
    out.finish()
}

/// The length of a terminal's colour code, whose closing `m` would otherwise join the next word.
fn colour_code(text: &str) -> Option<usize> {
    let numbers = text.strip_prefix("\x1b[")?;
    let after = numbers.trim_start_matches(|ch: char| ch.is_ascii_digit() || ch == ';').strip_prefix('m')?;
    Some(text.len() - after.len())
}

/// Joiners in Persian, Indic scripts and emoji are spelling, so they are dropped without remark.
fn invisible_via(ch: char, before: &str, after: &str) -> Option<Via> {
    let is_unjoined = |ch: char| (ch < '\u{530}' && ch.is_alphanumeric()) || is_ideographic(ch);
    let splits_word = before.ends_with(is_unjoined) || after.starts_with(is_unjoined);
    let is_direction = matches!(ch as u32, 0x61C | 0x200E | 0x200F | 0x202A..=0x202E | 0x2066..=0x2069);
    splits_word.then_some(if is_direction { Via::DirectionMarks } else { Via::ZeroWidth })
}

/// Folds one character together with the marks attached to it.
fn fold_cluster(text: &str, range: std::ops::Range<usize>, plain: &mut String, out: &mut Rewriter) {
    // No script stacks this many marks, and a longer pile would only cost memory.
    const MAX_CLUSTER_BYTES: usize = 32;
    let cluster = &text[range.clone()];
    plain.clear();
    push_plain(&cluster[..cluster.floor_char_boundary(MAX_CLUSTER_BYTES)], plain);
    if plain.starts_with(|ch: char| ch.is_ascii()) {
        // Marks borrowed from other scripts only decorate a Latin letter.
        plain.retain(|ch| !is_combining_mark(ch));
    }
    if plain == cluster {
        return;
    }
    let is_accented = cluster.starts_with(|ch| matches!(ch as u32, 0..=0x24F | 0x1E00..=0x1EFF));
    let via = if is_accented { Via::Accents } else { Via::StyledLetters };
    out.replace(range, plain, plain.starts_with(|ch: char| ch.is_ascii_alphabetic()).then_some(via));
}
