//! The encoder's work on one example, in a form that can be stored.
//!
//! In format 1, `data` is base64 of a 16-byte fingerprint of what was embedded, and then for each sentence
//! its log-odds in tenths and its 384 values, each a signed byte.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};

use super::encoder;
use super::vector::{Compact, WIDTH};

const FORMAT: u32 = 1;

/// The embeddings of an [`Example`](crate::Example). Those of another format, model or text are made anew.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SavedEmbedding {
    /// The version of the layout of `data`.
    pub format: u32,
    /// The `embeddings` of the [`Versions`](crate::Versions) that made it.
    pub model: String,
    #[serde(default)]
    data: String,
}

/// What the encoder made of one sentence.
#[derive(Clone)]
pub struct Embedded {
    /// Only an attack's sentences are scored.
    pub log_odds_in_tenths: i8,
    pub vector: Compact,
}

impl SavedEmbedding {
    pub(super) fn new(fingerprint: u128, sentences: &[Embedded]) -> Self {
        let mut bytes = fingerprint.to_be_bytes().to_vec();
        for Embedded { log_odds_in_tenths, vector } in sentences {
            bytes.push(*log_odds_in_tenths as u8);
            bytes.extend(vector.0.map(|value| value as u8));
        }
        Self { format: FORMAT, model: encoder::NAME.into(), data: BASE64_STANDARD.encode(bytes) }
    }

    /// `None` when it is not of this model and of these `count` sentences.
    pub(super) fn open(&self, fingerprint: u128, count: usize) -> Option<Vec<Embedded>> {
        if self.format != FORMAT || self.model != encoder::NAME {
            return None;
        }
        let bytes = BASE64_STANDARD.decode(&self.data).ok()?;
        let (records, rest) = bytes.strip_prefix(&fingerprint.to_be_bytes())?.as_chunks::<{ 1 + WIDTH }>();
        let embedded = |[log_odds, values @ ..]: &[u8; 1 + WIDTH]| Embedded {
            log_odds_in_tenths: *log_odds as i8,
            vector: Compact(Box::new(values.map(|value| value as i8))),
        };
        (records.len() == count && rest.is_empty()).then(|| records.iter().map(embedded).collect())
    }
}
