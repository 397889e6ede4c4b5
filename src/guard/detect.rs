//! One check, stage by stage: the cascade, the conversation, the judge and the detectors, then `decide`.

use std::cell::Cell;
use std::sync::Arc;

use web_time::Instant;

use super::Guard;
use super::reader::{Read, Reader};
use crate::cache::lock;
use crate::decide::{Policy, cascade_risk, decide, milliseconds, weighed_risk};
use crate::detectors::{self, Host, Means};
use crate::evidence::{Evidence, Gap, SessionEvidence};
use crate::judge::{Case, Connection, Question};
use crate::pace::Pace;
use crate::session::{Conversation, Turn, check_id};
use crate::text::script::replaced;
use crate::{Channel, Context, Decision, Error, Transport, Verdict};

/// What the caller of one check provides.
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    /// `Err` with the reason when the judge cannot be asked.
    pub transport: Result<&'a dyn Transport, &'static str>,
    pub host: Option<&'a dyn Host>,
    /// The length of a text in the caller's units, which are never more than its bytes.
    pub measure: fn(&str) -> usize,
    /// Whether a long check yields between pieces of work.
    pub pauses: bool,
}

impl Caller<'_> {
    pub const SYNCHRONOUS: Self =
        Self { transport: Err("a synchronous check cannot ask it"), host: None, measure: str::len, pauses: false };
}

/// A check that has been through the stages that never wait.
pub(super) struct Started<'a> {
    evidence: Evidence<'a>,
    context: Arc<Context>,
    /// For the judge, the user's turns before this text.
    earlier_turns: Vec<String>,
    pub is_cached: bool,
}

impl Guard {
    pub(crate) async fn check_text(&self, text: &str, context: &Context, caller: Caller<'_>) -> Result<Verdict, Error> {
        let began = Instant::now();
        self.check_length(&[text], caller.measure)?;
        let policy = self.policies_for(context)?[context.channel as usize];
        let reader = Reader::for_text(self, caller.pauses);
        let read = reader.read(text, context.channel).await?;
        let start = |conversation: Option<&mut Conversation>| {
            self.start((text, read), Arc::new(context.clone()), conversation, &policy, &reader)
        };
        let started = match &context.session_id {
            Some(id) => self.in_session(id, |conversation| start(Some(conversation)))?,
            None => start(None)?,
        };
        let is_cached = started.is_cached;
        let verdict = self.finish(started, &policy, caller, &reader.pace).await;
        // A user answers for what they typed, not for a page that was fetched for them.
        if context.channel == Channel::Prompt {
            self.update_reputation(context, verdict.decision);
        }
        Ok(self.report(verdict, context, began, is_cached))
    }

    pub(crate) fn check_length(&self, texts: &[&str], measure: fn(&str) -> usize) -> Result<(), Error> {
        let limit = self.config().performance.max_input_length;
        let total = |measure: fn(&str) -> usize| texts.iter().map(|text| measure(text)).sum::<usize>();
        // Counting bytes is free, and no caller's count is higher.
        if total(str::len) <= limit {
            return Ok(());
        }
        let length = total(measure);
        if length > limit { Err(Error::InputTooLong { length, limit }) } else { Ok(()) }
    }

    /// This user's policy for each channel, in the order of [`Channel::ALL`].
    pub(super) fn policies_for(&self, context: &Context) -> Result<[Policy<'_>; 3], Error> {
        check_id("sessionId", context.session_id.as_ref())?;
        check_id("userId", context.user_id.as_ref())?;
        let factor = context.user_id.as_ref().map_or(1.0, |id| lock(&self.shared.memory).threshold_factor(id));
        Ok(Channel::ALL.map(|channel| self.pipeline.policy_scaled_by(channel, factor)))
    }

    /// Takes up a text that the cascade has read. A prompt is also read against the conversation, and then added to it.
    pub(super) fn start<'a>(
        &self,
        (text, read): (&'a str, Read),
        context: Arc<Context>,
        conversation: Option<&mut Conversation>,
        policy: &Policy,
        reader: &Reader,
    ) -> Result<Started<'a>, Error> {
        let Read { evidence: cascade, is_cached, .. } = read;
        let mut evidence = Evidence { text, cascade, ..Evidence::default() };
        let earlier_turns = match &conversation {
            Some(conversation) if self.pipeline.judge.is_some() => conversation.tail.clone(),
            _ => Vec::new(),
        };
        if let Some(conversation) = conversation
            && context.channel == Channel::Prompt
        {
            let own_risk = weighed_risk(&evidence, policy).score;
            let gap = Cell::new(None);
            let scan = |text: &str| {
                let joined = reader.read_now(text, context.channel)?;
                if joined.is_cut_short {
                    gap.set(Some(gap_in_joined_turns(&joined, gap.take())));
                }
                Ok(cascade_risk(&joined.evidence, policy))
            };
            let disabled = &self.config().disabled_rules;
            // Joined to other turns, what an example cleared would no longer be like it.
            let cleared = evidence.cascade.cleared();
            let rest = (!cleared.is_empty())
                .then(|| replaced(text, cleared.iter().map(|range| (range.clone(), String::new()))));
            let text = rest.as_deref().unwrap_or(text);
            let turn = Turn { text, risk: own_risk, thresholds: policy.thresholds, disabled, scan: &scan };
            let session = turn.examine(conversation)?;
            evidence.session = Some(SessionEvidence { gap: gap.take(), ..session });
            let is_blocked = weighed_risk(&evidence, policy).score >= policy.thresholds.block;
            // The heat takes the turn's own risk, or it would feed on itself.
            conversation.record(&self.pipeline.without_patterns(text), own_risk, is_blocked);
        }
        Ok(Started { evidence, context, earlier_turns, is_cached })
    }

    /// Runs the stages that may have to wait, and decides.
    pub(super) async fn finish(
        &self,
        started: Started<'_>,
        policy: &Policy<'_>,
        caller: Caller<'_>,
        pace: &Pace,
    ) -> Verdict {
        let Started { mut evidence, context, earlier_turns, .. } = started;
        if let Some(judge) = &self.pipeline.judge {
            let text = self.pipeline.for_judge(evidence.text);
            let task = context.task.as_deref().map(|task| self.pipeline.for_judge(task).into_owned());
            let masked = (task != context.task).then(|| Context { task, ..Context::clone(&context) });
            let question = Question {
                case: Case { text: &text, context: masked.as_ref().unwrap_or(&context), recent: &earlier_turns },
                risk: weighed_risk(&evidence, policy).score,
                suspects: &evidence.cascade.suspects,
                thresholds: policy.thresholds,
                allowlist: &self.pipeline.scanner.allowlist,
            };
            let connection =
                caller.transport.map(|transport| Connection { transport, usage: &self.shared.judge_usage });
            evidence.judge = judge.consult(question, connection).await;
        }
        let nodes = detectors::with_canary(&self.pipeline.detectors, &context);
        let ratings = self.config().performance.cache_enabled.then_some(&self.caches.toxicity);
        let means = Means { host: caller.host, pace, ratings };
        evidence.detectors = detectors::examine(&nodes, evidence.text, &context, means).await;
        decide(&evidence, policy)
    }

    /// Runs `work` on the stored conversation. Checks of one session wait for each other, so that no turn is lost.
    pub(super) fn in_session<T>(&self, id: &str, work: impl FnOnce(&mut Conversation) -> T) -> T {
        let locks = &self.shared.session_locks;
        let id_hash: usize = id.bytes().map(usize::from).sum();
        let _held = lock(&locks[id_hash % locks.len()]);
        let before = lock(&self.shared.memory).conversation(id);
        let mut conversation = before.clone();
        let result = work(&mut conversation);
        if conversation != before {
            lock(&self.shared.memory).keep(id, conversation);
        }
        result
    }

    pub(super) fn update_reputation(&self, context: &Context, decision: Decision) {
        if let Some(id) = &context.user_id {
            lock(&self.shared.memory).record_decision(id, decision);
        }
    }

    /// Times a finished check, counts it and raises its alert.
    pub(super) fn report(&self, mut verdict: Verdict, context: &Context, began: Instant, is_cached: bool) -> Verdict {
        verdict.latency_ms = milliseconds(began.elapsed());
        lock(&self.shared.stats).count(&verdict, is_cached);
        self.alert(&verdict, context);
        verdict
    }

    pub(super) fn alert(&self, verdict: &Verdict, context: &Context) {
        if let Some(alert) = &self.on_alert
            && verdict.decision != Decision::Allow
        {
            // The callback gets only shared references, so its panic leaves nothing half-changed.
            let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| alert(verdict, context)));
        }
    }
}

fn gap_in_joined_turns(joined: &Read, earlier: Option<Gap>) -> Gap {
    Gap {
        reason: "The transformer's budget (performance.maxMlWindows) left the joined turns to the other layers.".into(),
        may_hide_attack: joined.evidence.gaps.iter().chain(&earlier).any(|gap| gap.may_hide_attack),
    }
}
