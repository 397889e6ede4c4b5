//! A detector's answer, and the evidence that it gives.

use std::time::Duration;

use super::{Check, Node};
use crate::evidence::{DetectorEvidence, Gap, Outcome};
use crate::finding::{Finding, Strength};
use crate::{Action, DetectorResult, Vote};

pub struct Report<'a> {
    pub node: &'a Node,
    pub result: Result<DetectorResult, String>,
    pub time: Duration,
    pub members: Vec<Report<'a>>,
}

impl Report<'_> {
    pub fn is_triggered(&self) -> bool {
        self.result.as_ref().is_ok_and(|result| result.triggered)
    }

    /// A group is as sure as the members that carried its vote. Its score would count the silent ones against it.
    fn confidence(&self) -> f32 {
        let of_members = self.members.iter().filter(|member| member.is_triggered()).map(Self::confidence);
        match &self.node.check {
            _ if !self.is_triggered() => 0.0,
            Check::Group(Vote::Any, _) => of_members.fold(0.0, f32::max),
            Check::Group(..) => of_members.clone().sum::<f32>() / of_members.count().max(1) as f32,
            _ => self.result.as_ref().map_or(0.0, DetectorResult::score),
        }
    }

    /// Adds its own evidence, and then that of its members.
    pub fn add_to(self, evidence: &mut Vec<DetectorEvidence>, action: Action) {
        if matches!(self.node.check, Check::Deferred) {
            return;
        }
        let name = self.node.name.clone();
        let (is_triggered, confidence) = (self.is_triggered(), self.confidence());
        let mut outcome = Outcome { time: self.time, ..Outcome::default() };
        let mut gap = None;
        match self.result {
            Ok(result) => {
                outcome.risk = 100.0 * result.score();
                for finding in result.signals(&name) {
                    outcome.add(Finding { strength: Strength::Hint, ..finding });
                }
                outcome.details = result.evidence;
            }
            Err(cause) => {
                outcome.error = Some(cause);
                gap = Some(Gap { reason: format!("The detector {name:?} gave no answer."), may_hide_attack: false });
            }
        }
        evidence.push(DetectorEvidence { name, action, is_triggered, confidence, outcome, gap });
        for member in self.members {
            member.add_to(evidence, Action::Report);
        }
    }
}
