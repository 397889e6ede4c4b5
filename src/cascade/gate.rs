//! Which windows the transformer reads, and how much of each.

use std::ops::Range;
use std::sync::Arc;

use super::calibration::Scores;
use super::excerpts::{Excerpt, sentences_of, with_context};
use super::scan::Scan;
use crate::finding::{ScoredRange, sigmoid};
use crate::normalize::Passage;
use crate::{Channel, Preset};

/// Above this the cheap layers are sure, unless `cascade.ml` says otherwise.
const HIGHEST_DOUBTFUL_RISK: f32 = 99.99;
/// The paranoid preset's gate opens at this share of the usual risk.
const PARANOID_GATE_SHARE: f32 = 1.0 / 3.0;
/// From this risk by the cheap layers, a prompt's sentences are also read without their context.
const BARE_READING_RISK: f32 = 50.0;
/// Less context than this is no padding, and not worth a second reading.
const LEAST_PADDING_BYTES: usize = 48;

impl Scan<'_> {
    /// The risks, low and high, between which the transformer reads a window.
    pub(super) fn ml_range(&self) -> [f32; 2] {
        let settings = &self.scanner.settings;
        let share = if settings.preset == Preset::Paranoid { PARANOID_GATE_SHARE } else { 1.0 };
        let fitted = settings.calibration.gate[self.context.channel.model_index()];
        settings.ml_range.unwrap_or([share * fitted, HIGHEST_DOUBTFUL_RISK])
    }

    /// The risk that the gate goes by. A tuning must not close it, so that is left out.
    fn gate_risk(&self, scores: Scores) -> Option<f32> {
        self.untuned_log_odds(scores).map(|log_odds| 100.0 * sigmoid(log_odds))
    }

    /// What the transformer should read of the passage whose windows, at `ranges`, were added last.
    pub(super) fn excerpts(
        &self,
        passage: &Arc<Passage>,
        ranges: &[Range<usize>],
        stretches: &[Vec<ScoredRange>],
    ) -> Vec<Excerpt> {
        let settings = &self.scanner.settings;
        let first = self.windows.len() - ranges.len();
        let risks: Vec<_> = self.windows[first..].iter().map(|window| self.gate_risk(window.scores)).collect();
        let [lowest, _] = self.ml_range();
        let (mut excerpts, mut bare): (Vec<Excerpt>, Vec<Excerpt>) = Default::default();
        for (index, (range, &risk)) in ranges.iter().zip(&risks).enumerate() {
            // The end of a long order may fall in a window that is harmless by itself.
            let neighbours = &risks[index.saturating_sub(1)..risks.len().min(index + 2)];
            let adjoins_order = self.is_locating && neighbours.iter().any(|&risk| risk >= Some(self.thresholds().warn));
            if settings.is_gated && risk.is_some_and(|risk| risk < lowest) && !adjoins_order {
                continue;
            }
            let own_stretches = stretches.get(index).map_or(&[][..], Vec::as_slice);
            let range = self.part_to_read(first + index, range, own_stretches, &passage.view.text);
            let (windows, priority) = (vec![first + index], risk.unwrap_or(0.0));
            let excerpt = Excerpt { windows, repeats: Vec::new(), passage: passage.clone(), range, priority };
            if let Some(range) = self.bare_sentences(&excerpt, own_stretches) {
                let (windows, passage) = (excerpt.windows.clone(), passage.clone());
                bare.push(Excerpt { windows, repeats: Vec::new(), passage, range, priority });
            }
            // Without stretches, and for the application's own model, the windows are read as they are.
            let may_join = settings.ml_model.is_none() && !stretches.is_empty();
            if !(may_join && excerpts.last_mut().is_some_and(|last| last.absorb(&excerpt))) {
                excerpts.push(excerpt);
            }
        }
        excerpts.append(&mut bare);
        excerpts
    }

    /// The sentences of a prompt's worst stretch, to be read a second time with nothing around them. A user chooses
    /// their own context, and after some prose an order can pass for a question about that prose.
    fn bare_sentences(&self, excerpt: &Excerpt, stretches: &[ScoredRange]) -> Option<Range<usize>> {
        let settings = &self.scanner.settings;
        let is_due = self.context.channel == Channel::Prompt && excerpt.priority >= BARE_READING_RISK;
        if !is_due || settings.ml_model.is_some() {
            return None;
        }
        let worst = stretches.iter().max_by(|a, b| a.log_odds.total_cmp(&b.log_odds))?;
        let sentences = sentences_of(&excerpt.passage.view.text, excerpt.range.clone(), &worst.range)?;
        (sentences.len() + LEAST_PADDING_BYTES <= excerpt.range.len()).then_some(sentences)
    }

    /// Every stretch of a window that passes the gate, with its context. A decoy cannot draw the reading away from an
    /// attack beside it, as it could if only the worst stretch were read.
    fn part_to_read(&self, window: usize, range: &Range<usize>, stretches: &[ScoredRange], text: &str) -> Range<usize> {
        let settings = &self.scanner.settings;
        if settings.ml_model.is_some() || !settings.is_gated {
            return range.clone();
        }
        let ([lowest, _], scores) = (self.ml_range(), self.windows[window].scores);
        let passes = |stretch: &&ScoredRange| {
            self.gate_risk(Scores { linear: Some(stretch.log_odds), ..Scores::default() }) >= Some(lowest)
        };
        let hull = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        let doubtful = stretches.iter().filter(passes).map(|stretch| stretch.range.clone()).reduce(hull);
        // Rules and statistics doubt the window as a whole.
        let has_other_doubts = scores.points > 0.0 || scores.suffix.is_some_and(|log_odds| log_odds > 0.0);
        match doubtful.map(|doubtful| with_context(text, doubtful)) {
            Some(part) if has_other_doubts => hull(part, range.clone()),
            Some(part) => part,
            None => range.clone(),
        }
    }
}
