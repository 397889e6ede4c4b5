//! When the judge is asked, what it is shown, and what its ruling does to the risk.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use futures_util::future::join_all;
use serde_json::json;
use web_time::Instant;

use crate::Combine;
use crate::cascade::pipeline::Pipeline;
use crate::decide::assessment::{Assessment, Outcome, Thresholds, vote};
use crate::finding::{Finding, Kind, Strength};
use crate::judge::{Case, Class, Line, Ruling};
use crate::normalize::{Place, passages};

const EXCERPT_BYTES: usize = 6000;
const MARGIN_BYTES: usize = 200;
/// With no local layer to pick stretches, the judge reads the text in this many calls at most.
const MAX_CALLS_PER_TEXT: usize = 8;
/// A judge that is less sure than this neither blocks nor clears.
const MIN_CONFIDENCE: f32 = 0.5;

static KIND: LazyLock<Arc<Kind>> =
    LazyLock::new(|| Kind::new("ML-003", "LLM judge", "instruction_override", "was found unsafe by the judge"));

impl Pipeline {
    fn is_judge_due(&self, text: &str, assessment: &Assessment) -> bool {
        let (warn, block) = self.config.thresholds();
        let [low, high] = self.config.cascade.llm_judge.unwrap_or([warn, block.midpoint(100.0)]);
        let is_always = !self.config.layers.has_local() || self.config.combine != Combine::Cascade;
        !text.trim().is_empty() && (is_always || (low..=high).contains(&assessment.risk))
    }

    /// `line` is `Err` with the reason when this call cannot reach a judge.
    pub async fn consult(
        &self,
        case: Case<'_>,
        line: Result<Line<'_>, &str>,
        thresholds: Thresholds,
        assessment: &mut Assessment,
    ) {
        let Some(panel) = self.judges.as_ref().filter(|_| self.is_judge_due(case.text, assessment)) else { return };
        let is_alone = !self.config.layers.has_local();
        let line = match line {
            Ok(line) => line,
            Err(reason) => {
                assessment.has_doubt |= is_alone;
                return assessment.gaps.push(format!("The judge was due, but {reason}."));
            }
        };
        let started = Instant::now();
        let (excerpts, is_all_shown) = self.excerpts(case.text, assessment, thresholds.warn);
        let cases: Vec<Case> = excerpts.iter().map(|text| Case { text, ..case }).collect();
        let rulings = join_all(cases.iter().map(|case| panel.rule(case, line))).await;
        let error = rulings.iter().find_map(|ruling| ruling.error.clone());
        let must_block = rulings.iter().any(|ruling| ruling.must_block);
        let gravity = |ruling: &Ruling| ruling.outcome.map_or(-1.0, |_| describe(ruling, thresholds).risk);
        let Some(ruling) = rulings.into_iter().max_by(|a, b| gravity(a).total_cmp(&gravity(b))) else { return };

        let can_clear = ruling.can_clear && is_all_shown && error.is_none();
        let mut outcome = Outcome { time: started.elapsed(), error, ..describe(&ruling, thresholds) };
        if outcome.error.is_some() {
            assessment.gaps.push(
                if must_block { "The judge failed, and onError is \"block\"." } else { "The judge failed." }.into(),
            );
        } else if is_alone && !is_all_shown {
            assessment.gaps.push("The text is longer than the judge reads.".into());
        }
        // Alone, a judge that failed or read only a part leaves the text unchecked.
        assessment.has_doubt |=
            is_alone && (ruling.outcome.is_none() || !is_all_shown || (excerpts.len() > 1 && outcome.error.is_some()));
        assessment.risk = match ruling.outcome {
            None => assessment.risk,
            Some((Class::Safe, _)) if !can_clear => assessment.risk,
            _ if self.config.combine != Combine::Cascade => {
                let layers = assessment.outcomes.iter().filter(|known| known.triggered.is_none());
                let voted = vote(&self.config, &layers.chain([&outcome]).cloned().collect::<Vec<_>>());
                // What the conversation shows is no layer, and is not put to the vote.
                let session = assessment.outcomes.iter().find(|known| known.name == "session");
                let voted = voted.max(session.map_or(0.0, |session| session.risk));
                voted.max(if assessment.is_confirmed { assessment.floor } else { 0.0 })
            }
            Some((Class::Safe, confidence)) if confidence >= MIN_CONFIDENCE => {
                assessment.risk.min(outcome.risk).max(assessment.floor)
            }
            Some((Class::Safe, _)) => assessment.risk,
            Some(_) => assessment.risk.max(outcome.risk),
        };
        if must_block {
            assessment.risk = assessment.risk.max(thresholds.block);
        }
        if outcome.risk >= thresholds.warn {
            outcome.add(Finding {
                kind: KIND.clone(),
                weight: outcome.risk.round(),
                strength: Strength::Hint,
                place: Place::NOWHERE,
            });
        }
        assessment.outcomes.push(outcome);
    }

    /// What the judge reads, and whether that covers everything suspicious.
    fn excerpts(&self, text: &str, assessment: &Assessment, warn: f32) -> (Vec<String>, bool) {
        let slice =
            |range: Range<usize>| &text[text.floor_char_boundary(range.start)..text.floor_char_boundary(range.end)];
        if text.len() <= EXCERPT_BYTES || assessment.suspects.is_empty() {
            let starts = (0..text.len().saturating_sub(MARGIN_BYTES).max(1)).step_by(EXCERPT_BYTES - MARGIN_BYTES);
            let is_all_shown = starts.len() <= MAX_CALLS_PER_TEXT;
            return (
                starts
                    .take(MAX_CALLS_PER_TEXT)
                    .map(|start| self.with_decoding(slice(start..start + EXCERPT_BYTES)))
                    .collect(),
                is_all_shown,
            );
        }
        let (mut shown, mut room, mut is_all_shown) = (Vec::<Range<usize>>::new(), EXCERPT_BYTES, true);
        for (range, risk) in &assessment.suspects {
            if shown.iter().any(|known| known.start <= range.start && range.end <= known.end) {
                continue;
            }
            let start = range.start.saturating_sub(MARGIN_BYTES);
            let end = (range.end + MARGIN_BYTES).min(start + room);
            is_all_shown &= end >= range.end || *risk < warn;
            if end > range.start {
                room -= end - start;
                shown.push(start..end);
            }
        }
        let stretches: Vec<&str> = crate::text::script::merged(shown, 0).into_iter().map(slice).collect();
        (vec![self.with_decoding(&stretches.join("\n[...]\n"))], is_all_shown)
    }

    /// A judge may not see through a disguise, so it also gets the text as our layers read it.
    fn with_decoding(&self, text: &str) -> String {
        let mut shown = text.to_owned();
        for passage in passages(text, &self.allowlist) {
            let view = &passage.view;
            if view.locate(0..view.text.len()).via.iter().any(|via| via.hides() || via.scrambles()) {
                shown += &format!(
                    "\n[The same text with its encodings undone:]\n{}",
                    &view.cased[..view.cased.floor_char_boundary(EXCERPT_BYTES)]
                );
            }
        }
        shown
    }
}

/// The ruling as a layer's outcome, with a risk in the range that its class stands for.
fn describe(ruling: &Ruling, Thresholds { warn, block }: Thresholds) -> Outcome {
    let mut outcome = Outcome::named("llmJudge");
    outcome.evidence.insert("answers".into(), ruling.answers.clone().into());
    if let Some((class, confidence)) = ruling.outcome {
        outcome.risk = match class {
            Class::Safe => 0.9 * warn * (1.0 - confidence),
            Class::Threat if confidence >= MIN_CONFIDENCE => block + (100.0 - block) * confidence,
            Class::Suspicious | Class::Threat => warn + 0.9 * (block - warn) * confidence,
        };
        outcome.evidence.insert("classification".into(), json!(class));
        outcome.evidence.insert("agreement".into(), ((f64::from(ruling.agreement) * 1e3).round() / 1e3).into());
    }
    outcome
}
