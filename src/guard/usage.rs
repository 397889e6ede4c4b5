//! A guard's running totals.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::{Decision, JudgeStats, Verdict};

/// What a guard has done since it was made.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Stats {
    /// Verdicts given, from the cache or not.
    pub checks: u64,
    /// Verdicts that blocked.
    pub blocked: u64,
    /// Verdicts that warned.
    pub warned: u64,
    /// Verdicts that allowed.
    pub allowed: u64,
    /// Verdicts that came from the cache.
    pub cache_hits: u64,
    /// The mean time of a check.
    pub mean_latency_ms: f64,
    /// For each signal id, the number of verdicts that held it.
    pub hits_by_pattern: BTreeMap<String, u64>,
    /// What the judges have cost.
    pub judge: JudgeStats,
}

impl Stats {
    pub(super) fn count(&mut self, verdict: &Verdict, is_cached: bool) {
        self.checks += 1;
        self.cache_hits += u64::from(is_cached);
        *match verdict.decision {
            Decision::Allow => &mut self.allowed,
            Decision::Warn => &mut self.warned,
            Decision::Block => &mut self.blocked,
        } += 1;
        self.mean_latency_ms += (f64::from(verdict.latency_ms) - self.mean_latency_ms) / self.checks as f64;
        for (index, signal) in verdict.signals.iter().enumerate() {
            if verdict.signals[..index].iter().all(|earlier| earlier.id != signal.id) {
                *self.hits_by_pattern.entry(signal.id.clone()).or_default() += 1;
            }
        }
    }
}
