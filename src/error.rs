/// Why a call failed. The guard is unchanged and usable after any of these.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is unknown or has a bad value. The message names it.
    #[error("invalid config: {0}")]
    InvalidConfig(String),
    /// The context of a call is not valid.
    #[error("invalid input: {0}")]
    InvalidInput(String),
    /// The text was not scanned at all.
    #[error("the text's length is {length}, and performance.maxInputLength is {limit}")]
    #[non_exhaustive]
    InputTooLong {
        /// The length of the text.
        length: usize,
        /// The most that is accepted.
        limit: usize,
    },
    /// A custom pattern cannot be compiled.
    #[error("{0}")]
    InvalidPattern(String),
    /// A rule pack cannot be compiled, or fails its own examples.
    #[error("{0}")]
    InvalidRulePack(String),
    /// A model cannot be loaded or run.
    #[error("{0}")]
    InvalidModel(String),
    /// This build or host lacks what was asked for.
    #[error("{0}")]
    Unsupported(String),
}

impl Error {
    /// A stable name for the kind of error, the same as `code` in JavaScript.
    pub fn code(&self) -> &'static str {
        match self {
            Self::InvalidConfig(_) => "invalid_config",
            Self::InvalidInput(_) => "invalid_input",
            Self::InputTooLong { .. } => "input_too_long",
            Self::InvalidPattern(_) => "invalid_pattern",
            Self::InvalidRulePack(_) => "invalid_rule_pack",
            Self::InvalidModel(_) => "invalid_model",
            Self::Unsupported(_) => "unsupported",
        }
    }
}
