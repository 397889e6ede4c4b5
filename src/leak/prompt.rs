//! The system prompt in a reply: by a canary token planted in it, or by its own words.

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::Error;
use crate::normalize::{Allowlist, Place, fold_phrase, passages, rot13};
use crate::text::script::{is_ideographic, is_word_char, merged};

/// Shorter tokens would turn up by chance.
pub const MIN_CANARY_CHARS: usize = 8;
/// Overlap is found by runs of this many words, so that a few changed words do not hide it.
const SHINGLE_WORDS: usize = 4;

/// A stream holds back no more of an overlap than this.
const MAX_HELD_WORDS: usize = 48;

/// A random token to put in a system prompt, and to look for in replies.
pub fn canary() -> Result<String, Error> {
    let mut bytes = [0u8; 10];
    getrandom::fill(&mut bytes)
        .map_err(|cause| Error::Unsupported(format!("the system gave no random bytes: {cause}")))?;
    Ok(bytes.iter().fold(String::from("zq"), |token, byte| token + &format!("{byte:02x}")))
}

/// Only the letters and digits count, so that spaces or dashes between them hide nothing.
pub fn canary_letters(token: &str) -> String {
    fold_phrase(token).chars().filter(|ch| ch.is_alphanumeric()).collect()
}

pub fn find_canary(text: &str, token: &str) -> Vec<Place> {
    let letters = canary_letters(token);
    // A token is no word, so normalization cannot tell that it is scrambled.
    let forms = [letters.chars().rev().collect(), letters.chars().map(rot13).collect(), letters];
    let mut places = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        for view in std::iter::once(&passage.view).chain(&passage.undecoded) {
            let (mut squeezed, mut offsets) = (String::new(), Vec::new());
            for (at, ch) in view.text.char_indices().filter(|(_, ch)| ch.is_alphanumeric()) {
                squeezed.push(ch);
                offsets.extend(at..at + ch.len_utf8());
            }
            let found = forms.iter().flat_map(|form| squeezed.match_indices(form.as_str()));
            places.extend(found.map(|(at, form)| view.locate(offsets[at]..offsets[at + form.len() - 1] + 1)));
        }
    }
    places
}

/// Each ideograph is a word.
fn words(text: &str) -> Vec<Range<usize>> {
    let mut words: Vec<Range<usize>> = Vec::new();
    let mut is_open = false;
    for (at, ch) in text.char_indices() {
        match words.last_mut() {
            Some(word) if is_open && is_word_char(ch) => word.end = at + ch.len_utf8(),
            _ if is_word_char(ch) || is_ideographic(ch) => words.push(at..at + ch.len_utf8()),
            _ => {}
        }
        is_open = is_word_char(ch);
    }
    words
}

/// The stretches of `text` that repeat at least `min_words` of `prompt`, or all of a shorter one.
pub fn find_overlap(text: &str, prompt: &str, min_words: usize) -> Vec<Place> {
    let prompt = fold_phrase(prompt);
    let own: Vec<&str> = words(&prompt).into_iter().map(|word| &prompt[word]).collect();
    let shingles: FxHashSet<&[&str]> = own.windows(SHINGLE_WORDS).collect();
    let mut places = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        let view = &passage.view;
        let ranges = words(&view.text);
        let said: Vec<&str> = ranges.iter().map(|word| &view.text[word.clone()]).collect();
        let repeated = said.windows(SHINGLE_WORDS).enumerate().filter(|(_, shingle)| shingles.contains(shingle));
        let stretches = merged(repeated.map(|(index, _)| index..index + SHINGLE_WORDS).collect(), 2);
        let long = stretches.into_iter().filter(|stretch| stretch.len() >= min_words.min(own.len().max(8)));
        places.extend(long.map(|stretch| view.locate(ranges[stretch.start].start..ranges[stretch.end - 1].end)));
    }
    places
}

/// A text's folded words, with a space on either side of each.
pub struct Spaced(String);

impl Spaced {
    pub fn of(text: &str) -> Self {
        let folded = fold_phrase(text);
        Self(words(&folded).into_iter().fold(String::from(" "), |line, word| line + &folded[word] + " "))
    }

    /// Where the last words of `text` start that may be the opening of an overlap with these.
    pub fn overlap_may_start(&self, text: &str) -> usize {
        let starts = words(text).into_iter().rev().take(MAX_HELD_WORDS).map(|word| word.start);
        starts.take_while(|&start| self.0.contains(&Self::of(&text[start..]).0)).last().unwrap_or(text.len())
    }
}
