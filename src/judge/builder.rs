//! Builds a [`Judge`], or several, in one expression. [`Guard::new`](crate::Guard::new) checks the values.

use std::time::Duration;

use crate::{Judge, JudgePrompt, Judges, OnError, Vote};

impl Judge {
    /// Sends the requests here, and not to the provider's own address.
    #[must_use]
    pub fn with_base_url(self, base_url: impl Into<String>) -> Self {
        Self { base_url: Some(base_url.into()), ..self }
    }

    /// Sets the key, which is sent only to the judge's address.
    #[must_use]
    pub fn with_api_key(self, api_key: impl Into<String>) -> Self {
        Self { api_key: Some(api_key.into()), ..self }
    }

    /// Sets what to look for.
    #[must_use]
    pub fn with_prompt(self, prompt: JudgePrompt) -> Self {
        Self { prompt, ..self }
    }

    /// Gives the application's own policy, which replaces the prompt.
    #[must_use]
    pub fn with_policy(self, policy: impl Into<String>) -> Self {
        Self { policy: Some(policy.into()), ..self }
    }

    /// Sets how long each attempt may take.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout_ms: Some(timeout.as_millis().try_into().unwrap_or(u32::MAX)), ..self }
    }

    /// Sets the cap on the reply, thinking included.
    #[must_use]
    pub fn with_max_tokens(self, max_tokens: u32) -> Self {
        Self { max_tokens: Some(max_tokens), ..self }
    }

    /// Sets the sampling temperature. Give a local model 0.
    #[must_use]
    pub fn with_temperature(self, temperature: f64) -> Self {
        Self { temperature: Some(temperature), ..self }
    }

    /// Sets its weight in a weighted vote.
    #[must_use]
    pub fn with_weight(self, weight: f32) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// Sets what happens when it gives no answer.
    #[must_use]
    pub fn with_on_error(self, on_error: OnError) -> Self {
        Self { on_error: Some(on_error), ..self }
    }

    /// Sets how many further attempts follow a failure that may pass.
    #[must_use]
    pub fn with_max_retries(self, max_retries: u32) -> Self {
        Self { max_retries: Some(max_retries), ..self }
    }

    /// Sets how many calls may be in flight at once.
    #[must_use]
    pub fn with_max_concurrency(self, max_concurrency: u32) -> Self {
        Self { max_concurrency: Some(max_concurrency), ..self }
    }

    /// Sets the rate past which a call fails at once.
    #[must_use]
    pub fn with_max_calls_per_minute(self, max_calls_per_minute: u32) -> Self {
        Self { max_calls_per_minute: Some(max_calls_per_minute), ..self }
    }

    /// Sets how long an answer is remembered.
    #[must_use]
    pub fn with_cache_ttl(self, ttl: Duration) -> Self {
        Self { cache_ttl_ms: Some(ttl.as_millis().try_into().unwrap_or(u64::MAX)), ..self }
    }
}

impl Judges {
    /// Judges that are asked in parallel, and vote.
    pub fn new(vote: Vote, judges: Vec<Judge>) -> Self {
        Self { judges, vote, on_error: OnError::Local }
    }

    /// Sets what happens when a judge with no setting of its own gives no answer.
    #[must_use]
    pub fn with_on_error(self, on_error: OnError) -> Self {
        Self { on_error, ..self }
    }
}
