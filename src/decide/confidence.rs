//! The chance that `blocked` is right. The risk score will not do for it: a detector, a failure and the
//! judge each move that score to a threshold, wherever the threshold happens to be.

use super::{Policy, weighed_risk};
use crate::Preset;
use crate::evidence::Evidence;
use crate::thresholds::{Thresholds, rounded_score};

/// The judge's classes are read as chances on this scale, whatever thresholds are in force.
const JUDGE_SCALE: Thresholds = Thresholds::of(Preset::Balanced);
/// The chance, in percent, given to what nobody could check.
const EVEN_CHANCE: f32 = 50.0;

/// `is_unchecked` says that a check which might have found an attack was left out.
pub fn estimate(evidence: &Evidence, policy: &Policy, is_blocked: bool, is_unchecked: bool) -> f32 {
    let by_layers = weighed_risk(evidence, &Policy { thresholds: JUDGE_SCALE, ..*policy }).score;
    let blocking = evidence.detectors.iter().filter(|detector| policy.demanded_by(detector) >= policy.thresholds.block);
    let by_detectors = blocking.map(|detector| 100.0 * detector.confidence).fold(0.0, f32::max);
    let by_gaps = if is_unchecked { EVEN_CHANCE } else { 0.0 };
    let deserves_block = rounded_score(by_layers.max(by_detectors).max(by_gaps));
    let percent = if is_blocked { deserves_block } else { 100.0 - deserves_block };
    (percent / 100.0 * 1000.0).round() / 1000.0
}
