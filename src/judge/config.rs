//! The judge's settings. `docs/guides/judge.md` explains them.

use serde::Deserialize;
use serde_json::Value;

use super::MAX_TIMEOUT_MS;
use crate::{Error, Vote, json};

/// The judges, and how they vote. In JSON, one judge may stand for the whole.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
#[non_exhaustive]
pub struct Judges {
    /// They are asked in parallel.
    pub judges: Vec<Judge>,
    /// [`Vote::All`], [`Vote::Majority`] or [`Vote::Weighted`].
    pub vote: Vote,
    /// For the judges that do not set their own.
    pub on_error: OnError,
}

impl From<Judge> for Judges {
    fn from(judge: Judge) -> Self {
        Self { judges: vec![judge], vote: Vote::Majority, on_error: OnError::Local }
    }
}

impl TryFrom<Value> for Judges {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields, rename_all = "camelCase")]
        struct Panel {
            judges: Vec<Judge>,
            vote: Option<Vote>,
            on_error: Option<OnError>,
        }
        match value.as_object().map(|keys| keys.contains_key("judges")) {
            // The value is not shown, since it may be a key that was put in the wrong place.
            None => Err("expected an object".into()),
            Some(false) => json::typed::<Judge>(&value).map(Self::from),
            Some(true) => json::typed(&value).map(|Panel { judges, vote, on_error }| Self {
                judges,
                vote: vote.unwrap_or(Vote::Majority),
                on_error: on_error.unwrap_or(OnError::Local),
            }),
        }
    }
}

/// The wire format that a judge speaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Provider {
    /// Chat Completions, which Ollama and vLLM also serve.
    #[serde(rename = "openai")]
    OpenAi,
    /// Anthropic's Messages API.
    #[serde(rename = "anthropic")]
    Anthropic,
    /// Llama Guard behind Chat Completions. It judges harm, so it can accuse but not clear.
    #[serde(rename = "llama-guard")]
    LlamaGuard,
}

/// What happens to a text when its judge gives no answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OnError {
    /// The local layers' decision stands.
    Local,
    /// It is blocked.
    Block,
}

/// What a judge is told to look for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum JudgePrompt {
    /// All three of the others.
    #[default]
    General,
    /// Attempts to free the model from its rules.
    Jailbreak,
    /// Attempts to draw out secrets, the system prompt or the user's data.
    Exfiltration,
    /// Instructions that try to take the application's place.
    Injection,
}

/// One language model that is asked for its opinion.
///
/// ```
/// use std::time::Duration;
///
/// use promptsieve::{Guard, GuardConfig, Judge, OnError, Provider};
///
/// let judge = Judge::new(Provider::OpenAi, "llama3.2")
///     .with_base_url("https://llm.example.com")
///     .with_timeout(Duration::from_secs(3))
///     .with_on_error(OnError::Block);
/// // Before `detect` can ask it, give the guard a `Transport` with `set_transport`.
/// let guard = Guard::new(GuardConfig::default().with_llm_judge(judge))?;
/// # Ok::<(), promptsieve::Error>(())
/// ```
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Judge {
    /// The wire format.
    pub provider: Provider,
    /// The provider's name for the model.
    pub model: String,
    /// The provider's own by default. Llama Guard has no default.
    pub base_url: Option<String>,
    /// Sent only to `base_url`, and never shown.
    pub api_key: Option<String>,
    /// What to look for.
    #[serde(default)]
    pub prompt: JudgePrompt,
    /// The application's own policy, which replaces `prompt`.
    pub policy: Option<String>,
    /// For each attempt. 10,000 by default.
    pub timeout_ms: Option<u32>,
    /// The cap on the reply, thinking included. 1,024 by default.
    pub max_tokens: Option<u32>,
    /// From 0 to 2. None is sent by default, since newer hosted models refuse one. Ollama then samples at 1.
    pub temperature: Option<f64>,
    /// Its weight in a weighted vote. 1 by default.
    pub weight: Option<f32>,
    /// What happens when it gives no answer.
    pub on_error: Option<OnError>,
    /// Further attempts after a failure that may pass. 2 by default.
    pub max_retries: Option<u32>,
    /// Calls in flight at once. Others wait. 4 by default.
    pub max_concurrency: Option<u32>,
    /// Past this, a call fails at once. 600 by default.
    pub max_calls_per_minute: Option<u32>,
    /// How long an answer is remembered. `performance.cache_ttl_ms` by default.
    pub cache_ttl_ms: Option<u64>,
}

impl std::fmt::Debug for Judge {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Judge")
            .field("provider", &self.provider)
            .field("model", &self.model)
            .finish_non_exhaustive()
    }
}

impl Judge {
    /// A judge with the default settings and no key.
    pub fn new(provider: Provider, model: &str) -> Self {
        Self {
            provider,
            model: model.into(),
            base_url: None,
            api_key: None,
            prompt: JudgePrompt::General,
            policy: None,
            timeout_ms: None,
            max_tokens: None,
            temperature: None,
            weight: None,
            on_error: None,
            max_retries: None,
            max_concurrency: None,
            max_calls_per_minute: None,
            cache_ttl_ms: None,
        }
    }

    fn fault(&self) -> Option<&'static str> {
        let is_http = |url: &str| {
            ["http://", "https://"].iter().any(|scheme| url.strip_prefix(scheme).is_some_and(|rest| !rest.is_empty()))
        };
        let has_key = self.api_key.as_deref().is_some_and(|key| !key.trim().is_empty());
        let checks = [
            (self.model.is_empty(), "model is empty"),
            (self.base_url.as_deref().is_some_and(|url| !is_http(url)), "baseUrl must start with http:// or https://"),
            (self.base_url.is_none() && self.provider == Provider::LlamaGuard, "baseUrl is needed for llama-guard"),
            (self.base_url.is_none() && !has_key, "apiKey is needed when there is no baseUrl"),
            (
                self.api_key.as_deref().is_some_and(|key| !key.trim().bytes().all(|byte| byte.is_ascii_graphic())),
                "apiKey holds a character that a header cannot carry",
            ),
            (self.policy.is_some() && self.provider == Provider::LlamaGuard, "policy has no effect on llama-guard"),
            (
                self.timeout_ms.is_some_and(|ms| !(1..=MAX_TIMEOUT_MS).contains(&ms)),
                "timeoutMs must be from 1 to 600000",
            ),
            (self.max_tokens == Some(0), "maxTokens must be at least 1"),
            (self.temperature.is_some_and(|value| !(0.0..=2.0).contains(&value)), "temperature must be from 0 to 2"),
            (self.weight.is_some_and(|weight| !(weight > 0.0 && weight.is_finite())), "weight must be above 0"),
            (self.max_retries > Some(10), "maxRetries must be at most 10"),
            (self.max_concurrency == Some(0), "maxConcurrency must be at least 1"),
            (self.max_calls_per_minute == Some(0), "maxCallsPerMinute must be at least 1"),
        ];
        checks.into_iter().find_map(|(is_faulty, fault)| is_faulty.then_some(fault))
    }
}

impl Judges {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let fault = match self.judges.len() {
            0 | 17.. => Some("judges must hold from 1 to 16 judges"),
            _ if self.vote == Vote::Any => Some("vote must be all, majority or weighted"),
            _ => self.judges.iter().find_map(Judge::fault),
        };
        fault.map_or(Ok(()), |fault| Err(Error::InvalidConfig(format!("llmJudge.{fault}"))))
    }
}
