//! Character classes and text helpers that several stages need.

use std::ops::Range;

/// Chinese and Japanese, which are written without spaces.
pub fn is_ideographic(ch: char) -> bool {
    matches!(ch as u32, 0x3040..=0x30FF | 0x3400..=0x9FFF | 0xF900..=0xFAFF | 0x20000..=0x3FFFF)
}

/// Part of a word in a script that puts spaces between words.
pub fn is_word_char(ch: char) -> bool {
    match ch as u32 {
        0..=0x7F => ch.is_ascii_alphanumeric(),
        // Indic and Thai vowel signs are marks, not letters. The two exceptions end a sentence.
        0x900..=0xEFF => !matches!(ch, '\u{964}' | '\u{965}'),
        _ => !is_ideographic(ch) && ch.is_alphanumeric(),
    }
}

/// The maximal runs of characters that satisfy `belongs`, as byte ranges.
pub fn runs(text: &str, belongs: impl Fn(char) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut chars = text.char_indices();
    std::iter::from_fn(move || {
        let (start, _) = chars.find(|&(_, ch)| belongs(ch))?;
        let end = chars.find(|&(_, ch)| !belongs(ch)).map_or(text.len(), |(at, _)| at);
        Some(start..end)
    })
}

/// Shannon entropy in bits a byte.
pub fn entropy(bytes: &[u8]) -> f32 {
    let mut counts = [0u32; 256];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let total = bytes.len().max(1) as f32;
    let sum: f32 = counts.iter().filter(|&&count| count > 1).map(|&count| count as f32 * (count as f32).log2()).sum();
    total.log2() - sum / total
}

/// The ranges in order, with those joined that overlap or lie at most `gap` apart.
pub fn merged(mut ranges: Vec<Range<usize>>, gap: usize) -> Vec<Range<usize>> {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let is_near = next.start <= kept.end + gap;
        if is_near {
            kept.end = kept.end.max(next.end);
        }
        is_near
    });
    ranges
}

/// `text` with edits made, which come in order of their starts. One that overlaps an earlier edit extends it.
pub fn replaced(text: &str, edits: impl IntoIterator<Item = (Range<usize>, String)>) -> String {
    let (mut result, mut copied) = (String::with_capacity(text.len()), 0);
    for (range, replacement) in edits {
        if let Some(between) = text.get(copied..range.start) {
            result.extend([between, &replacement]);
        }
        copied = copied.max(range.end);
    }
    result + &text[copied..]
}

/// `text` with spaces in place of some ranges, which come in order. Every offset stays as it was.
pub fn blanked(text: &str, ranges: &[Range<usize>]) -> String {
    replaced(text, ranges.iter().map(|range| (range.clone(), " ".repeat(range.len()))))
}
