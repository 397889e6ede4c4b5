//! Randomized smoothing. An input tuned to sit just past the boundary rarely stays there when
//! characters are dropped from it.

use super::pipeline::Pipeline;
use super::scan::Scan;
use crate::{Context, Error, Smoothing};

/// The median risk over the text, whose own risk is `own`, and its perturbed copies; and whether
/// every copy was read in full.
pub fn vote(
    pipeline: &Pipeline,
    smoothing: &Smoothing,
    text: &str,
    context: &Context,
    own: f32,
) -> Result<(f32, bool), Error> {
    let seed = smoothing.seed.map_or_else(getrandom::u64, Ok);
    let mut random =
        fastrand::Rng::with_seed(seed.map_err(|cause| {
            Error::Unsupported(format!("smoothing needs a seed, and the system gave none: {cause}"))
        })?);
    let mut risks = vec![own];
    let mut is_complete = true;
    for _ in 0..smoothing.copies {
        let copy = perturbed(pipeline, text, smoothing.drop_rate, &mut random);
        let scan = Scan::run(pipeline, &copy, context);
        is_complete &= scan.is_complete();
        risks.push(scan.combined_risk());
    }
    risks.sort_by(f32::total_cmp);
    Ok((risks[risks.len() / 2], is_complete))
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
