//! One budget of the transformer for all the strings of a call, spent on the most suspicious excerpts among them.

use std::sync::Arc;

use super::Scanner;
use super::scan::Scan;
use super::smoothing::with_copies;
use crate::evidence::CascadeEvidence;
use crate::finding::Detection;
use crate::pace::Pace;
use crate::text::script::blanked;
use crate::{Context, Error};

/// What the transformer made of a text's first excerpts. `None` stands for one that needed no reading.
pub type Readings = Vec<Option<Arc<Detection>>>;

/// The passes of the encoder that the examples may take in one call.
const EXAMPLE_PASSES: usize = 256;
const EMBEDDED_WINDOWS: usize = 128;

/// How many more excerpts the transformer may read.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    of_texts: usize,
    /// Each of smoothing's copies has as much as the text.
    pub(super) of_copies: usize,
    /// For texts that are read again without what an ordinary example clears.
    pub(super) of_rescans: usize,
    /// Passes of the encoder, for the comparison with examples.
    pub(super) of_examples: usize,
    /// Windows that are embedded for a tuning.
    pub(super) of_embeddings: usize,
}

/// One string of a call.
pub struct Assignment<'a> {
    pub text: &'a str,
    pub context: Context,
    /// From a call whose budget ran out. They cost nothing.
    pub readings: Readings,
}

pub struct Examined {
    pub evidence: CascadeEvidence,
    /// Set when other strings took budget that this one would have used alone.
    pub to_resume: Option<Readings>,
}

impl Scanner {
    pub fn budget(&self) -> Budget {
        let of_texts = self.settings.max_ml_windows;
        let copies = self.settings.smoothing.as_ref().map_or(0, |smoothing| smoothing.copies);
        Budget {
            of_texts,
            of_copies: of_texts.saturating_mul(copies),
            of_rescans: of_texts,
            of_examples: EXAMPLE_PASSES,
            of_embeddings: EMBEDDED_WINDOWS,
        }
    }

    /// The cheap layers read every string before the transformer reads any, so that no early string can starve a later one.
    pub async fn examine_all(
        &self,
        assignments: &[Assignment<'_>],
        budget: &mut Budget,
        pace: &Pace,
    ) -> Result<Vec<Examined>, Error> {
        let mut concluded = Vec::with_capacity(assignments.len());
        let (mut waiting, mut wanted) = (Vec::new(), 0);
        for (index, Assignment { text, context, readings }) in assignments.iter().enumerate() {
            let mut scan = Scan::begin(self, text, context, false, &mut budget.of_embeddings, pace).await;
            scan.readings.clone_from(readings);
            wanted += scan.cost();
            waiting.push((index, scan));
            while wanted > budget.of_texts && drop_least_suspicious(&mut waiting) {
                wanted -= 1;
            }
            // A scan holds far more memory than its evidence.
            while let Some(place) = waiting.iter().rposition(|(_, scan)| scan.cost() == 0) {
                let (index, scan) = waiting.remove(place);
                concluded.push((index, conclude(scan, budget, pace).await));
            }
        }
        for (index, scan) in waiting {
            concluded.push((index, conclude(scan, budget, pace).await));
        }
        concluded.sort_unstable_by_key(|(index, _)| *index);
        let mut examined = Vec::with_capacity(assignments.len());
        // The last string goes first, since a conversation's news is at its end.
        for (index, Concluded { mut evidence, readings, mut is_cut_short }) in concluded.into_iter().rev() {
            let Assignment { text, context, .. } = &assignments[index];
            is_cut_short |= self.apply_examples(&mut evidence, (text, context), budget, pace).await?;
            if let Some(smoothing) = &self.settings.smoothing {
                let rest = blanked(text, evidence.cleared());
                is_cut_short |= with_copies(&mut evidence, self, smoothing, (&rest, context), budget, pace).await?;
            }
            examined.push(Examined { evidence, to_resume: is_cut_short.then_some(readings) });
        }
        examined.reverse();
        Ok(examined)
    }
}

/// A string that the layers have finished with.
struct Concluded {
    evidence: CascadeEvidence,
    readings: Readings,
    is_cut_short: bool,
}

async fn conclude(mut scan: Scan<'_>, budget: &mut Budget, pace: &Pace) -> Concluded {
    scan.read_closely(&mut budget.of_texts, pace).await;
    let (readings, is_cut_short) = (std::mem::take(&mut scan.readings), scan.is_cut_short);
    Concluded { evidence: scan.into_evidence(), readings, is_cut_short }
}

/// Of excerpts that rank alike the earliest string's goes, since a conversation's news is at its end.
fn drop_least_suspicious(waiting: &mut [(usize, Scan)]) -> bool {
    let lowest = |scan: &Scan| scan.due.last().map_or(0.0, |excerpt| excerpt.priority);
    let with_cost = waiting.iter_mut().map(|(_, scan)| scan).filter(|scan| scan.cost() > 0);
    with_cost.min_by(|a, b| lowest(a).total_cmp(&lowest(b))).map(|scan| scan.limit_cost(scan.cost() - 1)).is_some()
}

impl Scan<'_> {
    /// The most excerpts that the transformer has yet to read.
    fn cost(&self) -> usize {
        self.due.len().saturating_sub(self.readings.len())
    }

    /// Leaves the least suspicious excerpts unread.
    pub(super) fn limit_cost(&mut self, most: usize) {
        while self.cost() > most
            && let Some(dropped) = self.due.pop()
        {
            self.unread.extend(dropped.windows.into_iter().chain(dropped.repeats));
            self.is_cut_short = true;
        }
    }
}
