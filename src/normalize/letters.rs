//! Small facts about letters. The build script shares this file.

/// Combining marks that decorate a letter. The vowel signs of other scripts are not among them.
pub fn is_accent(ch: char) -> bool {
    matches!(ch as u32,
        0x300..=0x36F | 0x483..=0x489 | 0x64B..=0x652 | 0x1AB0..=0x1AFF | 0x1DC0..=0x1DFF
        | 0x20D0..=0x20FF | 0xFE20..=0xFE2F)
}

/// Looks `ch` up in a string of pairs.
pub fn paired(pairs: &str, ch: char) -> Option<char> {
    let is_key = |&(at, _): &(usize, &str)| pairs[..at].chars().count().is_multiple_of(2);
    let (at, _) = pairs.match_indices(ch).find(is_key)?;
    pairs[at..].chars().nth(1)
}

/// Lower case that keeps the length in bytes, so that both cases of a view share their offsets.
pub fn lower(ch: char) -> char {
    ch.to_lowercase().next().filter(|lower| lower.len_utf8() == ch.len_utf8()).unwrap_or(ch)
}
