//! What a guard remembers of conversations and users.

mod limits;
mod pieces;
mod retraction;
mod turns;

use std::collections::BTreeMap;
use std::hash::RandomState;

pub use limits::Sessions;
use lru::LruCache;
use serde::{Deserialize, Serialize};
pub use turns::{Turn, has_signal};
use web_time::SystemTime;

use crate::cache::bounded;
use crate::leak;
use crate::{Decision, Error};

const VERSION: u32 = 1;
const TAIL_TURNS: usize = 5;
const TAIL_BYTES: usize = 900;
/// A longer stretch is redacted than is kept, so that the cut cannot leave half of a secret.
const REDACTED_BYTES: usize = 8 * TAIL_BYTES;
pub const MAX_ID_BYTES: usize = 512;
const HEAT_KEPT_PER_TURN: f32 = 0.7;
const MAX_HEAT: f32 = 10.0;
const HEAT_HALF_LIFE_MS: f32 = 600_000.0;
const DISTRUST_HALF_LIFE_MS: f32 = 86_400_000.0;
/// The most that a reputation lowers a user's thresholds, as a share of them. Nothing raises
/// them, or an attacker would earn higher ones with small talk.
const MAX_TIGHTENING: f32 = 0.2;

fn now_ms() -> u64 {
    SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64)
}

fn faded(value: f32, since_ms: u64, half_life_ms: f32) -> f32 {
    value * 0.5f32.powf(now_ms().saturating_sub(since_ms) as f32 / half_life_ms)
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Conversation {
    /// The user's last turns since any blocked one, oldest first.
    pub tail: Vec<String>,
    /// The sum of the turns' risks, each from 0 to 1, fading with turns and time.
    pub heat: f32,
    updated_at_ms: u64,
}

impl Conversation {
    /// A blocked turn empties the tail, so that one old attack does not block what follows it.
    pub fn record(&mut self, turn: &str, risk: f32, is_blocked: bool) {
        self.heat = self.heat * HEAT_KEPT_PER_TURN + risk / 100.0;
        if is_blocked {
            self.tail.clear();
        } else {
            let ending = &turn[turn.ceil_char_boundary(turn.len().saturating_sub(REDACTED_BYTES))..];
            self.tail.push(leak::redact(ending, &leak::personal_and_secret(ending)));
        }
        self.trim();
    }

    fn trim(&mut self) {
        self.heat = if self.heat.is_finite() { self.heat.clamp(0.0, MAX_HEAT) } else { 0.0 };
        let mut room = TAIL_BYTES;
        for turn in self.tail.iter_mut().rev() {
            *turn = turn[turn.ceil_char_boundary(turn.len().saturating_sub(room))..].to_owned();
            room -= turn.len();
        }
        self.tail.retain(|turn| !turn.is_empty());
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_TURNS));
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reputation {
    /// From 0 to 1.
    distrust: f32,
    updated_at_ms: u64,
}

/// Conversations and reputations, for a server to keep in its own store. Read and write it with `serde`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    version: u32,
    #[serde(default)]
    sessions: BTreeMap<String, Conversation>,
    #[serde(default)]
    users: BTreeMap<String, Reputation>,
}

pub struct Memory {
    limits: Sessions,
    sessions: LruCache<String, Conversation, RandomState>,
    users: LruCache<String, Reputation, RandomState>,
}

pub fn check_id(key: &str, id: Option<&String>) -> Result<(), Error> {
    // An empty id is usually a missing one, and would put strangers in one conversation.
    match id.filter(|id| !(1..=MAX_ID_BYTES).contains(&id.len())) {
        Some(_) => Err(Error::InvalidInput(format!("{key} must be from 1 to {MAX_ID_BYTES} bytes long"))),
        None => Ok(()),
    }
}

impl Memory {
    pub fn new(limits: &Sessions) -> Self {
        Self { limits: limits.clone(), sessions: bounded(limits.max_sessions), users: bounded(limits.max_users) }
    }

    pub fn set_limits(&mut self, limits: &Sessions) {
        let old = std::mem::replace(self, Self::new(limits));
        // They come oldest first, so the newest survive a lower limit.
        for (id, session) in old.sessions {
            self.sessions.put(id, session);
        }
        for (id, user) in old.users {
            self.users.put(id, user);
        }
    }

    fn is_live(updated_at_ms: u64, ttl_ms: u64) -> bool {
        now_ms().saturating_sub(updated_at_ms) < ttl_ms
    }

    pub fn conversation(&mut self, id: &str) -> Conversation {
        let ttl_ms = self.limits.session_ttl_ms;
        while self.sessions.peek_lru().is_some_and(|(_, oldest)| !Self::is_live(oldest.updated_at_ms, ttl_ms)) {
            self.sessions.pop_lru();
        }
        let known = self
            .sessions
            .peek(id)
            .filter(|known| Self::is_live(known.updated_at_ms, ttl_ms))
            .cloned()
            .unwrap_or_default();
        Conversation { heat: faded(known.heat, known.updated_at_ms, HEAT_HALF_LIFE_MS), ..known }
    }

    pub fn keep(&mut self, id: &str, conversation: Conversation) {
        self.sessions.put(id.to_owned(), Conversation { updated_at_ms: now_ms(), ..conversation });
    }

    fn distrust(&self, id: &str) -> f32 {
        let known = self.users.peek(id).filter(|known| Self::is_live(known.updated_at_ms, self.limits.user_ttl_ms));
        known.map_or(0.0, |known| faded(known.distrust, known.updated_at_ms, DISTRUST_HALF_LIFE_MS))
    }

    /// What this user's thresholds are multiplied by.
    pub fn threshold_factor(&self, id: &str) -> f32 {
        1.0 - MAX_TIGHTENING * self.distrust(id)
    }

    pub fn record_decision(&mut self, id: &str, decision: Decision) {
        let change = match decision {
            Decision::Allow => -0.02,
            Decision::Warn => 0.05,
            Decision::Block => 0.25,
        };
        match self.distrust(id) + change {
            ..=0.0 => self.users.pop(id),
            distrust => {
                self.users.put(id.to_owned(), Reputation { distrust: distrust.min(1.0), updated_at_ms: now_ms() })
            }
        };
    }

    pub fn forget(&mut self, session_id: Option<&str>, user_id: Option<&str>) {
        if let Some(id) = session_id {
            self.sessions.pop(id);
        }
        if let Some(id) = user_id {
            self.users.pop(id);
        }
    }

    /// Everything, or with either id only what is named.
    pub fn export(&self, session_id: Option<&str>, user_id: Option<&str>) -> State {
        fn picked<T: Clone>(
            store: &LruCache<String, T, RandomState>,
            id: Option<&str>,
            is_all: bool,
        ) -> BTreeMap<String, T> {
            match id {
                Some(id) => store.peek(id).map(|value| (id.to_owned(), value.clone())).into_iter().collect(),
                None => store.iter().filter(|_| is_all).map(|(id, value)| (id.clone(), value.clone())).collect(),
            }
        }
        let is_all = session_id.is_none() && user_id.is_none();
        let mut state = State {
            version: VERSION,
            sessions: picked(&self.sessions, session_id, is_all),
            users: picked(&self.users, user_id, is_all),
        };
        state.sessions.retain(|_, session| Self::is_live(session.updated_at_ms, self.limits.session_ttl_ms));
        state.users.retain(|_, user| Self::is_live(user.updated_at_ms, self.limits.user_ttl_ms));
        state
    }

    pub fn import(&mut self, state: State) -> Result<(), Error> {
        if state.version != VERSION {
            return Err(Error::InvalidInput(format!(
                "the state has version {}, and this release reads version {VERSION}",
                state.version
            )));
        }
        state.sessions.keys().chain(state.users.keys()).try_for_each(|id| check_id("an id in the state", Some(id)))?;
        let (mut sessions, mut users) = (Vec::from_iter(state.sessions), Vec::from_iter(state.users));
        sessions.sort_by_key(|(_, session)| session.updated_at_ms);
        users.sort_by_key(|(_, user)| user.updated_at_ms);
        // A time in the future would never expire or fade.
        let now = now_ms();
        for (id, mut session) in sessions {
            session.trim();
            session.updated_at_ms = session.updated_at_ms.min(now);
            self.sessions.put(id, session);
        }
        for (id, user) in users {
            let (distrust, updated_at_ms) = (user.distrust.clamp(0.0, 1.0), user.updated_at_ms.min(now));
            self.users.put(id, Reputation { distrust, updated_at_ms });
        }
        Ok(())
    }
}
