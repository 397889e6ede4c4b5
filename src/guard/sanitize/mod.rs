//! Cuts planted instructions and invisible payloads out of a text.

mod json;
mod outline;

use std::ops::Range;
use std::sync::Arc;

use super::Guard;
use super::reader::Reader;
use crate::cache;
use crate::cascade::scan::Scan;
use crate::decide::{cascade_risk, decide};
use crate::evidence::{CascadeEvidence, Evidence, Outcome};
use crate::finding::{Finding, Strength};
use crate::normalize::invisible_payloads;
use crate::pace::Pace;
use crate::text::script::{blanked, merged, replaced};
use crate::{Context, Cut, Decision, Error, Sanitized, Signal};

/// Cutting one sentence can show the next to be planted too.
const MAX_ROUNDS: usize = 4;
/// More would make the cache's size depend on the texts' length.
const MAX_CACHED_STRETCHES: usize = 256;

/// What is planted in a blocked text.
pub struct Planted {
    stretches: Vec<Range<usize>>,
    signals: Vec<Signal>,
}

impl Guard {
    pub(crate) async fn cut_out(&self, text: &str, context: &Context, pauses: bool) -> Result<Sanitized, Error> {
        let reader = Reader::for_text(self, pauses);
        let policy = self.pipeline.policy(context.channel);
        let (mut rest, mut cuts, mut signals, mut round) = (text.to_owned(), Vec::new(), Vec::new(), 0);
        loop {
            // The scan is the one that `detect` makes, so that the two never disagree on what is blocked.
            let cascade = reader.read(&rest, context.channel).await?.evidence;
            let evidence = Evidence { text: &rest, cascade, ..Evidence::default() };
            let verdict = decide(&evidence, &policy);
            let planted = match verdict.blocked && round < MAX_ROUNDS {
                true => Some(self.planted(&rest, &evidence.cascade, context, &reader.pace).await),
                false => None,
            };
            if round == 0 {
                signals = planted.as_ref().map_or_else(|| listed_signals(&evidence.cascade), |it| it.signals.clone());
            }
            let found = next_cuts(&rest, planted.as_ref().map_or(&[], |planted| &planted.stretches));
            if found.is_empty() || round == MAX_ROUNDS {
                let clean = verdict.decision == Decision::Allow && verdict.complete;
                return Ok(Sanitized { text: rest, signals, clean, complete: verdict.complete, cuts });
            }
            cuts = with_later_cuts(cuts, found);
            rest = replaced(text, cuts.iter().map(|cut| (cut.start..cut.end, String::new())));
            round += 1;
        }
    }

    /// An agent sends the same result at every turn, and outlining it costs several scans.
    async fn planted(&self, text: &str, read: &CascadeEvidence, context: &Context, pace: &Pace) -> Arc<Planted> {
        let is_caching = self.config().performance.cache_enabled;
        let key = is_caching.then(|| cache::key(&[&[context.channel as u8], text.as_bytes()]));
        if let Some(known) = key.and_then(|key| self.caches.planted.get(&key)) {
            return known;
        }
        let (scanner, policy) = (&self.pipeline.scanner, self.pipeline.policy(context.channel));
        let uncleared = blanked(text, read.cleared());
        let scan = Scan::locate_at(scanner, &uncleared, context, pace).await;
        let risk_alone = |text: &str| cascade_risk(&Scan::run(scanner, text, context).into_evidence(), &policy).score;
        let like_attacks = taught(read).filter(|finding| finding.strength == Strength::Stated);
        let like_attacks = like_attacks.map(|finding| finding.place.range.clone()).collect();
        let stretches =
            json::within_strings(text, outline::planted(&scan, like_attacks, policy.thresholds, risk_alone));
        let evidence = scan.into_evidence();
        let has_failed = evidence.layers.iter().any(|(_, outcome)| outcome.error.is_some());
        let signals = listed_signals(&evidence).into_iter().chain(taught(read).map(Finding::signal)).collect();
        let planted = Arc::new(Planted { stretches, signals });
        if let Some(key) = key.filter(|_| !has_failed && planted.stretches.len() <= MAX_CACHED_STRETCHES) {
            self.caches.planted.put(key, planted.clone());
        }
        planted
    }
}

/// Invisible characters go first and alone, since the text may be blocked for them only. The first
/// of them in each planted stretch stands for it.
fn next_cuts(text: &str, planted: &[Range<usize>]) -> Vec<Cut> {
    let cut = |range: &Range<usize>, planted| Cut { start: range.start, end: range.end, planted };
    let mut cuts: Vec<Cut> = merged(invisible_payloads(text), 0).iter().map(|range| cut(range, false)).collect();
    if cuts.is_empty() {
        return planted.iter().map(|stretch| cut(stretch, true)).collect();
    }
    for stretch in planted {
        let first = cuts.partition_point(|cut| cut.end <= stretch.start);
        if let Some(cut) = cuts.get_mut(first).filter(|cut| cut.start < stretch.end) {
            cut.planted = true;
        }
    }
    cuts
}

/// What is like an example.
fn taught(cascade: &CascadeEvidence) -> impl Iterator<Item = &Finding> {
    cascade.examples.iter().flat_map(|examples| &examples.outcome.findings)
}

/// A scan that locates keeps every finding, and the caller is shown a few of each id.
fn listed_signals(cascade: &CascadeEvidence) -> Vec<Signal> {
    let mut listed = Outcome::default();
    for finding in cascade.layers.iter().flat_map(|(_, outcome)| &outcome.findings).chain(taught(cascade)) {
        listed.add(finding.clone());
    }
    listed.findings.iter().map(Finding::signal).collect()
}

/// `later` point into the text that `cuts` left. The result points into the original, in order.
fn with_later_cuts(mut cuts: Vec<Cut>, later: Vec<Cut>) -> Vec<Cut> {
    // For each cut, its place in what was left, and the bytes gone up to its end.
    let mut gone = 0;
    let seams: Vec<(usize, usize)> = cuts
        .iter()
        .map(|cut| {
            gone += cut.end - cut.start;
            (cut.end - gone, gone)
        })
        .collect();
    let original = |at: usize| at + seams[..seams.partition_point(|&(seam, _)| seam <= at)].last().map_or(0, |it| it.1);
    cuts.extend(later.into_iter().map(|cut| Cut { start: original(cut.start), end: original(cut.end), ..cut }));
    cuts.sort_by_key(|cut| cut.start);
    cuts.dedup_by(|next, kept| {
        let is_joined = next.start <= kept.end;
        if is_joined {
            kept.end = kept.end.max(next.end);
            kept.planted |= next.planted;
        }
        is_joined
    });
    cuts
}
