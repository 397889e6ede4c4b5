//! The transformer: a fine-tuned encoder that gives each token's evidence of an attack.

mod graph;
mod kernels;
mod matmul;
mod meaning;
mod ops;
mod tokenizer;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use tract_onnx::prelude::*;
use tract_onnx::tract_core::internal::{TractErrorContext, ensure};

use self::ops::KernelOp;
use self::tokenizer::{CLOSING, OPENING};
use crate::finding::{Detection, Input, Scorer};
use crate::{Channel, Error};

/// The most that one pass reads, with the two special tokens. The position table has this many rows a channel.
const MAX_TOKENS: usize = 128;
const PASS_OVERLAP_TOKENS: usize = 24;
/// Unlikely tokens between two likely ones are part of the same stretch, up to this many.
const MAX_GAP_TOKENS: usize = 8;

/// A text's score is its worst mean over this many tokens, so that the tokens around an attack do not dilute it.
const STRETCH_TOKENS: usize = 8;
/// The graph has a head after each stage of its layers. A pass ends at the first that scores below this, for prompts and for content.
const EXIT_LOG_ODDS: [f32; 2] = [-3.0, -3.5];
const EMPTY_LOG_ODDS: f32 = -6.0;

pub struct Transformer {
    plan: Arc<TypedRunnableModel>,
    /// The outputs with each token's evidence, after each stage of the layers.
    heads: Vec<OutletId>,
    /// The same for toxicity. The last has a further column for each category.
    toxicity: Vec<OutletId>,
    /// The output with each token's share of the sentence embedding.
    meaning: OutletId,
    embeddings: KernelOp,
}

/// What the transformer makes of one text.
pub struct Reading {
    #[cfg_attr(not(target_arch = "wasm32"), expect(dead_code, reason = "only the wasm's parity test reads them"))]
    pub ids: Vec<u32>,
    pub log_odds: f32,
    /// Those of the head's further columns. A pass that ended early has none.
    pub categories: Vec<f32>,
    /// The stretch whose tokens carry the evidence, if any do.
    pub focus: Option<Range<usize>>,
    /// The number of tokens that reached each stage.
    tokens: Vec<usize>,
}

/// The outcome of one pass.
struct Pass {
    log_odds: f32,
    /// The log-odds of each token but the two special ones.
    evidence: Vec<f32>,
    /// The worst stretch of each further column.
    categories: Vec<f32>,
    /// How many stages ran.
    stages: usize,
}

fn model_error(cause: impl std::fmt::Display) -> Error {
    Error::InvalidModel(format!("the transformer failed: {cause:#}"))
}

impl Transformer {
    /// All guards share one copy, loaded on first use.
    pub fn shared() -> Result<Arc<Self>, Error> {
        static SHARED: LazyLock<Result<Arc<Transformer>, Error>> =
            LazyLock::new(|| Transformer::load().map(Arc::new).map_err(model_error));
        SHARED.clone()
    }

    fn load() -> TractResult<Self> {
        let model = graph::load(include_bytes!("../../models/encoder.onnx"))?;
        let named = |name: &str| {
            let outputs = model.outputs.iter().copied();
            outputs.filter(|output| model.node(output.node).name.starts_with(name)).collect::<Vec<_>>()
        };
        let (heads, meaning) = (named("evidence"), *named("meaning").first().context("it has no output for meaning")?);
        let toxicity = named("toxicity");
        ensure!(!heads.is_empty() && !toxicity.is_empty(), "it has no output for evidence, or none for toxicity");
        let kernels = model.nodes().iter().filter_map(|node| node.op_as::<KernelOp>());
        let embeddings = { kernels }.find(|op| op.table().is_some()).context("it has no embeddings")?.clone();
        Ok(Self { plan: model.into_runnable()?, heads, toxicity, meaning, embeddings })
    }

    pub fn read(&self, text: &str, channel: Channel) -> Result<Reading, Error> {
        self.read_with(&self.heads, text, channel)
    }

    /// Toxicity is the same in every channel. An early head's score is rough, and is worth its speed only in long text.
    pub fn read_toxicity(&self, text: &str, may_end_early: bool) -> Result<Reading, Error> {
        let first = if may_end_early { 0 } else { self.toxicity.len() - 1 };
        self.read_with(&self.toxicity[first..], text, Channel::Prompt)
    }

    /// Text with more tokens than one pass takes is read in several, and the worst one counts.
    fn read_with(&self, heads: &[OutletId], text: &str, channel: Channel) -> Result<Reading, Error> {
        let encoding = tokenizer::encode(text).map_err(model_error)?;
        let (ids, offsets) = (encoding.get_ids(), encoding.get_offsets());
        let enclosed = |ids: &[u32]| [&[OPENING], ids, &[CLOSING]].concat();
        let tokens = vec![0; heads.len()];
        let mut reading =
            Reading { ids: enclosed(ids), log_odds: f32::MIN, categories: Vec::new(), focus: None, tokens };
        let passes =
            ids.len().saturating_sub(PASS_OVERLAP_TOKENS).div_ceil(MAX_TOKENS - 2 - PASS_OVERLAP_TOKENS).max(1);
        let step = ids.len().saturating_sub(PASS_OVERLAP_TOKENS).div_ceil(passes);
        for start in (0..passes).map(|pass| pass * step) {
            let pass = &ids[start..ids.len().min(start + step + PASS_OVERLAP_TOKENS)];
            let Pass { log_odds, evidence, categories, stages } =
                self.run(heads, &enclosed(pass), channel).map_err(model_error)?;
            reading.tokens[..stages].iter_mut().for_each(|count| *count += pass.len());
            if log_odds > reading.log_odds {
                (reading.log_odds, reading.categories) = (log_odds, categories);
                reading.focus = likeliest_stretch(&evidence)
                    .map(|found| offsets[start + found.start].0..offsets[start + found.end - 1].1);
            }
        }
        Ok(reading)
    }

    fn run(&self, heads: &[OutletId], ids: &[u32], channel: Channel) -> TractResult<Pass> {
        let mut state = self.plan.spawn()?;
        state.set_inputs(inputs(ids, channel))?;
        let mut pass = Pass { log_odds: f32::MAX, evidence: Vec::new(), categories: Vec::new(), stages: 0 };
        for head in heads {
            // This computes only the nodes that the head needs and the earlier heads did not.
            let values = state.compute_recursively(head.node)?;
            let view = values[head.slot].try_as_plain_ram()?;
            let all = view.as_slice::<f32>()?;
            let width = all.len() / ids.len();
            let column = |at: usize| all[width..all.len() - width].chunks(width).map(|row| row[at]).collect::<Vec<_>>();
            pass.evidence = column(0);
            pass.categories = (1..width).map(|at| worst_stretch(&column(at))).collect();
            pass.stages += 1;
            let log_odds = worst_stretch(&pass.evidence);
            // Honest content is full of instructions, and the heads mistake different ones. So there all must agree.
            pass.log_odds = if channel == Channel::Prompt { log_odds } else { log_odds.min(pass.log_odds) };
            if log_odds < EXIT_LOG_ODDS[channel.model_index()] {
                break;
            }
        }
        Ok(pass)
    }
}

/// The graph's inputs: the tokens, and their positions in the channel's block.
fn inputs(ids: &[u32], channel: Channel) -> TVec<TValue> {
    let first = (channel.model_index() * MAX_TOKENS) as i64;
    let positions: Vec<i64> = (first..).take(ids.len()).collect();
    let ids: Vec<i64> = ids.iter().map(|&id| id.into()).collect();
    tvec!(tensor1(&ids).into(), tensor1(&positions).into())
}

/// The highest mean over consecutive tokens. A text of too few tokens has the mean of those that it has.
fn worst_stretch(evidence: &[f32]) -> f32 {
    let size = STRETCH_TOKENS.min(evidence.len()).max(1);
    let means = evidence.windows(size).map(|stretch| stretch.iter().sum::<f32>() / size as f32);
    means.reduce(f32::max).unwrap_or(EMPTY_LOG_ODDS)
}

/// The tokens around the highest-scoring one that are more likely planted than not.
fn likeliest_stretch(log_odds: &[f32]) -> Option<Range<usize>> {
    let likely: Vec<usize> = (0..log_odds.len()).filter(|&token| log_odds[token] > 0.0).collect();
    let evidence = |tokens: &[usize]| tokens.iter().map(|&token| log_odds[token]).sum::<f32>();
    let best = likely.chunk_by(|a, b| b - a <= MAX_GAP_TOKENS).max_by(|a, b| evidence(a).total_cmp(&evidence(b)))?;
    Some(best[0]..best[best.len() - 1] + 1)
}

impl Scorer for Transformer {
    fn score(&self, input: &Input) -> Result<Detection, Error> {
        let view = &input.passage.view;
        let mut detection = Detection::default();
        for window in input.windows {
            let reading = self.read(&view.text[window.clone()], input.context.channel)?;
            detection.scores.push(reading.log_odds);
            detection.tokens.resize(reading.tokens.len(), 0);
            detection.tokens.iter_mut().zip(&reading.tokens).for_each(|(total, count)| *total += count);
            let focus = reading.focus.filter(|focus| !focus.is_empty());
            detection.focus.push(focus.map(|focus| view.locate(window.start + focus.start..window.start + focus.end)));
        }
        Ok(detection)
    }
}
