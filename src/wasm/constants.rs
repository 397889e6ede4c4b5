//! The limits and presets that TypeScript needs before a module is loaded, or without one.
//! `node scripts/constants.mjs` writes them to `pkg/constants.ts`, and a test compares the two.

use serde::Serialize;
use wasm_bindgen::prelude::*;

use crate::thresholds::Thresholds;
use crate::{Channel, GuardConfig, Preset, cascade, guard, judge, session};

const PRESETS: [Preset; 3] = [Preset::Paranoid, Preset::Balanced, Preset::Permissive];

#[derive(Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
struct Constants {
    channels: [Channel; 3],
    presets: [Preset; 3],
    /// In the order of `presets`.
    thresholds: [Thresholds; 3],
    signature_risk: f32,
    max_batch: usize,
    max_id_bytes: usize,
    max_judge_reply_bytes: usize,
    max_timeout_ms: u32,
    default_max_input_length: usize,
    default_session_ttl_ms: u64,
    default_user_ttl_ms: u64,
}

/// The package does not export it.
#[wasm_bindgen]
pub fn constants() -> JsValue {
    let defaults = GuardConfig::default();
    super::convert::to_js(&Constants {
        channels: Channel::ALL,
        presets: PRESETS,
        thresholds: PRESETS.map(Thresholds::of),
        signature_risk: cascade::CONFIRMED_RISK,
        max_batch: guard::MAX_BATCH,
        max_id_bytes: session::MAX_ID_BYTES,
        max_judge_reply_bytes: judge::MAX_REPLY_BYTES,
        max_timeout_ms: judge::MAX_TIMEOUT_MS,
        default_max_input_length: defaults.performance.max_input_length,
        default_session_ttl_ms: defaults.sessions.session_ttl_ms,
        default_user_ttl_ms: defaults.sessions.user_ttl_ms,
    })
}
