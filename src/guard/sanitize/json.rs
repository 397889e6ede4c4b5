//! Keeps cuts inside the strings of a JSON text, so that it still parses.

use std::ops::Range;

use serde::de::IgnoredAny;

/// A tool's result is often JSON in a string of JSON.
const MAX_NESTING: usize = 3;
/// A longer key could be a sentence joined by underscores.
const MAX_NAME_BYTES: usize = 32;

/// `cuts` are in order and do not overlap. They stay as they are unless `text` is JSON or JSON Lines.
pub fn within_strings(text: &str, cuts: Vec<Range<usize>>) -> Vec<Range<usize>> {
    clipped(text, cuts, MAX_NESTING)
}

fn is_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '[', '"'])
        && serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>().all(|value| value.is_ok())
}

fn clipped(text: &str, cuts: Vec<Range<usize>>, nesting_left: usize) -> Vec<Range<usize>> {
    if nesting_left == 0 || !is_json(text) {
        return cuts;
    }
    let mut kept = Vec::new();
    for string in strings(text).filter(|string| !is_name(text, string)) {
        let first = cuts.partition_point(|cut| cut.end <= string.start);
        let mut touching = cuts[first..].iter().take_while(|cut| cut.start < string.end).peekable();
        if touching.peek().is_none() {
            continue;
        }
        let (content, offsets) = unescaped(text, string.clone());
        let in_content = |at: usize| content.floor_char_boundary(offsets.partition_point(|&offset| offset < at));
        let inner = touching.map(|cut| in_content(cut.start)..in_content(cut.end)).filter(|cut| !cut.is_empty());
        let inner = clipped(&content, inner.collect(), nesting_left - 1);
        kept.extend(inner.into_iter().map(|cut| offsets[cut.start]..offsets[cut.end]));
    }
    kept
}

/// What stands between each pair of quotation marks.
fn strings(json: &str) -> impl Iterator<Item = Range<usize>> {
    let mut bytes = json.bytes().enumerate();
    std::iter::from_fn(move || {
        let (opening, _) = bytes.find(|&(_, byte)| byte == b'"')?;
        let mut is_escaped = false;
        let (closing, _) = bytes.find(|&(_, byte)| {
            let closes = byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            closes
        })?;
        Some(opening + 1..closing)
    })
}

fn is_name(json: &str, string: &Range<usize>) -> bool {
    string.len() <= MAX_NAME_BYTES
        && json[string.clone()].bytes().all(|byte| byte.is_ascii_graphic())
        && json[string.end + 1..].trim_start().starts_with(':')
}

/// A string's content, and where each of its bytes and its end stand in `json`. Only the shape
/// matters, so a `\u` escape or a surrogate pair becomes one placeholder.
fn unescaped(json: &str, string: Range<usize>) -> (String, Vec<usize>) {
    let (mut content, mut offsets, mut at) = (String::new(), Vec::new(), string.start);
    while let Some(ch) = json.get(at..string.end).and_then(|rest| rest.chars().next()) {
        let (ch, length) = match json.as_bytes()[at..string.end] {
            [b'\\', b'u', b'd' | b'D', b'8' | b'9' | b'a' | b'b' | b'A' | b'B', _, _, b'\\', b'u', ..] => ('?', 12),
            [b'\\', b'u', ..] => ('?', 6),
            [b'\\', literal @ (b'"' | b'\\' | b'/'), ..] => (char::from(literal), 2),
            [b'\\', ..] => ('\n', 2),
            _ => (ch, ch.len_utf8()),
        };
        content.push(ch);
        offsets.resize(content.len(), at);
        at += length;
    }
    offsets.push(string.end);
    (content, offsets)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::text::script::replaced;

    proptest::proptest! {
        #[test]
        fn any_cut_leaves_json_and_the_json_inside_it(words in r#"[a é😀"\\\n\x01]{0,12}"#, from in 0..120usize, length in 1..120usize) {
            let inner = json!({ "note": words, "stars": 5 }).to_string();
            let text = json!({ "inner": inner, "list": [words, 7] }).to_string().replace('😀', r"\ud83d\ude00");
            let cut = text.floor_char_boundary(from)..text.floor_char_boundary(from + length);
            let cuts = within_strings(&text, vec![cut]);
            let rest = replaced(&text, cuts.into_iter().map(|cut| (cut, "[cut]".into())));
            let outer: Value = serde_json::from_str(&rest).unwrap();
            let inner: Value = serde_json::from_str(outer["inner"].as_str().unwrap()).unwrap();
            proptest::prop_assert_eq!((&outer["list"][1], &inner["stars"]), (&json!(7), &json!(5)));
        }
    }
}
