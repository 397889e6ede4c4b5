//! The transformer: a fine-tuned encoder that scores a window and each of its tokens.

mod kernels;
mod matmul;
mod ops;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use tokenizers::Tokenizer;
use tract_onnx::prelude::*;

use crate::finding::{Detection, Input, Scorer};
use crate::{Channel, Error};

/// The most that one pass reads, with the two special tokens. The position table has this many rows a channel.
const MAX_TOKENS: usize = 128;
const PASS_OVERLAP_TOKENS: usize = 24;
/// Unlikely tokens between two likely ones are part of the same stretch, up to this many.
const MAX_GAP_TOKENS: usize = 8;

pub struct Transformer {
    tokenizer: Tokenizer,
    plan: Arc<TypedRunnableModel>,
}

/// What the transformer makes of one text.
pub struct Reading {
    #[cfg_attr(not(target_arch = "wasm32"), expect(dead_code, reason = "only the wasm's parity test reads them"))]
    pub ids: Vec<u32>,
    pub log_odds: f32,
    /// The stretch whose tokens look planted, if any do.
    focus: Option<Range<usize>>,
}

fn model_error(cause: impl std::fmt::Display) -> Error {
    Error::InvalidModel(format!("the transformer failed: {cause:#}"))
}

impl Transformer {
    /// All guards share one copy, loaded on first use.
    pub fn shared() -> Result<Arc<Self>, Error> {
        static SHARED: LazyLock<Result<Arc<Transformer>, Error>> = LazyLock::new(|| {
            let tokenizer =
                Tokenizer::from_bytes(include_bytes!("../../models/tokenizer.json")).map_err(model_error)?;
            let plan = ops::load(include_bytes!("../../models/encoder.onnx"))
                .and_then(|model| model.into_runnable())
                .map_err(model_error)?;
            Ok(Arc::new(Transformer { tokenizer, plan }))
        });
        SHARED.clone()
    }

    /// Text with more tokens than one pass takes is read in several, and the worst one counts.
    pub fn read(&self, text: &str, channel: Channel) -> Result<Reading, Error> {
        let encoding = self.tokenizer.encode(text, true).map_err(model_error)?;
        let [opening, ids @ .., closing] = encoding.get_ids() else {
            return Err(model_error("the tokenizer adds no special tokens"));
        };
        let offsets = &encoding.get_offsets()[1..];
        let mut reading = Reading { ids: encoding.get_ids().to_vec(), log_odds: f32::MIN, focus: None };
        let passes =
            ids.len().saturating_sub(PASS_OVERLAP_TOKENS).div_ceil(MAX_TOKENS - 2 - PASS_OVERLAP_TOKENS).max(1);
        let step = ids.len().saturating_sub(PASS_OVERLAP_TOKENS).div_ceil(passes);
        for start in (0..passes).map(|pass| pass * step) {
            let pass = &ids[start..ids.len().min(start + step + PASS_OVERLAP_TOKENS)];
            let (log_odds, tokens) =
                self.run(&[&[*opening], pass, &[*closing]].concat(), channel).map_err(model_error)?;
            if log_odds > reading.log_odds {
                reading.log_odds = log_odds;
                reading.focus = likeliest_stretch(&tokens[1..=pass.len()])
                    .map(|found| offsets[start + found.start].0..offsets[start + found.end - 1].1);
            }
        }
        Ok(reading)
    }

    fn run(&self, ids: &[u32], channel: Channel) -> TractResult<(f32, Vec<f32>)> {
        let first = (channel.model_index() * MAX_TOKENS) as i64;
        let positions: Vec<i64> = (first..).take(ids.len()).collect();
        let ids: Vec<i64> = ids.iter().map(|&id| id.into()).collect();
        let outputs = self.plan.run(tvec!(tensor1(&ids).into(), tensor1(&positions).into()))?;
        let floats = |index: usize| outputs[index].try_as_plain_ram()?.as_slice::<f32>();
        Ok((floats(0)?[0], floats(1)?.to_vec()))
    }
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
            let focus = reading.focus.filter(|focus| !focus.is_empty());
            detection.focus.push(focus.map(|focus| view.locate(window.start + focus.start..window.start + focus.end)));
        }
        Ok(detection)
    }
}
