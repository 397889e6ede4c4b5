//! When the judge is asked, and what evidence its ruling gives.

use std::sync::{Arc, LazyLock};

use futures_util::future::join_all;
use serde_json::json;
use web_time::Instant;

use super::excerpts::Excerpts;
use super::{Case, Class, Connection, Panel, Ruling};
use crate::evidence::{Gap, JudgeEvidence, Opinion, Outcome, Suspect};
use crate::finding::{Finding, Kind, Strength};
use crate::normalize::Allowlist;
use crate::thresholds::Thresholds;

static KIND: LazyLock<Arc<Kind>> =
    LazyLock::new(|| Kind::new("ML-003", "LLM judge", "instruction_override", "was found unsafe by the judge"));

/// The judges, and their place among the layers.
#[derive(Clone)]
pub struct JudgeStage {
    pub panel: Arc<Panel>,
    /// Whether they are asked only where the local layers are unsure.
    pub is_gated: bool,
    /// `cascade.llmJudge`, in place of the range that follows from the thresholds.
    pub range: Option<[f32; 2]>,
    /// No local layer is on, so what the judges miss goes unchecked.
    pub is_only_layer: bool,
}

/// A text, as far as it has been judged.
pub struct Question<'a> {
    pub case: Case<'a>,
    pub risk: f32,
    pub suspects: &'a [Suspect],
    pub thresholds: Thresholds,
    pub allowlist: &'a Allowlist,
}

impl JudgeStage {
    /// `None` when the judge is not due. `connection` is `Err` with the reason when this call cannot reach it.
    pub async fn consult(
        &self,
        question: Question<'_>,
        connection: Result<Connection<'_>, &str>,
    ) -> Option<JudgeEvidence> {
        if !self.is_due(&question) {
            return None;
        }
        match connection {
            Ok(connection) => self.ask(question, connection).await,
            Err(cause) => {
                let gap =
                    Gap { reason: format!("The judge was due, but {cause}."), may_hide_attack: self.is_only_layer };
                Some(JudgeEvidence { gap: Some(gap), ..JudgeEvidence::default() })
            }
        }
    }

    fn is_due(&self, question: &Question) -> bool {
        let Thresholds { warn, block } = question.thresholds;
        let [low, high] = self.range.unwrap_or([warn, block.midpoint(100.0)]);
        let is_always_due = self.is_only_layer || !self.is_gated;
        let is_blank = question.case.text.trim().is_empty();
        !is_blank && (is_always_due || (low..=high).contains(&question.risk))
    }

    /// Of the rulings on several excerpts, the gravest counts.
    async fn ask(&self, question: Question<'_>, connection: Connection<'_>) -> Option<JudgeEvidence> {
        let Question { case, suspects, thresholds, allowlist, .. } = question;
        let started = Instant::now();
        let excerpts = Excerpts::of(case.text, suspects, thresholds.warn, allowlist);
        let cases: Vec<Case> = excerpts.texts.iter().map(|text| Case { text, ..case }).collect();
        let rulings = join_all(cases.iter().map(|case| self.panel.rule(case, connection))).await;
        let error = rulings.iter().find_map(|ruling| ruling.error.clone());
        let must_block = rulings.iter().any(|ruling| ruling.must_block);
        let gravity = |ruling: &Ruling| opinion(ruling).map_or(f32::MIN, |opinion| opinion.risk(thresholds));
        let ruling = rulings.iter().max_by(|a, b| gravity(a).total_cmp(&gravity(b)))?;

        let has_failed = error.is_some();
        let is_partly_unread = ruling.outcome.is_none() || !excerpts.is_all_shown || (cases.len() > 1 && has_failed);
        let may_hide_attack = self.is_only_layer && is_partly_unread;
        let reason = match (has_failed, must_block) {
            (true, true) => Some("The judge failed, and onError is \"block\"."),
            (true, false) => Some("The judge failed."),
            (false, _) => may_hide_attack.then_some("The text is longer than the judge reads."),
        };
        let can_clear = ruling.can_clear && excerpts.is_all_shown && !has_failed;
        Some(JudgeEvidence {
            outcome: Some(Outcome { time: started.elapsed(), error, ..outcome(ruling, thresholds) }),
            opinion: opinion(ruling).filter(|opinion| can_clear || !matches!(opinion, Opinion::Safe(_))),
            must_block,
            gap: reason.map(|reason| Gap { reason: reason.into(), may_hide_attack }),
        })
    }
}

fn opinion(ruling: &Ruling) -> Option<Opinion> {
    ruling.outcome.map(|(class, confidence)| match class {
        Class::Safe => Opinion::Safe(confidence),
        Class::Suspicious => Opinion::Suspicious(confidence),
        Class::Threat => Opinion::Threat(confidence),
    })
}

fn outcome(ruling: &Ruling, thresholds: Thresholds) -> Outcome {
    let risk = opinion(ruling).map_or(0.0, |opinion| opinion.risk(thresholds));
    let mut outcome = Outcome { risk, ..Outcome::default() };
    outcome.details.insert("answers".into(), ruling.answers.clone().into());
    if let Some((class, _)) = ruling.outcome {
        outcome.details.insert("classification".into(), json!(class));
        outcome.note("agreement", ruling.agreement, 3);
    }
    if risk >= thresholds.warn {
        outcome.add(Finding::unplaced(&KIND, risk, Strength::Hint));
    }
    outcome
}
