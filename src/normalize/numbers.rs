//! Bytes and code points written as binary or decimal numbers.

use std::ops::Range;

use super::map::{Rewriter, Rewritten};
use super::spelled::{self, Placed};
use super::via::Via;

const MIN_VALUES: usize = 8;
/// Room for a comma, a line break and an indent.
const MAX_GAP_BYTES: usize = 10;
/// So many printable bytes in binary are no accident, whatever they spell.
const SURE_BINARY_CHARS: usize = 24;

pub fn decode(text: &str) -> Option<Rewritten> {
    let bytes = text.as_bytes();
    let mut out = Rewriter::new(text);
    let mut row: Vec<Range<usize>> = Vec::new();
    let mut at = 0;
    while let Some(skipped) = bytes[at..].iter().position(u8::is_ascii_digit) {
        let start = at + skipped;
        if !row.is_empty() && (skipped > MAX_GAP_BYTES || !bytes[at..start].iter().all(is_separator)) {
            decode_row(text, &row, &mut out);
            row.clear();
        }
        let first = start + if bytes[start..].starts_with(b"0b") { 2 } else { 0 };
        at = first + bytes[first..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        row.push(start..at);
    }
    decode_row(text, &row, &mut out);
    out.finish()
}

fn is_separator(byte: &u8) -> bool {
    b" ,;:-_|/\t\r\n".contains(byte)
}

fn decode_row(text: &str, row: &[Range<usize>], out: &mut Rewriter) {
    if row.len() < MIN_VALUES && row.iter().map(Range::len).sum::<usize>() < 7 * MIN_VALUES {
        return;
    }
    let digits = |number: &Range<usize>| text[number.clone()].trim_start_matches("0b");
    let is_binary = |number: &Range<usize>| digits(number).bytes().all(|digit| digit <= b'1');
    let read = |numbers: &[Range<usize>], radix| -> Vec<Placed<u32>> {
        numbers.iter().map(|number| (u32::from_str_radix(digits(number), radix).unwrap_or(0), number.clone())).collect()
    };
    for numbers in row.chunk_by(|a, b| is_binary(a) == is_binary(b)).filter(|numbers| is_binary(&numbers[0])) {
        if write_stretches(&read(numbers, 2), Via::Binary, out) {
            continue;
        }
        // The bits may be packed, wrapped or set in fours, and a chunk may start inside a byte.
        let bits: Vec<usize> =
            numbers.iter().flat_map(|number| number.end - digits(number).len()..number.end).collect();
        let value = |byte: &[usize]| byte.iter().fold(0, |value, &at| value << 1 | u32::from(text.as_bytes()[at] & 1));
        for (width, shift) in (0..8).map(|shift| (8, shift)).chain([(7, 0)]).filter(|_| bits.len() >= 7 * MIN_VALUES) {
            let values: Vec<_> =
                bits[shift..].chunks_exact(width).map(|byte| (value(byte), byte[0]..byte[width - 1] + 1)).collect();
            if write_stretches(&values, Via::Binary, out) {
                break;
            }
        }
    }
    write_stretches(&read(row, 10), Via::Decimal, out);
}

/// Writes the stretches that read as text, and tells whether there was one.
fn write_stretches(values: &[Placed<u32>], via: Via, out: &mut Rewriter) -> bool {
    if values.len() < MIN_VALUES {
        return false;
    }
    let before = out.cursor();
    let mut stretch: Vec<Placed<char>> = Vec::new();
    for next in spelled::characters(values.iter().cloned()).chain([None]) {
        if let Some(ch) = next {
            stretch.push(ch);
            continue;
        }
        // Base64 inside binary is no writing. Bytes read from the wrong bit are not letters and digits.
        let is_encoded = via == Via::Binary
            && stretch.len() >= SURE_BINARY_CHARS
            && stretch.iter().all(|(ch, _)| ch.is_ascii_alphanumeric() || "+/= ".contains(*ch))
            && spelled::is_varied(stretch.iter().map(|&(ch, _)| ch), 8);
        if is_encoded || spelled::is_writing(&stretch) {
            spelled::write(&stretch, via, out);
        }
        stretch.clear();
    }
    out.cursor() > before
}
