//! Teaching a guard by example.

use std::sync::Arc;

use super::{Guard, empty_caches};
use crate::{Error, Example, examples};

impl Guard {
    /// Adds an example, or replaces the one with the same id, and gives the id. It outlasts changes of the config.
    pub fn add_example(&mut self, example: Example) -> Result<String, Error> {
        let id = Arc::make_mut(&mut self.pipeline).scanner.examples.add(&example)?;
        self.caches = empty_caches(self.config());
        Ok(id)
    }

    /// Removes an example, whether it was added or configured, and tells whether there was one.
    pub fn remove_example(&mut self, id: &str) -> bool {
        let pipeline = Arc::make_mut(&mut self.pipeline);
        let was_there = pipeline.scanner.examples.remove(id);
        if was_there {
            pipeline.config.examples.retain(|example| example.id_in_force() != id);
            self.caches = empty_caches(self.config());
        }
        was_there
    }

    /// The example with this id, with its embedding, which spares another guard the encoder's work.
    pub fn export_example(&self, id: &str) -> Option<Example> {
        self.pipeline.scanner.examples.export(id)
    }

    /// Every example in force, in the order of their ids, each as [`Guard::export_example`] gives it.
    pub fn export_examples(&self) -> Vec<Example> {
        self.pipeline.scanner.examples.ids().filter_map(|id| self.export_example(id)).collect()
    }

    /// The text's sentence embedding: 384 numbers of unit length, or zeros for a text without words.
    /// Without the feature `ml` it is made of n-grams, and knows nothing of synonyms.
    pub fn embed(&self, text: &str) -> Result<Vec<f32>, Error> {
        self.check_length(&[text], str::len)?;
        examples::embed(text)
    }
}
