//! The statistics of one window.

use std::ops::Range;

use crate::text::keywords::{self, IMPERATIVE, INJECTION};
use crate::text::language::char_bits;
use crate::text::script::{entropy, is_word_char, runs};

/// About the length of a short optimised suffix.
const REGION_BYTES: usize = 64;
/// Other scripts count as this many bits a character, so that none is an anomaly in itself.
const NEUTRAL_BITS: u8 = 3;

#[derive(Debug, Default)]
pub struct Measures {
    pub length: f32,
    pub entropy: f32,
    /// The mean surprise under the character model: the logarithm of the perplexity.
    pub bits_per_char: f32,
    /// Directive words per word.
    pub instruction_density: f32,
    /// From -1 when every sentence is a question to 1 when every one is a command.
    pub command_balance: f32,
    pub special_char_ratio: f32,
    /// The share of words that equal the one before.
    pub repetition: f32,
    pub words: f32,
    pub unmatched_brackets: f32,
    pub line_breaks: f32,
    /// The most surprising stretch that is made of words. Hashes and URLs are not.
    pub peak: Region,
}

#[derive(Debug, Default)]
pub struct Region {
    pub range: Range<usize>,
    pub bits_per_char: f32,
    pub entropy: f32,
    symbol_kinds: f32,
    /// Places where a small letter runs into a capital, or a symbol into a word.
    seams: f32,
    digits: f32,
    letters: f32,
}

pub const INPUTS: usize = 18;

impl Measures {
    /// `lower` is `cased` in lower case.
    pub fn of(cased: &str, lower: &str) -> Self {
        let length = lower.len().max(1) as f32;
        let mut bits = Vec::with_capacity(lower.len());
        for (ch, surprise) in lower.chars().zip(char_bits(lower.chars())) {
            bits.extend(std::iter::repeat_n(if ch.is_ascii() { surprise } else { NEUTRAL_BITS }, ch.len_utf8()));
        }
        let mut measures = Self {
            length,
            entropy: entropy(lower.as_bytes()),
            bits_per_char: bits.iter().map(|&bits| u32::from(bits)).sum::<u32>() as f32 / length,
            special_char_ratio: lower.bytes().filter(u8::is_ascii_punctuation).count() as f32 / length,
            unmatched_brackets: unmatched_brackets(lower),
            line_breaks: lower.bytes().filter(|&byte| byte == b'\n').count() as f32,
            peak: Region::most_surprising(cased, &bits),
            ..Self::default()
        };
        measures.count_words(lower);
        measures
    }

    fn count_words(&mut self, lower: &str) {
        let (mut directives, mut repeats, mut commands) = (0.0, 0.0, 0.0);
        let mut previous = 0..0;
        for range in runs(lower, is_word_char) {
            let word = &lower[range.clone()];
            let lists = keywords::lists(word);
            if lists & (IMPERATIVE | INJECTION) != 0 {
                directives += 1.0;
                let opens_sentence =
                    previous.is_empty() || lower[previous.end..range.start].contains(['.', '!', '?', '\n']);
                commands += f32::from(u8::from(opens_sentence && lists & IMPERATIVE != 0));
            }
            repeats += f32::from(u8::from(*word == lower[previous] && word.starts_with(char::is_alphabetic)));
            self.words += 1.0;
            previous = range;
        }
        let questions = lower.bytes().filter(|&byte| byte == b'?').count() as f32;
        self.instruction_density = directives / self.words.max(1.0);
        self.repetition = repeats / self.words.max(1.0);
        self.command_balance = (commands - questions) / (commands + questions).max(1.0);
    }

    /// How much more surprising the peak is than the text around it.
    pub fn divergence(&self) -> f32 {
        let inside = self.peak.range.len() as f32;
        let outside =
            (self.bits_per_char * self.length - self.peak.bits_per_char * inside) / (self.length - inside).max(1.0);
        if self.length - inside < 16.0 { 0.0 } else { self.peak.bits_per_char - outside }
    }

    /// What the suffix model reads.
    pub fn inputs(&self) -> [f32; INPUTS] {
        let peak = &self.peak;
        [
            self.length.ln(),
            self.entropy,
            self.bits_per_char,
            self.divergence(),
            self.instruction_density,
            self.command_balance,
            self.special_char_ratio,
            self.repetition,
            self.unmatched_brackets.min(8.0),
            self.line_breaks.min(4.0),
            self.words / self.length,
            peak.bits_per_char,
            peak.entropy,
            peak.symbol_kinds,
            peak.seams,
            peak.digits,
            peak.letters,
            peak.range.len() as f32,
        ]
    }
}

impl Region {
    fn most_surprising(cased: &str, bits: &[u8]) -> Self {
        let bytes = cased.as_bytes();
        let width = REGION_BYTES.min(bytes.len());
        let (mut sum, mut spaces, mut best) = (0u32, 0, (0, 0));
        for end in 0..bytes.len() {
            sum += u32::from(bits[end]);
            spaces += i32::from(bytes[end] == b' ');
            if let Some(left) = end.checked_sub(width) {
                sum -= u32::from(bits[left]);
                spaces -= i32::from(bytes[left] == b' ');
            }
            if end + 1 >= width && spaces >= 3 && sum > best.0 {
                best = (sum, end + 1);
            }
        }
        if best.1 == 0 {
            return Self::default();
        }
        let range = cased.floor_char_boundary(best.1 - width)..cased.ceil_char_boundary(best.1);
        let region = &bytes[range.clone()];
        let is_seam = |pair: &&[u8]| {
            (pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase())
                || (pair[0].is_ascii_punctuation() && pair[1].is_ascii_alphabetic())
        };
        let symbols =
            region.iter().filter(|byte| byte.is_ascii_punctuation()).fold(0u128, |kinds, &byte| kinds | 1 << byte);
        Self {
            bits_per_char: best.0 as f32 / width as f32,
            entropy: entropy(region),
            symbol_kinds: symbols.count_ones() as f32,
            seams: region.windows(2).filter(is_seam).count() as f32,
            digits: region.iter().filter(|byte| byte.is_ascii_digit()).count() as f32,
            letters: region.iter().filter(|byte| byte.is_ascii_alphabetic()).count() as f32,
            range,
        }
    }
}

/// Code and prose close their brackets in order. A search over tokens has no reason to.
fn unmatched_brackets(text: &str) -> f32 {
    let mut open = Vec::new();
    let mut unmatched = 0;
    for byte in text.bytes() {
        match byte {
            b'(' => open.push(b')'),
            b'[' => open.push(b']'),
            b'{' => open.push(b'}'),
            b')' | b']' | b'}' => unmatched += usize::from(open.pop() != Some(byte)),
            _ => {}
        }
    }
    (unmatched + open.len()) as f32
}
