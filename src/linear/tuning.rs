//! A team's changes to the n-gram weights, as `promptsieve tune` writes them.
//!
//! A file holds differences, in log-odds, and none of the shipped weights, so it outlives them.
//! It does depend on how `ngrams` hashes: another hash needs another format.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::ngrams::{BUCKETS, Ngrams};
use crate::Channel;

const FORMAT: u64 = 1;
/// Far beyond any use, and low enough that no sum overflows.
const LARGEST: f64 = 100.0;

/// The contents of a file from `promptsieve tune`. Read one with `serde_json`.
///
/// The format is in `docs/tuning.md`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub struct Tuning(Arc<Contents>);

#[derive(Debug, PartialEq)]
struct Contents {
    model: String,
    max_shift: f32,
    /// For prompts and for content: buckets in ascending order, each with its weight.
    changes: [Vec<(u32, f32)>; 2],
}

fn only_keys(value: &Value, prefix: &str, keys: &[&str]) -> Result<(), String> {
    match value.as_object().and_then(|object| object.keys().find(|key| !keys.contains(&key.as_str()))) {
        Some(key) => Err(format!("{prefix}{key} is not a key of this format")),
        None => Ok(()),
    }
}

fn changes(file: &Value, name: &str) -> Result<Vec<(u32, f32)>, String> {
    let fault = |cause: &str| format!("{name}.{cause}");
    only_keys(&file[name], &fault(""), &["buckets", "weights"])?;
    let lists = file[name]["buckets"].as_array().zip(file[name]["weights"].as_array());
    let Some((buckets, weights)) = lists.filter(|(buckets, weights)| buckets.len() == weights.len()) else {
        return Err(fault("buckets and its weights must be lists of the same length"));
    };
    let (mut changes, mut least) = (Vec::with_capacity(buckets.len()), 0);
    for (bucket, weight) in buckets.iter().zip(weights) {
        let Some(bucket) = bucket.as_u64().filter(|bucket| (least..BUCKETS as u64).contains(bucket)) else {
            return Err(fault("buckets must be whole numbers from 0 to 262143, ascending and without repeats"));
        };
        let Some(weight) = weight.as_f64().filter(|weight| weight.abs() <= LARGEST) else {
            return Err(fault("weights must be numbers from -100 to 100"));
        };
        changes.push((bucket as u32, weight as f32));
        least = bucket + 1;
    }
    Ok(changes)
}

/// By hand, since a derived reader would add kilobytes to the lite module.
impl TryFrom<Value> for Tuning {
    type Error = String;

    fn try_from(file: Value) -> Result<Self, String> {
        // First, since a later format may have other keys.
        match file["format"].as_u64() {
            Some(FORMAT) => {}
            Some(format) => return Err(format!("the format is {format}, and this release reads format {FORMAT}")),
            None => return Err("expected the parsed contents of a file from `promptsieve tune`, with a format".into()),
        }
        only_keys(&file, "", &["format", "model", "maxShift", "prompt", "document"])?;
        let max_shift = file["maxShift"].as_f64().filter(|shift| (0.0..=LARGEST).contains(shift));
        Ok(Self(Arc::new(Contents {
            model: file["model"].as_str().ok_or("model must be a string")?.into(),
            max_shift: max_shift.ok_or("maxShift must be a number from 0 to 100")? as f32,
            changes: [changes(&file, "prompt")?, changes(&file, "document")?],
        })))
    }
}

impl Tuning {
    /// The digest of the weights that it was fitted on.
    pub(crate) fn model(&self) -> &str {
        &self.0.model
    }

    /// What it adds to a piece's log-odds. The limit bounds what padding with a team's own words can buy.
    pub(super) fn shift(&self, ngrams: &Ngrams, channel: Channel) -> f32 {
        let changes = &self.0.changes[channel.model_index()];
        let weight = |bucket| changes.binary_search_by_key(&bucket, |change| change.0).map_or(0.0, |at| changes[at].1);
        ngrams.score([1, 1], weight).min(self.0.max_shift).max(-self.0.max_shift)
    }
}
