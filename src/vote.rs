use serde::Deserialize;

/// How several opinions become one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Vote {
    /// One is enough.
    Any,
    /// Every one is needed.
    All,
    /// More than half are needed.
    Majority,
    /// Each counts by its weight and its confidence.
    Weighted,
}
