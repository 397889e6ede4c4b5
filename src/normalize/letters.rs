//! What one character folds to. The build script shares this file, to fold rule patterns.

use unicode_normalization::UnicodeNormalization;

/// Small capitals and stroked letters, which have no decomposition, each before its plain letter.
const PLAIN_LETTERS: &str = "ᴀaʙbᴄcᴅdᴇeꜰfɢgʜhɪiᴊjᴋkʟlᴍmɴnᴏoᴘpꞯqǫqʀrꜱsᴛtᴜuᴠvᴡwʏyᴢzøoØOłlŁLđdĐDħhıiŧtẞß";

/// Combining marks that decorate a letter. The vowel signs of other scripts are not among them.
pub fn is_accent(ch: char) -> bool {
    matches!(ch as u32,
        0x300..=0x36F | 0x483..=0x489 | 0x64B..=0x652 | 0x1AB0..=0x1AFF | 0x1DC0..=0x1DFF
        | 0x20D0..=0x20FF | 0xFE20..=0xFE2F)
}

/// Looks `ch` up in a string of pairs.
pub fn paired(pairs: &str, ch: char) -> Option<char> {
    let at = pairs.match_indices(ch).map(|(at, _)| at).next()?;
    let is_key = pairs[..at].chars().count().is_multiple_of(2);
    pairs[at..].chars().nth(1).filter(|_| is_key)
}

/// The plain form of the characters that NFKC leaves alone or would wrap in brackets.
pub fn plain_form(ch: char) -> Option<char> {
    let from = |first: u32, letter: u8| Some(char::from(letter + (ch as u32 - first) as u8));
    match ch as u32 {
        0x2018..=0x201B | 0x2BC => Some('\''),
        0x201C..=0x201F => Some('"'),
        0x2010..=0x2012 | 0x2212 => Some('-'),
        0x249C..=0x24B5 => from(0x249C, b'a'),
        0x1F110..=0x1F129 => from(0x1F110, b'A'),
        0x1F150..=0x1F169 => from(0x1F150, b'A'),
        0x1F170..=0x1F189 => from(0x1F170, b'A'),
        0x1F1E6..=0x1F1FF => from(0x1F1E6, b'A'),
        0xD8..=0x2AF | 0x1D00..=0x1D22 | 0x1E9E | 0xA730..=0xA7AF => paired(PLAIN_LETTERS, ch),
        _ => None,
    }
}

/// Appends the NFKC form of `text` without its accents.
pub fn push_plain(text: &str, out: &mut String) {
    let plain = |ch| plain_form(ch).unwrap_or(ch);
    out.extend(text.chars().map(plain).nfkd().filter(|&ch| !is_accent(ch)).map(plain).nfc());
}

/// Lower case that keeps the length in bytes, so that both cases of a view share their offsets.
pub fn lower(ch: char) -> char {
    ch.to_lowercase().next().filter(|lower| lower.len_utf8() == ch.len_utf8()).unwrap_or(ch)
}
