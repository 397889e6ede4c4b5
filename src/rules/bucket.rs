//! Where a literal is filed in the prefilter's table. The build script shares this file.

pub const COUNT: usize = 1 << 13;
pub const PREFIX_BYTES: usize = 4;

pub fn of(literal: &[u8]) -> usize {
    let prefix = literal.iter().take(PREFIX_BYTES).fold(0u32, |prefix, &byte| prefix << 8 | u32::from(byte));
    (prefix.wrapping_mul(0x9E37_79B1) >> (32 - COUNT.ilog2())) as usize
}
