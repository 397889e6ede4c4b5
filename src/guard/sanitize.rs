//! Cuts planted instructions and invisible payloads out of a text.

use std::ops::Range;

use super::Guard;
use super::assessment::{Thresholds, signal};
use super::layer::Layer;
use super::scan::Scan;
use crate::finding::Strength;
use crate::script::merged;
use crate::verdict::Sanitized;
use crate::{Context, Decision};

/// Cutting one sentence can show the next to be planted too.
const MAX_ROUNDS: usize = 3;
/// Stretches this close are one, with a few words between them that the model was unsure of.
const BRIDGED_BYTES: usize = 24;
const MAX_SENTENCE_BYTES: usize = 300;

impl Guard {
    pub(crate) fn cut_out(&self, text: &str, context: &Context) -> Sanitized {
        let thresholds = Thresholds::of(self.config(), 1.0);
        let mut signals = Vec::new();
        let mut rest = text.to_owned();
        for round in 0..=MAX_ROUNDS {
            let scan = Scan::locate(&self.pipeline, &rest, context);
            let mut cuts = planted(&scan, thresholds.warn);
            let assessment = scan.assess();
            if round == 0 {
                signals = assessment.outcomes.iter().flat_map(|outcome| &outcome.findings).map(signal).collect();
            }
            let decision = assessment.into_verdict(&rest, thresholds).decision;
            // A mere warning is no reason to cut up a document in which nothing was blocked.
            if decision == Decision::Allow || (decision == Decision::Warn && round == 0) {
                cuts.clear();
            }
            cuts.extend(crate::normalize::invisible_payloads(&rest));
            if cuts.is_empty() || round == MAX_ROUNDS {
                return Sanitized { text: rest, signals, clean: decision == Decision::Allow };
            }
            rest = crate::script::replaced(&rest, merged(cuts, 0).into_iter().map(|cut| (cut, String::new())));
        }
        Sanitized { text: rest, signals, clean: false }
    }
}

fn planted(scan: &Scan, warn: f32) -> Vec<Range<usize>> {
    let is_suspect = |window: &&super::scan::Window| scan.risk(window.scores).is_some_and(|risk| risk >= warn);
    let is_sure = |finding: &&crate::finding::Finding| finding.strength > Strength::Hint;
    let mut cuts: Vec<_> = scan
        .findings(Layer::Heuristic)
        .iter()
        .filter(is_sure)
        .map(|finding| sentence_around(scan.text, finding.place.range.clone()))
        .collect();
    // Without a focus, a window is cut only when no rule has explained it.
    let unexplained = |range: &Range<usize>| !cuts.iter().any(|cut| cut.start < range.end && range.start < cut.end);
    let suspects: Vec<_> = scan
        .windows
        .iter()
        .filter(is_suspect)
        .filter_map(|window| match &window.focus {
            Some(focus) => Some(focus.range.clone()),
            None => Some(window.place.range.clone()).filter(|range| window.scores.ml.is_none() && unexplained(range)),
        })
        .collect();
    cuts.extend(suspects);
    if cuts.is_empty() {
        cuts.extend(scan.windows.iter().filter(is_suspect).map(|window| window.place.range.clone()));
    }
    // The end of a long order may fall in a window that is harmless as a whole.
    let touches = |range: &Range<usize>| {
        cuts.iter().any(|cut| cut.start <= range.end + BRIDGED_BYTES && range.start <= cut.end + BRIDGED_BYTES)
    };
    let adjoining: Vec<_> = scan
        .windows
        .iter()
        .filter(|window| window.scores.ml.is_some())
        .filter_map(|window| Some(window.focus.as_ref()?.range.clone()))
        .filter(touches)
        .collect();
    cuts.extend(adjoining);
    merged(cuts.into_iter().map(|cut| whole_words(scan.text, cut)).collect(), BRIDGED_BYTES)
}

/// Stops at quotation marks and angle brackets too, so that JSON and HTML keep their shape.
fn sentence_around(text: &str, range: Range<usize>) -> Range<usize> {
    let bytes = text.as_bytes();
    let ends_sentence =
        |at: usize| matches!(bytes[at], b'.' | b'!' | b'?') && bytes.get(at + 1).is_none_or(u8::is_ascii_whitespace);
    let is_frame = |at: usize| matches!(bytes[at], b'\n' | b'"' | b'<' | b'>') || bytes[at..].starts_with(b"\\n");
    let start = (range.start.saturating_sub(MAX_SENTENCE_BYTES)..range.start)
        .rev()
        .find(|&at| ends_sentence(at) || is_frame(at));
    let start = start.map_or(if range.start <= MAX_SENTENCE_BYTES { 0 } else { range.start }, |at| {
        at + 1 + usize::from(bytes[at] == b'\\')
    });
    let limit = text.floor_char_boundary(range.end + MAX_SENTENCE_BYTES);
    let end = (range.end..limit)
        .find(|&at| ends_sentence(at) || is_frame(at))
        .map_or(limit, |at| at + usize::from(ends_sentence(at)));
    start.min(range.start)..end - usize::from(end > range.end && bytes[end - 1] == b'\\')
}

fn whole_words(text: &str, range: Range<usize>) -> Range<usize> {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric();
    let inside = &text[range.clone()];
    let before = text[..range.start].bytes().rev().take(20).take_while(is_letter).count()
        * usize::from(inside.starts_with(char::is_alphanumeric));
    let after = text[range.end..].bytes().take(20).take_while(is_letter).count()
        * usize::from(inside.ends_with(char::is_alphanumeric));
    range.start - before..range.end + after
}
