//! Evidence and a policy in, and the risk, the decision and the confidence out.

use std::collections::BTreeMap;

use super::{Policy, decide};
use crate::Decision::{Allow, Block, Warn};
use crate::evidence::Opinion::{Safe, Suspicious, Threat};
use crate::evidence::{
    CascadeEvidence, DetectorEvidence, Evidence, Gap, JudgeEvidence, Opinion, Outcome, SessionEvidence,
};
use crate::finding::{Finding, Kind, Strength};
use crate::layer::Layer;
use crate::thresholds::Thresholds;
use crate::{Action, Combine, Decision, Preset, Severity};

static NO_WEIGHTS: BTreeMap<String, f32> = BTreeMap::new();
const BALANCED: Policy = policy(Preset::Balanced, Combine::Cascade);
const PARANOID: Policy = policy(Preset::Paranoid, Combine::Cascade);

const fn policy(preset: Preset, combine: Combine) -> Policy<'static> {
    Policy { thresholds: Thresholds::of(preset), combine, weights: &NO_WEIGHTS }
}

fn outcome(risk: f32) -> Outcome {
    Outcome { risk, ..Outcome::default() }
}

fn gap(may_hide_attack: bool) -> Gap {
    Gap { reason: "Something was left out.".into(), may_hide_attack }
}

fn fitted(fitted_risk: f32) -> CascadeEvidence {
    CascadeEvidence { fitted_risk, ..CascadeEvidence::default() }
}

fn scanned(cascade: CascadeEvidence) -> Evidence<'static> {
    Evidence { cascade: cascade.into(), ..Evidence::default() }
}

fn risk(risk: f32) -> Evidence<'static> {
    scanned(fitted(risk))
}

fn with_floor(risk: f32, floor: f32) -> Evidence<'static> {
    scanned(CascadeEvidence { floor, ..fitted(risk) })
}

fn layers(risks: [f32; 4]) -> CascadeEvidence {
    CascadeEvidence { layers: Layer::LOCAL.into_iter().zip(risks.map(outcome)).collect(), ..fitted(0.0) }
}

impl Evidence<'_> {
    fn in_session(self, risk: f32, floor: f32) -> Self {
        Self { session: Some(SessionEvidence { outcome: outcome(risk), floor, gap: None }), ..self }
    }

    fn judged(self, opinion: Opinion) -> Self {
        Self { judge: Some(JudgeEvidence { opinion: Some(opinion), ..JudgeEvidence::default() }), ..self }
    }

    fn judge_failed(self, must_block: bool) -> Self {
        Self { judge: Some(JudgeEvidence { must_block, gap: Some(gap(false)), ..JudgeEvidence::default() }), ..self }
    }

    fn detected(mut self, action: Action, confidence: f32) -> Self {
        let kind = Kind::new("OUT-1", "Leak", "exfiltration", "holds a leak");
        let outcome = Outcome { findings: vec![Finding::unplaced(&kind, 25.0, Strength::Hint)], ..outcome(25.0) };
        let name = format!("detector {}", self.detectors.len());
        self.detectors.push(DetectorEvidence { name, action, is_triggered: true, confidence, outcome, gap: None });
        self
    }
}

/// A name, what `decide` is given, and the risk score, decision and confidence that it must give.
type Row<'a> = (&'a str, Evidence<'a>, Policy<'a>, f32, Decision, f32);

fn check<const ROWS: usize>(table: [Row; ROWS]) {
    for (name, evidence, policy, risk_score, decision, confidence) in table {
        let verdict = decide(&evidence, &policy);
        let found = (verdict.risk_score, verdict.decision, verdict.confidence);
        assert_eq!(found, (risk_score, decision, confidence), "{name}");
        assert_eq!(verdict.blocked, decision == Block, "{name}");
    }
}

#[test]
fn the_cascade_meets_the_thresholds() {
    let smoothed = |own, floor| CascadeEvidence { floor, copies: vec![fitted(10.0), fitted(20.0)], ..fitted(own) };
    check([
        ("no evidence", Evidence::default(), BALANCED, 0.0, Allow, 1.0),
        ("just below a warning", risk(29.9), BALANCED, 29.9, Allow, 0.701),
        ("at the warning", risk(30.0), BALANCED, 30.0, Warn, 0.7),
        ("rounded up to the block", risk(69.999), BALANCED, 70.0, Block, 0.7),
        ("a lower threshold", risk(40.0), PARANOID, 40.0, Block, 0.4),
        ("a pattern's weight", with_floor(5.0, 80.0), BALANCED, 80.0, Block, 0.8),
        ("the median of the copies", scanned(smoothed(90.0, 0.0)), BALANCED, 20.0, Allow, 0.8),
        ("copies and a floor", scanned(smoothed(90.0, 75.0)), BALANCED, 75.0, Block, 0.75),
    ]);
}

#[test]
fn the_layers_vote() {
    let votes = || scanned(layers([90.0, 10.0, 80.0, 40.0]));
    let by = |combine| policy(Preset::Balanced, combine);
    let only_rules = Layer::LOCAL.map(|layer| (layer.name().to_owned(), f32::from(layer == Layer::Heuristic))).into();
    let silenced = Layer::LOCAL.map(|layer| (layer.name().to_owned(), 0.0)).into();
    let confirmed = CascadeEvidence { floor: 99.5, is_confirmed: true, ..layers([99.5; 4]) };
    check([
        ("any", votes(), by(Combine::Any), 90.0, Block, 0.9),
        ("all", votes(), by(Combine::All), 10.0, Allow, 0.9),
        ("majority", votes(), by(Combine::Majority), 40.0, Warn, 0.6),
        ("default weights", votes(), by(Combine::Weighted), 58.89, Warn, 0.411),
        ("own weights", votes(), Policy { weights: &only_rules, ..by(Combine::Weighted) }, 90.0, Block, 0.9),
        ("no weight at all", votes(), Policy { weights: &silenced, ..by(Combine::Weighted) }, 90.0, Block, 0.9),
        ("the judge's vote", votes().judged(Threat(1.0)), by(Combine::Majority), 80.0, Block, 0.8),
        (
            "a session is not outvoted",
            votes().in_session(75.0, 0.0).judged(Safe(1.0)),
            by(Combine::All),
            75.0,
            Block,
            0.75,
        ),
        ("nor is a signature", scanned(confirmed).judged(Safe(1.0)), by(Combine::All), 99.5, Block, 0.995),
    ]);
}

#[test]
fn the_session_raises_and_the_judge_rules() {
    check([
        ("a session raises", risk(20.0).in_session(85.0, 0.0), BALANCED, 85.0, Block, 0.85),
        ("and never lowers", risk(50.0).in_session(0.0, 0.0), BALANCED, 50.0, Warn, 0.5),
        ("a threat", risk(50.0).judged(Threat(0.9)), BALANCED, 97.0, Block, 0.97),
        ("as sure under another preset", risk(20.0).judged(Threat(0.9)), PARANOID, 93.0, Block, 0.97),
        ("an unsure threat", risk(30.0).judged(Threat(0.25)), BALANCED, 39.0, Warn, 0.61),
        ("suspicion lowers nothing", risk(80.0).judged(Suspicious(1.0)), BALANCED, 80.0, Block, 0.8),
        ("safe", risk(80.0).judged(Safe(0.9)), BALANCED, 2.7, Allow, 0.973),
        ("safe, but unsure", risk(80.0).judged(Safe(0.4)), BALANCED, 80.0, Block, 0.8),
        ("safe, above a pattern", with_floor(80.0, 40.0).judged(Safe(1.0)), BALANCED, 40.0, Warn, 0.6),
        ("safe, but cut up", risk(5.0).in_session(99.5, 99.5).judged(Safe(1.0)), BALANCED, 99.5, Block, 0.995),
    ]);
}

#[test]
fn detectors_set_the_decision_and_their_evidence_the_confidence() {
    let both = risk(1.0).detected(Action::Warn, 1.0).detected(Action::Block, 0.6);
    check([
        ("a certain leak", risk(1.0).detected(Action::Block, 1.0), BALANCED, 70.0, Block, 1.0),
        ("under a lower threshold", risk(1.0).detected(Action::Block, 1.0), PARANOID, 30.0, Block, 1.0),
        ("an unsure detector", risk(1.0).detected(Action::Block, 0.4), BALANCED, 70.0, Block, 0.4),
        ("surer layers", risk(95.0).detected(Action::Block, 0.4), BALANCED, 95.0, Block, 0.95),
        ("a warning is no reason to block", risk(1.0).detected(Action::Warn, 1.0), BALANCED, 30.0, Warn, 0.99),
        ("a report", risk(1.0).detected(Action::Report, 1.0), BALANCED, 1.0, Allow, 0.99),
        ("the strictest wins", both, BALANCED, 70.0, Block, 0.6),
        ("no judge clears it", risk(50.0).judged(Safe(1.0)).detected(Action::Block, 1.0), BALANCED, 70.0, Block, 1.0),
    ]);
}

#[test]
fn what_went_unchecked_is_never_called_clean() {
    let with_gap = |may_hide_attack| scanned(CascadeEvidence { gaps: vec![gap(may_hide_attack)], ..fitted(1.0) });
    let table = [
        ("a harmless gap", with_gap(false), BALANCED, 1.0, Allow, 0.99),
        ("one that may hide an attack", with_gap(true), BALANCED, 30.0, Warn, 0.5),
        ("which no judge clears", with_gap(true).judged(Safe(1.0)), PARANOID, 15.0, Warn, 0.5),
        ("a failed judge", risk(40.0).judge_failed(false), BALANCED, 40.0, Warn, 0.6),
        ("one that must block", risk(40.0).judge_failed(true), BALANCED, 70.0, Block, 0.5),
    ];
    for (name, evidence, policy, ..) in &table {
        let verdict = decide(evidence, policy);
        assert!(!verdict.complete && verdict.explanation.ends_with(". Something was left out."), "{name}");
    }
    check(table);
}

#[test]
fn the_finding_that_decides_leads_the_explanation() {
    let kind = Kind::new("OV-1", "Override", "instruction_override", "overrides");
    let evidence = |risk| {
        let rules = Outcome { findings: vec![Finding::unplaced(&kind, 60.0, Strength::Hint)], ..outcome(60.0) };
        scanned(CascadeEvidence { layers: vec![(Layer::Heuristic, rules)], ..fitted(risk) })
    };
    for (evidence, severity, explanation) in [
        (evidence(10.0), Severity::Safe, "No attack was found."),
        (evidence(50.0), Severity::Suspicious, "Suspicious: the text overrides."),
        (
            evidence(50.0).detected(Action::Block, 1.0),
            Severity::Likely,
            "Blocked: the text holds a leak. It also overrides.",
        ),
        (
            evidence(90.0).detected(Action::Block, 1.0),
            Severity::Likely,
            "Blocked: the text overrides. It also holds a leak.",
        ),
        (scanned(CascadeEvidence { is_confirmed: true, floor: 99.5, ..fitted(0.0) }), Severity::Confirmed, "Blocked."),
    ] {
        let verdict = decide(&evidence, &BALANCED);
        assert_eq!((verdict.severity, verdict.explanation.as_str()), (severity, explanation));
    }
}
