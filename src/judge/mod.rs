//! The LLM judge: one or more models, asked in parallel, and their vote.

mod answer;
mod builder;
mod client;
mod config;
mod consult;
mod excerpts;
mod prompt;
mod transport;
mod wire;

use std::sync::Mutex;

use answer::Answer;
pub use answer::Class;
use client::Client;
pub use config::{Judge, JudgePrompt, Judges, OnError, Provider};
pub use consult::{JudgeStage, Question};
use futures_util::future::join_all;
pub use prompt::Case;
use serde_json::{Value, json};
pub use transport::{HttpRequest, HttpResponse, Transport};

use crate::{Performance, Vote};

pub const MAX_REPLY_BYTES: usize = 1 << 20;
pub const MAX_TIMEOUT_MS: u32 = 600_000;

const CLASSES: [Class; 3] = [Class::Safe, Class::Suspicious, Class::Threat];

/// What a guard's judges have cost.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct JudgeStats {
    /// Requests sent, retries included.
    pub calls: u64,
    /// Questions that got no answer in the end.
    pub errors: u64,
    /// As the providers reported them.
    pub input_tokens: u64,
    /// As the providers reported them.
    pub output_tokens: u64,
}

/// Where one check's calls go, and where they are counted.
#[derive(Clone, Copy)]
pub struct Connection<'a> {
    pub transport: &'a dyn Transport,
    pub usage: &'a Mutex<JudgeStats>,
}

pub struct Panel {
    clients: Vec<Client>,
    vote: Vote,
    on_error: OnError,
}

/// What the judges made of one text.
pub struct Ruling {
    /// The class that won, and the confidence in it from 0 to 1. `None` when nobody answered.
    pub outcome: Option<(Class, f32)>,
    /// Whether a judge that looks for attacks, and not only for harm, found the text safe.
    pub can_clear: bool,
    /// The share of the answers that are of the commonest class.
    pub agreement: f32,
    pub answers: Vec<Value>,
    pub error: Option<String>,
    /// A judge failed whose `onError` is `block`.
    pub must_block: bool,
}

impl Panel {
    pub fn new(config: &Judges, performance: &Performance) -> Self {
        let clients =
            config.judges.iter().enumerate().map(|(index, judge)| Client::new(index, judge.clone(), performance));
        Self { clients: clients.collect(), vote: config.vote, on_error: config.on_error }
    }

    pub fn clear_cache(&self) {
        self.clients.iter().filter_map(|client| client.cache.as_ref()).for_each(|cache| cache.clear());
    }

    pub async fn rule(&self, case: &Case<'_>, connection: Connection<'_>) -> Ruling {
        let outcomes = join_all(self.clients.iter().map(|client| client.ask(case, connection))).await;
        let (mut answered, mut answers, mut errors, mut must_block) = (Vec::new(), Vec::new(), Vec::new(), false);
        for (Client { judge, .. }, outcome) in self.clients.iter().zip(&outcomes) {
            let mut entry = match outcome {
                Ok(answer) => {
                    answered.push((judge, answer));
                    json!(answer)
                }
                Err(cause) => {
                    errors.push(format!("{}: {cause}", judge.model));
                    must_block |= judge.on_error.unwrap_or(self.on_error) == OnError::Block;
                    json!({ "error": cause })
                }
            };
            entry["model"] = judge.model.as_str().into();
            answers.push(entry);
        }
        let count = |class| answered.iter().filter(|(_, answer)| answer.classification == class).count();
        // Llama Guard's `safe` says nothing about injection, so it abstains.
        let mut voters = answered.clone();
        voters.retain(|(judge, answer)| judge.provider != Provider::LlamaGuard || answer.classification != Class::Safe);
        let can_clear = !voters.is_empty();
        let voters = if can_clear { &voters } else { &answered };
        let winner = match winning_class(self.vote, voters) {
            Class::Threat if self.vote == Vote::All && count(Class::Threat) < self.clients.len() => Class::Suspicious,
            winner => winner,
        };
        let agreeing: Vec<_> = voters.iter().filter(|(_, answer)| answer.classification == winner).collect();
        let confidence =
            agreeing.iter().map(|(_, answer)| answer.confidence / 100.0).sum::<f32>() / agreeing.len().max(1) as f32;
        Ruling {
            outcome: (!answered.is_empty()).then_some((winner, confidence)),
            can_clear: can_clear && winner == Class::Safe,
            agreement: CLASSES.map(count).into_iter().max().unwrap_or(0) as f32 / answered.len().max(1) as f32,
            answers,
            error: (!errors.is_empty()).then(|| errors.join("; ")),
            must_block,
        }
    }
}

/// Judges who cannot agree make a text suspicious.
fn winning_class(vote: Vote, answers: &[(&Judge, &Answer)]) -> Class {
    let voters = |class| answers.iter().filter(move |(_, answer)| answer.classification == class);
    let support = |class| {
        voters(class).map(|(judge, answer)| judge.weight.unwrap_or(1.0) * answer.confidence.max(1.0)).sum::<f32>()
    };
    let mut classes = CLASSES.into_iter();
    let winner = match vote {
        Vote::Weighted => classes.max_by(|&a, &b| support(a).total_cmp(&support(b))),
        Vote::Majority => classes.find(|&class| 2 * voters(class).count() > answers.len()),
        Vote::All | Vote::Any => classes.find(|&class| voters(class).count() == answers.len()),
    };
    winner.unwrap_or(Class::Suspicious)
}
