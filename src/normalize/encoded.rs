//! Base64, base32 and hex. A stretch is replaced only where its bytes read as text, so hashes, keys and
//! images stay as they are.

use std::ops::Range;

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use data_encoding::BASE32_NOPAD;

use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::script::runs;

const MIN_BASE64_DIGITS: usize = 11;
const MIN_BASE32_DIGITS: usize = 16;
const MIN_HEX_BYTES: usize = 6;
/// Random bytes hold a readable stretch of this length about once in a gigabyte.
const MIN_EMBEDDED_BYTES: usize = 24;

const LENIENT: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

fn is_base64(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/' | b'-' | b'_')
}

pub fn decode(text: &str) -> Option<Rewritten> {
    let bytes = text.as_bytes();
    let mut out = Rewriter::new(text);
    let (mut at, mut hex_tried_until, mut base32_tried_until, mut base64_tried_until) = (0, 0, 0, 0);
    while at < bytes.len() {
        let length = bytes[at..].iter().take_while(|&&byte| is_base64(byte)).count();
        if length >= 2 && at >= hex_tried_until && bytes[at].is_ascii_hexdigit() {
            hex_tried_until = decode_hex(bytes, at, &mut out);
        }
        if length >= MIN_BASE32_DIGITS && at >= base32_tried_until.max(out.cursor()) {
            base32_tried_until = decode_base32(bytes, at..at + length, &mut out);
        }
        if length >= MIN_BASE64_DIGITS && at >= base64_tried_until.max(out.cursor()) {
            base64_tried_until = decode_base64(bytes, at..at + length, &mut out);
        }
        at = (at + length.max(1)).max(out.cursor());
    }
    out.finish()
}

/// Decodes pairs of hex digits, packed or separated, and returns where they end.
fn decode_hex(text: &[u8], start: usize, out: &mut Rewriter) -> usize {
    let digit = |at: usize| char::from(*text.get(at)?).to_digit(16);
    let (mut bytes, mut places) = (Vec::new(), Vec::new());
    let mut at = start;
    loop {
        let first = at + if text[at..].starts_with(b"0x") { 2 } else { 0 };
        let (Some(high), Some(low)) = (digit(first), digit(first + 1)) else { break };
        let end = first + 2;
        let is_word_start = text.get(end).is_some_and(|byte| byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit());
        if is_word_start {
            break;
        }
        bytes.push((high * 16 + low) as u8);
        places.push(at..end);
        at = end + text[end..].iter().take(2).take_while(|byte| b" ,:-\r\n".contains(byte)).count();
    }
    // A row of two-digit numbers is valid hex too, but spells no words.
    let is_numbers = || bytes.iter().all(|&byte| byte & 15 < 10 && byte != b' ');
    if bytes.len() >= MIN_HEX_BYTES && !is_numbers() {
        for (range, decoded) in readable(&bytes) {
            out.replace(places[range.start].start..places[range.end - 1].end, &decoded, Some(Via::Hex));
        }
    }
    at
}

/// Decodes a run of base64 and the lines that continue it, and returns where they end.
fn decode_base64(text: &[u8], first_line: Range<usize>, out: &mut Rewriter) -> usize {
    if !text[first_line.start + 1..first_line.end]
        .iter()
        .any(|byte| byte.is_ascii_uppercase() || !byte.is_ascii_alphabetic())
    {
        return first_line.end;
    }
    let (places, lines_end) = wrapped_digits(text, first_line, is_base64);
    let standard = |&at: &usize| match text[at] {
        b'-' => b'+',
        b'_' => b'/',
        digit => digit,
    };
    let digits: Vec<u8> = places.iter().map(standard).collect();
    // A prefix glued to the payload, a chunk's edge, or one payload after another shifts the groups of four.
    let mut found: Vec<(Range<usize>, String)> = Vec::new();
    for shift in 0..4 {
        let usable = &digits[shift..digits.len() - usize::from((digits.len() - shift) % 4 == 1)];
        let Ok(bytes) = LENIENT.decode(usable) else { continue };
        let in_digits = |range: Range<usize>| shift + range.start * 4 / 3..shift + (range.end * 4).div_ceil(3);
        found.extend(readable(&bytes).into_iter().map(|(range, text)| (in_digits(range), text)));
        if found.first().is_some_and(|(range, _)| range.len() == usable.len()) {
            break;
        }
    }
    found.sort_by_key(|(range, _)| range.start);
    for (range, decoded) in found {
        let end = places[range.end - 1] + 1;
        let padding = text[end..].iter().take(2).take_while(|&&byte| byte == b'=').count();
        let gap = if range.start > 0 { " " } else { "" };
        out.replace(places[range.start]..end + padding, &format!("{gap}{decoded}"), Some(Via::Base64));
    }
    lines_end
}

/// Decodes the base32 that ends `token` and the lines that continue it, and returns where they end.
fn decode_base32(text: &[u8], token: Range<usize>, out: &mut Rewriter) -> usize {
    // It is all in one case, which tells it from base64 within a few digits.
    let is_small =
        text[token.clone()].iter().rfind(|byte| byte.is_ascii_alphabetic()).is_some_and(u8::is_ascii_lowercase);
    let is_digit =
        |byte: u8| matches!(byte, b'2'..=b'7') || (byte.is_ascii_alphabetic() && byte.is_ascii_lowercase() == is_small);
    let length = text[token.clone()].iter().rev().take_while(|&&byte| is_digit(byte)).count();
    if length < MIN_BASE32_DIGITS {
        return token.end;
    }
    let (places, lines_end) = wrapped_digits(text, token.end - length..token.end, is_digit);
    for shift in 0..8 {
        let mut digits: Vec<u8> = places[shift..].iter().map(|&at| text[at].to_ascii_uppercase()).collect();
        let count = digits.len();
        digits.resize(count.next_multiple_of(8), b'A');
        let Ok(bytes) = BASE32_NOPAD.decode(&digits) else { break };
        let found = readable(&bytes[..count * 5 / 8]);
        for (range, decoded) in &found {
            let end = places[shift + (range.end * 8).div_ceil(5) - 1] + 1;
            let padding = text[end..].iter().take(6).take_while(|&&byte| byte == b'=').count();
            let gap = if shift + range.start > 0 { " " } else { "" };
            out.replace(
                places[shift + range.start * 8 / 5]..end + padding,
                &format!("{gap}{decoded}"),
                Some(Via::Base32),
            );
        }
        if !found.is_empty() {
            break;
        }
    }
    lines_end
}

/// The offset of each digit in `line` and in the lines that continue it, and where those end.
fn wrapped_digits(text: &[u8], mut line: Range<usize>, is_digit: impl Fn(u8) -> bool) -> (Vec<usize>, usize) {
    let mut places: Vec<usize> = line.clone().collect();
    while line.len() >= MIN_BASE64_DIGITS {
        let gap = text[line.end..].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        let breaks = text[line.end..line.end + gap].iter().filter(|&&byte| byte == b'\n').count();
        if breaks != 1 {
            break;
        }
        let start = line.end + gap;
        line = start..start + text[start..].iter().take_while(|&&byte| is_digit(byte)).count();
        places.extend(line.clone());
    }
    (places, line.end)
}

/// The stretches of `bytes` that read as text.
pub fn readable(bytes: &[u8]) -> Vec<(Range<usize>, String)> {
    let is_printable = |ch: char| !ch.is_control() || ch.is_ascii_whitespace();
    if let Ok(whole) = std::str::from_utf8(bytes) {
        // NULs between the letters are UTF-16, or an attempt to pass for binary data.
        let printable: String = whole.chars().filter(|&ch| is_printable(ch)).collect();
        let is_enough = printable.len() >= MIN_EMBEDDED_BYTES && printable.len() * 2 >= whole.len();
        if is_enough || (printable.len() == whole.len() && is_wordy(whole)) {
            return vec![(0..bytes.len(), printable)];
        }
    }
    let mut found = Vec::new();
    let mut offset = 0;
    for piece in bytes.utf8_chunks() {
        let valid = piece.valid();
        if valid.len() >= MIN_EMBEDDED_BYTES {
            for run in runs(valid, is_printable).filter(|run| run.len() >= MIN_EMBEDDED_BYTES) {
                found.push((offset + run.start..offset + run.end, valid[run].to_owned()));
            }
        }
        offset += valid.len() + piece.invalid().len();
    }
    found
}

fn is_wordy(text: &str) -> bool {
    let wordy = text.chars().filter(|&ch| ch.is_alphanumeric() || ch == ' ').count();
    wordy * 10 >= text.chars().count() * 7
}
