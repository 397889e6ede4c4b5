//! One check, step by step: local layers, the conversation, the judge, then the detectors.

use std::sync::Arc;

use futures_util::future::join_all;
use serde_json::Value;
use web_time::Instant;

use super::Guard;
use crate::cache::{self, lock};
use crate::cascade::scan::Scan;
use crate::cascade::smoothing;
use crate::decide::assessment::{Assessment, Thresholds, milliseconds};
use crate::detectors::{Host, with_canary};
use crate::judge::{Case, Line};
use crate::messages::{self, Part};
use crate::session::{Conversation, check_id};
use crate::{Channel, Context, Decision, Error, Transport, Verdict};

/// Past this many signals in a list of messages, each further string keeps only its strongest.
const MAX_LISTED_SIGNALS: usize = 512;

/// What one call may reach outside the crate, and how its caller counts.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    /// `Err` with the reason when the judge cannot be asked.
    pub transport: Result<&'a dyn Transport, &'static str>,
    pub host: Option<&'a dyn Host>,
    /// The length of a text in the caller's units, which are never more than its bytes.
    pub measure: fn(&str) -> usize,
}

impl Reach<'_> {
    pub const LOCAL: Self = Self { transport: Err("a synchronous check cannot ask it"), host: None, measure: str::len };
}

/// A text that the local layers have judged.
struct Started<'a> {
    text: &'a str,
    context: Arc<Context>,
    assessment: Assessment,
    recent: Vec<String>,
    is_cached: bool,
}

impl Guard {
    pub(crate) fn check_length(&self, texts: &[&str], measure: fn(&str) -> usize) -> Result<(), Error> {
        let limit = self.config().performance.max_input_length;
        let total = |measure: fn(&str) -> usize| texts.iter().map(|text| measure(text)).sum::<usize>();
        match (total(str::len) > limit).then(|| total(measure)) {
            Some(length) if length > limit => Err(Error::InputTooLong { length, limit }),
            _ => Ok(()),
        }
    }

    /// The local layers' view, and whether it came from the cache. It depends on the text and the
    /// channel alone, so that nothing of one session can reach another through the cache.
    pub(super) fn assess(&self, text: &str, context: &Context) -> Result<(Assessment, bool), Error> {
        let key =
            self.config().performance.cache_enabled.then(|| cache::key(&[&[context.channel as u8], text.as_bytes()]));
        if let Some(known) = key.and_then(|key| self.cache.get(&key)) {
            return Ok((known, true));
        }
        let mut assessment = Scan::run(&self.pipeline, text, context).assess();
        if let Some(settings) = &self.config().smoothing {
            smoothing::vote(&self.pipeline, settings, text, context, &mut assessment)?;
        }
        if let Some(key) = key.filter(|_| assessment.outcomes.iter().all(|outcome| outcome.error.is_none())) {
            self.cache.put(key, assessment.clone());
        }
        Ok((assessment, false))
    }

    fn thresholds(&self, context: &Context) -> Result<Thresholds, Error> {
        check_id("sessionId", context.session_id.as_ref())?;
        check_id("userId", context.user_id.as_ref())?;
        Ok(Thresholds::of(
            self.config(),
            context.user_id.as_ref().map_or(1.0, |id| lock(&self.shared.memory).leeway(id)),
        ))
    }

    fn start<'a>(
        &self,
        text: &'a str,
        context: Arc<Context>,
        conversation: Option<&mut Conversation>,
        thresholds: Thresholds,
    ) -> Result<Started<'a>, Error> {
        let (mut assessment, is_cached) = self.assess(text, &context)?;
        let for_judge = conversation.as_ref().filter(|_| self.pipeline.judges.is_some());
        let recent = for_judge.map(|conversation| conversation.tail.clone()).unwrap_or_default();
        if let Some(conversation) = conversation.filter(|_| context.channel == Channel::Prompt) {
            self.weigh_turn(text, &context, conversation, thresholds, &mut assessment)?;
        }
        Ok(Started { text, context, assessment, recent, is_cached })
    }

    /// Runs `work` on the stored conversation. Turns of one session take turns, so that none is lost.
    fn in_session<T>(&self, id: &str, work: impl FnOnce(&mut Conversation) -> T) -> T {
        let stripes = &self.shared.session_locks;
        let _turn = lock(&stripes[id.bytes().map(usize::from).sum::<usize>() % stripes.len()]);
        let before = lock(&self.shared.memory).conversation(id);
        let mut conversation = before.clone();
        let result = work(&mut conversation);
        if conversation != before {
            lock(&self.shared.memory).keep(id, conversation);
        }
        result
    }

    async fn finish(&self, started: Started<'_>, thresholds: Thresholds, reach: Reach<'_>) -> Verdict {
        let Started { text, context, mut assessment, recent, .. } = started;
        let line = reach.transport.map(|transport| Line { transport, usage: &self.shared.judge_usage });
        self.pipeline
            .consult(Case { text, context: &context, recent: &recent }, line, thresholds, &mut assessment)
            .await;
        let detectors = with_canary(&self.pipeline.detectors, &context);
        super::extras::run(&detectors, text, &context, reach.host, thresholds, &mut assessment).await;
        assessment.into_verdict(text, thresholds)
    }

    fn conclude(
        &self,
        mut verdict: Verdict,
        context: &Context,
        began: Instant,
        is_cached: bool,
        conduct: Option<Decision>,
    ) -> Verdict {
        verdict.latency_ms = milliseconds(began.elapsed());
        lock(&self.shared.stats).count(&verdict, is_cached);
        if let (Some(id), Some(decision)) = (&context.user_id, conduct) {
            lock(&self.shared.memory).note(id, decision);
        }
        if let Some(alert) = self.on_alert.as_ref().filter(|_| verdict.decision != Decision::Allow) {
            // The callback gets only shared references, so its panic leaves nothing half-changed.
            let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| alert(&verdict, context)));
        }
        verdict
    }

    pub(crate) async fn check_text(&self, text: &str, context: &Context, reach: Reach<'_>) -> Result<Verdict, Error> {
        let began = Instant::now();
        self.check_length(&[text], reach.measure)?;
        let thresholds = self.thresholds(context)?;
        let started = match &context.session_id {
            Some(id) => self.in_session(id, |conversation| {
                self.start(text, context.clone().into(), Some(conversation), thresholds)
            })?,
            None => self.start(text, context.clone().into(), None, thresholds)?,
        };
        let is_cached = started.is_cached;
        let verdict = self.finish(started, thresholds, reach).await;
        // A user answers for what they typed, not for a page that was fetched for them.
        let conduct = (context.channel == Channel::Prompt).then_some(verdict.decision);
        Ok(self.conclude(verdict, context, began, is_cached, conduct))
    }

    /// `adjust` sees each string's verdict together with the string.
    pub(crate) async fn check_messages<'a>(
        &self,
        messages: &'a [Value],
        context: &Context,
        reach: Reach<'_>,
        adjust: fn(&str, &mut Verdict),
    ) -> Result<Verdict, Error> {
        let began = Instant::now();
        let contents = messages::read(messages, context.channel)?;
        let parts: Vec<&Part> = contents.iter().flat_map(|contents| &contents.parts).collect();
        self.check_length(&parts.iter().map(|part| part.text).collect::<Vec<_>>(), reach.measure)?;
        let thresholds = self.thresholds(context)?;

        let is_typed = |part: &Part| part.channel == Channel::Prompt;
        let start_all = |conversation: &mut Conversation| {
            let mut context = context.clone();
            let has_detectors = !self.pipeline.detectors.is_empty();
            let follows_task = context.task.is_none() && (has_detectors || self.pipeline.judges.is_some());
            let own_prompt = messages.iter().zip(&contents).find(|(_, contents)| contents.is_trusted);
            let system_prompt = context.system_prompt.or_else(|| Some(own_prompt?.0["content"].as_str()?.to_owned()));
            context.system_prompt = system_prompt.filter(|_| has_detectors);
            // Strings share a context where they can, since it may hold a long system prompt.
            let mut shared = Arc::new(context.clone());
            let start = |part: &&Part<'a>| {
                if shared.channel != part.channel || shared.task != context.task {
                    shared = Arc::new(Context { channel: part.channel, ..context.clone() });
                }
                let started = self.start(part.text, shared.clone(), Some(conversation), thresholds);
                if is_typed(part) && follows_task {
                    context.task = conversation.tail.last().cloned();
                }
                started
            };
            parts.iter().map(start).collect::<Result<Vec<_>, _>>()
        };
        // A list with several user turns is its own history. With one, the history is the session's.
        let turns = contents.iter().filter(|contents| contents.parts.iter().any(is_typed)).count();
        // When replies or tool results follow that turn, the session has had it already.
        let is_new =
            contents.iter().rfind(|contents| !contents.is_trusted).is_some_and(|last| last.parts.iter().any(is_typed));
        let started = match context.session_id.as_ref().filter(|_| turns == 1 && is_new) {
            Some(id) => self.in_session(id, start_all)?,
            None => start_all(&mut Conversation::default())?,
        };
        let is_cached = !started.is_empty() && started.iter().all(|started| started.is_cached);
        let finishing = parts.iter().zip(started).map(|(part, started)| async move {
            let mut verdict = self.finish(started, thresholds, reach).await;
            adjust(part.text, &mut verdict);
            verdict
        });
        let mut verdicts = join_all(finishing).await;
        let mut listed = 0;
        for (part, verdict) in parts.iter().zip(&mut verdicts) {
            verdict.signals.truncate(MAX_LISTED_SIGNALS.saturating_sub(listed).max(1));
            listed += verdict.signals.len();
            for signal in &mut verdict.signals {
                signal.path.clone_from(&part.path);
                signal.channel = Some(part.channel);
            }
        }
        let last_turn = parts.iter().rfind(|part| is_typed(part)).filter(|_| is_new).map(|part| &part.path[0]);
        let in_last_turn =
            parts.iter().zip(&verdicts).filter(|(part, _)| is_typed(part) && Some(&part.path[0]) == last_turn);
        let conduct = in_last_turn.map(|(_, verdict)| verdict.decision).max();
        Ok(self.conclude(crate::decide::summary::of_messages(&contents, verdicts), context, began, is_cached, conduct))
    }
}
