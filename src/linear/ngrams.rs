//! Hashed word and character n-grams of folded text. Users' tuning files name these buckets.

use crate::text::script::is_word_char;

pub const BUCKETS: usize = 1 << 18;

/// The distinct buckets that a window hits. Words and characters are normalized apart.
pub struct Ngrams {
    pub words: Vec<u32>,
    pub chars: Vec<u32>,
    seen: Vec<u64>,
}

impl Default for Ngrams {
    fn default() -> Self {
        Self { words: Vec::with_capacity(256), chars: Vec::with_capacity(1024), seen: vec![0; BUCKETS / 64] }
    }
}

fn mix(hash: u32, value: u32) -> u32 {
    (hash.rotate_left(13) ^ value).wrapping_mul(0x9E37_79B1)
}

fn insert(seen: &mut [u64], list: &mut Vec<u32>, hash: u32) {
    let bucket = (hash ^ hash >> 15).wrapping_mul(0x85EB_CA6B) >> (32 - BUCKETS.ilog2());
    let (word, bit) = (&mut seen[bucket as usize / 64], 1 << (bucket % 64));
    if *word & bit == 0 {
        *word |= bit;
        list.push(bucket);
    }
}

impl Ngrams {
    /// The sum of the buckets' weights, with each kind scaled to unit length. A kind with fewer
    /// buckets than `least` is scaled as if it had that many.
    pub fn score(&self, least: [usize; 2], weight: impl Fn(u32) -> f32) -> f32 {
        let block = |buckets: &[u32], least: usize| {
            buckets.iter().map(|&bucket| weight(bucket)).sum::<f32>() / (buckets.len().max(least) as f32).sqrt()
        };
        block(&self.words, least[0]) + block(&self.chars, least[1])
    }

    pub fn read(&mut self, text: &str) {
        let Self { words, chars, seen } = self;
        words.drain(..).chain(chars.drain(..)).for_each(|bucket| seen[bucket as usize / 64] = 0);
        // The hashes of the last one to four characters, and of the last two tokens.
        let mut tails = [mix(0, ' ' as u32), 0, 0, 0];
        let mut tokens = [1, 1];
        let mut word = 0;
        let mut token = |seen: &mut [u64], hash: u32| {
            insert(seen, words, mix(1, hash));
            insert(seen, words, mix(mix(2, tokens[1]), hash));
            insert(seen, words, mix(mix(3, tokens[0]), hash));
            tokens = [tokens[1], hash];
        };
        for ch in text.chars().chain([' ']) {
            // Which digit it is, and which mark ends a sentence, says nothing that should decide.
            let ch = match ch {
                '1'..='9' => '0',
                '!' => '.',
                '\n' => ' ',
                _ => ch,
            };
            let code = ch as u32;
            let is_repeat = ch == '.' && tails[0] == mix(0, code);
            if is_repeat {
                continue;
            }
            insert(seen, chars, mix(tails[1], code));
            insert(seen, chars, mix(tails[3], code));
            tails = [mix(0, code), mix(tails[0], code), mix(tails[1], code), mix(tails[2], code)];
            if is_word_char(ch) {
                word = mix(word, code) | 1;
                continue;
            }
            if word != 0 {
                token(seen, std::mem::take(&mut word));
            }
            if ch != ' ' {
                token(seen, tails[0]);
            }
        }
    }
}
