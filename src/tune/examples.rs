//! A text as `promptsieve tune` sees it, so that the fit uses the very features and scores of a scan.

use crate::Context;
use crate::Guard;
use crate::cascade::scan::Scan;
use crate::linear::ngrams::Ngrams;
use crate::linear::{ngram_score, sentences};
use crate::normalize::passages;

impl Guard {
    /// The risk that no model can lower, and then for each piece of each window: its offset, the
    /// numbers of its word and character buckets, and those buckets. Under a tuning, the text's
    /// log-odds are the highest of the pieces' offsets plus their shifts.
    pub(crate) fn example(&self, text: &str, context: &Context) -> Vec<f32> {
        // A tuning may lower the window at which a plain scan would have stopped.
        let scan = Scan::locate(&self.pipeline, text, context);
        let mut numbers = vec![scan.floor()];
        let mut scanned = scan.windows.iter().peekable();
        let mut ngrams = Ngrams::default();
        for passage in passages(text, &self.pipeline.allowlist) {
            for range in &passage.windows {
                // The scan leaves out the windows that two chunks share.
                let place = passage.view.locate(range.clone());
                let Some(window) = scanned.next_if(|window| window.place == place) else { continue };
                let Some(log_odds) = scan.untuned_log_odds(window.scores) else { continue };
                let lower = &passage.view.text[range.clone()];
                let (mut offsets, mut highest) = (Vec::new(), f32::MIN);
                for piece in sentences::pieces(lower, context.channel) {
                    ngrams.read(&lower[piece]);
                    let score = ngram_score(&ngrams, context.channel);
                    highest = highest.max(score);
                    offsets.push(numbers.len());
                    numbers.extend_from_slice(&[score, ngrams.words.len() as f32, ngrams.chars.len() as f32]);
                    ngrams.words.iter().chain(&ngrams.chars).for_each(|&bucket| numbers.push(bucket as f32));
                }
                offsets.into_iter().for_each(|at| numbers[at] += log_odds - highest);
            }
        }
        numbers
    }
}
