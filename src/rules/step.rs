//! The steps that a pattern's outline is made of. The build script shares this file.
//!
//! A step is written as its kind, the length of its body in one byte, and the body.

/// The body is the bytes to match, at most `MAX_LITERAL_BYTES` of them.
pub const LITERAL: u8 = 0;
/// One byte of the class that the body numbers.
pub const ONE: u8 = 1;
/// Any number of bytes of the class that the body numbers.
pub const RUN: u8 = 2;
/// The steps in the body, one after another.
pub const SEQUENCE: u8 = 3;
/// Any one of the steps in the body.
pub const CHOICE: u8 = 4;
/// The body is the least count, the greatest count and a step.
pub const REPEAT: u8 = 5;
/// The body numbers a long step, which is stored once for all patterns.
pub const SHARED: u8 = 6;
pub const WORD_EDGE: u8 = 7;
pub const LINE_START: u8 = 8;
pub const LINE_END: u8 = 9;

/// A literal must end in the block after the one that it starts in, at the latest.
pub const MAX_LITERAL_BYTES: usize = 63;

/// A set of bytes: for each high nibble, a bit for each low nibble.
pub type ByteClass = [u16; 16];

/// The number of the class of word characters.
pub const WORD_CLASS: usize = 0;
