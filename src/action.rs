use serde::Deserialize;

/// What a triggered detector does to the verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// The text is blocked.
    Block,
    /// The decision is at least `warn`.
    Warn,
    /// Its signals are listed, and the decision is unchanged.
    Report,
    /// As [`Action::Report`], and what it found is masked in a streamed reply, for the judge and by
    /// [`Guard::redact_configured`](crate::Guard::redact_configured). For `pii`, `secrets` and custom patterns.
    Redact,
}
