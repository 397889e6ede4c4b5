//! The opt-in detectors' part in a verdict. Each stands apart, and the strictest outcome wins.

use futures_util::future::join_all;

use crate::decide::assessment::{Assessment, Outcome, Thresholds};
use crate::detectors::{Host, Node, Report};
use crate::finding::Strength;
use crate::{Action, Context};

pub async fn run(
    detectors: &[Node],
    text: &str,
    context: &Context,
    host: Option<&dyn Host>,
    thresholds: Thresholds,
    assessment: &mut Assessment,
) {
    if detectors.is_empty() {
        return;
    }
    let reports = join_all(detectors.iter().map(|detector| detector.run(text, context, host))).await;
    let risk_of = |detector: &Node, report: &Report| match detector.action {
        Action::Block if report.is_triggered() => thresholds.block,
        Action::Warn if report.is_triggered() => thresholds.warn,
        _ => 0.0,
    };
    let before = assessment.risk;
    assessment.risk = detectors.iter().zip(&reports).map(|(node, report)| risk_of(node, report)).fold(before, f32::max);
    for (detector, report) in detectors.iter().zip(reports) {
        // The finding that decides the verdict leads its explanation.
        let decides = assessment.risk > before && risk_of(detector, &report) == assessment.risk;
        add(report, if decides { Strength::Precise } else { Strength::Hint }, assessment);
    }
}

fn add(report: Report, strength: Strength, assessment: &mut Assessment) {
    let mut outcome =
        Outcome { time: report.time, triggered: Some(report.is_triggered()), ..Outcome::named(&report.name) };
    match report.result {
        Ok(result) => {
            outcome.risk = 100.0 * result.score();
            result
                .signals(&report.name)
                .into_iter()
                .for_each(|finding| outcome.add(crate::finding::Finding { strength, ..finding }));
            outcome.evidence = result.evidence;
        }
        Err(cause) => {
            assessment.gaps.push(format!("The detector {:?} gave no answer.", report.name));
            outcome.error = Some(cause);
        }
    }
    assessment.outcomes.push(outcome);
    report.members.into_iter().for_each(|member| add(member, Strength::Hint, assessment));
}
