//! Randomized smoothing. An input tuned to sit just past the boundary rarely stays there when
//! characters are dropped from it.

use serde::Deserialize;

use super::pipeline::Pipeline;
use super::scan::Scan;
use crate::decide::assessment::Assessment;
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

/// Sets the risk to the median over the text and its perturbed copies.
pub fn vote(
    pipeline: &Pipeline,
    smoothing: &Smoothing,
    text: &str,
    context: &Context,
    own: &mut Assessment,
) -> Result<(), Error> {
    let seed = smoothing.seed.map_or_else(getrandom::u64, Ok);
    let mut random =
        fastrand::Rng::with_seed(seed.map_err(|cause| {
            Error::Unsupported(format!("smoothing needs a seed, and the system gave none: {cause}"))
        })?);
    let mut risks = vec![own.risk];
    for _ in 0..smoothing.copies {
        let copy = Scan::run(pipeline, &perturbed(pipeline, text, smoothing.drop_rate, &mut random), context).assess();
        if own.gaps.is_empty() {
            own.gaps = copy.gaps;
        }
        risks.push(copy.risk);
    }
    risks.sort_by(f32::total_cmp);
    own.risk = risks[risks.len() / 2].max(own.floor);
    Ok(())
}

/// Characters are dropped after decoding and masking. Before, one loss would spoil a whole encoded
/// attack, or an allowlisted phrase.
fn perturbed(pipeline: &Pipeline, text: &str, drop_rate: f32, random: &mut fastrand::Rng) -> String {
    let mut copy = String::new();
    for passage in crate::normalize::passages(text, &pipeline.allowlist) {
        copy.extend(passage.view.cased.chars().filter(|_| random.f32() >= drop_rate));
        copy.push('\n');
    }
    copy
}
