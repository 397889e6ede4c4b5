//! Randomized smoothing. An input tuned to sit just past the boundary rarely stays there when
//! characters are dropped from it.

use serde::Deserialize;

use super::Scanner;
use super::budget::Budget;
use super::scan::Scan;
use crate::evidence::{CascadeEvidence, Gap};
use crate::pace::Pace;
use crate::{Context, Error};

/// Randomized smoothing: the verdict is the median of those on the text and on copies of it with
/// characters dropped at random.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Smoothing {
    /// How many perturbed copies vote beside the text itself.
    pub copies: usize,
    /// The share of characters dropped from each copy.
    pub drop_rate: f32,
    /// Makes the copies repeatable. Without it, each call draws a seed from the system.
    pub seed: Option<u64>,
}

impl Default for Smoothing {
    fn default() -> Self {
        Self { copies: 4, drop_rate: 0.02, seed: None }
    }
}

/// Adds the evidence on a text's perturbed copies, and tells whether a shared budget cut one short.
pub(super) async fn with_copies(
    evidence: &mut CascadeEvidence,
    scanner: &Scanner,
    smoothing: &Smoothing,
    (text, context): (&str, &Context),
    budget: &mut Budget,
    pace: &Pace,
) -> Result<bool, Error> {
    let mut is_cut_short = false;
    let seed = smoothing.seed.map_or_else(getrandom::u64, Ok);
    let seed =
        seed.map_err(|cause| Error::Unsupported(format!("smoothing needs a seed, and the system gave none: {cause}")))?;
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..smoothing.copies {
        let perturbed = perturbed(scanner, text, smoothing.drop_rate, &mut random, pace).await;
        let mut scan = Scan::begin(scanner, &perturbed, context, false, &mut budget.of_embeddings, pace).await;
        scan.read_closely(&mut budget.of_copies, pace).await;
        is_cut_short |= scan.is_cut_short;
        let mut copy = scan.into_evidence();
        if evidence.gaps.is_empty() {
            // The text itself was read whole, so a gap in a copy hides nothing.
            evidence.gaps.extend(copy.gaps.drain(..).map(|gap| Gap { may_hide_attack: false, ..gap }));
        }
        // Places in a copy mean nothing to the caller, and would only fill the cache.
        copy.suspects = Vec::new();
        copy.layers.iter_mut().for_each(|(_, outcome)| outcome.findings = Vec::new());
        evidence.copies.push(copy);
    }
    Ok(is_cut_short)
}

/// Characters are dropped after decoding and masking. Before, one loss would spoil a whole encoded
/// attack, or an allowlisted phrase.
async fn perturbed(scanner: &Scanner, text: &str, drop_rate: f32, random: &mut fastrand::Rng, pace: &Pace) -> String {
    let mut copy = String::new();
    for passage in crate::normalize::passages(text, &scanner.allowlist) {
        pace.before(passage.source.len()).await;
        copy.extend(passage.view.cased.chars().filter(|_| random.f32() >= drop_rate));
        copy.push('\n');
    }
    copy
}
