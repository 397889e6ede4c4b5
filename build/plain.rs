//! What each character folds to. The crate gets this as tables, a third the size of Unicode's own.

use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{compose, is_combining_mark};

use crate::letters::{is_accent, paired};

/// Small capitals and stroked letters, which have no decomposition, each before its plain letter.
const PLAIN_LETTERS: &str = "ᴀaʙbᴄcᴅdᴇeꜰfɢgʜhɪiᴊjᴋkʟlᴍmɴnᴏoᴘpꞯqǫqʀrꜱsᴛtᴜuᴠvᴡwʏyᴢzøoØOłlŁLđdĐDħhıiŧtẞß";

/// The plain form of the characters that NFKC leaves alone or would wrap in brackets.
fn plain_form(ch: char) -> Option<char> {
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

/// The source of the tables in `src/normalize/plain.rs`.
pub fn tables() -> Result<String, std::fmt::Error> {
    let (mut changed, mut ends, mut forms) = (Vec::new(), vec![0], String::new());
    let (mut marks, mut pairs) = (Vec::<(char, char)>::new(), Vec::new());
    for ch in '\u{80}'..=char::MAX {
        let start = forms.len();
        push_plain(ch.encode_utf8(&mut [0; 4]), &mut forms);
        if forms[start..].chars().eq([ch]) || is_accent(ch) {
            forms.truncate(start);
        } else {
            changed.push(ch);
            ends.push(forms.len());
        }
        match marks.last_mut() {
            _ if !is_combining_mark(ch) => {}
            Some((_, last)) if *last as u32 + 1 == ch as u32 => *last = ch,
            _ => marks.push((ch, ch)),
        }
        // Hangul composes by arithmetic.
        if let [base @ .., mark] = &ch.nfd().collect::<Vec<_>>()[..]
            && is_combining_mark(*mark)
            && !is_accent(*mark)
        {
            let base = base.iter().copied().nfc().next();
            pairs.extend(base.filter(|&base| compose(base, *mark) == Some(ch)).map(|base| ((base, *mark), ch)));
        }
    }
    pairs.sort_unstable();
    let mut source = String::new();
    writeln!(source, "static CHANGED: &[char] = &{changed:?};")?;
    writeln!(source, "static FORM_STARTS: &[u16] = &{ends:?};")?;
    writeln!(source, "static FORMS: &str = \"{}\";", forms.escape_unicode())?;
    writeln!(source, "static MARKS: &[(char, char)] = &{marks:?};")?;
    writeln!(source, "static PAIRS: &[((char, char), char)] = &{pairs:?};")?;
    Ok(source)
}
