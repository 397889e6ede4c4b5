//! A check of a list of messages: each string is judged on its own, in the order of the conversation.

use std::sync::Arc;

use futures_util::future::join_all;
use serde_json::Value;
use web_time::Instant;

use super::Guard;
use super::detect::{Caller, Started};
use super::reader::{Reader, WORK_PER_STRING};
use crate::decide::Policy;
use crate::decide::messages::summarize;
use crate::error::DetailedError;
use crate::messages::{self, Contents, Part};
use crate::session::Conversation;
use crate::{Channel, Context, Decision, Error, Verdict};

/// Past this many signals in a list of messages, each further string keeps only its strongest.
const MAX_LISTED_SIGNALS: usize = 512;

impl Guard {
    /// `adjust` sees each string's verdict together with the string.
    pub(crate) async fn check_messages(
        &self,
        messages: &[Value],
        context: &Context,
        caller: Caller<'_>,
        adjust: fn(&str, &mut Verdict),
    ) -> Result<Verdict, DetailedError> {
        let began = Instant::now();
        let contents = messages::read(messages, context.channel)?;
        let parts: Vec<&Part> = contents.iter().flat_map(|contents| &contents.parts).collect();
        self.check_length(&parts.iter().map(|part| part.text).collect::<Vec<_>>(), caller.measure)?;
        let policies = self.policies_for(context)?;

        // When replies or tool results follow the user's last turn, the guard has had that turn already.
        let has_new_turn = contents.iter().rfind(|contents| !contents.is_trusted).is_some_and(is_users_turn);
        // A list with several user turns is its own history. With one, the history is the session's.
        let is_batch = contents.iter().any(|contents| contents.starts_conversation);
        let continues_session =
            has_new_turn && !is_batch && contents.iter().filter(|contents| is_users_turn(contents)).count() == 1;
        let session_id = context.session_id.as_deref().filter(|_| continues_session);
        let reader = Reader::for_messages(self, caller.pauses);
        let with_system_prompt = self.with_system_prompt(context, messages, &contents);
        let started = self.start_parts(&contents, with_system_prompt, session_id, &policies, &reader).await?;
        let is_cached = !started.is_empty() && started.iter().all(|started| started.is_cached);

        let pace = &reader.pace;
        let finishing = parts.iter().zip(started).map(|(part, started)| async move {
            let mut verdict = self.finish(started, &policies[part.channel as usize], caller, pace).await;
            adjust(part.text, &mut verdict);
            verdict
        });
        let mut verdicts = join_all(finishing).await;
        locate_signals(&parts, &mut verdicts);
        if has_new_turn && let Some(decision) = decision_on_last_turn(&parts, &verdicts) {
            self.update_reputation(context, decision);
        }
        Ok(self.report(summarize(&contents, verdicts), context, began, is_cached))
    }

    /// Only detectors read the system prompt. Unless the caller gives one, it is the first trusted message.
    fn with_system_prompt(&self, context: &Context, messages: &[Value], contents: &[Contents]) -> Context {
        let mut context = context.clone();
        if self.pipeline.detectors.is_empty() {
            context.system_prompt = None;
        } else if context.system_prompt.is_none() {
            let trusted = contents.iter().position(|contents| contents.is_trusted);
            context.system_prompt = trusted.and_then(|index| messages[index]["content"].as_str()).map(str::to_owned);
        }
        context
    }

    async fn start_parts<'a>(
        &self,
        messages: &[Contents<'a>],
        mut context: Context,
        session_id: Option<&str>,
        policies: &[Policy<'_>; 3],
        reader: &Reader<'_>,
    ) -> Result<Vec<Started<'a>>, Error> {
        let is_task_read = !self.pipeline.detectors.is_empty() || self.pipeline.judge.is_some();
        let takes_task_from_turns = is_task_read && context.task.is_none();
        // Strings share a context where they can, since it may hold a long system prompt.
        let mut shared = Arc::new(context.clone());
        // Each part, and whether a new conversation begins with it.
        let mut parts = Vec::new();
        let mut is_opening = false;
        for message in messages {
            is_opening |= message.starts_conversation;
            parts.extend(message.parts.iter().map(|part| (part, std::mem::take(&mut is_opening))));
        }
        let mut started = Vec::with_capacity(parts.len());
        let texts: Vec<_> = parts.iter().map(|(part, _)| (part.text, part.channel)).collect();
        let mut own_history = Conversation::default();
        for (&(part, is_opening), read) in parts.iter().zip(reader.read_all(&texts).await?) {
            reader.pace.before(WORK_PER_STRING).await;
            if is_opening {
                own_history = Conversation::default();
                context.task.take_if(|_| takes_task_from_turns);
            }
            if shared.channel != part.channel || shared.task != context.task {
                shared = Arc::new(Context { channel: part.channel, ..context.clone() });
            }
            let policy = &policies[part.channel as usize];
            let start = |conversation: &mut Conversation| {
                let started = self.start((part.text, read), shared.clone(), Some(conversation), policy, reader);
                if takes_task_from_turns && is_typed_by_user(part) {
                    context.task = conversation.tail.last().cloned();
                }
                started
            };
            // The session is locked for one string at a time, since no lock may be held through a pause.
            started.push(match session_id {
                Some(id) => self.in_session(id, start)?,
                None => start(&mut own_history)?,
            });
        }
        Ok(started)
    }
}

fn is_typed_by_user(part: &Part) -> bool {
    part.channel == Channel::Prompt
}

fn is_users_turn(contents: &Contents) -> bool {
    contents.parts.iter().any(is_typed_by_user)
}

/// Tells each signal which string it is from, and bounds their number.
fn locate_signals(parts: &[&Part], verdicts: &mut [Verdict]) {
    let mut listed = 0;
    for (part, verdict) in parts.iter().zip(verdicts) {
        verdict.signals.truncate(MAX_LISTED_SIGNALS.saturating_sub(listed).max(1));
        listed += verdict.signals.len();
        for signal in &mut verdict.signals {
            signal.path.clone_from(&part.path);
            signal.channel = Some(part.channel);
        }
    }
}

/// The strictest decision on what the user typed in their last message.
fn decision_on_last_turn(parts: &[&Part], verdicts: &[Verdict]) -> Option<Decision> {
    let typed = || parts.iter().zip(verdicts).filter(|(part, _)| is_typed_by_user(part));
    let (last, _) = typed().next_back()?;
    let in_last_message = typed().filter(|(part, _)| part.path.first() == last.path.first());
    in_last_message.map(|(_, verdict)| verdict.decision).max()
}
