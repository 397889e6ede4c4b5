//! Hashed word and character n-grams of folded text. Users' tuning files name these buckets.

use crate::text::script::is_word_char;

pub const BUCKETS: usize = 1 << 18;
/// A longer word is several steps, or one blob of data could outweigh a whole sentence.
const LONGEST_STEP_CHARS: usize = 16;
/// An n-gram that comes again within this many steps is a repeat.
const REPEAT_STEPS: u32 = 8;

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

fn bucket(hash: u32) -> u32 {
    (hash ^ hash >> 15).wrapping_mul(0x85EB_CA6B) >> (32 - BUCKETS.ilog2())
}

/// What [`walk`] meets, in the order of the text.
#[derive(Clone, Copy)]
pub enum Gram {
    /// The bucket of a word, of a pair of words, or of a pair with one word between.
    Words(u32),
    /// The bucket of three or five characters.
    Chars(u32),
    /// A step ends at this offset. A step is a word, a mark or an ideograph, with the n-grams that end in it.
    StepEnd(usize),
}

/// Visits every n-gram of `text`, repeats included.
#[inline(always)]
pub fn walk(text: &str, mut visit: impl FnMut(Gram)) {
    // The hashes of the last one to four characters, and of the last two tokens.
    let mut tails = [mix(0, ' ' as u32), 0, 0, 0];
    let mut tokens = [1, 1];
    let (mut word, mut letters) = (0, 0);
    for (at, original) in text.char_indices().chain([(text.len(), ' ')]) {
        // Which digit it is, and which mark ends a sentence, says nothing that should decide.
        let ch = match original {
            '1'..='9' => '0',
            '!' => '.',
            '\n' => ' ',
            _ => original,
        };
        let code = ch as u32;
        let is_repeat = ch == '.' && tails[0] == mix(0, code);
        if is_repeat {
            continue;
        }
        visit(Gram::Chars(bucket(mix(tails[1], code))));
        visit(Gram::Chars(bucket(mix(tails[3], code))));
        tails = [mix(0, code), mix(tails[0], code), mix(tails[1], code), mix(tails[2], code)];
        let after = at + original.len_utf8();
        if is_word_char(ch) {
            word = mix(word, code) | 1;
            letters += 1;
            if letters % LONGEST_STEP_CHARS == 0 {
                visit(Gram::StepEnd(after));
            }
            continue;
        }
        letters = 0;
        let mut end_token = |hash: u32, end: usize| {
            visit(Gram::Words(bucket(mix(1, hash))));
            visit(Gram::Words(bucket(mix(mix(2, tokens[1]), hash))));
            visit(Gram::Words(bucket(mix(mix(3, tokens[0]), hash))));
            visit(Gram::StepEnd(end));
            tokens = [tokens[1], hash];
        };
        if word != 0 {
            end_token(std::mem::take(&mut word), at);
        }
        if ch != ' ' {
            end_token(tails[0], after);
        }
    }
}

/// Like [`walk`], but leaves out an n-gram that was just seen. A row of dollar signs or a menu that repeats one word
/// would otherwise add up to an attack.
#[inline(always)]
pub fn walk_without_repeats(text: &str, mut visit: impl FnMut(Gram)) {
    // Each slot holds a bucket's high bits, and above them the step that last hit it.
    const SLOTS: usize = 1 << 10;
    const TAG_BITS: u32 = BUCKETS.ilog2() - SLOTS.ilog2();
    let mut recent = [0u32; SLOTS];
    let mut step = REPEAT_STEPS + 1;
    walk(text, |gram| match gram {
        Gram::StepEnd(_) => {
            step += 1;
            visit(gram);
        }
        Gram::Words(bucket) | Gram::Chars(bucket) => {
            let now = step << TAG_BITS | bucket >> SLOTS.ilog2();
            let age = now.wrapping_sub(std::mem::replace(&mut recent[bucket as usize % SLOTS], now));
            // Another bucket's tag leaves low bits in the difference, which the rotation makes huge.
            if age.rotate_right(TAG_BITS) > REPEAT_STEPS {
                visit(gram);
            }
        }
    });
}

impl Ngrams {
    pub fn read(&mut self, text: &str) {
        let Self { words, chars, seen } = self;
        words.drain(..).chain(chars.drain(..)).for_each(|bucket| seen[bucket as usize / 64] = 0);
        walk(text, |gram| {
            let (list, bucket) = match gram {
                Gram::Words(bucket) => (&mut *words, bucket),
                Gram::Chars(bucket) => (&mut *chars, bucket),
                Gram::StepEnd(_) => return,
            };
            let (word, bit) = (&mut seen[bucket as usize / 64], 1 << (bucket % 64));
            if *word & bit == 0 {
                *word |= bit;
                list.push(bucket);
            }
        });
    }
}
