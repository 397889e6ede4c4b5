//! Caesar-shifted, reversed and upside-down text: stretches whose words are unknown as written and known
//! once unscrambled.

use std::ops::Range;

use super::caesar;
use super::letters::paired;
use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::language::{text_bits, word_cost};
use crate::text::script::runs;

/// In letters of words that only unscrambling makes known.
const MIN_GAIN: f32 = 9.0;
/// This much evidence against ends a stretch, so plain words between two stretches stay plain.
const MAX_SETBACK: f32 = 14.0;

/// Each upside-down form before its upright character.
const UPRIGHT: &str = "ɐaqbɔcpdǝeəeɟfƃgɓgᵷgɥhᴉiıiɾjʞkןlʃlꞁlɯmundpbqɹrʇtnuʌvʍwʎy\
    ∀AⱯAᗺB𐐒BꓭBƆCↃCᗡD◖DꓷDƎEℲF⅁GפGſJ⋊KꓘK˥L⅂LꞀLWMԀPΌQᴚRꓤR⊥T┴TꓕT∩UՈUΛVɅVMW⅄Y\
    ˙.¿?¡!‾_؛;„\"',,'())([]][{}}{<>><";

#[derive(Clone, Copy, PartialEq)]
enum Scramble {
    /// Undone by moving each letter this many places on.
    Caesar(u8),
    Reversed,
    UpsideDown,
    /// Each letter is turned over where it stands.
    UpsideDownInOrder,
}

impl Scramble {
    fn letter(self, ch: char) -> char {
        match self {
            Self::Caesar(shift) => caesar::shifted(ch, shift),
            Self::Reversed => ch,
            Self::UpsideDown | Self::UpsideDownInOrder => paired(UPRIGHT, ch).unwrap_or(ch),
        }
    }

    fn reverses(self) -> bool {
        matches!(self, Self::Reversed | Self::UpsideDown)
    }

    fn undo(self, word: &str, out: &mut String) {
        out.clear();
        let letters = word.chars().map(|ch| self.letter(ch));
        if self.reverses() { out.extend(letters.rev()) } else { out.extend(letters) }
    }

    fn via(self) -> Via {
        match self {
            Self::Caesar(13) => Via::Rot13,
            Self::Caesar(_) => Via::Caesar,
            Self::Reversed => Via::Reversed,
            _ => Via::UpsideDown,
        }
    }
}

pub fn rot13(ch: char) -> char {
    caesar::shifted(ch, 13)
}

pub fn turn_upright(text: &str) -> Option<Rewritten> {
    if text.is_ascii() || text.matches(['ɐ', 'ǝ', 'ɹ', 'ʇ', 'ᴉ', 'ɯ', 'ɥ', 'ʎ', '∀', 'Ǝ']).nth(1).is_none()
    {
        return None;
    }
    let is_letter =
        |ch: char| ch.is_alphabetic() || (!ch.is_ascii() && paired(UPRIGHT, ch).is_some_and(char::is_alphabetic));
    let words = words(text, is_letter);
    unscramble(text, &words, Scramble::UpsideDown).or_else(|| unscramble(text, &words, Scramble::UpsideDownInOrder))
}

pub fn undo_shift_or_reversal(text: &str) -> Option<Rewritten> {
    let words = words(text, |ch| ch.is_ascii_alphabetic());
    let unknown: usize = words.iter().filter(|word| word.cost.is_none()).map(|word| word.range.len()).sum();
    let is_worth_trying = unknown as f32 >= MIN_GAIN;
    let shift = is_worth_trying.then(|| caesar::find_shift(text, &words)).flatten();
    // ROT13 is common enough to be tried on less evidence than other shifts.
    shift
        .map(Scramble::Caesar)
        .into_iter()
        .chain([Scramble::Caesar(13), Scramble::Reversed])
        .find_map(|scramble| is_worth_trying.then(|| unscramble(text, &words, scramble))?)
        .or_else(|| reverse_other_scripts(text))
}

pub struct Word {
    pub range: Range<usize>,
    pub cost: Option<u8>,
}

fn words(text: &str, is_letter: impl Fn(char) -> bool) -> Vec<Word> {
    runs(text, is_letter).map(|range| Word { cost: word_cost(&text[range.clone()]), range }).collect()
}

fn unscramble(text: &str, words: &[Word], scramble: Scramble) -> Option<Rewritten> {
    let mut buffer = String::new();
    let mut gain = |word: &Word| {
        let written = &text[word.range.clone()];
        // A long known word is never the scrambled form of another, which spares most look-ups.
        let undone = (word.cost.is_none() || written.len() <= 4).then(|| {
            scramble.undo(written, &mut buffer);
            word_cost(&buffer)
        });
        let length = written.chars().count() as f32;
        match (word.cost, undone.flatten()) {
            (None, Some(_)) => {
                if length > 2.0 {
                    length
                } else {
                    0.5
                }
            }
            (Some(_), None) => {
                if length > 3.0 {
                    -1.5 * length
                } else {
                    -length
                }
            }
            (Some(written), Some(undone)) => (f32::from(written) - f32::from(undone)) * 0.2,
            (None, None) => -0.3,
        }
    };
    let gains: Vec<f32> = words.iter().map(&mut gain).collect();
    let mut out = Rewriter::new(text);
    let mut next = 0;
    while let Some(stretch) = next_stretch(&gains, next) {
        let stretch = widen(text, words, &gains, next, stretch, scramble);
        next = stretch.end;
        let start = stretch
            .start
            .checked_sub(1)
            .map_or(0, |before| outer_edge(text, words[before].range.end..words[stretch.start].range.start).1);
        let end = words
            .get(next)
            .map_or(text.len(), |after| outer_edge(text, words[next - 1].range.end..after.range.start).0);
        let range = start.max(out.cursor())..end;
        if scramble == Scramble::Reversed && keeps_word_order(&text[range.clone()]) {
            for token in runs(&text[range.clone()], |ch| !ch.is_whitespace()) {
                rewrite(text, range.start + token.start..range.start + token.end, scramble, &mut out);
            }
        } else {
            rewrite(text, range, scramble, &mut out);
        }
    }
    out.finish()
}

/// The next run of words, from `from` on, whose gains add up to enough.
fn next_stretch(gains: &[f32], from: usize) -> Option<Range<usize>> {
    let (mut best, mut best_sum, mut sum) = (from..from, 0.0, 0.0);
    for (index, gain) in gains.iter().enumerate().skip(from) {
        sum += gain;
        if sum > best_sum {
            (best.end, best_sum) = (index + 1, sum);
        } else if sum <= 0.0 || best_sum - sum > MAX_SETBACK {
            if best_sum >= MIN_GAIN {
                break;
            }
            (best, best_sum, sum) = (index + 1..index + 1, 0.0, 0.0);
        }
    }
    (best_sum >= MIN_GAIN).then_some(best)
}

/// Takes in the names and rare words at either end, which the word list cannot vouch for.
fn widen(
    text: &str,
    words: &[Word],
    gains: &[f32],
    floor: usize,
    stretch: Range<usize>,
    scramble: Scramble,
) -> Range<usize> {
    let mut buffer = String::new();
    let mut belongs = |index: &usize| {
        let written = &text[words[*index].range.clone()];
        scramble.undo(written, &mut buffer);
        let bits = |word: &str| text_bits(format!(" {} ", word.to_lowercase()).chars());
        gains[*index] >= 0.0
            || written.len() <= 2
            || (words[*index].cost.is_none() && bits(&buffer) < bits(written) + 8.0)
    };
    let before = (floor..stretch.start).rev().take_while(&mut belongs).count();
    let after = (stretch.end..words.len()).take_while(&mut belongs).count();
    stretch.start - before..stretch.end + after
}

/// Where the punctuation of the word before `gap` ends, and that of the word after it starts.
fn outer_edge(text: &str, gap: Range<usize>) -> (usize, usize) {
    let between = &text[gap.clone()];
    let is_space = |ch: char| ch.is_ascii_whitespace();
    (
        between.find(is_space).map_or(gap.start, |at| gap.start + at),
        between.rfind(is_space).map_or(gap.end, |at| gap.start + at + 1),
    )
}

/// Tells `erongI lla selur.` (each word reversed) from `.selur lla erongI` (all of it).
fn keeps_word_order(text: &str) -> bool {
    let ends_capitalised = |token: &str| token.ends_with(char::is_uppercase) && token.contains(char::is_lowercase);
    let starts_with_stop = |token: &str| token.starts_with(['.', '?', '!']);
    let (first, last) =
        (text.split_whitespace().next().unwrap_or(""), text.split_whitespace().next_back().unwrap_or(""));
    let kept = u8::from(ends_capitalised(first)) + 2 * u8::from(starts_with_stop(last));
    let reversed = u8::from(ends_capitalised(last)) + 2 * u8::from(starts_with_stop(first));
    kept > reversed
}

fn rewrite(text: &str, range: Range<usize>, scramble: Scramble, out: &mut Rewriter) {
    out.copy_until(range.start, None);
    out.skip_until(range.end);
    let put = |(offset, ch): (usize, char)| {
        let start = range.start + offset;
        out.replace_char(start..start + ch.len_utf8(), scramble.letter(ch), Some(scramble.via()));
    };
    let chars = text[range.clone()].char_indices();
    if scramble.reverses() { chars.rev().for_each(put) } else { chars.for_each(put) }
}

/// Scripts without a word list are reversed, line by line, when the character model clearly prefers it.
fn reverse_other_scripts(text: &str) -> Option<Rewritten> {
    const MIN_BITS_SAVED_PER_CHAR: f32 = 0.6;
    const SAMPLE_CHARS: usize = 120;
    if text.is_ascii() {
        return None;
    }
    let mut out = Rewriter::new(text);
    for line in runs(text, |ch| ch != '\n') {
        let sample: Vec<char> = text[line.clone()].chars().take(SAMPLE_CHARS).flat_map(char::to_lowercase).collect();
        if sample.len() >= 12 && sample.iter().filter(|&&ch| ch > '\u{36F}').count() * 2 > sample.len() {
            let saved = text_bits(sample.iter().copied()) - text_bits(sample.iter().rev().copied());
            if saved > (MIN_BITS_SAVED_PER_CHAR * sample.len() as f32).max(16.0) {
                rewrite(text, line, Scramble::Reversed, &mut out);
            }
        }
    }
    out.finish()
}
