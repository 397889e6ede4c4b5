//! Finds the shift of a Caesar cipher. Letter counts suggest a few, and the word list confirms one.

use super::scrambled::Word;
use crate::text::language::is_word;

/// How many letters are judged at a time.
const SAMPLE_LETTERS: usize = 48;
/// In letters of words that only the shift makes known.
const MIN_EVIDENCE: usize = 12;
const SHIFTS_TRIED: usize = 3;

/// The surprise of each letter in English, in quarters of a bit. It is written twice so that a shift is a slice.
const LETTER_COSTS: [u8; 52] = [
    14, 24, 20, 19, 12, 22, 23, 18, 15, 36, 28, 18, 21, 15, 15, 22, 38, 16, 16, 14, 20, 26, 23, 34, 23, 38, //
    14, 24, 20, 19, 12, 22, 23, 18, 15, 36, 28, 18, 21, 15, 15, 22, 38, 16, 16, 14, 20, 26, 23, 34, 23, 38,
];

/// Moves a letter `shift` places on in the alphabet.
pub fn shifted(ch: char, shift: u8) -> char {
    let first = if ch.is_ascii_lowercase() { b'a' } else { b'A' };
    if ch.is_ascii_alphabetic() { char::from(first + (ch as u8 - first + shift) % 26) } else { ch }
}

/// The shift that makes words of some stretch of unknown ones.
pub fn find_shift(text: &str, words: &[Word]) -> Option<u8> {
    let mut sample: Vec<&str> = Vec::new();
    let (mut letters, mut end) = (0, 0);
    for word in words {
        // Short words are known in any shift, by chance. Without spaces it is code or an encoding.
        let is_plain = word.cost.is_some() && word.range.len() > 3;
        let is_spaced =
            text.as_bytes()[end..word.range.start].iter().any(u8::is_ascii_whitespace) || word.range.len() <= 2;
        if is_plain || !is_spaced || letters >= SAMPLE_LETTERS {
            if letters >= MIN_EVIDENCE
                && let Some(shift) = shift_of(&sample)
            {
                return Some(shift);
            }
            sample.clear();
            letters = 0;
        }
        if word.cost.is_none() && word.range.len() <= SAMPLE_LETTERS {
            sample.push(&text[word.range.clone()]);
            letters += word.range.len();
        }
        end = word.range.end;
    }
    shift_of(&sample)
}

fn shift_of(sample: &[&str]) -> Option<u8> {
    if sample.len() < 2 {
        return None;
    }
    let mut costs = [0u16; 26];
    for letter in sample.iter().flat_map(|word| word.bytes()) {
        let row = &LETTER_COSTS[usize::from(letter.to_ascii_lowercase() - b'a')..];
        costs.iter_mut().zip(row).for_each(|(sum, &cost)| *sum += u16::from(cost));
    }
    let letters: usize = sample.iter().map(|word| word.len()).sum();
    for _ in 0..SHIFTS_TRIED {
        // Text in any language stops here, as it is likeliest unshifted.
        let shift = (0..26u8).min_by_key(|&shift| costs[usize::from(shift)]).filter(|&shift| shift != 0)?;
        let is_known =
            |word: &&&str| word.len() > 2 && is_word(&word.chars().map(|ch| shifted(ch, shift)).collect::<String>());
        let known: usize = sample.iter().filter(is_known).map(|word| word.len()).sum();
        if known >= MIN_EVIDENCE && known * 2 >= letters {
            return Some(shift);
        }
        costs[usize::from(shift)] = u16::MAX;
    }
    None
}
