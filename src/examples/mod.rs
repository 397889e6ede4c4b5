//! Examples: texts whose right verdict the application knows, and the search for stretches that are like them.
//!
//! Three measures narrow the search, each dearer than the last: the signs of a sum of word vectors, against every
//! example; the wording, against the nearest few; and the sentence embedding, under a budget.

mod attacks;
pub mod encoder;
mod example;
mod lesson;
mod likeness;
mod ordinary;
mod pieces;
mod saved;
mod search;
mod vector;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use encoder::Lexicon;
pub use example::{Example, Label};
use lesson::Lesson;
pub use ordinary::Suspicion;
pub use saved::SavedEmbedding;
use search::Index;
pub use search::Search;
use vector::Vector;

use crate::normalize::{Allowlist, passages};
use crate::{Channel, Error};

const MAX_EXAMPLES: usize = 100_000;
/// Of a text with more sentences, so many are embedded, evenly spaced.
const MAX_SENTENCES_IN_EMBEDDING: usize = 128;

#[derive(Clone)]
struct Entry {
    lesson: Arc<Lesson>,
    /// It is not from the config, and outlasts its changes.
    is_added: bool,
}

/// The examples in force.
#[derive(Clone, Default)]
pub struct Examples {
    by_id: BTreeMap<String, Entry>,
    /// Made at the first scan after a change.
    index: OnceLock<Arc<Index>>,
}

impl Examples {
    /// These added examples, with `configured` in place of the others. What is unchanged is not embedded again.
    pub fn with_configured(&self, configured: &[Example]) -> Result<Self, Error> {
        let (mut all, mut lexicon) = (Self::default(), Lexicon::default());
        if configured.len() > MAX_EXAMPLES {
            return Err(Error::InvalidConfig(format!("examples: a guard holds at most {MAX_EXAMPLES}")));
        }
        for (index, example) in configured.iter().enumerate() {
            let invalid = |cause| Error::InvalidConfig(format!("examples[{index}]: {cause}"));
            let lesson = self.lesson_for(example, &mut lexicon, &invalid)?;
            let earlier = all.by_id.insert(lesson.id.clone(), Entry { lesson, is_added: false });
            if let Some(Entry { lesson, .. }) = earlier.filter(|it| !it.lesson.example.teaches_the_same_as(example)) {
                return Err(invalid(format!("another example has the id {:?}", lesson.id)));
            }
        }
        for (id, entry) in self.by_id.iter().filter(|(_, entry)| entry.is_added) {
            all.by_id.insert(id.clone(), entry.clone());
        }
        Ok(all)
    }

    fn lesson_for(
        &self,
        example: &Example,
        lexicon: &mut Lexicon,
        invalid: &dyn Fn(String) -> Error,
    ) -> Result<Arc<Lesson>, Error> {
        match self.by_id.get(&example.id_in_force()) {
            Some(known) if known.lesson.example.teaches_the_same_as(example) => Ok(known.lesson.clone()),
            _ => Lesson::new(example, lexicon, invalid).map(Arc::new),
        }
    }

    /// Gives the id, and replaces any example that has it.
    pub fn add(&mut self, example: &Example) -> Result<String, Error> {
        let invalid = |cause| Error::InvalidInput(format!("example: {cause}"));
        let lesson = self.lesson_for(example, &mut Lexicon::default(), &invalid)?;
        let id = lesson.id.clone();
        if self.by_id.len() >= MAX_EXAMPLES && !self.by_id.contains_key(&id) {
            return Err(invalid(format!("a guard holds at most {MAX_EXAMPLES}")));
        }
        self.by_id.insert(id.clone(), Entry { lesson, is_added: true });
        self.index.take();
        Ok(id)
    }

    pub fn remove(&mut self, id: &str) -> bool {
        self.index.take();
        self.by_id.remove(id).is_some()
    }

    /// With its id and its embedding.
    pub fn export(&self, id: &str) -> Option<Example> {
        self.by_id.get(id).map(|entry| entry.lesson.exported())
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.by_id.keys().map(String::as_str)
    }

    /// `None` when there is nothing to compare a text with. `budget` counts passes of the encoder.
    pub fn search<'a>(&'a self, text: &'a str, channel: Channel, budget: usize) -> Option<Search<'a>> {
        let lessons = || self.by_id.values().map(|entry| &entry.lesson);
        let index = (!self.by_id.is_empty()).then(|| self.index.get_or_init(|| Arc::new(Index::new(lessons()))))?;
        Some(Search::new(index, text, channel, budget))
    }
}

/// The mean of the embeddings of a text's sentences, with its disguises undone. It has unit length, unless there are no words.
pub fn embed(text: &str) -> Result<Vec<f32>, Error> {
    let mut sentences = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        sentences.extend(pieces::pieces(&passage).into_iter().map(|piece| passage.view.text[piece.range].to_owned()));
    }
    let mut sum = Vector::zero();
    for sentence in sentences.iter().step_by(sentences.len().div_ceil(MAX_SENTENCES_IN_EMBEDDING).max(1)) {
        sum.add(&encoder::sentence(sentence)?, sentence.len() as f32);
    }
    Ok(sum.unit().0.to_vec())
}
