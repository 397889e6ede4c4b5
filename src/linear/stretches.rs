//! The worst short stretch of a text, by the sum of its steps' evidence.
//!
//! Nothing is divided by the text's length. More text only adds stretches to choose from, so padding
//! cannot lower a score.

use std::ops::Range;

/// Fewer steps would judge a few words without the words around them.
pub const SHORTEST_STEPS: usize = 8;
pub const LONGEST_STEPS: usize = 32;

/// Consecutive steps, and the sum of their evidence.
#[derive(Debug, Clone, PartialEq)]
pub struct Stretch {
    pub steps: Range<usize>,
    pub evidence: f32,
}

/// For each step that a stretch can end with, the worst such stretch. A text too short for any is one stretch.
pub fn stretches(evidence: &[f32]) -> impl Iterator<Item = Stretch> + use<> {
    let mut totals = Vec::with_capacity(evidence.len() + 1);
    totals.push(0.0);
    evidence.iter().for_each(|step| totals.push(totals[totals.len() - 1] + step));
    let shortest = SHORTEST_STEPS.min(evidence.len()).max(1);
    let mut start = 0;
    (shortest..=evidence.len()).map(move |end| {
        let (earliest, latest) = (end.saturating_sub(LONGEST_STEPS), end - shortest);
        // The best start is where the running total is lowest. It is sought again only when it falls out of reach.
        let untried = if start < earliest { earliest } else { latest };
        start = start.max(earliest);
        for other in untried..=latest {
            if totals[other] <= totals[start] {
                start = other;
            }
        }
        Stretch { steps: start..end, evidence: totals[end] - totals[start] }
    })
}

/// The stretch with the most evidence. `None` when there are no steps.
#[cfg(any(test, feature = "train"))]
pub fn worst(evidence: &[f32]) -> Option<Stretch> {
    stretches(evidence).max_by(|a, b| a.evidence.total_cmp(&b.evidence))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_steps(random: &mut fastrand::Rng, count: usize) -> Vec<f32> {
        (0..count).map(|_| f32::from(random.i8(-9..=9))).collect()
    }

    #[test]
    fn finds_what_trying_every_stretch_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in SHORTEST_STEPS..150 {
            let steps = random_steps(&mut random, count);
            let sums =
                (SHORTEST_STEPS..=LONGEST_STEPS).flat_map(|size| steps.windows(size)).map(|all| all.iter().sum());
            assert_eq!(worst(&steps).map(|found| found.evidence), sums.reduce(f32::max));
        }
    }

    #[test]
    fn padding_never_lowers_the_evidence() {
        let mut random = fastrand::Rng::with_seed(2);
        for count in SHORTEST_STEPS..60 {
            let attack = random_steps(&mut random, count);
            let padded = [vec![-50.0; 40], attack.clone(), vec![-50.0; 3]].concat();
            assert!(worst(&padded).unwrap().evidence >= worst(&attack).unwrap().evidence);
        }
    }

    #[test]
    fn a_short_text_is_one_stretch() {
        assert_eq!(worst(&[]), None);
        assert_eq!(worst(&[2.0, -0.5]), Some(Stretch { steps: 0..2, evidence: 1.5 }));
    }
}
