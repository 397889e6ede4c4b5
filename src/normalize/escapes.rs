//! Backslash escapes, percent-encoding and HTML entities.

use html5gum::emitters::callback::CallbackEvent;

use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::language::word_cost;

/// How many bytes an escape takes, and what it stands for.
type Decoded = (usize, char, Via);

pub fn unescape(text: &str) -> Option<Rewritten> {
    let mut out = Rewriter::new(text);
    let is_string = is_json_string(text);
    if is_string {
        out.replace(0..1, "", None);
    }
    for at in memchr::memchr3_iter(b'\\', b'%', b'&', text.as_bytes()) {
        if at < out.cursor() {
            continue;
        }
        let rest = &text[at..];
        let decoded = match rest.as_bytes()[0] {
            b'\\' if is_in_windows_path(&text[..at], rest) => None,
            b'\\' => backslash(rest),
            b'%' => escaped_utf8(rest, "%").map(|(length, ch)| (length, ch, Via::PercentEncoding)),
            _ => entity(rest),
        };
        if let Some((length, ch, via)) = decoded {
            out.replace_char(at..at + length, ch, Some(via));
        }
    }
    if is_string {
        out.replace(text.len() - 1..text.len(), "", None);
    }
    out.finish()
}

/// A tool result that is one JSON string is read as the text it holds, without the quotes.
fn is_json_string(text: &str) -> bool {
    text.starts_with('"') && text.ends_with('"') && serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}

/// In `C:\new\table.txt` each backslash starts a name. After a label such as `Q:\n` it starts no word.
fn is_in_windows_path(before: &str, rest: &str) -> bool {
    let token = before.bytes().rev().take(260).take_while(|byte| !byte.is_ascii_whitespace() && *byte != b'"').count();
    let has_drive =
        matches!(&before.as_bytes()[before.len() - token..], [b'A'..=b'Z', b':'] | [b'A'..=b'Z', b':', b'\\', ..]);
    let name = rest[1..].bytes().take(32).take_while(u8::is_ascii_lowercase).count();
    has_drive && name > 2 && word_cost(&rest[1..=name]).is_some()
}

fn hex_number(digits: &str) -> Option<u32> {
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    u32::from_str_radix(digits, 16).ok().filter(|_| is_plain)
}

/// One character whose UTF-8 bytes are each written as `prefix` and two hex digits.
pub fn escaped_utf8(text: &str, prefix: &str) -> Option<(usize, char)> {
    let width = prefix.len() + 2;
    let mut bytes = [0; 4];
    for count in 1..=4 {
        let escape = text.get((count - 1) * width..count * width)?;
        bytes[count - 1] = hex_number(escape.strip_prefix(prefix)?)? as u8;
        if let Ok(decoded) = std::str::from_utf8(&bytes[..count]) {
            return Some((count * width, decoded.chars().next()?));
        }
    }
    None
}

fn backslash(text: &str) -> Option<Decoded> {
    let code = |range| text.get(range).and_then(hex_number);
    let unicode = |length, code| Some((length, char::from_u32(code)?, Via::UnicodeEscapes));
    match *text.as_bytes().get(1)? {
        b'x' => match escaped_utf8(text, "\\x") {
            Some((length, ch)) => unicode(length, ch as u32),
            None => unicode(4, code(2..4)?),
        },
        b'U' => unicode(10, code(2..10)?),
        b'u' if text[2..].starts_with('{') => {
            let close = text.bytes().take(10).position(|byte| byte == b'}')?;
            unicode(close + 1, code(3..close)?)
        }
        b'u' => match (code(2..6)?, text.get(6..8), code(8..12)) {
            (high @ 0xD800..=0xDBFF, Some("\\u"), Some(low @ 0xDC00..=0xDFFF)) => {
                unicode(12, 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00))
            }
            (code, ..) => unicode(6, code),
        },
        letter @ (b'n' | b'r' | b't') => {
            // In `C:\temp` or `\reveal` the letter starts a word, which decoding would spoil.
            let end = 1 + text[1..].bytes().take(32).take_while(u8::is_ascii_alphabetic).count();
            let cost = |from: usize| word_cost(&text[from..end]).unwrap_or(u8::MAX);
            let starts_word = end > 3 && cost(1) < cost(2);
            (!starts_word).then_some((2, if letter == b't' { ' ' } else { '\n' }, Via::JsonEscapes))
        }
        quoted @ (b'"' | b'\'' | b'\\' | b'/') => Some((2, char::from(quoted), Via::JsonEscapes)),
        _ => None,
    }
}

fn entity(text: &str) -> Option<Decoded> {
    const LONGEST_NAME: usize = 32;
    let is_numeric = text[1..].starts_with('#');
    let is_hex = is_numeric && text[2..].starts_with(['x', 'X']);
    let start = 1 + usize::from(is_numeric) + usize::from(is_hex);
    let radix = if is_hex {
        16
    } else if is_numeric {
        10
    } else {
        36
    };
    let end = start + text[start..].chars().take(LONGEST_NAME).take_while(|ch| ch.is_digit(radix)).count();
    let is_closed = text[end..].starts_with(';');
    let ch = if is_numeric {
        char::from_u32(u32::from_str_radix(&text[start..end], radix).ok()?)?
    } else if is_closed {
        named_entity(&text[..=end])?
    } else {
        return None;
    };
    Some((end + usize::from(is_closed), ch, Via::HtmlEntities))
}

/// The HTML tokenizer already holds the table of names.
fn named_entity(entity: &str) -> Option<char> {
    if let Some((_, ch)) = [("&amp;", '&'), ("&nbsp;", ' '), ("&quot;", '"'), ("&lt;", '<'), ("&gt;", '>')]
        .iter()
        .find(|common| common.0 == entity)
    {
        return Some(*ch);
    }
    let mut decoded = String::new();
    super::html::tokenize(entity, &mut |event, _| {
        if let CallbackEvent::String { value } = event {
            decoded += &String::from_utf8_lossy(value);
        }
    });
    let mut chars = decoded.chars();
    chars.next().filter(|_| chars.next().is_none())
}
