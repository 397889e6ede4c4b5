//! Text spelled as a row of values, each a byte of UTF-8 or a code point.

use std::ops::Range;

use super::letters::lower;
use super::map::Rewriter;
use super::via::Via;
use crate::text::language::text_bits;

/// A character or a value, with the source that it was read from.
pub type Placed<T> = (T, Range<usize>);

/// The characters that `values` spell. `None` stands for a value that is no printable character.
pub fn characters(values: impl Iterator<Item = Placed<u32>> + Clone) -> impl Iterator<Item = Option<Placed<char>>> {
    let mut values = values;
    std::iter::from_fn(move || {
        let (first, mut place) = values.next()?;
        let mut ch = char::from_u32(first);
        if let Ok(lead @ 0xC2..=0xF4) = u8::try_from(first) {
            let (mut bytes, mut ahead, mut end) = ([lead, 0, 0, 0], values.clone(), place.end);
            let length = lead.leading_ones() as usize;
            for (byte, (value, next)) in bytes[1..length].iter_mut().zip(&mut ahead) {
                (*byte, end) = (u8::try_from(value).unwrap_or(0), next.end);
            }
            if let Ok(decoded) = std::str::from_utf8(&bytes[..length]) {
                (ch, values, place.end) = (decoded.chars().next(), ahead, end);
            }
        }
        Some(ch.filter(|ch| !ch.is_control() || ch.is_ascii_whitespace()).map(|ch| (ch, place)))
    })
}

/// Whether at least `count` different characters occur. Padding and rules repeat a few.
pub fn is_varied(chars: impl Iterator<Item = char>, count: usize) -> bool {
    let mut seen = Vec::new();
    chars.into_iter().any(|ch| {
        if !seen.contains(&ch) {
            seen.push(ch);
        }
        seen.len() >= count
    })
}

/// Tells writing from the gibberish that a table of measurements spells.
pub fn is_writing(chars: &[Placed<char>]) -> bool {
    const MIN_CHARS: usize = 8;
    let chars = || chars.iter().take(400).map(|&(ch, _)| ch);
    let count = chars().count();
    if count < MIN_CHARS || !is_varied(chars(), 5) {
        return false;
    }
    let small = chars().filter(char::is_ascii_lowercase).count();
    let has_words = small * 2 > count && chars().filter(|&ch| ch == ' ').count() * 12 > count;
    let usual_bits = |ch: char| if ch < '\u{3000}' { 5.5 } else { 13.0 };
    has_words || text_bits(chars().map(lower)) < chars().map(usual_bits).sum()
}

/// Puts the characters in the place of all that lies from the first of them to the last.
pub fn write(chars: &[Placed<char>], via: Via, out: &mut Rewriter) {
    let Some((_, first)) = chars.first().filter(|(_, first)| first.start >= out.cursor()) else { return };
    out.copy_until(first.start, None);
    for (ch, place) in chars {
        out.skip_until(place.start);
        out.replace(place.clone(), ch.encode_utf8(&mut [0; 4]), Some(via));
    }
}
