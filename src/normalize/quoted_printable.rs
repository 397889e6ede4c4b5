//! Quoted-printable, as in the source of an e-mail.
//!
//! `width=20` and a line that ends in `=` are common in other text, so an escape is undone only near
//! one that can be nothing else. A MIME decoder would take them all, and could not say where they were.

use super::escapes::escaped_utf8;
use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::language::{LONGEST_WORD, is_word};

/// How far a sure escape vouches for doubtful ones.
const REACH_BYTES: usize = 240;
/// Mail programs wrap lines at about 76 characters.
const WRAPPED_LINE_BYTES: std::ops::RangeInclusive<usize> = 70..=77;

struct Escape {
    start: usize,
    end: usize,
    /// `None` for a soft line break.
    ch: Option<char>,
}

pub fn decode(text: &str) -> Option<Rewritten> {
    let mut escapes: Vec<Escape> = Vec::new();
    for start in memchr::memchr_iter(b'=', text.as_bytes()) {
        if escapes.last().is_none_or(|last| last.end <= start) {
            escapes.extend(escape_at(text, start));
        }
    }
    let sure: Vec<usize> = escapes.iter().filter(|escape| is_sure(text, escape)).map(|escape| escape.start).collect();
    let mut out = Rewriter::new(text);
    for Escape { start, end, ch } in escapes {
        let nearest = sure.get(sure.partition_point(|&at| at + REACH_BYTES < start));
        if nearest.is_some_and(|&at| at <= start + REACH_BYTES) {
            out.replace(start..end, &String::from_iter(ch), Some(Via::QuotedPrintable));
        }
    }
    out.finish()
}

fn escape_at(text: &str, start: usize) -> Option<Escape> {
    let rest = &text[start..];
    if let Some(soft) = ["=\n", "=\r\n"].iter().find(|soft| rest.starts_with(**soft)) {
        return (!text[..start].ends_with('=')).then_some(Escape { start, end: start + soft.len(), ch: None });
    }
    let (length, ch) = escaped_utf8(rest, "=").filter(|(_, ch)| !ch.is_control() || ch.is_ascii_whitespace())?;
    Some(Escape { start, end: start + length, ch: Some(ch) })
}

fn is_sure(text: &str, escape: &Escape) -> bool {
    let (before, after) = (&text[..escape.start], &text[escape.end..]);
    let letters =
        |bytes: &mut dyn Iterator<Item = u8>| bytes.take(LONGEST_WORD).take_while(u8::is_ascii_alphabetic).count();
    let left = &before[before.len() - letters(&mut before.bytes().rev())..];
    let right = &after[..letters(&mut after.bytes())];
    let is_long_word = |word: &str| word.len() >= 3 && is_word(word);
    match escape.ch {
        Some(ch) if !ch.is_ascii() || escaped_utf8(after, "=").is_some() => true,
        Some(ch) if ch.is_ascii_alphabetic() => {
            left.len() + right.len() >= 4 && !right.is_empty() && is_word(&format!("{left}{ch}{right}"))
        }
        Some(ch) => matches!(ch, ' ' | '\n' | '=') && is_long_word(right),
        None => {
            let line = &before.as_bytes()
                [before.len() - before.bytes().rev().take(80).take_while(|&byte| byte != b'\n').count()..];
            // A line of base64 has no spaces, and its `=` is padding.
            let is_wrapped =
                WRAPPED_LINE_BYTES.contains(&line.len()) && line.contains(&b' ') && !after.starts_with("  ");
            is_wrapped || (!left.is_empty() && !right.is_empty() && is_long_word(&format!("{left}{right}")))
        }
    }
}
