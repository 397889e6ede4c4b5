use std::fmt;

use crate::PathStep;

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

/// A value at fault inside an argument.
#[derive(Debug)]
pub struct BadValue {
    /// The way to it from the argument's root.
    pub path: Vec<PathStep>,
    /// What is wrong with it, without its name.
    pub reason: String,
}

impl BadValue {
    /// Such as `rulePacks[0].name`.
    pub fn name(&self) -> String {
        let text_of = |(depth, step): (usize, &PathStep)| match step {
            PathStep::Index(index) => format!("[{index}]"),
            PathStep::Key(key) if depth == 0 => key.clone(),
            PathStep::Key(key) => format!(".{key}"),
        };
        self.path.iter().enumerate().map(text_of).collect()
    }
}

impl fmt::Display for BadValue {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if !self.path.is_empty() {
            write!(formatter, "{}: ", self.name())?;
        }
        formatter.write_str(&self.reason)
    }
}

/// An [`Error`] with the value at fault, where that is known. The public variants hold only a
/// message, and the package needs the place as data.
#[derive(Debug)]
pub struct DetailedError {
    pub error: Error,
    #[cfg_attr(not(target_arch = "wasm32"), expect(dead_code, reason = "only the package reads it"))]
    pub bad_value: Option<BadValue>,
}

impl DetailedError {
    pub fn into_error(self) -> Error {
        self.error
    }
}

impl From<Error> for DetailedError {
    fn from(error: Error) -> Self {
        Self { error, bad_value: None }
    }
}
