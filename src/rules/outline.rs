//! Tells whether a built-in pattern can match a stretch, without compiling the pattern.
//!
//! The literals of a long pattern are often all near each other in ordinary text, but seldom in its
//! order. So its outline, which the build script wrote, is followed from every offset at once, with a
//! bit for each. The time is linear in the stretch, and only what passes costs a regex and its states.

use std::cell::OnceCell;
use std::ops::Range;

use super::blocks::{BLOCK_BYTES, Block};
use super::step;

// STEP_STARTS: where each shared step's kind and body start in STEP_BYTES. PATTERN_STEPS: each pattern's step.
include!(concat!(env!("OUT_DIR"), "/outlines.rs"));

/// A text, with what has been worked out about it for earlier patterns.
pub struct Outlined<'a> {
    text: &'a str,
    blocks: OnceCell<Vec<Block>>,
    classes: Vec<OnceCell<Vec<u64>>>,
}

impl<'a> Outlined<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, blocks: OnceCell::new(), classes: vec![OnceCell::new(); CLASSES.len()] }
    }

    /// `pattern` is numbered as in the prefilter.
    pub fn may_match(&self, pattern: usize, stretch: &Range<usize>) -> bool {
        let first = stretch.start / BLOCK_BYTES;
        let blocks = self.blocks.get_or_init(|| Block::all_of(self.text.as_bytes()));
        let walk = Walk { text: self, blocks, first, count: stretch.end / BLOCK_BYTES + 1 - first };
        let mut ends = Offsets::new();
        walk.follow(shared(PATTERN_STEPS[pattern].into()), &vec![u64::MAX; walk.count], &mut ends);
        !ends.is_empty()
    }
}

/// A bit for each offset in the blocks of a walk. Most sets have none, and those are empty vectors.
type Offsets = Vec<u64>;

/// A kind and a body.
type Step = (u8, &'static [u8]);

fn shared(number: usize) -> Step {
    let stored = &STEP_BYTES[STEP_STARTS[number] as usize..STEP_STARTS[number + 1] as usize];
    (stored[0], &stored[1..])
}

fn number(body: &[u8]) -> usize {
    u16::from_le_bytes([body[0], body[1]]).into()
}

fn take_step(steps: &mut &'static [u8]) -> Option<Step> {
    let [kind, length, rest @ ..] = *steps else { return None };
    let body;
    (body, *steps) = rest.split_at(usize::from(*length));
    Some(if *kind == step::SHARED { shared(number(body)) } else { (*kind, body) })
}

/// One pass of one outline over `count` blocks.
struct Walk<'a> {
    text: &'a Outlined<'a>,
    blocks: &'a [Block],
    first: usize,
    count: usize,
}

impl Walk<'_> {
    /// Adds to `ends` each offset where the step can end, if it starts at one of `starts`.
    fn follow(&self, (kind, mut body): Step, starts: &[u64], ends: &mut Offsets) {
        match kind {
            step::LITERAL => self.literal(body, starts, ends),
            step::SEQUENCE => self.sequence(body, starts, ends),
            step::REPEAT => self.repeat(body, starts, ends),
            step::CHOICE => {
                while let Some(branch) = take_step(&mut body) {
                    self.follow(branch, starts, ends);
                }
            }
            step::ONE => {
                let (class, mut carry) = (self.class(number(body)), 0);
                self.map(starts, ends, |block, bits| {
                    let matched = bits & class[block];
                    matched << 1 | std::mem::replace(&mut carry, matched >> 63)
                });
            }
            step::RUN => {
                // In a sum, a carry ripples from each start to the end of its run.
                let (class, mut carry) = (self.class(number(body)), false);
                self.map(starts, ends, |block, bits| {
                    let sum;
                    (sum, carry) = (bits & class[block]).carrying_add(class[block], carry);
                    (sum ^ class[block]) | bits
                });
            }
            step::WORD_EDGE => {
                let word = self.class(step::WORD_CLASS);
                self.map(starts, ends, |block, bits| {
                    let before = block.checked_sub(1).map_or(0, |before| word[before] >> 63);
                    bits & (word[block] ^ (word[block] << 1 | before))
                });
            }
            step::LINE_START => self.map(starts, ends, |block, bits| {
                let before = block.checked_sub(1).map_or(1, |before| self.blocks[before].byte(b'\n') >> 63);
                bits & (self.blocks[block].byte(b'\n') << 1 | before)
            }),
            step::LINE_END => self.map(starts, ends, |block, bits| {
                let length = self.text.text.len();
                let text_end = u64::from(block == length / BLOCK_BYTES) << (length % BLOCK_BYTES);
                bits & (self.blocks[block].byte(b'\n') | text_end)
            }),
            _ => unreachable!("the build script writes no other step"),
        }
    }

    fn literal(&self, literal: &[u8], starts: &[u64], ends: &mut Offsets) {
        const { assert!(step::MAX_LITERAL_BYTES < BLOCK_BYTES) };
        let blocks = &self.blocks[self.first..];
        for index in 0..starts.len() {
            let (mut bits, mut length) = (starts[index] & blocks[index].byte(literal[0]), 1);
            while bits != 0 && length < literal.len() {
                let byte = literal[length];
                bits &= blocks[index].byte(byte) >> length | blocks[index + 1].byte(byte) << (BLOCK_BYTES - length);
                length += 1;
            }
            if bits != 0 {
                self.add(ends, index, bits << length);
                self.add(ends, index + 1, bits >> (BLOCK_BYTES - length));
            }
        }
    }

    fn sequence(&self, mut steps: &'static [u8], starts: &[u64], ends: &mut Offsets) {
        let mut reached = None::<Offsets>;
        while let Some(step) = take_step(&mut steps) {
            let from = reached.as_deref().unwrap_or(starts);
            if steps.is_empty() {
                return self.follow(step, from, ends);
            }
            let mut next = Offsets::new();
            self.follow(step, from, &mut next);
            if next.is_empty() {
                return;
            }
            reached = Some(next);
        }
        self.map(starts, ends, |_, bits| bits);
    }

    fn repeat(&self, body: &'static [u8], starts: &[u64], ends: &mut Offsets) {
        let (least, most) = (body[0], body[1]);
        let Some(step) = take_step(&mut &body[2..]) else { return };
        let mut reached = None::<Offsets>;
        for count in 0..=most {
            let from = reached.as_deref().unwrap_or(starts);
            if count >= least {
                self.map(from, ends, |_, bits| bits);
            }
            let mut next = Offsets::new();
            if count < most {
                self.follow(step, from, &mut next);
            }
            if next.is_empty() {
                return;
            }
            reached = Some(next);
        }
    }

    /// `step` is given each block's number in the text, and the starts in that block.
    fn map(&self, starts: &[u64], ends: &mut Offsets, mut step: impl FnMut(usize, u64) -> u64) {
        for (index, &bits) in starts.iter().enumerate() {
            self.add(ends, index, step(self.first + index, bits));
        }
    }

    #[inline(always)]
    fn add(&self, ends: &mut Offsets, index: usize, bits: u64) {
        if bits != 0 && index < self.count {
            if ends.is_empty() {
                *ends = vec![0; self.count];
            }
            ends[index] |= bits;
        }
    }

    fn class(&self, number: usize) -> &[u64] {
        let find = || self.blocks.iter().map(|block| block.class(&CLASSES[number])).collect();
        self.text.classes[number].get_or_init(find)
    }
}
