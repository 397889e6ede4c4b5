//! Runs an exported Hugging Face classifier with tract's own operators.

use std::sync::Arc;

use tokenizers::{Encoding, Tokenizer, TruncationParams};
use tract_onnx::prelude::*;
use tract_onnx::tract_hir::internal::{TractError, bail, ensure};

use super::{Logits, Network};
use crate::Error;

/// Every common encoder takes this many, and attention stays cheap.
const PASS_TOKENS: usize = 256;
const OVERLAP_TOKENS: usize = 32;
/// The tokenizer's records take a hundred times the text, so long text goes in pieces.
const PIECE_BYTES: usize = 16 * 1024;
const PIECE_OVERLAP_BYTES: usize = 256;
/// Loading holds about three copies, in a memory of at most 4 GB.
const MAX_MODEL_BYTES: usize = 1 << 30;
const INPUTS: [&str; 3] = ["input_ids", "attention_mask", "token_type_ids"];

pub struct Onnx {
    tokenizer: Tokenizer,
    plan: Arc<TypedRunnableModel>,
    /// For each of the model's inputs: which of [`INPUTS`] it is, and its type.
    inputs: Vec<(usize, DatumType)>,
    labels_tokens: bool,
    outputs: usize,
}

fn failure(what: &str, cause: impl std::fmt::Display) -> Error {
    Error::InvalidModel(format!("{what}: {cause:#}"))
}

impl Onnx {
    pub fn load(onnx: &[u8], tokenizer_json: &[u8]) -> Result<Self, Error> {
        let unreadable = |cause| failure("the tokenizer cannot be read", cause);
        let mut tokenizer = Tokenizer::from_bytes(tokenizer_json).map_err(unreadable)?;
        let passes =
            TruncationParams { max_length: PASS_TOKENS, stride: OVERLAP_TOKENS, ..TruncationParams::default() };
        tokenizer.with_padding(None).with_truncation(Some(passes)).map_err(unreadable)?;
        Self::assemble(onnx, tokenizer).map_err(|cause| failure("the model is not supported", cause))
    }

    fn assemble(onnx: &[u8], tokenizer: Tokenizer) -> TractResult<Self> {
        ensure!(onnx.len() <= MAX_MODEL_BYTES, "it is over {MAX_MODEL_BYTES} bytes");
        let mut graph = tract_onnx::onnx()
            .with_ignore_output_shapes(true)
            .with_ignore_value_info(true)
            .model_for_read(&mut &*onnx)?;
        let length = graph.symbols.sym("tokens");
        let mut inputs = Vec::new();
        for (index, outlet) in graph.input_outlets()?.to_vec().into_iter().enumerate() {
            let name = &graph.node(outlet.node).name;
            let Some(kind) = INPUTS.iter().position(|known| known == name) else {
                bail!("its input {name:?} is none of {INPUTS:?}")
            };
            let datum_type = graph.input_fact(index)?.datum_type().unwrap_or(DatumType::I64);
            graph.set_input_fact(index, datum_type.fact([1.to_dim(), length.to_dim()]).into())?;
            inputs.push((kind, datum_type));
        }
        ensure!(inputs.iter().any(|(kind, _)| *kind == 0), "it has no input named input_ids");
        let mut network = Self {
            plan: graph.into_optimized()?.into_runnable()?,
            tokenizer,
            inputs,
            labels_tokens: false,
            outputs: 0,
        };
        let sample = network.tokenizer.encode("A first sentence to try.", true).map_err(TractError::msg)?;
        (network.labels_tokens, network.outputs) = match *network.run(&sample)?.shape() {
            [1, outputs @ 1..] => (false, outputs),
            [1, tokens, outputs @ 1..] if tokens == sample.len() => (true, outputs),
            ref shape => bail!("its first output has the shape {shape:?}, which is not that of a classifier's logits"),
        };
        Ok(network)
    }

    fn run(&self, encoding: &Encoding) -> TractResult<Tensor> {
        let input = |&(kind, datum_type): &(usize, DatumType)| {
            let values = [encoding.get_ids(), encoding.get_attention_mask(), encoding.get_type_ids()][kind];
            Ok(Tensor::from_shape(&[1, values.len()], values)?.cast_to_dt(datum_type)?.into_owned().into())
        };
        let outputs = self.plan.run(self.inputs.iter().map(input).collect::<TractResult<_>>()?)?;
        let Some(logits) = outputs.first() else { bail!("it has no output") };
        Ok(logits.cast_to::<f32>()?.into_owned())
    }

    fn read_piece(&self, text: &str, origin: usize, found: &mut Vec<Logits>) -> TractResult<()> {
        let first = self.tokenizer.encode(text, true).map_err(TractError::msg)?;
        for pass in std::iter::once(&first).chain(first.get_overflowing()) {
            let tokens: Vec<usize> =
                (0..pass.len()).filter(|&token| pass.get_special_tokens_mask()[token] == 0).collect();
            if tokens.is_empty() {
                continue;
            }
            let logits = self.run(pass)?;
            let logits = logits.try_as_plain_ram()?.as_slice::<f32>()?;
            ensure!(logits.iter().all(|logit| logit.is_finite()), "it gave a logit that is not a number");
            // A word takes the label of its first token, as in training.
            let words = pass.get_word_ids();
            for group in tokens.chunk_by(|&a, &b| !self.labels_tokens || words[a] == words[b]) {
                let end = text.ceil_char_boundary(pass.get_offsets()[group[group.len() - 1]].1);
                let start = end
                    - text[text.floor_char_boundary(pass.get_offsets()[group[0]].0).min(end)..end].trim_start().len();
                let row = if self.labels_tokens { group[0] } else { 0 };
                let Some(values) = logits.chunks_exact(self.outputs).nth(row) else { bail!("it gave too few logits") };
                if !self.labels_tokens || found.last().is_none_or(|last| last.range.end <= origin + start) {
                    found.push(Logits { range: origin + start..origin + end, values: values.to_vec() });
                }
            }
        }
        Ok(())
    }
}

impl Network for Onnx {
    fn labels_tokens(&self) -> bool {
        self.labels_tokens
    }

    fn outputs(&self) -> usize {
        self.outputs
    }

    fn read(&self, text: &str) -> Result<Vec<Logits>, Error> {
        let mut found = Vec::new();
        for start in (0..text.len().saturating_sub(PIECE_OVERLAP_BYTES).max(1)).step_by(PIECE_BYTES) {
            let range =
                text.floor_char_boundary(start)..text.floor_char_boundary(start + PIECE_BYTES + PIECE_OVERLAP_BYTES);
            self.read_piece(&text[range.clone()], range.start, &mut found)
                .map_err(|cause| failure("the model failed", cause))?;
        }
        Ok(found)
    }
}
