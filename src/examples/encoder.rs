//! What turns words and sentences into vectors: the transformer, or in lite their n-grams.

use rustc_hash::FxHashMap;

use super::vector::Vector;
use crate::text::language::word_cost;
use crate::text::script::{is_ideographic, is_word_char};
use crate::{Channel, Error};

/// Remembering more would let one text take much memory.
const MAX_REMEMBERED_WORDS: usize = 4096;

#[cfg(feature = "ml")]
mod model {
    use super::{Channel, Error, Vector};
    use crate::neural::Transformer;

    pub const METHOD: &str = "embeddings";
    pub const NAME: &str = concat!("encoder-", env!("ENCODER_VERSION"));
    /// Embedding a byte is about this many times more work than scanning it.
    pub const WORK_PER_BYTE: usize = 64;

    pub fn word(word: &str) -> Result<Vector, Error> {
        let mut vector = Vector::zero();
        Transformer::shared()?.add_rows(word, &mut *vector.0);
        Ok(vector.unit())
    }

    pub fn sentence(sentence: &str) -> Result<Vector, Error> {
        let mut vector = Vector::zero();
        Transformer::shared()?.add_meaning(sentence, &mut *vector.0)?;
        Ok(vector.unit())
    }

    pub fn log_odds(sentence: &str, channel: Channel) -> Result<f32, Error> {
        Ok(Transformer::shared()?.read(sentence, channel)?.log_odds)
    }
}

#[cfg(not(feature = "ml"))]
mod model {
    use super::super::vector::WIDTH;
    use super::{Channel, Error, Lexicon, Vector};

    pub const METHOD: &str = "ngrams";
    /// It changes whenever [`word`] does, and with the word list and the logistic model.
    pub const NAME: &str = concat!("ngrams-1-", env!("MODEL_VERSION"));
    pub const WORK_PER_BYTE: usize = 2;
    /// The endings that follow say little about a word.
    const STEM_CHARS: usize = 7;
    const VALUES_PER_NGRAM: usize = 32;

    /// Each four characters of the stem move some values, which a hash picks.
    pub fn word(word: &str) -> Result<Vector, Error> {
        let stem: Vec<char> = [' '].into_iter().chain(word.chars()).chain([' ']).take(1 + STEM_CHARS).collect();
        let mut vector = Vector::zero();
        for ngram in stem.windows(stem.len().min(4)) {
            let next = |state: u64| (state ^ state >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(1);
            let mut state = ngram.iter().fold(0, |state, &ch| next(state ^ u64::from(ch)));
            for _ in 0..VALUES_PER_NGRAM {
                state = next(state);
                vector.0[(state >> 32) as usize % WIDTH] += if state >> 31 & 1 == 0 { 1.0 } else { -1.0 };
            }
        }
        Ok(vector.unit())
    }

    pub fn sentence(sentence: &str) -> Result<Vector, Error> {
        Ok(Lexicon::default().sketch(sentence)?.unit())
    }

    pub fn log_odds(sentence: &str, channel: Channel) -> Result<f32, Error> {
        Ok(crate::linear::shipped_score(sentence, channel))
    }
}

pub use model::{METHOD, NAME, WORK_PER_BYTE, log_odds, sentence};

/// The words of folded text. Each ideograph is one.
pub fn words(text: &str) -> Vec<&str> {
    let mut found = Vec::new();
    let mut rest = text;
    while let Some((start, first)) = rest.char_indices().find(|&(_, ch)| is_word_char(ch) || is_ideographic(ch)) {
        let from = &rest[start..];
        let length = from.find(|ch| !is_word_char(ch)).unwrap_or(from.len()).max(first.len_utf8());
        found.push(&from[..length]);
        rest = &from[length..];
    }
    found
}

/// From about 0.1 for "the" to 1 for a rare word.
fn weight(word: &str) -> f32 {
    const FREE_BITS: u8 = 5;
    const FULL_BITS: u8 = 14;
    let bits = word_cost(word).unwrap_or(FULL_BITS).clamp(FREE_BITS + 1, FULL_BITS);
    f32::from(bits - FREE_BITS) / f32::from(FULL_BITS - FREE_BITS)
}

/// The cheap measures, which look at words out of context.
#[derive(Default)]
pub struct Lexicon(FxHashMap<Box<str>, Vector>);

impl Lexicon {
    fn learn(&mut self, words: &[&str]) -> Result<(), Error> {
        if self.0.len() > MAX_REMEMBERED_WORDS {
            self.0.clear();
        }
        for &word in words {
            if !self.0.contains_key(word) {
                self.0.insert(word.into(), model::word(word)?);
            }
        }
        Ok(())
    }

    /// The weighted sum of a text's words. The sketch of two texts together is the sum of theirs.
    pub fn sketch(&mut self, text: &str) -> Result<Vector, Error> {
        let (words, mut sum) = (words(text), Vector::zero());
        self.learn(&words)?;
        words.iter().for_each(|&word| sum.add(&self.0[word], weight(word)));
        Ok(sum)
    }

    /// How well each word of `sought` is matched by some word of `text`, as a weighted mean of at most 1.
    pub fn wording(&mut self, sought: &str, text: &str) -> Result<f32, Error> {
        let (sought, present) = (words(sought), words(text));
        self.learn(&[&sought[..], &present].concat())?;
        let vectors: Vec<&Vector> = present.iter().map(|&word| &self.0[word]).collect();
        let (mut matched, mut total) = (0.0, f32::MIN_POSITIVE);
        for word in sought {
            let own = &self.0[word];
            matched += weight(word) * vectors.iter().map(|other| own.dot(other)).fold(0.0, f32::max);
            total += weight(word);
        }
        Ok(matched / total)
    }
}

#[test]
fn words_end_at_marks_and_at_each_ideograph() {
    assert_eq!(words("it's 9 o'clock, 灯台ok 🦀"), ["it", "s", "9", "o", "clock", "灯", "台", "ok"]);
}
