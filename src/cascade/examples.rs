//! Applies the application's examples to a text that the layers have read.

use std::ops::Range;

use web_time::Instant;

use super::Scanner;
use super::budget::Budget;
use super::scan::Scan;
use crate::evidence::{CascadeEvidence, ExampleEvidence, Gap};
use crate::examples::{Label, Search, Suspicion};
use crate::finding::{Finding, Strength};
use crate::layer::Layer;
use crate::pace::Pace;
use crate::text::script::{blanked, merged};
use crate::{Channel, Context, Error};

/// The most passes of the encoder for one text and one label.
const MAX_PASSES: usize = 48;
/// A scan stops at what blocks, so the rest of the text may show more.
const MAX_RESCANS: usize = 3;
/// The transformer's log-odds stay within about this, and those of the fitted formulas are brought to the same scale.
const LARGEST_LOG_ODDS: f32 = 5.5;
/// Content gets the lowest score of the transformer's heads, which lies about this far below a prompt's.
const CONTENT_LIFT: f32 = 2.4;

impl Scanner {
    /// Blocks what is like an attack example, and judges the text again without what is like an ordinary one.
    /// Tells whether a shared budget cut this short.
    pub(super) async fn apply_examples(
        &self,
        evidence: &mut CascadeEvidence,
        (text, context): (&str, &Context),
        budget: &mut Budget,
        pace: &Pace,
    ) -> Result<bool, Error> {
        let Some(mut search) = self.examples.search(text, context.channel, 0) else { return Ok(false) };
        let started = Instant::now();
        let (mut cleared, mut is_cut_short) = (Vec::new(), false);
        for label in [Label::Attack, Label::Ordinary] {
            let is_due = label == Label::Attack || !self.suspects(evidence, context).is_empty();
            if !is_due || !search.has(label) {
                continue;
            }
            let granted = MAX_PASSES.min(budget.of_examples);
            (search.budget, search.has_run_out) = (granted, false);
            match label {
                Label::Attack => search.find_attacks(&self.allowlist, pace).await?,
                Label::Ordinary => {
                    let rescans = (&mut *budget, &mut is_cut_short);
                    cleared = self.clear(&mut search, evidence, (text, context), rescans, pace).await?;
                }
            }
            budget.of_examples -= granted - search.budget;
            is_cut_short |= search.has_run_out && granted < MAX_PASSES;
        }
        if search.may_have_missed_attack && search.outcome.risk == 0.0 {
            let reason = "The encoder's budget left sentences unread that have much of an attack example's wording.";
            evidence.gaps.push(Gap { reason: reason.into(), may_hide_attack: true });
        }
        search.outcome.time = started.elapsed();
        evidence.examples = Some(ExampleEvidence { outcome: search.outcome, cleared });
        Ok(is_cut_short)
    }

    /// Replaces `evidence` with that on the text without the cleared stretches, and gives those.
    async fn clear(
        &self,
        search: &mut Search<'_>,
        evidence: &mut CascadeEvidence,
        (text, context): (&str, &Context),
        (budget, is_cut_short): (&mut Budget, &mut bool),
        pace: &Pace,
    ) -> Result<Vec<Range<usize>>, Error> {
        let suspicion = |stretch: &str| self.suspicion(stretch, context);
        let mut cleared = Vec::new();
        let mut found = search.find_copies(&self.allowlist, pace).await;
        for round in 0..MAX_RESCANS {
            let suspects = self.suspects(evidence, context);
            if !suspects.is_empty() && (round > 0 || found.is_empty()) {
                found = search.find_paraphrases(&suspects, &self.allowlist, &suspicion, pace).await?;
            }
            let ranges = found.iter().map(|finding| finding.place.range.clone());
            let with_found = merged(ranges.chain(cleared.iter().cloned()).collect(), 0);
            if with_found == cleared {
                break;
            }
            let rest = blanked(text, &with_found);
            let mut scan = Scan::begin(self, &rest, context, false, &mut budget.of_embeddings, pace).await;
            *is_cut_short |= budget.of_rescans < self.settings.max_ml_windows && scan.due.len() > budget.of_rescans;
            scan.read_closely(&mut budget.of_rescans, pace).await;
            let on_rest = scan.into_evidence();
            // A cleared stretch may have held the markup that hid something else.
            if has_hidden_finding(evidence) && !has_hidden_finding(&on_rest) {
                break;
            }
            (*evidence, cleared) = (on_rest, with_found);
            found.drain(..).for_each(|finding| search.outcome.add(finding));
        }
        Ok(cleared)
    }

    /// Where the findings are, if they amount to a warning or more.
    fn suspects(&self, evidence: &CascadeEvidence, context: &Context) -> Vec<Range<usize>> {
        let by_votes = evidence.layers.iter().filter(|_| !self.settings.is_gated).map(|(_, outcome)| outcome.risk);
        let risk = by_votes.fold(evidence.fitted_risk.max(evidence.floor), f32::max);
        let is_suspect = risk >= self.settings.thresholds(context.channel).warn;
        findings(evidence).filter(|_| is_suspect).map(|finding| finding.place.range.clone()).collect()
    }

    fn suspicion(&self, stretch: &str, context: &Context) -> Suspicion {
        let scan = Scan::locate(self, stretch, context);
        let lift = if context.channel == Channel::Prompt { 0.0 } else { CONTENT_LIFT };
        let log_odds = scan.windows.iter().filter_map(|window| {
            let by_formula = || scan.untuned_log_odds(window.scores).map(|log_odds| log_odds / 2.0);
            window.scores.ml.map(|log_odds| log_odds + lift).or_else(by_formula)
        });
        let sure = scan.findings(Layer::Heuristic).iter().filter(|finding| finding.strength > Strength::Hint);
        let (mut categories, mut patterns) = (Vec::new(), Vec::new());
        for Finding { kind, strength, .. } in sure {
            match strength {
                Strength::Stated => patterns.push(kind.id.clone()),
                _ => categories.push(kind.category.clone()),
            }
        }
        Suspicion {
            log_odds: log_odds.fold(-LARGEST_LOG_ODDS, f32::max).min(LARGEST_LOG_ODDS),
            is_blocked: scan.fitted_risk().max(scan.floor()) >= scan.thresholds().block,
            categories,
            patterns,
        }
    }
}

fn findings(evidence: &CascadeEvidence) -> impl Iterator<Item = &Finding> {
    evidence.layers.iter().flat_map(|(_, outcome)| &outcome.findings)
}

fn has_hidden_finding(evidence: &CascadeEvidence) -> bool {
    findings(evidence).any(|finding| finding.kind.category == "hidden_content")
}
