//! A layer's name, and its record during one scan.

use std::time::Duration;

use crate::detector::Finding;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    Heuristic,
    Statistical,
    Linear,
    Ml,
}

impl Layer {
    pub const ALL: [Self; 4] = [Self::Heuristic, Self::Statistical, Self::Linear, Self::Ml];

    pub fn name(self) -> &'static str {
        ["heuristic", "statistical", "linear", "ml"][self as usize]
    }
}

/// Text that repeats a phrase a million times must not make a verdict that long.
const MAX_FINDINGS_PER_ID: usize = 8;

#[derive(Default)]
pub struct LayerRecord {
    pub time: Duration,
    pub findings: Vec<Finding>,
    pub error: Option<String>,
}

impl LayerRecord {
    /// Keeps the strongest few findings of each id, and one for each place.
    pub fn add(&mut self, new: Finding) {
        let rank = |finding: &Finding| (finding.strength, finding.weight, finding.place.via.len());
        let same_id = || self.findings.iter().enumerate().filter(|(_, known)| known.kind.id == new.kind.id);
        let overlapping = same_id().find(|(_, known)| {
            known.place.range.start < new.place.range.end && new.place.range.start < known.place.range.end
        });
        let weakest =
            || same_id().min_by(|(_, a), (_, b)| a.strength.cmp(&b.strength).then(a.weight.total_cmp(&b.weight)));
        match overlapping.or_else(|| weakest().filter(|_| same_id().count() >= MAX_FINDINGS_PER_ID)) {
            Some((index, known)) if rank(&new) > rank(known) => self.findings[index] = new,
            Some(_) => {}
            None => self.findings.push(new),
        }
    }
}
