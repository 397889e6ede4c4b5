//! Randomized smoothing. An input tuned to sit just past the boundary rarely stays there when
//! characters are dropped from it.

use super::assessment::Assessment;
use super::pipeline::Pipeline;
use super::scan::Scan;
use crate::sorting::Sort;
use crate::{Context, Error, Smoothing};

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
    risks.order_by(f32::total_cmp);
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
