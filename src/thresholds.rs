use serde::Deserialize;

/// A trade between missed attacks and false blocks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Preset {
    /// Aims to block at most 5% of ordinary text.
    Paranoid,
    /// Aims to block at most 1% of ordinary text.
    #[default]
    Balanced,
    /// Aims to block at most 0.1% of ordinary text.
    Permissive,
}
