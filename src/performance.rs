use serde::Deserialize;

/// Limits and the cache.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Performance {
    /// Longer text is refused. Bytes in Rust, UTF-16 units in JavaScript.
    pub max_input_length: usize,
    /// The most excerpts that the transformer reads of one text, or of one list of messages.
    pub max_ml_windows: usize,
    /// Whether verdicts are remembered.
    pub cache_enabled: bool,
    /// How long a verdict is remembered after its last use.
    pub cache_ttl_ms: u64,
    /// How many verdicts are remembered.
    pub cache_max_entries: usize,
}

impl Default for Performance {
    fn default() -> Self {
        Self {
            max_input_length: 4_000_000,
            max_ml_windows: 128,
            cache_enabled: true,
            cache_ttl_ms: 300_000,
            cache_max_entries: 1000,
        }
    }
}
