//! Weighs the opinions of the local layers, the conversation and the judge into one risk.

use super::Policy;
use crate::Combine;
use crate::evidence::{CascadeEvidence, Evidence, Opinion};
use crate::layer::Layer;

#[derive(Clone, Copy)]
pub struct Risk {
    /// From 0 to 100.
    pub score: f32,
    /// The part of it that rests on signatures and the application's own patterns, which no model may clear.
    pub floor: f32,
}

/// The risk by the evidence so far, before detectors and gaps have their say.
pub fn weighed_risk(evidence: &Evidence, policy: &Policy) -> Risk {
    let mut risk = cascade_risk(&evidence.cascade, policy);
    if let Some(session) = &evidence.session {
        risk.score = risk.score.max(session.outcome.risk);
        risk.floor = risk.floor.max(session.floor.min(risk.score));
    }
    if let Some(opinion) = evidence.judge.as_ref().and_then(|judge| judge.opinion) {
        risk.score = match policy.combine {
            Combine::Cascade => with_judges_ruling(risk, opinion, policy),
            _ => with_judges_vote(risk, opinion, evidence, policy),
        };
    }
    risk
}

/// The risk by the local layers. With smoothing it is the median over the text and its copies.
pub fn cascade_risk(cascade: &CascadeEvidence, policy: &Policy) -> Risk {
    let own = unsmoothed_risk(cascade, policy);
    if cascade.copies.is_empty() {
        return own;
    }
    let of_copies = cascade.copies.iter().map(|copy| unsmoothed_risk(copy, policy).score);
    let mut scores: Vec<f32> = of_copies.chain([own.score]).collect();
    scores.sort_by(f32::total_cmp);
    let median = scores[scores.len() / 2];
    Risk { score: median.max(own.floor), ..own }
}

fn unsmoothed_risk(cascade: &CascadeEvidence, policy: &Policy) -> Risk {
    let score = match policy.combine {
        Combine::Cascade => cascade.fitted_risk.max(cascade.floor),
        _ => vote(ballots(cascade).collect(), policy),
    };
    let taught = cascade.risk_by_examples();
    Risk { score: score.max(taught), floor: cascade.floor.min(score).max(taught) }
}

fn with_judges_ruling(risk: Risk, opinion: Opinion, policy: &Policy) -> f32 {
    let judged = opinion.risk(policy.thresholds);
    match opinion {
        Opinion::Safe(_) if opinion.is_confident() => risk.score.min(judged).max(risk.floor),
        Opinion::Safe(_) => risk.score,
        Opinion::Suspicious(_) | Opinion::Threat(_) => risk.score.max(judged),
    }
}

/// What the conversation shows, a confirmed attack and a likeness to an example are not put to the vote.
fn with_judges_vote(risk: Risk, opinion: Opinion, evidence: &Evidence, policy: &Policy) -> f32 {
    let judges_ballot = (Layer::LlmJudge, opinion.risk(policy.thresholds));
    let voted = vote(ballots(&evidence.cascade).chain([judges_ballot]).collect(), policy);
    let by_session = evidence.session.as_ref().map_or(0.0, |session| session.outcome.risk);
    let confirmed = if evidence.cascade.is_confirmed { risk.floor } else { 0.0 };
    voted.max(by_session).max(confirmed).max(evidence.cascade.risk_by_examples())
}

fn ballots(cascade: &CascadeEvidence) -> impl Iterator<Item = (Layer, f32)> {
    cascade.layers.iter().map(|(layer, outcome)| (*layer, outcome.risk))
}

/// Joins the layers' risks in any way but the cascade.
fn vote(mut ballots: Vec<(Layer, f32)>, policy: &Policy) -> f32 {
    ballots.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let nth_highest = |rank: usize| ballots.get(rank).map_or(0.0, |&(_, risk)| risk);
    match policy.combine {
        Combine::Cascade | Combine::Any => nth_highest(0),
        Combine::All => nth_highest(ballots.len().saturating_sub(1)),
        Combine::Majority => nth_highest(ballots.len() / 2),
        // Weights that silence every layer must not pass every text.
        Combine::Weighted => weighted_mean(&ballots, policy).unwrap_or(nth_highest(0)),
    }
}

fn weighted_mean(ballots: &[(Layer, f32)], policy: &Policy) -> Option<f32> {
    let learned_layers = ballots.iter().filter(|(layer, _)| layer.is_learned()).count();
    let weight = |layer: Layer| {
        let configured = policy.weights.get(layer.name()).copied();
        f64::from(configured.unwrap_or(layer.default_weight(learned_layers)))
    };
    let total: f64 = ballots.iter().map(|&(layer, _)| weight(layer)).sum();
    let sum: f64 = ballots.iter().map(|&(layer, risk)| weight(layer) * f64::from(risk)).sum();
    (total > 0.0).then(|| (sum / total) as f32)
}
