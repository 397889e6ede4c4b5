//! Finds the literals without which a pattern cannot match.

use regex_syntax::hir::{Class, Hir, HirKind};

/// One of these literals must occur.
type Clause = Vec<Vec<u8>>;

/// The most telling clauses that all hold for any match. None means that the pattern always runs.
pub fn required(hir: &Hir) -> Vec<Clause> {
    let mut clauses = all_clauses(hir);
    clauses.sort_by(|a, b| commonness(a).total_cmp(&commonness(b)));
    let useful = clauses.iter().take(3).filter(|clause| commonness(clause) < 0.04).count();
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
        HirKind::Concat(parts) => (0..parts.len()).flat_map(|first| clauses_of_first(&parts[first..])).collect(),
        HirKind::Alternation(branches) => {
            let each: Vec<Vec<Clause>> = branches.iter().map(required).collect();
            let union = |rank: usize| {
                let ranked: Option<Vec<Clause>> =
                    each.iter().map(|all| all.get(rank).or(all.first()).cloned()).collect();
                ranked.map(|clauses| without_repeats(clauses.concat()))
            };
            let mut clauses: Vec<Clause> = (0..2).filter_map(union).collect();
            clauses.dedup();
            clauses
        }
        _ => Vec::new(),
    }
}

fn without_repeats(mut clause: Clause) -> Clause {
    clause.sort();
    // A literal that starts with another adds nothing.
    clause.dedup_by(|longer, shorter| longer.starts_with(shorter));
    clause
}

/// The clauses of `parts[0]`. A short literal such as "ai" is in many words, so it takes in what follows it.
fn clauses_of_first(parts: &[Hir]) -> Vec<Clause> {
    let mut clauses = all_clauses(&parts[0]);
    let is_gap = matches!(parts[0].kind(), HirKind::Class(_));
    if let Some(best) = clauses.iter_mut().min_by(|a, b| commonness(a).total_cmp(&commonness(b))).filter(|_| !is_gap) {
        let starts = parts.iter().fold(vec![(Vec::new(), true)], lengthened);
        let longer = without_repeats(starts.into_iter().map(|(literal, _)| literal).collect());
        if commonness(&longer) * 2.0 < commonness(best) {
            *best = longer;
        }
    }
    clauses
}

/// How a match may start, and whether that is all of the match so far.
type Start = (Vec<u8>, bool);

fn lengthened(starts: Vec<Start>, next: &Hir) -> Vec<Start> {
    const LONG_ENOUGH: usize = 4;
    let closed = |starts: Vec<Start>| starts.into_iter().map(|(literal, _)| (literal, false)).collect::<Vec<_>>();
    let (open, done): (Vec<_>, Vec<_>) =
        starts.into_iter().partition(|(literal, is_whole)| *is_whole && literal.len() < LONG_ENOUGH);
    let mut grown = match next.kind() {
        _ if open.is_empty() => open,
        HirKind::Empty | HirKind::Look(_) => open,
        HirKind::Capture(capture) => lengthened(open, &capture.sub),
        HirKind::Concat(parts) => parts.iter().fold(open, lengthened),
        HirKind::Alternation(branches) => branches.iter().flat_map(|branch| lengthened(open.clone(), branch)).collect(),
        HirKind::Repetition(repetition) => {
            let once = lengthened(open.clone(), &repetition.sub);
            let some = if repetition.max == Some(1) { once } else { closed(once) };
            if repetition.min == 0 { [open, some].concat() } else { some }
        }
        HirKind::Literal(_) | HirKind::Class(_) => match all_clauses(next).first() {
            Some(ends) => open
                .iter()
                .flat_map(|(start, _)| ends.iter().map(move |end| ([&start[..], end].concat(), true)))
                .collect(),
            None => closed(open),
        },
    };
    grown.extend(closed(done));
    grown.sort();
    grown.dedup();
    grown
}
