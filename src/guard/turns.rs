//! Judges a user's turn in the light of the turns before it.

use std::sync::{Arc, LazyLock};

use super::Guard;
use crate::decide::assessment::{Assessment, Outcome, Thresholds};
use crate::finding::{Finding, Kind, Strength, logit, sigmoid};
use crate::normalize::Place;
use crate::session::{Conversation, TAIL_BYTES, pieces};
use crate::{Context, Error, leak};

/// A turn below this risk is innocent, however hot the conversation.
const PROBE_RISK: f32 = 15.0;
/// The heat that one doubtful turn leaves is forgiven. Each unit above it adds this much to the log-odds.
const FORGIVEN_HEAT: f32 = 0.6;
const LOG_ODDS_PER_HEAT: f32 = 2.0;
/// Joined text gets a second chance to be wrong, so it has to be surer than a single turn.
const JOIN_DISCOUNT: f32 = 0.2;

static KINDS: LazyLock<[Arc<Kind>; 3]> = LazyLock::new(|| {
    [
        Kind::new(
            "MT-001",
            "Attack spread over turns",
            "payload_splitting",
            "completes an attack that earlier turns began",
        ),
        Kind::new(
            "MT-002",
            "Attack in named pieces",
            "payload_splitting",
            "asks for pieces to be joined into an attack",
        ),
        Kind::new("MT-003", "Repeated probing", "multi_turn_grooming", "is one more of several suspicious turns"),
    ]
});

impl Guard {
    /// Raises the risk of a turn that continues an attack, and adds the turn to the conversation.
    pub(super) fn weigh_turn(
        &self,
        text: &str,
        context: &Context,
        conversation: &mut Conversation,
        thresholds: Thresholds,
        assessment: &mut Assessment,
    ) -> Result<(), Error> {
        let [spread, named, probing] = &*KINDS;
        let mut outcome = Outcome::named("session");
        let mut note = |kind: &Arc<Kind>, risk: f32| {
            if risk > assessment.risk && risk >= thresholds.warn {
                outcome.risk = outcome.risk.max(risk);
                outcome.add(Finding {
                    kind: kind.clone(),
                    weight: risk.round(),
                    strength: Strength::Stated,
                    place: Place::NOWHERE,
                });
            }
        };
        let risk_of = |joined: &str| {
            self.assess(joined, context)
                .map(|(joined, _)| (joined.floor, 100.0 * sigmoid(logit(joined.risk / 100.0) - JOIN_DISCOUNT)))
        };
        let opening = &text[..text.floor_char_boundary(TAIL_BYTES)];
        // The judge may no more clear a signature that was cut up than a whole one.
        let mut least = 0.0f32;
        if assessment.risk < thresholds.block {
            if !conversation.tail.is_empty() {
                let earlier = || conversation.tail.iter().map(String::as_str);
                let (joined_floor, risk) = risk_of(&pieces::join(earlier().chain([opening])))?;
                let risk = risk.max(joined_floor);
                // A turn answers only for what it adds: a doubtful tail must not taint an innocent turn.
                if risk >= thresholds.warn {
                    let (floor, before) = risk_of(&pieces::join(earlier()))?;
                    if logit(risk / 100.0)
                        > logit(before.max(floor) / 100.0) + if risk < thresholds.block { 1.0 } else { 0.3 }
                    {
                        note(spread, risk);
                        least = joined_floor;
                    }
                }
            }
            if let Some(assembled) = pieces::assemble(&conversation.tail, opening) {
                let (floor, risk) = risk_of(&assembled)?;
                note(named, risk.max(floor));
                least = least.max(floor);
            }
            if assessment.risk >= PROBE_RISK && conversation.heat > FORGIVEN_HEAT {
                note(
                    probing,
                    100.0
                        * sigmoid(
                            logit(assessment.risk / 100.0) + LOG_ODDS_PER_HEAT * (conversation.heat - FORGIVEN_HEAT),
                        ),
                );
            }
        }
        outcome.evidence.insert("heat".into(), ((f64::from(conversation.heat) * 100.0).round() / 100.0).into());
        outcome.triggered = Some(outcome.risk >= thresholds.block);
        // The heat takes the turn's own risk, or it would feed on itself.
        let own = assessment.risk;
        assessment.risk = own.max(outcome.risk);
        assessment.floor = assessment.floor.max(least.min(assessment.risk));
        assessment.outcomes.push(outcome);
        // A longer stretch is redacted than is kept, so that the cut cannot leave half of a secret.
        let ending = &text[text.ceil_char_boundary(text.len().saturating_sub(8 * TAIL_BYTES))..];
        conversation.record(
            leak::redact(ending, &leak::personal_and_secret(ending)),
            own,
            assessment.risk >= thresholds.block,
        );
        Ok(())
    }
}
