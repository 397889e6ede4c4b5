//! Digits and symbols standing in for letters.

use std::ops::Range;

use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::language::word_cost;
use crate::text::script::runs;

/// How far a disguised word vouches for its doubtful neighbours, such as `70` for "to".
const REACH_BYTES: usize = 60;

/// The letter that a digit or symbol most often stands for.
pub fn letter_for(symbol: u8) -> Option<u8> {
    b"0134578962@$".iter().position(|&known| known == symbol).map(|index| b"oieastbggzas"[index])
}

/// The likeliest reading of a token, and whether it is a known word.
fn reading(token: &str) -> (String, bool) {
    let plain: Vec<u8> = token.bytes().map(|byte| letter_for(byte).unwrap_or(byte)).collect();
    // `1` is "i" or "l", and one word may use it for both.
    let ones: Vec<usize> = token.match_indices('1').map(|(at, _)| at).take(5).collect();
    let spell = |choice: usize| -> String {
        let is_l = |at| ones.iter().position(|&one| one == at).is_some_and(|bit| choice >> bit & 1 == 1);
        plain.iter().enumerate().map(|(at, &byte)| if is_l(at) { 'l' } else { char::from(byte) }).collect()
    };
    let known = (0..1 << ones.len()).map(spell).filter_map(|word| Some((word_cost(&word)?, word))).min();
    known.map_or_else(|| (spell(0), false), |(_, word)| (word, true))
}

pub fn restore_letters(text: &str) -> Option<Rewritten> {
    let is_symbol = |byte: u8| byte.is_ascii_digit() || matches!(byte, b'@' | b'$');
    let has_letter = |token: &Range<usize>| text[token.clone()].bytes().any(|byte| byte.is_ascii_alphabetic());
    if !text.as_bytes().windows(2).any(|pair| {
        is_symbol(pair[0]) && pair[1].is_ascii_alphabetic() || pair[0].is_ascii_alphabetic() && is_symbol(pair[1])
    }) {
        return None;
    }
    let tokens: Vec<_> = runs(text, |ch| ch.is_ascii_alphanumeric() || matches!(ch, '@' | '$'))
        .filter(|token| token.len() <= 24 && text[token.clone()].bytes().any(is_symbol))
        .collect();
    let sure: Vec<usize> = tokens
        .iter()
        .filter(|token| token.len() >= 4 && has_letter(token) && reading(&text[(*token).clone()]).1)
        .map(|token| token.start)
        .collect();
    let mut out = Rewriter::new(text);
    for token in tokens.iter().filter(|_| !sure.is_empty()) {
        let near = sure.partition_point(|&at| at <= token.end + REACH_BYTES)
            - sure.partition_point(|&at| at + REACH_BYTES < token.start);
        if near == 0 {
            continue;
        }
        let (word, is_known) = reading(&text[token.clone()]);
        let is_disguised = match (is_known, has_letter(token)) {
            (true, true) => token.len() >= 5 || near >= 2 || text.len() < REACH_BYTES,
            (true, false) => near >= 2 && (token.len() > 1 || matches!(word.as_str(), "a" | "i")),
            (false, has_letter) => near >= 2 && has_letter,
        };
        if is_disguised {
            for (at, ch) in token.clone().zip(word.chars()) {
                out.replace_char(at..at + 1, ch, Some(Via::Leetspeak));
            }
        }
    }
    out.finish()
}
