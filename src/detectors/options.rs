//! The built-in detectors, each with its options as typed arguments. [`Guard::new`](crate::Guard::new) checks the values.

use super::builtin::Builtin;
use crate::DetectorSpec;

fn strings(items: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    items.into_iter().map(Into::into).collect()
}

impl DetectorSpec {
    /// Finds personal data.
    pub fn pii() -> Self {
        Self::with_options("pii", Builtin::Pii { model: None, types: None })
    }

    /// Finds personal data of these `types` only: `email`, `phone`, `ssn`, `card`, `iban` or `ip`.
    pub fn pii_of(types: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::with_options("pii", Builtin::Pii { model: None, types: Some(strings(types)) })
    }

    /// Finds keys, tokens and passwords.
    pub fn secrets() -> Self {
        Self::with_options("secrets", Builtin::Secrets {})
    }

    /// Finds the built-in profanities, and these `words` too.
    pub fn profanity(words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::with_options("profanity", Builtin::Profanity { words: strings(words) })
    }

    /// Finds lines in a language outside `expected`, which holds ISO 639 codes.
    pub fn language(expected: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::with_options("language", Builtin::Language { expected: Some(strings(expected)) })
    }

    /// Finds text that is too short or too long, in code points. `None` keeps the channel's default.
    pub fn length(min_chars: Option<usize>, max_chars: Option<usize>) -> Self {
        Self::with_options("length", Builtin::Length { min_chars, max_chars })
    }

    /// Finds encoded text, such as base64.
    pub fn encoding() -> Self {
        Self::with_options("encoding", Builtin::Encoding {})
    }

    /// Finds repetition and noise.
    pub fn tokens() -> Self {
        Self::with_options("tokens", Builtin::Tokens {})
    }

    /// Finds these `tokens`, and the context's canary, in a reply.
    pub fn canary(tokens: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::with_options("canary", Builtin::Canary { tokens: strings(tokens) })
    }

    /// Finds `min_words` or more of the context's system prompt in a reply. `None` keeps the default.
    pub fn prompt_leak(min_words: Option<usize>) -> Self {
        Self::with_options("promptLeak", Builtin::PromptLeak { min_words })
    }

    /// Finds images and links in a reply that carry data to a host outside `allowed_hosts`.
    pub fn links(allowed_hosts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::with_options("links", Builtin::Links { allowed_hosts: strings(allowed_hosts) })
    }
}
