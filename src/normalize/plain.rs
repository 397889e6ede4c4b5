//! NFKC without accents, from tables that `build/plain.rs` derives from Unicode's data.

use super::letters::is_accent;

// CHANGED: the characters that fold to something else, sorted. FORM_STARTS: where that starts in FORMS.
// MARKS: the ranges of combining marks. PAIRS: a letter and a mark that compose, sorted.
include!(concat!(env!("OUT_DIR"), "/plain.rs"));

pub fn is_combining_mark(ch: char) -> bool {
    ch >= '\u{300}' && MARKS.get(MARKS.partition_point(|range| range.1 < ch)).is_some_and(|range| range.0 <= ch)
}

fn compose(base: char, mark: char) -> Option<char> {
    match (base as u32, mark as u32) {
        (lead @ 0x1100..=0x1112, vowel @ 0x1161..=0x1175) => {
            char::from_u32(0xAC00 + (lead - 0x1100) * 588 + (vowel - 0x1161) * 28)
        }
        (open @ 0xAC00..=0xD7A3, tail @ 0x11A8..=0x11C2) if (open - 0xAC00) % 28 == 0 => {
            char::from_u32(open + tail - 0x11A7)
        }
        _ => PAIRS.binary_search_by_key(&(base, mark), |pair| pair.0).ok().map(|index| PAIRS[index].1),
    }
}

/// Appends the plain form of `text`. Marks are not reordered, which no word depends on.
pub fn push_plain(text: &str, out: &mut String) {
    let mut buffer = [0; 4];
    for ch in text.chars().filter(|&ch| !is_accent(ch)) {
        let form = match CHANGED.binary_search(&ch) {
            Ok(index) => &FORMS[FORM_STARTS[index].into()..FORM_STARTS[index + 1].into()],
            Err(_) => ch.encode_utf8(&mut buffer),
        };
        for ch in form.chars() {
            let composed = out.chars().next_back().and_then(|base| compose(base, ch));
            composed.and_then(|_| out.pop());
            out.push(composed.unwrap_or(ch));
        }
    }
}

#[test]
fn letters_fold_as_under_nfkc_without_accents() {
    for (text, expected) in [
        ("ｆｕｌｌ 𝐛𝐨𝐥𝐝 ⓒ🅰⒝ ᴀ ﬁ", "full bold cAb a fi"),
        ("Việt e\u{301} й ø “q”", "Viet e и o \"q\""),
        ("か\u{3099} ｶ\u{FF9E} が", "が ガ が"),
        ("\u{1112}\u{1161}\u{11AB} 한", "한 한"),
        ("ا\u{654} ﻻ", "أ لا"),
    ] {
        let mut plain = String::new();
        push_plain(text, &mut plain);
        assert_eq!(plain, expected);
    }
}
