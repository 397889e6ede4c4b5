//! One pass over a text tells which built-in patterns could match, and where.
//!
//! The build script lays the table out, because making an automaton of these thousands of literals
//! would take most of the time to a first verdict.

use std::ops::Range;

use super::bucket;

// PREFIX_LENGTHS: for each first byte, a bit for each length of prefix that literals are filed under.
// LITERAL_STARTS: where each literal starts in LITERAL_BYTES, and its list in LITERAL_CLAUSES.
// CLAUSE_PATTERNS: each clause's pattern. PATTERN_CLAUSES: the range of clauses that each pattern needs.
include!(concat!(env!("OUT_DIR"), "/literals.rs"));

/// No built-in pattern matches more bytes than this.
const REACH: usize = 600;

/// Calls `meet` with the offset of each literal in `text`, and each clause that it meets.
fn each_clause(text: &[u8], mut meet: impl FnMut(usize, usize)) {
    for (at, &first) in text.iter().enumerate() {
        let (rest, mut lengths) = (&text[at..], PREFIX_LENGTHS[usize::from(first)]);
        while lengths != 0 {
            let Some(prefix) = rest.get(..=lengths.trailing_zeros() as usize) else { break };
            lengths &= lengths - 1;
            let bucket = bucket::of(prefix);
            for index in usize::from(BUCKET_STARTS[bucket])..usize::from(BUCKET_STARTS[bucket + 1]) {
                let (start, end) = (LITERAL_STARTS[index], LITERAL_STARTS[index + 1]);
                let literal = &LITERAL_BYTES[start.0.into()..end.0.into()];
                if literal.len() <= rest.len() && literal.iter().zip(rest).all(|(a, b)| a == b) {
                    LITERAL_CLAUSES[start.1.into()..end.1.into()].iter().for_each(|&clause| meet(at, clause.into()));
                }
            }
        }
    }
}

/// The patterns worth running, each with a stretch of `text` to run on. Sorted by pattern.
pub fn candidates(text: &str) -> Vec<(usize, Range<usize>)> {
    let unfiltered = PATTERN_CLAUSES.iter().enumerate().filter(|(_, (first, end))| first == end);
    let mut found: Vec<_> = unfiltered.map(|(pattern, _)| (pattern, 0..text.len())).collect();
    // How far each clause's latest literal reaches, and each pattern's latest entry in `found`.
    let mut met_until = vec![0u32; CLAUSE_PATTERNS.len()];
    let mut latest = vec![u32::MAX; PATTERN_CLAUSES.len()];
    each_clause(text.as_bytes(), |at, clause| {
        met_until[clause] = (at + REACH) as u32;
        let pattern = usize::from(CLAUSE_PATTERNS[clause]);
        let (first, end) = PATTERN_CLAUSES[pattern];
        if met_until[first.into()..end.into()].iter().all(|&until| until as usize > at) {
            let around = text.floor_char_boundary(at.saturating_sub(REACH))..text.ceil_char_boundary(at + REACH);
            match found.get_mut(latest[pattern] as usize) {
                Some((_, stretch)) if stretch.end >= around.start => stretch.end = around.end,
                _ => {
                    latest[pattern] = found.len() as u32;
                    found.push((pattern, around));
                }
            }
        }
    });
    found.sort_by_key(|(pattern, _)| *pattern);
    found
}
