//! One pass over a text tells which built-in patterns could match, and where.

use std::ops::Range;
use std::sync::LazyLock;

use aho_corasick::{AhoCorasick, AhoCorasickKind};

// LITERALS: each literal with the clauses that it meets. CLAUSE_PATTERNS: each clause's pattern.
// PATTERN_CLAUSES: the range of clauses that each pattern needs.
include!(concat!(env!("OUT_DIR"), "/literals.rs"));

/// No built-in pattern matches more bytes than this.
const REACH: usize = 600;

static MATCHER: LazyLock<AhoCorasick> = LazyLock::new(|| {
    AhoCorasick::builder()
        .kind(Some(AhoCorasickKind::ContiguousNFA))
        .prefilter(false)
        .build(LITERALS.iter().map(|(literal, _)| literal))
        .expect("a few thousand short literals are within the matcher's limits")
});

/// The patterns worth running, each with a stretch of `text` to run on. Sorted by pattern.
pub fn candidates(text: &str) -> Vec<(usize, Range<usize>)> {
    let unfiltered = PATTERN_CLAUSES.iter().enumerate().filter(|(_, (first, end))| first == end);
    let mut found: Vec<_> = unfiltered.map(|(pattern, _)| (pattern, 0..text.len())).collect();
    // How far each clause's latest literal reaches, and each pattern's latest entry in `found`.
    let mut met_until = vec![0u32; CLAUSE_PATTERNS.len()];
    let mut latest = vec![u32::MAX; PATTERN_CLAUSES.len()];
    for hit in MATCHER.find_overlapping_iter(text) {
        let at = hit.end();
        for &clause in LITERALS[hit.pattern().as_usize()].1 {
            met_until[usize::from(clause)] = (at + REACH) as u32;
            let pattern = usize::from(CLAUSE_PATTERNS[usize::from(clause)]);
            let (first, end) = PATTERN_CLAUSES[pattern];
            if met_until[first.into()..end.into()].iter().all(|&until| until as usize >= at) {
                let around = text.floor_char_boundary(at.saturating_sub(REACH))..text.ceil_char_boundary(at + REACH);
                match found.get_mut(latest[pattern] as usize) {
                    Some((_, stretch)) if stretch.end >= around.start => stretch.end = around.end,
                    _ => {
                        latest[pattern] = found.len() as u32;
                        found.push((pattern, around));
                    }
                }
            }
        }
    }
    found.sort_by_key(|(pattern, _)| *pattern);
    found
}
