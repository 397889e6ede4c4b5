//! A text as blocks of 64 bytes, each of which tells in one word where a byte or a class stands.

use super::step::ByteClass;

pub const BLOCK_BYTES: usize = 64;

/// For each value of each nibble, a bit for each offset that has it.
#[derive(Clone, Default)]
pub struct Block {
    high: [u64; 16],
    low: [u64; 16],
}

impl Block {
    /// The text's end has a block even if no byte is in it, and an empty block follows that one.
    pub fn all_of(text: &[u8]) -> Vec<Self> {
        let mut blocks = vec![Self::default(); text.len() / BLOCK_BYTES + 2];
        for (block, bytes) in blocks.iter_mut().zip(text.chunks(BLOCK_BYTES)) {
            for (offset, byte) in bytes.iter().enumerate() {
                block.high[usize::from(byte >> 4)] |= 1 << offset;
                block.low[usize::from(byte & 15)] |= 1 << offset;
            }
        }
        blocks
    }

    #[inline(always)]
    pub fn byte(&self, byte: u8) -> u64 {
        self.high[usize::from(byte >> 4)] & self.low[usize::from(byte & 15)]
    }

    pub fn class(&self, class: &ByteClass) -> u64 {
        let mut found = 0;
        for (&high, &lows) in self.high.iter().zip(class) {
            if lows == u16::MAX {
                found |= high;
            } else if high != 0 {
                let mut lows = lows;
                while lows != 0 {
                    found |= high & self.low[lows.trailing_zeros() as usize];
                    lows &= lows - 1;
                }
            }
        }
        found
    }
}
