//! Finds the literals without which a pattern cannot match.

use regex_syntax::hir::{Class, Hir, HirKind};

/// One of these literals must occur.
type Clause = Vec<Vec<u8>>;

/// The most telling clauses that all hold for any match. None means that the pattern always runs.
pub fn required(hir: &Hir) -> Vec<Clause> {
    let mut clauses = all_clauses(hir);
    clauses.sort_by(|a, b| commonness(a).total_cmp(&commonness(b)));
    let useful = clauses.iter().take(3).filter(|clause| commonness(clause) < 0.01).count();
    clauses.truncate(useful.max(1));
    clauses
}

/// A rough chance that the clause is met at any one place in a text.
fn commonness(clause: &Clause) -> f64 {
    clause.iter().map(|literal| 0.12f64.powi(literal.len().min(8) as i32)).sum()
}

fn all_clauses(hir: &Hir) -> Vec<Clause> {
    match hir.kind() {
        HirKind::Literal(literal) => vec![vec![literal.0.to_vec()]],
        HirKind::Class(Class::Unicode(class)) if class.iter().map(|range| range.len()).sum::<usize>() <= 12 => {
            let chars = class.iter().flat_map(|range| range.start()..=range.end());
            vec![chars.map(|ch| ch.to_string().into_bytes()).collect()]
        }
        HirKind::Capture(capture) => all_clauses(&capture.sub),
        HirKind::Repetition(repetition) if repetition.min > 0 => all_clauses(&repetition.sub),
        HirKind::Concat(parts) => parts.iter().flat_map(all_clauses).collect(),
        HirKind::Alternation(branches) => {
            let best: Option<Vec<Clause>> = branches.iter().map(|branch| required(branch).into_iter().next()).collect();
            let mut union = best.unwrap_or_default().concat();
            union.sort();
            // A literal that starts with another adds nothing.
            union.dedup_by(|longer, shorter| longer.starts_with(shorter));
            if union.is_empty() { Vec::new() } else { vec![union] }
        }
        _ => Vec::new(),
    }
}
