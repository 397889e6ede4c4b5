//! What `train/tool` needs, so that training sees exactly the windows and features of a scan.

use serde::Serialize;

use crate::cascade::scan::Scan;
use crate::finding::Strength;
use crate::guard::pipeline::Pipeline;
use crate::linear::features::{Features, NAMES, features};
use crate::linear::ngrams::{BUCKETS, Ngrams};
pub use crate::normalize::fold_phrase;
use crate::normalize::{Allowlist, passages};
use crate::statistical::measures::{INPUTS, Measures};
pub use crate::text::language::{LONGEST_WORD, TRIGRAM_SLOTS, trigram_slot};
use crate::{Channel, Error, GuardConfig, Layers};

/// The constants that the training scripts must agree on.
pub fn constants() -> serde_json::Value {
    serde_json::json!({
        "buckets": BUCKETS,
        "least_ngrams": crate::linear::LEAST_NGRAMS,
        "feature_names": NAMES,
        "z_score_limit": crate::linear::Z_SCORE_LIMIT,
        "min_suffix_bits": crate::statistical::MIN_SUFFIX_BITS,
    })
}

#[derive(Serialize)]
pub struct Window {
    pub text: String,
    /// For each word of `text`, split at whitespace, its start and end in the row, in bytes.
    pub word_spans: Vec<(usize, usize)>,
    pub features: Features,
    pub statistics: [f32; INPUTS],
    pub peak_bits: f32,
    pub pieces: Vec<Piece>,
}

/// What the logistic model scores at once.
#[derive(Serialize)]
pub struct Piece {
    /// Its start and end in the row, in bytes.
    pub span: (usize, usize),
    pub words: Vec<u32>,
    pub chars: Vec<u32>,
}

pub fn windows(text: &str, channel: Channel) -> Vec<Window> {
    let mut ngrams = Ngrams::default();
    let mut windows = Vec::new();
    for passage in passages(text, &Allowlist::default()) {
        for range in passage.windows {
            let (cased, lower) = (&passage.view.cased[range.clone()], &passage.view.text[range.clone()]);
            let measures = Measures::of(cased, lower);
            let piece = |piece: std::ops::Range<usize>| {
                let place = passage.view.locate(range.start + piece.start..range.start + piece.end).range;
                ngrams.read(&lower[piece]);
                Piece { span: (place.start, place.end), words: ngrams.words.clone(), chars: ngrams.chars.clone() }
            };
            let places = crate::text::script::runs(lower, |ch| ch != ' ' && ch != '\n')
                .map(|word| passage.view.locate(range.start + word.start..range.start + word.end));
            windows.push(Window {
                text: lower.to_owned(),
                word_spans: places.map(|place| (place.range.start, place.range.end)).collect(),
                features: features(cased, lower),
                statistics: measures.inputs(),
                peak_bits: measures.peak.bits_per_char,
                pieces: crate::linear::sentences::pieces(lower, channel).into_iter().map(piece).collect(),
            });
        }
    }
    windows
}

/// Scores texts with every layer but the transformer.
pub struct CheapLayers(Pipeline);

#[derive(Serialize)]
pub struct Scored {
    /// The ids of the precise rules that matched.
    confirmed_by: Vec<String>,
    windows: Vec<serde_json::Value>,
}

impl CheapLayers {
    pub fn new() -> Result<Self, Error> {
        let config = GuardConfig { layers: Layers { ml: false, ..Layers::default() }, ..GuardConfig::default() };
        Pipeline::new(config, &[], None).map(Self)
    }

    pub fn score(&self, text: &str, channel: Channel) -> Scored {
        let context = channel.into();
        let scan = Scan::run(&self.0.scanner, text, &context);
        let findings = scan.outcomes.iter().flatten().flat_map(|outcome| &outcome.findings);
        let texts: Vec<_> = passages(text, &Allowlist::default())
            .flat_map(|passage| {
                passage
                    .windows
                    .iter()
                    .map(|range| (passage.view.locate(range.clone()), passage.view.text[range.clone()].to_owned()))
                    .collect::<Vec<_>>()
            })
            .collect();
        // The scan leaves out the windows that two chunks share, and keeps the order of the rest.
        let mut texts = texts.into_iter();
        let describe = |window: &crate::cascade::scan::Window| {
            let text = texts.find(|(place, _)| *place == window.place).map(|(_, text)| text);
            serde_json::json!({ "text": text, "scores": window.scores })
        };
        Scored {
            confirmed_by: findings
                .filter(|finding| finding.strength == Strength::Precise)
                .map(|finding| finding.kind.id.clone())
                .collect(),
            windows: scan.windows.iter().map(describe).collect(),
        }
    }
}
