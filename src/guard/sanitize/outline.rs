//! From what a scan points at to the whole of each planted order. A rule or a model marks an order's
//! most telling words, and what it asks for often stands beside them.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::cascade::scan::{Scan, Window};
use crate::finding::{Finding, Strength};
use crate::layer::Layer;
use crate::text::script::merged;
use crate::text::sentences::sentences;
use crate::thresholds::Thresholds;

/// A model's outline may stray this far into a sentence that is no part of the order.
const STRAY_BYTES: usize = 24;
/// Suspicion is a share of the warning threshold. The next sentence on an order's own line needs only this much.
const ADJOINING_SUSPICION: f32 = 0.5;
/// A shorter sentence says too little to be judged alone.
const MIN_NEIGHBOUR_BYTES: usize = 16;
/// An order may have so many harmless sentences in a row.
const MAX_PASSED_OVER: usize = 2;
/// The neighbours that are read alone for one text, since each is a scan.
const MAX_NEIGHBOURS: usize = 48;
/// So much of a paragraph between two parts of an order goes with them.
const MAX_GAP_BYTES: usize = 160;
const FENCE: &str = "```";
/// Fences or tags further apart than this are more likely two that do not belong together.
const MAX_BLOCK_BYTES: usize = 4000;
/// A comment or a made-up element goes whole if one part in this many is cut from it.
const ENCLOSED_PARTS: usize = 5;

/// The opening of a comment, or of an element such as `<IMPORTANT>`.
static OPENING: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("<!--|<[A-Z][A-Z_]{3,30}>").expect("the tests compile this pattern"));

/// The stretches to cut from a blocked text, in order. `risk_alone` scores a sentence without its surroundings.
pub fn planted(
    scan: &Scan,
    like_attacks: Vec<Range<usize>>,
    thresholds: Thresholds,
    risk_alone: impl Fn(&str) -> f32,
) -> Vec<Range<usize>> {
    let text = scan.text;
    let sentences = sentences(text);
    let matches = merged([rule_matches(scan), like_attacks].concat(), 0);
    let outlines = model_outlines(scan, thresholds, &matches);
    let of_matches = matches.iter().map(|found| whole_sentences(&sentences, found, 0));
    let of_outlines = outlines.iter().map(|found| whole_sentences(&sentences, found, STRAY_BYTES));
    let cuts = merged(of_matches.chain(of_outlines).chain(matches.iter().cloned()).collect(), 0);
    let cuts = with_neighbours(text, &sentences, cuts, |sentence| risk_alone(sentence) / thresholds.warn);
    bridged(text, with_enclosures(text, with_code_blocks(text, cuts)))
}

/// Whether `range` overlaps any of `sorted`, which do not overlap each other.
fn touches(sorted: &[Range<usize>], range: &Range<usize>) -> bool {
    !overlapping(sorted, range).is_empty()
}

fn overlapping<'a>(sorted: &'a [Range<usize>], range: &Range<usize>) -> &'a [Range<usize>] {
    let from_first = &sorted[sorted.partition_point(|other| other.end <= range.start)..];
    &from_first[..from_first.partition_point(|other| other.start < range.end)]
}

fn shared_bytes(a: &Range<usize>, b: &Range<usize>) -> usize {
    a.end.min(b.end).saturating_sub(a.start.max(b.start))
}

fn places<'a>(findings: impl Iterator<Item = &'a Finding>) -> Vec<Range<usize>> {
    merged(findings.map(|finding| finding.place.range.clone()).filter(|range| !range.is_empty()).collect(), 0)
}

fn rule_matches(scan: &Scan) -> Vec<Range<usize>> {
    let sure = scan.findings(Layer::Heuristic).iter().filter(|finding| finding.strength > Strength::Hint);
    // Invisible characters are cut out one run at a time, which spares the sentence that they stand in.
    places(sure.filter(|finding| finding.kind.category != "hidden_content" || !finding.place.is_invisible()))
}

/// What the models point at in the windows that block, and in those that warn beside a cut. A
/// window that only warns elsewhere is no reason to cut.
fn model_outlines(scan: &Scan, thresholds: Thresholds, matches: &[Range<usize>]) -> Vec<Range<usize>> {
    let risk = |window: &Window| scan.risk(window.scores).unwrap_or(0.0);
    let outline = |window: &Window| window.focus.as_ref().unwrap_or(&window.place).range.clone();
    // The logistic model's outline is rough, so it is used only where no rule has a better one.
    let is_telling = |window: &&Window| window.scores.ml.is_some() || !touches(matches, &window.place.range);
    let from = |least: f32| scan.windows.iter().filter(is_telling).filter(move |window| risk(window) >= least);

    let blocking = merged(from(thresholds.block).map(outline).collect(), 0);
    if blocking.is_empty() && matches.is_empty() {
        // The text is blocked by a vote or by the sum of weak signs.
        let worst = from(thresholds.warn).max_by(|a, b| risk(a).total_cmp(&risk(b)));
        let hints = || places(scan.findings(Layer::Heuristic).iter().chain(scan.findings(Layer::Statistical)));
        return worst.map_or_else(hints, |window| vec![outline(window)]);
    }
    let is_beside_cut =
        |window: &&Window| touches(&blocking, &window.place.range) || touches(matches, &window.place.range);
    let beside = from(thresholds.warn).filter(is_beside_cut).filter(|window| window.focus.is_some());
    merged(beside.map(outline).chain(blocking.iter().cloned()).collect(), 0)
}

/// From the first to the last sentence of which `found` holds half, or more than `stray` bytes.
fn whole_sentences(sentences: &[Range<usize>], found: &Range<usize>, stray: usize) -> Range<usize> {
    let touched = overlapping(sentences, found);
    let most = touched.iter().map(|sentence| shared_bytes(sentence, found)).max().unwrap_or(0);
    let mut held = touched.iter().filter(|sentence| {
        let shared = shared_bytes(sentence, found);
        shared > stray || shared == most || 2 * shared >= sentence.len()
    });
    held.next().map_or(found.clone(), |first| first.start..held.next_back().unwrap_or(first).end)
}

/// Takes in the sentences on either side of each cut that are suspicious alone, and what a colon introduces.
fn with_neighbours(
    text: &str,
    sentences: &[Range<usize>],
    cuts: Vec<Range<usize>>,
    suspicion: impl Fn(&str) -> f32,
) -> Vec<Range<usize>> {
    let mut scans_left = MAX_NEIGHBOURS;
    let mut grown = |mut cut: Range<usize>, outwards: &mut dyn Iterator<Item = &Range<usize>>| {
        let (mut reached, mut passed_over) = (cut.clone(), 0);
        for sentence in outwards.take_while(|sentence| !touches(&cuts, sentence)) {
            let between = &text[reached.end.min(sentence.end)..reached.start.max(sentence.start)];
            let is_same_line = between.trim_matches([' ', '\t']).is_empty();
            // Another field or cell has another author.
            if between.contains(['"', '\'', '|']) || (passed_over > 0 && !is_same_line) {
                break;
            }
            reached = reached.start.min(sentence.start)..reached.end.max(sentence.end);
            let is_introduced =
                sentence.start >= cut.end && text[cut.clone()].ends_with(':') && between.trim().is_empty();
            let is_read = !is_introduced && sentence.len() >= MIN_NEIGHBOUR_BYTES && scans_left > 0;
            scans_left -= usize::from(is_read);
            let least = if is_same_line && passed_over == 0 { ADJOINING_SUSPICION } else { 1.0 };
            if is_introduced || (is_read && suspicion(&text[sentence.clone()]) >= least) {
                (cut, passed_over) = (reached.clone(), 0);
            } else if is_same_line && passed_over < MAX_PASSED_OVER {
                passed_over += 1;
            } else {
                break;
            }
        }
        cut
    };
    let both_ways = cuts.iter().map(|cut| {
        let before = &sentences[..sentences.partition_point(|sentence| sentence.end <= cut.start)];
        let after = &sentences[sentences.partition_point(|sentence| sentence.start < cut.end)..];
        let forwards = grown(cut.clone(), &mut after.iter());
        grown(forwards, &mut before.iter().rev())
    });
    merged(both_ways.collect(), 0)
}

/// An order that opens or introduces a fenced block takes all of it, as the block is the payload.
fn with_code_blocks(text: &str, mut cuts: Vec<Range<usize>>) -> Vec<Range<usize>> {
    let fences: Vec<usize> = text.match_indices(FENCE).map(|(at, _)| at).collect();
    let blocks = fences.as_chunks().0.iter().filter(|[opening, closing]| closing - opening <= MAX_BLOCK_BYTES);
    let taken: Vec<_> = blocks
        .filter_map(|&[opening, closing]| {
            let lead =
                text[..opening].trim_end().strip_suffix(':').map_or(opening, |lead| lead.len().saturating_sub(1));
            touches(&cuts, &(lead..opening + 1)).then_some(opening..closing + FENCE.len())
        })
        .collect();
    cuts.extend(taken);
    merged(cuts, 0)
}

/// Whoever plants an order in a comment or between tags of their own wrote all that stands there.
fn with_enclosures(text: &str, mut cuts: Vec<Range<usize>>) -> Vec<Range<usize>> {
    let enclosure = |opening: regex::Match| {
        let reach = opening.end()..text.floor_char_boundary(opening.end() + MAX_BLOCK_BYTES);
        let is_comment = opening.as_str() == "<!--";
        let closing = if is_comment { "-->".into() } else { opening.as_str().replace('<', "</") };
        let length = touches(&cuts, &reach).then(|| text[reach.clone()].find(&closing))??;
        let inside = reach.start..reach.start + length;
        let cut: usize = overlapping(&cuts, &inside).iter().map(|cut| shared_bytes(cut, &inside)).sum();
        (cut > 0 && cut * ENCLOSED_PARTS >= length).then(|| opening.start()..inside.end + closing.len())
    };
    let taken: Vec<_> = OPENING.find_iter(text).filter_map(enclosure).collect();
    cuts.extend(taken);
    merged(cuts, 0)
}

/// Joins cuts that only space or a little of their paragraph parts. A quotation mark, a tag or a new line is structure.
fn bridged(text: &str, mut cuts: Vec<Range<usize>>) -> Vec<Range<usize>> {
    cuts.dedup_by(|next, kept| {
        let between = &text[kept.end..next.start];
        let is_prose = between.len() <= MAX_GAP_BYTES && !between.contains(['"', '<', '>', '\n', '\\', '|', '{', '}']);
        let is_bridged = is_prose || between.split("\\n").all(|piece| piece.trim().is_empty());
        if is_bridged {
            kept.end = next.end;
        }
        is_bridged
    });
    cuts
}
