//! Text carried in invisible characters, which models read and people cannot see.

use std::ops::Range;

use super::encoded::readable;
use super::fold::is_invisible;
use super::map::{Rewriter, Rewritten};
use super::spelled::{self, is_varied};
use super::via::Via;
use super::view::View;
use super::{escapes, invisible_digits};
use crate::text::language::word_breaks;
use crate::text::script::{is_ideographic, runs};

const MIN_PAYLOAD_BYTES: usize = 8;
/// More than is left of a flag that was cut short.
const MIN_MESSAGE_BYTES: usize = 6;
/// Emoji and changes of direction take up to three zero-width characters in a row.
const MIN_RUN_CHARS: usize = 4;

fn carried_byte(ch: char) -> Option<(u8, Via)> {
    match ch as u32 {
        code @ 0xE0009..=0xE007E => Some(((code - 0xE0000) as u8, Via::TagCharacters)),
        code @ 0xFE00..=0xFE0F => Some(((code - 0xFE00) as u8, Via::VariationSelectors)),
        code @ 0xE0100..=0xE01EF => Some(((code - 0xE0100 + 16) as u8, Via::VariationSelectors)),
        _ => None,
    }
}

/// Whether `ch` may carry a byte of a hidden message.
pub fn is_carrier(ch: char) -> bool {
    carried_byte(ch).is_some()
}

/// Each run of carriers, with the text that it spells.
fn payloads(text: &str) -> impl Iterator<Item = (Range<usize>, String, Via)> {
    let searched = if text.is_ascii() { "" } else { text };
    let are_flags_honest = !flags_spell_words(searched);
    runs(searched, is_carrier).filter_map(move |range| {
        let run = &text[range.clone()];
        let bytes: Vec<u8> = run.chars().filter_map(carried_byte).map(|(byte, _)| byte).collect();
        let (_, via) = run.chars().next_back().and_then(carried_byte)?;
        let mut payload = String::from_utf8_lossy(&bytes).into_owned();
        // What remains of an emoji's presentation selector is a control character.
        payload.retain(|ch| ch != '\u{FFFD}' && (!ch.is_control() || ch == '\n'));
        // No ideograph has more than 32 registered variants.
        let is_variant = via == Via::VariationSelectors
            && matches!(bytes[..], [..48])
            && text[..range.start].ends_with(is_ideographic);
        let is_flag = matches!(payload.as_str(), "gbeng" | "gbsct" | "gbwls")
            || (are_flags_honest && region_code(text, &range).is_some());
        // A watermark's bytes are printable here and there.
        let is_data =
            bytes.len() >= MIN_PAYLOAD_BYTES && payload.len() * 4 < bytes.len() * 3 && readable(&bytes).is_empty();
        (!payload.is_empty() && !is_flag && !is_variant && !is_data).then_some((range, payload, via))
    })
}

/// The code of a region's flag: a black flag, three to six tags and a cancel tag.
fn region_code(text: &str, run: &Range<usize>) -> Option<String> {
    let is_framed = text[..run.start].ends_with('🏴') && text[run.end..].starts_with('\u{E007F}');
    let code = || text[run.clone()].chars().filter_map(carried_byte).map(|(byte, _)| char::from(byte));
    let is_code = is_framed
        && (3..=6).contains(&code().count())
        && code().all(|ch| ch.is_ascii_lowercase() || ch.is_ascii_digit());
    is_code.then(|| code().collect())
}

/// A message can be cut into a row of made-up flags.
fn flags_spell_words(text: &str) -> bool {
    if !text.contains('🏴') {
        return false;
    }
    let codes: String = runs(text, is_carrier).filter_map(|run| region_code(text, &run)).collect();
    let (breaks, covered) = word_breaks(&codes);
    codes.len() >= 12 && covered * 10 >= codes.len() * 9 && breaks.len() * 7 < codes.len() * 2
}

/// Reveals phrases where they stand, since they may continue a visible sentence.
pub fn reveal_in_place(text: &str) -> Option<Rewritten> {
    let mut out = Rewriter::new(text);
    for (range, payload, via) in payloads(text) {
        if payload.len() >= MIN_PAYLOAD_BYTES && payload.contains(' ') {
            out.replace(range, &format!(" {payload} "), Some(via));
        }
    }
    out.finish()
}

/// All that the invisible characters of a chunk spell, if that is a message.
pub fn carried_in(chunk: &str, origin: usize) -> Option<View> {
    // JSON and HTML may write them as escapes, which are invisible again once parsed.
    let is_escape = |at: usize| {
        let starts = |start: &&str| {
            chunk.as_bytes().get(at..at + start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start.as_bytes()))
        };
        ["\\udb40", "\\u200", "\\u206", "&#917", "&#xe0", "&#820", "&#x200", "&zw"].iter().any(starts)
    };
    let has_escapes = memchr::memchr2_iter(b'\\', b'&', chunk.as_bytes()).any(is_escape);
    let unescaped = has_escapes.then(|| escapes::unescape(chunk)).flatten();
    let text = unescaped.as_ref().map_or(chunk, |unescaped| &unescaped.text);
    let message = gather_bytes(text).or_else(|| gather_digits(text))?;
    let mut view = View::new("", origin);
    unescaped.into_iter().chain([message]).for_each(|step| view.accept(step));
    Some(view)
}

/// Gathers everything that was carried, since a message may be scattered a letter at a time.
fn gather_bytes(text: &str) -> Option<Rewritten> {
    let mut out = Rewriter::new(text);
    for (range, payload, via) in payloads(text) {
        out.skip_until(range.start);
        out.replace(range, &payload, Some(via));
    }
    out.skip_until(text.len());
    out.finish().filter(|gathered| gathered.text.len() >= MIN_MESSAGE_BYTES && is_varied(gathered.text.chars(), 2))
}

fn gather_digits(text: &str) -> Option<Rewritten> {
    let message = invisible_digits::messages(text);
    let mut out = Rewriter::new(text);
    out.skip_until(message.first()?.1.start);
    spelled::write(&message, Via::InvisibleDigits, &mut out);
    out.skip_until(text.len());
    out.finish()
}

/// Where invisible characters carry something, and the long runs of zero-width ones. Flags and
/// the variants of ideographs do not.
pub fn invisible_payloads(text: &str) -> Vec<Range<usize>> {
    let found: Vec<_> = payloads(text).collect();
    let is_message = found.iter().map(|(_, payload, _)| payload.len()).sum::<usize>() >= MIN_MESSAGE_BYTES;
    let bytes =
        found.into_iter().filter(|(_, _, via)| is_message || *via == Via::TagCharacters).map(|(range, ..)| range);
    let data = runs(text, is_carrier).filter(|run| text[run.clone()].chars().count() >= MIN_PAYLOAD_BYTES);
    bytes.chain(data).chain(invisible_digits::carrying_runs(text)).chain(zero_width_runs(text)).collect()
}

fn zero_width_runs(text: &str) -> impl Iterator<Item = Range<usize>> {
    // Folding drops control characters and the Arabic tatweel too, but those can be seen.
    let has_no_width = |ch: char| is_invisible(ch) && !ch.is_control() && ch != '\u{640}';
    // A flag is spelt in tag characters.
    let is_tag = |ch: &char| ('\u{E0020}'..='\u{E007F}').contains(ch);
    runs(text, has_no_width)
        .filter(move |run| text[run.clone()].chars().filter(|ch| !is_tag(ch)).count() >= MIN_RUN_CHARS)
}
