//! The encoder as a source of vectors for words and sentences.

use tract_onnx::prelude::*;

use super::tokenizer::{self, CLOSING, OPENING};
use super::{MAX_TOKENS, Transformer, inputs, kernels, model_error};
use crate::{Channel, Error};

impl Transformer {
    /// Adds to `sum` a multiple of the sentence embedding of folded text. It is the same in every channel.
    pub fn add_meaning(&self, text: &str, sum: &mut [f32]) -> Result<(), Error> {
        let encoding = tokenizer::encode(text).map_err(model_error)?;
        encoding.get_ids().chunks(MAX_TOKENS - 2).try_for_each(|ids| self.add_pass(ids, sum)).map_err(model_error)
    }

    fn add_pass(&self, ids: &[u32], sum: &mut [f32]) -> TractResult<()> {
        let mut state = self.plan.spawn()?;
        state.set_inputs(inputs(&[&[OPENING], ids, &[CLOSING]].concat(), Channel::Prompt))?;
        let values = state.compute_recursively(self.meaning.node)?;
        values[self.meaning.slot]
            .try_as_plain_ram()?
            .as_slice::<f32>()?
            .chunks(sum.len())
            .for_each(|row| add(sum, row));
        Ok(())
    }

    /// Adds to `sum` the embedding table's row for each piece of a word. No layer runs.
    pub fn add_rows(&self, word: &str, sum: &mut [f32]) {
        let Some((table, scales)) = self.embeddings.table() else { return };
        let mut row = vec![0.0; sum.len()];
        for token in tokenizer::split_word(&format!("▁{word}")) {
            let id = token.id as usize;
            kernels::unpack_row(&table[id * row.len() / 2..], scales[id], &mut row);
            add(sum, &row);
        }
    }
}

fn add(sum: &mut [f32], row: &[f32]) {
    sum.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
}
