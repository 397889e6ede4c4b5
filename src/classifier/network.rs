//! Runs an exported Hugging Face classifier with tract's own operators.

use std::sync::Arc;

use tokenizers::{Encoding, Tokenizer};
use tract_onnx::pb::ModelProto;
use tract_onnx::prelude::*;
use tract_onnx::tract_hir::internal::{TractError, bail, ensure};

use super::{Logits, Network};
use crate::Error;

/// Most encoders take this many, and attention stays cheap.
const PASS_TOKENS: usize = 256;
const OVERLAP_TOKENS: usize = 32;
/// A table with fewer rows is one of token types.
const MIN_POSITIONS: usize = 64;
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
    pass_tokens: usize,
    labels_tokens: bool,
    outputs: usize,
}

fn failure(what: &str, cause: impl std::fmt::Display) -> Error {
    Error::InvalidModel(format!("{what}: {cause:#}"))
}

/// The number of rows in the table that `input_ids` index, where they do so directly.
fn embedding_rows(proto: &ModelProto) -> Option<i64> {
    let graph = proto.graph.as_ref()?;
    let lookup = graph
        .node
        .iter()
        .find(|node| node.op_type == "Gather" && node.input.get(1).is_some_and(|name| name == INPUTS[0]))?;
    graph.initializer.iter().find(|table| table.name == lookup.input[0])?.dims.first().copied()
}

/// tract panics on a position that has no embedding. RoBERTa's positions start at 2.
fn pass_tokens(proto: &ModelProto) -> usize {
    let Some(graph) = &proto.graph else { return PASS_TOKENS };
    let mut most = PASS_TOKENS;
    for node in graph.node.iter().filter(|node| node.op_type == "Gather") {
        let [name, indices] = node.input.as_slice() else { continue };
        let table = graph.initializer.iter().find(|table| table.name == *name && table.dims.len() == 2);
        let rows = table.and_then(|table| usize::try_from(table.dims[0]).ok()).unwrap_or(0);
        if rows >= MIN_POSITIONS && indices.as_str() != INPUTS[0] {
            most = most.min(rows - 2);
        }
    }
    most
}

impl Onnx {
    pub fn load(onnx: &[u8], tokenizer_json: &[u8]) -> Result<Self, Error> {
        let unreadable = |cause| failure("the tokenizer cannot be read", cause);
        let mut tokenizer = Tokenizer::from_bytes(tokenizer_json).map_err(unreadable)?;
        // A tokenizer that truncates stops reading at its limit, so its overflow lacks the rest of the text.
        tokenizer.with_padding(None).with_truncation(None).map_err(unreadable)?;
        Self::assemble(onnx, tokenizer).map_err(|cause| failure("the model is not supported", cause))
    }

    fn assemble(onnx: &[u8], tokenizer: Tokenizer) -> TractResult<Self> {
        ensure!(onnx.len() <= MAX_MODEL_BYTES, "it is over {MAX_MODEL_BYTES} bytes");
        let reader = tract_onnx::onnx().with_ignore_output_shapes(true).with_ignore_value_info(true);
        let proto = reader.proto_model_for_read(&mut &*onnx)?;
        // tract panics on a token that has no embedding.
        if let Some(rows) = embedding_rows(&proto) {
            let tokens = tokenizer.get_vocab(true).into_values().max().map_or(0, |id| i64::from(id) + 1);
            ensure!(tokens <= rows, "it knows {rows} tokens, and the tokenizer has {tokens}");
        }
        let mut graph = reader.model_for_proto_model(&proto)?;
        let pass_tokens = pass_tokens(&proto);
        drop(proto);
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
            pass_tokens,
            labels_tokens: false,
            outputs: 0,
        };
        let sample = network.tokenizer.encode("A first sentence to try.", true).map_err(TractError::msg)?;
        let whole: Vec<usize> = (0..sample.len()).collect();
        (network.labels_tokens, network.outputs) = match *network.run(&sample, &whole)?.shape() {
            [1, outputs @ (1..)] => (false, outputs),
            [1, tokens, outputs @ (1..)] if tokens == sample.len() => (true, outputs),
            ref shape => bail!("its first output has the shape {shape:?}, which is not that of a classifier's logits"),
        };
        Ok(network)
    }

    /// Runs the tokens of `encoding` whose indices are in `pass`.
    fn run(&self, encoding: &Encoding, pass: &[usize]) -> TractResult<Tensor> {
        let input = |&(kind, datum_type): &(usize, DatumType)| {
            let all = [encoding.get_ids(), encoding.get_attention_mask(), encoding.get_type_ids()][kind];
            let values: Vec<u32> = pass.iter().map(|&token| all[token]).collect();
            Ok(Tensor::from_shape(&[1, values.len()], &values)?.cast_to_dt(datum_type)?.into_owned().into())
        };
        let outputs = self.plan.run(self.inputs.iter().map(input).collect::<TractResult<_>>()?)?;
        let Some(logits) = outputs.first() else { bail!("it has no output") };
        Ok(logits.cast_to::<f32>()?.into_owned())
    }

    fn read_piece(&self, text: &str, origin: usize, found: &mut Vec<Logits>) -> TractResult<()> {
        let encoding = self.tokenizer.encode(text, true).map_err(TractError::msg)?;
        let (words, offsets) = (encoding.get_word_ids(), encoding.get_offsets());
        // Every pass has the special tokens that stand before and after the text.
        let special = encoding.get_special_tokens_mask();
        let Some(head) = special.iter().position(|&mask| mask == 0) else { return Ok(()) };
        let tail = special.iter().rposition(|&mask| mask == 0).unwrap_or(head) + 1;
        let room = self.pass_tokens.saturating_sub(head + encoding.len() - tail);
        ensure!(room > OVERLAP_TOKENS, "its tokenizer adds too many special tokens");
        for first in (head..tail.saturating_sub(OVERLAP_TOKENS).max(head + 1)).step_by(room - OVERLAP_TOKENS) {
            let tokens: Vec<usize> = (first..tail.min(first + room)).collect();
            let pass: Vec<usize> = (0..head).chain(tokens.iter().copied()).chain(tail..encoding.len()).collect();
            let logits = self.run(&encoding, &pass)?;
            let logits = logits.try_as_plain_ram()?.as_slice::<f32>()?;
            ensure!(logits.iter().all(|logit| logit.is_finite()), "it gave a logit that is not a number");
            // A word takes the label of its first token, as in training.
            for group in tokens.chunk_by(|&a, &b| !self.labels_tokens || words[a] == words[b]) {
                let end = text.ceil_char_boundary(offsets[group[group.len() - 1]].1);
                let start = end - text[text.floor_char_boundary(offsets[group[0]].0).min(end)..end].trim_start().len();
                let row = if self.labels_tokens { group[0] - first + head } else { 0 };
                let Some(values) = logits.chunks_exact(self.outputs).nth(row) else { bail!("it gave too few logits") };
                match found.last_mut() {
                    _ if self.labels_tokens && start == end => {}
                    // An earlier pass has labelled this word, but may have ended inside it.
                    Some(last) if self.labels_tokens && origin + start < last.range.end => {
                        last.range.end = last.range.end.max(origin + end);
                    }
                    _ => found.push(Logits { range: origin + start..origin + end, values: values.to_vec() }),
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
