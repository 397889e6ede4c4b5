//! Applies a tuning that was fitted on sentence embeddings.

use std::ops::Range;

use super::scan::Scan;
use crate::Channel;
use crate::examples::{embed, encoder};
use crate::normalize::Passage;
use crate::pace::Pace;

/// The later windows of a prompt keep the shift that the tuning's n-grams give them.
const MAX_WINDOWS: usize = 8;

impl Scan<'_> {
    /// Sets the shifts of the passage's windows, at `ranges`, which were added last. Each takes one off `budget`.
    pub(super) async fn shift_by_embeddings(
        &mut self,
        passage: &Passage,
        ranges: &[Range<usize>],
        budget: &mut usize,
        pace: &Pace,
    ) {
        let (scanner, layers) = (self.scanner, &self.scanner.settings.layers);
        let applies = cfg!(feature = "ml") && layers.ml && layers.linear && self.context.channel == Channel::Prompt;
        let tuning = scanner.linear.tuning.as_ref().filter(|_| applies);
        let Some(shift) = tuning.and_then(|tuning| tuning.shift_by_embedding(encoder::NAME)) else { return };
        for (index, range) in (self.windows.len() - ranges.len()..MAX_WINDOWS).zip(ranges) {
            if *budget == 0 {
                self.is_cut_short = true;
                return;
            }
            *budget -= 1;
            pace.before(encoder::WORK_PER_BYTE * range.len()).await;
            if let Ok(embedding) = embed(&passage.view.text[range.clone()]) {
                self.windows[index].scores.shift = shift(&embedding);
            }
        }
    }
}
