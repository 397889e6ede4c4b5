//! JavaScript counts in UTF-16 units. A lone surrogate arrives as U+FFFD, which is one unit too.

use crate::{Cut, Signal};

pub fn length(text: &str) -> usize {
    text.chars().map(char::len_utf16).sum()
}

pub fn convert_spans(text: &str, signals: &mut [Signal]) {
    let spans = signals.iter_mut().filter_map(|signal| signal.match_span.as_mut());
    convert(text, spans.flat_map(|span| [&mut span.start, &mut span.end]).collect());
}

pub fn convert_cuts(text: &str, cuts: &mut [Cut]) {
    convert(text, cuts.iter_mut().flat_map(|cut| [&mut cut.start, &mut cut.end]).collect());
}

fn convert(text: &str, mut offsets: Vec<&mut usize>) {
    offsets.sort();
    let (mut bytes, mut units) = (0, 0);
    for offset in offsets {
        let next = text.floor_char_boundary(*offset);
        units += length(&text[bytes..next]);
        (bytes, *offset) = (next, units);
    }
}

/// A span that ends past the text stays past it, to be refused.
pub fn in_bytes(text: &str, mut spans: Vec<std::ops::Range<usize>>) -> Vec<std::ops::Range<usize>> {
    let mut offsets: Vec<&mut usize> = spans.iter_mut().flat_map(|span| [&mut span.start, &mut span.end]).collect();
    offsets.sort();
    let (mut chars, mut bytes, mut units) = (text.chars(), 0, 0);
    for offset in offsets {
        while units < *offset
            && let Some(ch) = chars.next()
        {
            (bytes, units) = (bytes + ch.len_utf8(), units + ch.len_utf16());
        }
        *offset = if units < *offset { usize::MAX } else { bytes };
    }
    spans
}
