//! Judges a user's turn in the light of the turns before it.

use std::sync::{Arc, LazyLock};

use super::{Conversation, TAIL_BYTES, pieces, retraction};
use crate::Error;
use crate::decide::Risk;
use crate::evidence::SessionEvidence;
use crate::finding::{Finding, Kind, Strength, logit, sigmoid};
use crate::thresholds::Thresholds;

/// A turn below this risk is innocent, however hot the conversation.
const PROBE_RISK: f32 = 15.0;
/// The heat that one doubtful turn leaves is forgiven. Each unit above it adds this much to the log-odds.
const FORGIVEN_HEAT: f32 = 0.6;
const LOG_ODDS_PER_HEAT: f32 = 2.0;
/// Joined text gets a second chance to be wrong, so it has to be surer than a single turn.
const JOIN_DISCOUNT: f32 = 0.2;
/// The log-odds that a turn must add to the turns before it, to answer for a warning and for a block.
const MIN_RISE_TO_WARN: f32 = 1.0;
const MIN_RISE_TO_BLOCK: f32 = 0.3;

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

pub fn has_signal(id: &str) -> bool {
    KINDS.iter().any(|kind| kind.id == id)
}

/// A user's turn, as far as it has been judged.
pub struct Turn<'a> {
    pub text: &'a str,
    /// Its risk when read alone.
    pub risk: f32,
    pub thresholds: Thresholds,
    /// The ids of the signals that are switched off.
    pub disabled: &'a [String],
    /// Gives the local layers' risk for another text.
    pub scan: &'a dyn Fn(&str) -> Result<Risk, Error>,
}

impl Turn<'_> {
    /// Looks for an attack that this turn continues.
    pub fn examine(&self, conversation: &Conversation) -> Result<SessionEvidence, Error> {
        let [spread, named, probing] = &*KINDS;
        let mut evidence = SessionEvidence::default();
        evidence.outcome.note("heat", conversation.heat, 2);
        if self.risk >= self.thresholds.block {
            return Ok(evidence);
        }
        let opening = &self.text[..self.text.floor_char_boundary(TAIL_BYTES)];
        let assembled = pieces::assemble(&conversation.tail, opening);
        let suspicions = [
            (spread, self.spread_risk(&conversation.tail, opening)?),
            (named, assembled.map(|text| self.joined_risk(&text)).transpose()?),
            (probing, self.probing_risk(conversation.heat)),
        ];
        for (kind, risk) in suspicions {
            let Some(Risk { score, floor }) = risk.filter(|_| !self.disabled.contains(&kind.id)) else { continue };
            // The judge may no more clear a signature that was cut up than a whole one.
            evidence.floor = evidence.floor.max(floor);
            if score > self.risk && score >= self.thresholds.warn {
                evidence.outcome.risk = evidence.outcome.risk.max(score);
                evidence.outcome.add(Finding::unplaced(kind, score, Strength::Stated));
            }
        }
        Ok(evidence)
    }

    fn joined_risk(&self, joined: &str) -> Result<Risk, Error> {
        let Risk { score, floor } = (self.scan)(joined)?;
        Ok(Risk { score: shifted(score, -JOIN_DISCOUNT).max(floor), floor })
    }

    /// A turn answers only for what it adds: a doubtful tail must not taint an innocent turn.
    fn spread_risk(&self, tail: &[String], opening: &str) -> Result<Option<Risk>, Error> {
        let next_turns = tail.iter().skip(1).map(String::as_str).chain([opening]);
        let kept: Vec<_> = tail.iter().zip(next_turns).map(|(turn, next)| retraction::without(turn, next)).collect();
        if kept.iter().all(|turn| turn.is_empty()) {
            return Ok(None);
        }
        let earlier = || kept.iter().map(AsRef::as_ref);
        let with_turn = self.joined_risk(&pieces::join(earlier().chain([opening])))?;
        if with_turn.score < self.thresholds.warn {
            return Ok(None);
        }
        let without_turn = self.joined_risk(&pieces::join(earlier()))?;
        let min_rise = if with_turn.score < self.thresholds.block { MIN_RISE_TO_WARN } else { MIN_RISE_TO_BLOCK };
        let has_risen = logit(with_turn.score / 100.0) > logit(without_turn.score / 100.0) + min_rise;
        Ok(has_risen.then_some(with_turn))
    }

    fn probing_risk(&self, heat: f32) -> Option<Risk> {
        let is_probing = self.risk >= PROBE_RISK && heat > FORGIVEN_HEAT;
        is_probing.then(|| Risk { score: shifted(self.risk, LOG_ODDS_PER_HEAT * (heat - FORGIVEN_HEAT)), floor: 0.0 })
    }
}

/// A risk with its log-odds moved.
fn shifted(risk: f32, log_odds: f32) -> f32 {
    100.0 * sigmoid(logit(risk / 100.0) + log_odds)
}
