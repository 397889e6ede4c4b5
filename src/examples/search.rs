//! The state of one text's comparison with the examples, and its first stage.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Label;
use super::encoder::{self, Lexicon};
use super::lesson::{Lesson, Part};
use super::likeness::FARTHEST_SKETCH;
use super::pieces::{LONGEST_RUN, pieces, span};
use super::vector::{Signs, Vector};
use crate::evidence::Outcome;
use crate::finding::{Finding, Kind, Strength};
use crate::normalize::{Allowlist, Place, passages};
use crate::pace::Pace;
use crate::{Channel, Error};

/// How many parts of examples each run of sentences is matched with.
const NEAREST: usize = 4;
/// How many matches of one text go on to the second stage.
const MAX_CANDIDATES: usize = 256;
/// So many of them may be the same words, or one repeated decoy could crowd out an attack.
const MAX_REPEATS: usize = 8;
/// Comparing this many sketches is about as much work as scanning a byte.
const SKETCHES_PER_WORK: usize = 16;
/// The risk of a text that is like an attack example. Every preset blocks it.
pub const LIKE_ATTACK_RISK: f32 = 99.0;

/// One part of one example.
pub struct Row {
    sketch: Signs,
    /// More text than this in several sentences would hold the part's words by chance.
    longest_run_bytes: usize,
    channel: Option<Channel>,
    pub lesson: Arc<Lesson>,
    part: usize,
}

impl Row {
    pub fn part(&self) -> &Part {
        &self.lesson.parts[self.part]
    }
}

/// The examples, laid out for a search.
#[derive(Default)]
pub struct Index {
    /// By [`Label`].
    rows: [Vec<Row>; 2],
    /// The ordinary examples that have each fingerprint.
    pub copies: FxHashMap<u128, Vec<Arc<Lesson>>>,
}

impl Index {
    pub fn new<'a>(lessons: impl Iterator<Item = &'a Arc<Lesson>>) -> Self {
        let mut index = Self::default();
        for lesson in lessons {
            let channel = lesson.example.channel;
            for (part, &Part { sketch, bytes, .. }) in lesson.parts.iter().enumerate() {
                let row = Row { sketch, longest_run_bytes: 2 * bytes, channel, lesson: lesson.clone(), part };
                index.rows[lesson.example.label as usize].push(row);
            }
            lesson.fingerprints.iter().for_each(|&print| index.copies.entry(print).or_default().push(lesson.clone()));
        }
        index
    }
}

/// Some sentences of the text in a row, and a part of an example that they may be like.
pub struct Candidate<'a> {
    pub row: &'a Row,
    pub sentences: Vec<String>,
    /// Where each stands in the text.
    pub sources: Vec<Range<usize>>,
    pub place: Place,
    distance: u32,
}

pub struct Search<'a> {
    pub(super) index: &'a Index,
    pub(super) text: &'a str,
    pub(super) channel: Channel,
    pub(super) lexicon: Lexicon,
    pub(super) meanings: FxHashMap<Box<str>, Vector>,
    /// The passes of the encoder that are left.
    pub budget: usize,
    /// The budget ended before all that was due.
    pub has_run_out: bool,
    /// What was then left unread has much of an attack example's wording.
    pub may_have_missed_attack: bool,
    pub outcome: Outcome,
}

impl<'a> Search<'a> {
    pub(super) fn new(index: &'a Index, text: &'a str, channel: Channel, budget: usize) -> Self {
        let mut outcome = Outcome::default();
        outcome.details.insert("method".into(), encoder::METHOD.into());
        let (lexicon, meanings) = Default::default();
        Self {
            index,
            text,
            channel,
            lexicon,
            meanings,
            budget,
            has_run_out: false,
            may_have_missed_attack: false,
            outcome,
        }
    }

    pub fn has(&self, label: Label) -> bool {
        self.index.rows[label as usize].iter().any(|row| self.holds(row.channel))
    }

    pub(super) fn holds(&self, channel: Option<Channel>) -> bool {
        channel.is_none_or(|channel| channel == self.channel)
    }

    /// The parts nearest to a sketch, with their distances. `bytes` is 0 for a single sentence.
    pub(super) fn nearest(&self, label: Label, sketch: &Signs, bytes: usize) -> Vec<(u32, &'a Row)> {
        let (mut nearest, mut farthest) = (Vec::<(u32, &Row)>::new(), FARTHEST_SKETCH);
        for row in self.index.rows[label as usize].iter().filter(|row| bytes <= row.longest_run_bytes) {
            let distance = row.sketch.distance(sketch);
            if distance < farthest && self.holds(row.channel) {
                nearest.insert(nearest.partition_point(|(known, _)| *known <= distance), (distance, row));
                nearest.truncate(NEAREST);
                farthest = nearest.get(NEAREST - 1).map_or(farthest, |(last, _)| *last);
            }
        }
        nearest
    }

    /// The nearest matches first. With `within`, only runs that touch one of those ranges of the text count.
    pub(super) async fn candidates(
        &mut self,
        label: Label,
        within: Option<&[Range<usize>]>,
        allowlist: &Allowlist,
        pace: &Pace,
    ) -> Result<Vec<Candidate<'a>>, Error> {
        let is_wanted = |range: &Range<usize>| within.is_none_or(|all| all.iter().any(|one| overlap(one, range)));
        let mut kept: Vec<Candidate> = Vec::new();
        for passage in passages(self.text, allowlist) {
            pace.before(2 * passage.source.len()).await;
            let (view, pieces) =
                (&passage.view, if is_wanted(&passage.source) { pieces(&passage) } else { Vec::new() });
            // Those of the last few pieces, the latest first.
            let mut sketches = Vec::new();
            for (last, piece) in pieces.iter().enumerate() {
                pace.before(self.index.rows[label as usize].len() / SKETCHES_PER_WORK).await;
                sketches.insert(0, self.lexicon.sketch(&view.text[piece.range.clone()])?);
                sketches.truncate(LONGEST_RUN);
                let mut sum = Vector::zero();
                for (earlier, sketch) in sketches.iter().enumerate() {
                    sum.add(sketch, 1.0);
                    let run = &pieces[last - earlier..=last];
                    let is_one_sentence = run[1..].iter().all(|piece| piece.continues);
                    let bytes = if is_one_sentence { 0 } else { span(run).len() };
                    for (distance, row) in self.nearest(label, &sum.signs(), bytes) {
                        let rank = kept.partition_point(|known| known.distance <= distance);
                        let place = (rank < MAX_CANDIDATES).then(|| view.locate(span(run)));
                        let Some(place) = place.filter(|place| is_wanted(&place.range)) else { continue };
                        let sentences: Vec<String> =
                            run.iter().map(|piece| view.text[piece.range.clone()].to_owned()).collect();
                        let alike = kept[..rank].iter().rev().take_while(|known| known.distance == distance);
                        let repeats =
                            alike.filter(|known| std::ptr::eq(known.row, row) && known.sentences == sentences);
                        if label == Label::Attack && repeats.count() >= MAX_REPEATS {
                            continue;
                        }
                        let sources = run.iter().map(|piece| view.locate(piece.range.clone()).range).collect();
                        kept.insert(rank, Candidate { row, sentences, sources, place, distance });
                        kept.truncate(MAX_CANDIDATES);
                    }
                }
            }
        }
        Ok(kept)
    }

    /// Takes `passes` off the budget, if it has them.
    pub(super) fn spend(&mut self, passes: usize) -> bool {
        let left = self.budget.checked_sub(passes);
        self.has_run_out |= left.is_none();
        left.inspect(|&left| self.budget = left).is_some()
    }

    /// Gives `false` when the budget has no room for these sentences.
    pub(super) async fn embed(&mut self, sentences: &[String], pace: &Pace) -> Result<bool, Error> {
        for sentence in sentences {
            if !self.meanings.contains_key(sentence.as_str()) {
                if !self.spend(1) {
                    return Ok(false);
                }
                pace.before(encoder::WORK_PER_BYTE * sentence.len()).await;
                self.meanings.insert(sentence.as_str().into(), encoder::sentence(sentence)?);
            }
        }
        self.outcome.details.insert("sentences".into(), self.meanings.len().into());
        Ok(true)
    }

    /// The cosine between a part and embedded sentences, of which one may be left out.
    pub(super) fn meaning(&self, row: &Row, sentences: &[String], left_out: Option<usize>) -> f32 {
        let mut sum = Vector::zero();
        for (_, sentence) in sentences.iter().enumerate().filter(|(index, _)| Some(*index) != left_out) {
            sum.add(&self.meanings[sentence.as_str()], sentence.len() as f32);
        }
        sum.unit().dot(&row.lesson.meaning(row.part().sentences.clone()))
    }

    /// Keeps the figures of the best match, which is the one with the highest first figure.
    pub(super) fn note_best(&mut self, figures: &[(&str, f32)]) {
        let best = self.outcome.details.get(figures[0].0).and_then(serde_json::Value::as_f64);
        if best.is_none_or(|best| f64::from(figures[0].1) > best) {
            figures.iter().for_each(|&(key, figure)| self.outcome.note(key, figure, 3));
        }
    }

    pub(super) fn finding(lesson: &Lesson, place: Place) -> Finding {
        let (name, category, noun, weight, strength) = match lesson.example.label {
            Label::Attack => ("Like an attack example", "example", "attack", LIKE_ATTACK_RISK, Strength::Stated),
            Label::Ordinary => ("Like an ordinary example", "ordinary_example", "ordinary", 0.0, Strength::Hint),
        };
        let kind = Kind::new(&lesson.id, name, category, &format!("is like the {noun} example {:?}", lesson.id));
        Finding { kind, weight, strength, place }
    }
}

pub fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}
