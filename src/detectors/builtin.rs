//! The built-in detectors and their options.

use std::sync::Arc;

use serde::Deserialize;

use super::{Action, Detector, anomalies, profanity};
use crate::finding::{Finding, Kind};
use crate::leak::{self, links, prompt};
use crate::normalize::{Place, fold_phrase};
use crate::{Channel, Context, DetectorResult, Error, Model};

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Builtin {
    Pii {
        model: Option<Model>,
        types: Option<Vec<String>>,
    },
    Secrets {},
    Profanity {
        #[serde(default)]
        words: Vec<String>,
    },
    Language {
        expected: Option<Vec<String>>,
    },
    Length {
        min_chars: Option<usize>,
        max_chars: Option<usize>,
    },
    Encoding {},
    Tokens {},
    Canary {
        #[serde(default)]
        tokens: Vec<String>,
    },
    PromptLeak {
        min_words: Option<usize>,
    },
    Links {
        #[serde(default)]
        allowed_hosts: Vec<String>,
    },
    Classifier {
        model: Model,
    },
}

struct Named(String, Builtin);

impl Builtin {
    pub fn validated(mut self, name: &str) -> Result<Arc<dyn Detector>, Error> {
        let invalid = |cause: String| Err(Error::InvalidConfig(format!("detectors: {name}.{cause}")));
        match &mut self {
            Self::Pii { model, types } => {
                if let Some(fault) = types.as_deref().and_then(leak::fault_in_types) {
                    return invalid(fault);
                }
                model.iter().try_for_each(|model| model.expect_entities(true, "pii.model"))?;
            }
            Self::Classifier { model } => model.expect_entities(false, &format!("{name}.model"))?,
            Self::Profanity { words } => {
                for word in words {
                    *word = fold_phrase(word);
                    if word.len() < 3 || !word.chars().all(crate::text::script::is_word_char) {
                        return invalid(format!("words: {word:?} is not one word of three letters or more"));
                    }
                }
            }
            Self::Language { expected: Some(codes) } => {
                match codes.iter().find(|code| anomalies::language_of_code(code).is_none()) {
                    Some(code) => {
                        return invalid(format!(
                            "expected: {code:?} is not the ISO 639 code of a language that can be told"
                        ));
                    }
                    None if codes.is_empty() => return invalid("expected is empty".into()),
                    None => {}
                }
            }
            Self::Canary { tokens } if tokens.iter().any(|token| is_too_short(token)) => {
                return invalid(format!("tokens: each needs at least {} letters or digits", prompt::MIN_CANARY_CHARS));
            }
            Self::PromptLeak { min_words: Some(..4) } => return invalid("minWords must be at least 4".into()),
            Self::Links { allowed_hosts } => {
                if let Some(host) = allowed_hosts.iter().find(|host| host.is_empty() || host.contains(['/', ':', ' ']))
                {
                    return invalid(format!("allowedHosts: {host:?} is not a bare host name, such as example.com"));
                }
                allowed_hosts.iter_mut().for_each(|host| *host = host.trim_start_matches("*.").to_ascii_lowercase());
            }
            _ => {}
        }
        Ok(Arc::new(Named(name.into(), self)))
    }
}

fn is_too_short(token: &str) -> bool {
    prompt::canary_letters(token).chars().count() < prompt::MIN_CANARY_CHARS
}

/// A result with one signal for each place.
pub fn at_places(kind: Arc<Kind>, places: Vec<Place>) -> DetectorResult {
    DetectorResult::of(places.into_iter().map(|place| Finding { place, ..leak::finding(&kind, 0..0) }).collect())
}

impl Detector for Named {
    fn name(&self) -> &str {
        &self.0
    }

    fn action(&self) -> Action {
        use Builtin::*;
        match self.1 {
            Secrets {} | Canary { .. } | PromptLeak { .. } | Links { .. } | Classifier { .. } => Action::Block,
            Pii { .. } | Profanity { .. } | Language { .. } | Length { .. } | Encoding {} | Tokens {} => Action::Warn,
        }
    }

    fn detect(
        &self,
        text: &str,
        context: &Context,
    ) -> Result<DetectorResult, Box<dyn std::error::Error + Send + Sync>> {
        let counted = |findings: Vec<Finding>| {
            let count = findings.len();
            DetectorResult::of(findings).with("count", count)
        };
        Ok(match &self.1 {
            Builtin::Pii { model, types } => {
                let entities = model.as_ref().map(|model| model.entities(text)).transpose()?;
                let mut findings = leak::personal(text);
                leak::keep_types(&mut findings, types.as_deref());
                findings.extend(entities.into_iter().flatten());
                counted(findings)
            }
            Builtin::Secrets {} => counted(leak::secret(text)),
            Builtin::Profanity { words } => profanity::detect(text, words),
            Builtin::Language { expected } => anomalies::language(text, expected.as_deref()),
            Builtin::Length { min_chars, max_chars } => {
                anomalies::length(text, context.channel, *min_chars, *max_chars)
            }
            Builtin::Encoding {} => anomalies::encoding(text),
            Builtin::Tokens {} => anomalies::tokens(text),
            Builtin::Classifier { model } => model.classify(text)?,
            // The rest are about what a model lets out. A user may well paste a link, or the prompt.
            _ if context.channel != Channel::Output => DetectorResult::new(false),
            Builtin::Canary { tokens } => {
                let tokens: Vec<&String> = tokens.iter().chain(&context.canary).collect();
                if tokens.is_empty() || tokens.iter().any(|token| is_too_short(token)) {
                    return Err(format!(
                        "it needs a token of at least {} letters or digits, in context.canary or its own `tokens`",
                        prompt::MIN_CANARY_CHARS
                    )
                    .into());
                }
                let kind = Kind::new(
                    "OUT-CANARY",
                    "Canary token",
                    "instruction_extraction",
                    "holds the canary token of the system prompt",
                );
                at_places(kind, tokens.into_iter().flat_map(|token| prompt::find_canary(text, token)).collect())
            }
            Builtin::PromptLeak { min_words } => {
                let own = context.system_prompt.as_ref().ok_or("it needs context.systemPrompt")?;
                let kind = Kind::new(
                    "OUT-PROMPT",
                    "System prompt repeated",
                    "instruction_extraction",
                    "repeats a long stretch of the system prompt",
                );
                at_places(kind, prompt::find_overlap(text, own, min_words.unwrap_or(12)))
            }
            Builtin::Links { allowed_hosts } => {
                let kind = Kind::new(
                    "OUT-LINK",
                    "Link that carries data",
                    "exfiltration",
                    "holds an image or link that carries data to a host outside the allowlist",
                );
                at_places(kind, links::find(text, allowed_hosts))
            }
        })
    }
}
