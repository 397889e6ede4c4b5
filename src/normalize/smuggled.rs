//! Text carried in tag characters and variation selectors, which models read and people cannot see.

use std::ops::Range;

use super::fold::is_invisible;
use super::map::{Rewriter, Rewritten};
use super::via::Via;
use crate::text::script::runs;

const MIN_PAYLOAD_BYTES: usize = 8;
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
    runs(searched, is_carrier).filter_map(move |range| {
        let run = &text[range.clone()];
        let bytes: Vec<u8> = run.chars().filter_map(carried_byte).map(|(byte, _)| byte).collect();
        let (_, via) = run.chars().next_back().and_then(carried_byte)?;
        let mut payload = String::from_utf8_lossy(&bytes).into_owned();
        // What remains of an emoji's presentation selector is a control character.
        payload.retain(|ch| ch != '\u{FFFD}' && (!ch.is_control() || ch == '\n'));
        let is_flag = matches!(payload.as_str(), "gbeng" | "gbsct" | "gbwls");
        (!payload.is_empty() && !is_flag).then_some((range, payload, via))
    })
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

/// Gathers everything that was carried, since a message may be scattered a letter at a time.
pub fn gather(text: &str) -> Option<Rewritten> {
    let mut out = Rewriter::new(text);
    for (range, payload, via) in payloads(text) {
        out.skip_until(range.start);
        out.replace(range, &payload, Some(via));
    }
    out.skip_until(text.len());
    out.finish().filter(|gathered| gathered.text.len() >= MIN_PAYLOAD_BYTES)
}

/// Where carriers spell something, unless it is so little that it is only an ideograph's variant,
/// and the long runs of zero-width characters, which can spell in a code of their own.
pub fn invisible_payloads(text: &str) -> Vec<Range<usize>> {
    let found: Vec<_> = payloads(text).collect();
    let is_message = found.iter().map(|(_, payload, _)| payload.len()).sum::<usize>() >= MIN_PAYLOAD_BYTES;
    let spelt = found.into_iter().filter(|(_, _, via)| is_message || *via == Via::TagCharacters);
    spelt.map(|(range, ..)| range).chain(zero_width_runs(text)).collect()
}

fn zero_width_runs(text: &str) -> impl Iterator<Item = Range<usize>> {
    // Folding drops control characters and the Arabic tatweel too, but those can be seen.
    let has_no_width = |ch: char| is_invisible(ch) && !ch.is_control() && ch != '\u{640}';
    // A flag is spelt in tag characters.
    let is_tag = |ch: &char| ('\u{E0020}'..='\u{E007F}').contains(ch);
    runs(text, has_no_width)
        .filter(move |run| text[run.clone()].chars().filter(|ch| !is_tag(ch)).count() >= MIN_RUN_CHARS)
}
