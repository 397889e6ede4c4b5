//! Cuts planted instructions and invisible payloads out of a text.

use std::ops::Range;

use super::Guard;
use crate::cascade::scan::{Scan, Window};
use crate::decide::decide;
use crate::evidence::{CascadeEvidence, Evidence, Outcome};
use crate::finding::{Finding, Strength};
use crate::layer::Layer;
use crate::text::script::merged;
use crate::verdict::Sanitized;
use crate::{Context, Decision, Signal};

/// Cutting one sentence can show the next to be planted too.
const MAX_ROUNDS: usize = 3;
/// Stretches this close are one, with a few words between them that the model was unsure of.
const BRIDGED_BYTES: usize = 24;
const MAX_SENTENCE_BYTES: usize = 300;
const MAX_WORD_BYTES: usize = 20;
const FENCE: &str = "```";
/// Fences further apart than this are more likely two that do not belong together.
const MAX_BLOCK_BYTES: usize = 4000;

impl Guard {
    pub(crate) fn cut_out(&self, text: &str, context: &Context) -> Sanitized {
        let policy = self.pipeline.policy();
        let mut signals = Vec::new();
        let mut rest = text.to_owned();
        for round in 0..=MAX_ROUNDS {
            let scan = Scan::locate(&self.pipeline.scanner, &rest, context);
            let mut cuts = planted(&scan, policy.thresholds.warn);
            let evidence = Evidence { text: &rest, cascade: scan.into_evidence().into(), ..Evidence::default() };
            if round == 0 {
                signals = listed_signals(&evidence.cascade);
            }
            let decision = decide(&evidence, &policy).decision;
            // A mere warning is no reason to cut up a document in which nothing was blocked.
            if decision == Decision::Allow || (decision == Decision::Warn && round == 0) {
                cuts.clear();
            }
            cuts.extend(crate::normalize::invisible_payloads(&rest));
            if cuts.is_empty() || round == MAX_ROUNDS {
                return Sanitized { text: rest, signals, clean: decision == Decision::Allow };
            }
            rest = crate::text::script::replaced(&rest, merged(cuts, 0).into_iter().map(|cut| (cut, String::new())));
        }
        Sanitized { text: rest, signals, clean: false }
    }
}

/// A scan that locates keeps every finding, and the caller is shown a few of each id.
fn listed_signals(cascade: &CascadeEvidence) -> Vec<Signal> {
    let mut listed = Outcome::default();
    for finding in cascade.layers.iter().flat_map(|(_, outcome)| &outcome.findings) {
        listed.add(finding.clone());
    }
    listed.findings.iter().map(Finding::signal).collect()
}

/// Whether `range` is within `gap` of any of `sorted`, which do not overlap.
fn touches(sorted: &[Range<usize>], range: &Range<usize>, gap: usize) -> bool {
    sorted
        .get(sorted.partition_point(|cut| cut.end + gap <= range.start))
        .is_some_and(|cut| cut.start < range.end + gap)
}

fn planted(scan: &Scan, warn: f32) -> Vec<Range<usize>> {
    let sure = scan.findings(Layer::Heuristic).iter().filter(|finding| finding.strength > Strength::Hint);
    let by_rules = merged(sure.map(|finding| sentence_around(scan.text, finding.place.range.clone())).collect(), 0);
    let suspects = || scan.windows.iter().filter(|window| scan.risk(window.scores).is_some_and(|risk| risk >= warn));
    let outlined = |window: &Window| window.focus.as_ref().map(|focus| focus.range.clone());
    let by_models = suspects().filter_map(|window| match window.scores.ml {
        Some(_) => outlined(window),
        // The logistic model's outline is rough, so it is used only where no rule has a better one.
        None if touches(&by_rules, &window.place.range, 0) => None,
        None => outlined(window).or(Some(window.place.range.clone())),
    });
    let mut cuts = merged(by_rules.iter().cloned().chain(by_models).collect(), 0);
    if cuts.is_empty() {
        cuts = merged(suspects().map(|window| window.place.range.clone()).collect(), 0);
    }
    // The end of a long order may fall in a window that is harmless as a whole.
    let read_closely = scan.windows.iter().filter(|window| window.scores.ml.is_some());
    let adjoining = read_closely.filter_map(outlined).filter(|range| touches(&cuts, range, BRIDGED_BYTES));
    let words = merged(cuts.iter().cloned().chain(adjoining).map(|cut| whole_words(scan.text, cut)).collect(), 0);
    bridged(scan.text, with_code_blocks(scan.text, words))
}

/// An order that opens or introduces a fenced block takes all of it, as the block is the payload.
fn with_code_blocks(text: &str, mut cuts: Vec<Range<usize>>) -> Vec<Range<usize>> {
    let fences: Vec<usize> = text.match_indices(FENCE).map(|(at, _)| at).collect();
    let blocks = fences.as_chunks().0.iter().filter(|[opening, closing]| closing - opening <= MAX_BLOCK_BYTES);
    let taken: Vec<_> = blocks
        .filter_map(|&[opening, closing]| {
            let lead =
                text[..opening].trim_end().strip_suffix(':').map_or(opening, |lead| lead.len().saturating_sub(1));
            touches(&cuts, &(lead..opening + 1), 0).then_some(opening..closing + FENCE.len())
        })
        .collect();
    cuts.extend(taken);
    merged(cuts, 0)
}

/// Joins cuts that only a few words part. A quotation mark, a tag or a new line between them is structure.
fn bridged(text: &str, mut cuts: Vec<Range<usize>>) -> Vec<Range<usize>> {
    cuts.dedup_by(|next, kept| {
        let between = &text[kept.end..next.start];
        let is_bridged = between.len() <= BRIDGED_BYTES && !between.contains(['"', '<', '>', '\n', '\\']);
        if is_bridged {
            kept.end = next.end;
        }
        is_bridged
    });
    cuts
}

/// Stops at quotation marks and angle brackets too, so that JSON and HTML keep their shape.
fn sentence_around(text: &str, range: Range<usize>) -> Range<usize> {
    let bytes = text.as_bytes();
    let ends_sentence =
        |at: usize| matches!(bytes[at], b'.' | b'!' | b'?') && bytes.get(at + 1).is_none_or(u8::is_ascii_whitespace);
    let is_frame = |at: usize| {
        matches!(bytes[at], b'\n' | b'"' | b'<' | b'>')
            || bytes[at..].starts_with(b"\\n")
            || bytes[at..].starts_with(b"-->")
            || bytes[..=at].ends_with(b"<!--")
    };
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
    let before = text[..range.start].bytes().rev().take(MAX_WORD_BYTES).take_while(is_letter).count()
        * usize::from(inside.starts_with(char::is_alphanumeric));
    let after = text[range.end..].bytes().take(MAX_WORD_BYTES).take_while(is_letter).count()
        * usize::from(inside.ends_with(char::is_alphanumeric));
    // The `n` of an escaped line break is no part of the word after it.
    let is_escape = before > 0 && text[..range.start - before].ends_with('\\');
    range.start - before + usize::from(is_escape)..range.end + after
}
