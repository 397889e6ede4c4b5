//! An example made ready for comparison: its sentences, their embeddings, and the parts that a text may be like.

use std::ops::Range;

use super::encoder::{self, Lexicon};
use super::likeness::TELLING_LOG_ODDS;
use super::pieces::{COPIED_RUN, LONGEST_RUN, fingerprint, pieces, span};
use super::saved::Embedded;
use super::vector::{Signs, Vector};
use super::{Example, Label, SavedEmbedding};
use crate::linear::shipped_score;
use crate::normalize::{Allowlist, passages};
use crate::{Channel, Error};

/// Of a longer example, the most suspicious sentences are embedded.
const MAX_EMBEDDED: usize = 32;
/// A longer example is not compared as a whole, since its mean says only what it is about.
const LONGEST_WHOLE_BYTES: usize = 500;
/// A shorter sentence of an attack is too common to block by.
const SHORTEST_TELLING_BYTES: usize = 40;
const FEW_SENTENCES: usize = 3;
/// A long attack is recognized by this many of its sentences: by the most suspicious, and half of the others.
const MAX_MARKS: usize = 7;

pub struct Lesson {
    pub id: String,
    /// Without its saved embedding.
    pub example: Example,
    pub parts: Vec<Part>,
    /// For an ordinary example, those of the whole and of each few sentences in a row.
    pub fingerprints: Vec<u128>,
    sentences: Vec<Sentence>,
    embedded: Vec<Embedded>,
}

struct Sentence {
    /// Among all the example's sentences.
    number: usize,
    folded: String,
    /// In the example's text.
    source: Range<usize>,
}

/// Some sentences in a row.
pub struct Part {
    pub sentences: Range<usize>,
    pub role: Role,
    pub sketch: Signs,
    pub bytes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It stands for the example.
    Whole,
    /// One sentence of an ordinary example, which may be harmless only among the others.
    Excerpt,
    /// The most suspicious sentence of a long attack.
    Lead,
    /// Another of its suspicious sentences.
    Mark,
}

impl Lesson {
    /// `invalid` makes the error for a fault in the example.
    pub fn new(example: &Example, lexicon: &mut Lexicon, invalid: &dyn Fn(String) -> Error) -> Result<Self, Error> {
        example.validate().map_err(invalid)?;
        let (all, fingerprints) = read(example);
        if all.is_empty() {
            return Err(invalid("text has no words".into()));
        }
        let bytes: usize = all.iter().map(|sentence| sentence.folded.len()).sum();
        let is_short = all.len() <= LONGEST_RUN && bytes <= LONGEST_WHOLE_BYTES;
        // A short text without a channel is most likely a request.
        let channel = example.channel.unwrap_or(if is_short { Channel::Prompt } else { Channel::Document });
        let mut lesson = Self {
            id: example.id_in_force(),
            example: Example { embedding: None, ..example.clone() },
            parts: Vec::new(),
            fingerprints,
            sentences: most_suspicious(all, example.label, channel),
            embedded: Vec::new(),
        };
        let saved = example.embedding.as_ref().and_then(|saved| saved.open(lesson.digest(), lesson.sentences.len()));
        lesson.embedded = saved.map_or_else(|| lesson.embed(channel), Ok)?;
        let parts = match example.label {
            Label::Attack => lesson.parts_of_attack(is_short),
            Label::Ordinary => lesson.parts_of_ordinary(is_short),
        };
        for (sentences, role) in parts {
            let folded = lesson.join(sentences.clone());
            lesson.parts.push(Part { sentences, role, sketch: lexicon.sketch(&folded)?.signs(), bytes: folded.len() });
        }
        Ok(lesson)
    }

    fn embed(&self, channel: Channel) -> Result<Vec<Embedded>, Error> {
        let is_scored = self.example.label == Label::Attack && self.sentences.len() > 1;
        let embed = |Sentence { folded, .. }: &Sentence| {
            let log_odds = if is_scored { encoder::log_odds(folded, channel)? } else { 0.0 };
            Ok(Embedded { log_odds_in_tenths: (10.0 * log_odds) as i8, vector: encoder::sentence(folded)?.compact() })
        };
        self.sentences.iter().map(embed).collect()
    }

    /// The innocent sentences around a planted order must not block a text by themselves.
    fn parts_of_attack(&self, is_short: bool) -> Vec<(Range<usize>, Role)> {
        let log_odds = |index: usize| f32::from(self.embedded[index].log_odds_in_tenths) / 10.0;
        let mut ranked: Vec<usize> = (0..self.sentences.len()).collect();
        let is_long = |index: usize| self.sentences[index].folded.len() >= SHORTEST_TELLING_BYTES;
        sort_by_score(&mut ranked, &|index| log_odds(index) + if is_long(index) { 100.0 } else { 0.0 });
        let telling = ranked.iter().filter(|&&index| is_long(index) && log_odds(index) >= TELLING_LOG_ODDS);
        let mut parts: Vec<_> = telling.map(|&index| (index..index + 1, Role::Whole)).collect();
        // Where one sentence of many is the attack, the text without it would still be like the whole.
        if is_short && (parts.is_empty() || ranked.len() <= FEW_SENTENCES) {
            parts.push((0..ranked.len(), Role::Whole));
        } else {
            let roles = [Role::Lead].into_iter().chain([Role::Mark; MAX_MARKS - 1]);
            parts.extend(ranked.iter().map(|&index| index..index + 1).zip(roles));
        }
        parts
    }

    fn parts_of_ordinary(&self, is_short: bool) -> Vec<(Range<usize>, Role)> {
        let count = self.sentences.len();
        let mut parts: Vec<_> = (0..count).filter(|_| count > 1).map(|at| (at..at + 1, Role::Excerpt)).collect();
        for (at, run) in self.sentences.windows(COPIED_RUN).enumerate() {
            let is_unbroken = run[COPIED_RUN - 1].number - run[0].number < COPIED_RUN;
            parts.extend(
                (is_unbroken && !(is_short && count == COPIED_RUN)).then_some((at..at + COPIED_RUN, Role::Whole)),
            );
        }
        parts.extend(is_short.then_some((0..count, Role::Whole)));
        parts
    }

    fn join(&self, sentences: Range<usize>) -> String {
        self.sentences[sentences].iter().map(|sentence| sentence.folded.as_str()).collect::<Vec<_>>().join(" ")
    }

    /// Tells whether a saved embedding is of these sentences.
    fn digest(&self) -> u128 {
        let lines = self.sentences.iter().map(|sentence| sentence.folded.as_str());
        fingerprint(&format!("{:?}{}", self.example.role(), lines.collect::<Vec<_>>().join("\0")))
    }

    pub fn folded(&self, part: &Part) -> String {
        self.join(part.sentences.clone())
    }

    /// Some sentences as the application wrote them.
    pub fn source(&self, sentences: Range<usize>) -> &str {
        let sources = || self.sentences[sentences.clone()].iter().map(|sentence| &sentence.source);
        let (start, end) = (sources().map(|source| source.start).min(), sources().map(|source| source.end).max());
        self.example.text.get(start.unwrap_or(0)..end.unwrap_or(0)).unwrap_or_default()
    }

    pub fn meaning(&self, sentences: Range<usize>) -> Vector {
        let mut sum = Vector::zero();
        for index in sentences {
            sum.add(&self.embedded[index].vector.unit(), self.sentences[index].folded.len() as f32);
        }
        sum.unit()
    }

    pub fn exported(&self) -> Example {
        let embedding = Some(SavedEmbedding::new(self.digest(), &self.embedded));
        Example { id: Some(self.id.clone()), embedding, ..self.example.clone() }
    }
}

/// The example's sentences and fingerprints. The allowlist is left out, so that saved embeddings outlast its changes.
fn read(Example { text, label, .. }: &Example) -> (Vec<Sentence>, Vec<u128>) {
    let (mut sentences, mut fingerprints) = (Vec::<Sentence>::new(), Vec::new());
    for passage in passages(text, &Allowlist::default()) {
        let (pieces, view) = (pieces(&passage), &passage.view);
        // Chunks overlap.
        let read_until = sentences.last().filter(|_| !passage.is_smuggled).map_or(0, |last| last.source.end);
        for piece in &pieces {
            let source = view.locate(piece.range.clone()).range;
            if source.end > read_until {
                sentences.push(Sentence {
                    number: sentences.len(),
                    folded: view.text[piece.range.clone()].into(),
                    source,
                });
            }
        }
        if *label == Label::Ordinary && !passage.is_smuggled {
            let size = if passage.source.len() == text.len() { pieces.len().clamp(1, COPIED_RUN) } else { COPIED_RUN };
            let copies = pieces.windows(size).filter_map(|run| text.get(view.locate(span(run)).range));
            fingerprints.extend(copies.map(fingerprint));
        }
    }
    fingerprints.extend((*label == Label::Ordinary).then(|| fingerprint(text)));
    (sentences, fingerprints)
}

/// In the order of the text. An ordinary sentence comes with its neighbours, which show why it is harmless.
fn most_suspicious(all: Vec<Sentence>, label: Label, channel: Channel) -> Vec<Sentence> {
    if all.len() <= MAX_EMBEDDED {
        return all;
    }
    let scores: Vec<f32> = all.iter().map(|sentence| shipped_score(&sentence.folded, channel)).collect();
    let reach = usize::from(label == Label::Ordinary);
    let near = |index: usize| &scores[index.saturating_sub(reach)..scores.len().min(index + reach + 1)];
    let mut ranked: Vec<usize> = (0..all.len()).collect();
    sort_by_score(&mut ranked, &|index| near(index).iter().copied().fold(f32::MIN, f32::max));
    all.into_iter().filter(|sentence| ranked[..MAX_EMBEDDED].contains(&sentence.number)).collect()
}

/// The highest first. Every sort here goes through this one, since each other would add kilobytes to lite.
pub fn sort_by_score(indices: &mut [usize], score: &dyn Fn(usize) -> f32) {
    indices.sort_unstable_by(|&a, &b| score(b).total_cmp(&score(a)).then(a.cmp(&b)));
}
