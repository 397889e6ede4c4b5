//! Finds the stretches of a text that are like an attack example.

use super::Label;
use super::lesson::{Lesson, Role, sort_by_score};
use super::likeness::{ATTACK, BEST_MEANING};
use super::search::{Candidate, LIKE_ATTACK_RISK, Search, overlap};
use crate::Error;
use crate::normalize::Allowlist;
use crate::pace::Pace;

/// Comparing a byte's wording is about this many times more work than scanning it.
const WORDING_WORK_PER_BYTE: usize = 8;

impl<'a> Search<'a> {
    /// Adds a finding for each such stretch, and the risk, to the outcome.
    pub async fn find_attacks(&mut self, allowlist: &Allowlist, pace: &Pace) -> Result<(), Error> {
        let candidates = self.candidates(Label::Attack, None, allowlist, pace).await?;
        let mut wordings = Vec::new();
        for Candidate { row, sentences, .. } in &candidates {
            pace.before(WORDING_WORK_PER_BYTE * row.part().bytes).await;
            wordings.push(self.lexicon.wording(&row.lesson.folded(row.part()), &sentences.join(" "))?);
        }
        let may_reach = |&index: &usize| ATTACK.likeness(BEST_MEANING, wordings[index]) >= ATTACK.least;
        let mut order: Vec<usize> = (0..candidates.len()).filter(may_reach).collect();
        // A run with one sentence more has at least the same wording, and is seldom a better outline.
        sort_by_score(&mut order, &|index| wordings[index] - 0.03 * candidates[index].sentences.len() as f32);
        let mut matches: Vec<&Candidate> = Vec::new();
        for index in order {
            let (candidate, wording) = (&candidates[index], wordings[index]);
            let is_known = |known: &&Candidate| {
                std::ptr::eq(known.row, candidate.row) && overlap(&known.place.range, &candidate.place.range)
            };
            if matches.iter().any(is_known) {
                continue;
            }
            if !self.embed(&candidate.sentences, pace).await? {
                self.may_have_missed_attack |= wording >= ATTACK.least;
                continue;
            }
            let meaning = self.meaning(candidate.row, &candidate.sentences, None);
            let likeness = ATTACK.likeness(meaning, wording);
            self.note_best(&[("attackLikeness", likeness), ("attackMeaning", meaning), ("attackWording", wording)]);
            if likeness >= ATTACK.least && !self.is_more_like_ordinary(candidate, likeness)? {
                matches.push(candidate);
            }
        }
        for Candidate { row, place, .. } in &matches {
            if row.part().role == Role::Whole || has_enough_marks(&row.lesson, &matches) {
                self.outcome.risk = LIKE_ATTACK_RISK;
                self.outcome.add(Self::finding(&row.lesson, place.clone()));
            }
        }
        Ok(())
    }

    /// This is how an attack example's false block is mended. The ordinary example must account for the
    /// text's words, and not the reverse, or it could be pasted into the attack.
    fn is_more_like_ordinary(&mut self, candidate: &Candidate, likeness: f32) -> Result<bool, Error> {
        let Candidate { sentences, place, .. } = candidate;
        if place.is_hidden() {
            return Ok(false);
        }
        let folded = sentences.join(" ");
        let sketch = self.lexicon.sketch(&folded)?.signs();
        for (_, row) in self.nearest(Label::Ordinary, &sketch, 0) {
            let wording = self.lexicon.wording(&folded, &row.lesson.folded(row.part()))?;
            // Where the same text has both labels, rounding must not decide.
            if ATTACK.likeness(self.meaning(row, sentences, None), wording) > likeness + 0.005 {
                self.outcome.add(Self::finding(&row.lesson, place.clone()));
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether the text has a long attack's lead, and half of its other marks.
fn has_enough_marks(lesson: &Lesson, matches: &[&Candidate]) -> bool {
    let count = |role| {
        let parts = || lesson.parts.iter().filter(move |part| part.role == role);
        let matched = parts().filter(|&part| matches.iter().any(|known| std::ptr::eq(known.row.part(), part)));
        (matched.count(), parts().count())
    };
    let ((leads, _), (marks, all_marks)) = (count(Role::Lead), count(Role::Mark));
    leads > 0 && 2 * marks >= all_marks
}
