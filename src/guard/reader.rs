//! Gets the cascade's evidence on the strings of one call: from the cache, or within the call's budget.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::Guard;
use crate::cache::{self, Key, lock};
use crate::cascade::budget::{Assignment, Budget, Examined, Readings};
use crate::evidence::CascadeEvidence;
use crate::pace::{Pace, without_pauses};
use crate::{Channel, Error};

/// Hashing a byte is about this many times less work than scanning it.
const HASHING_DISCOUNT: usize = 64;
/// The work that any string takes, however short.
pub const WORK_PER_STRING: usize = 64;

/// What the cache holds of a text. It depends on the text and the channel alone, so that nothing of
/// one session can reach another.
#[derive(Clone)]
pub enum Remembered {
    Whole(Arc<CascadeEvidence>),
    /// A call's budget ran out. The next call goes on from here.
    Begun(Readings),
}

#[derive(Clone, Default)]
pub struct Read {
    pub evidence: Arc<CascadeEvidence>,
    pub is_cached: bool,
    /// It would have been read further in a call of its own.
    pub is_cut_short: bool,
}

pub struct Reader<'a> {
    guard: &'a Guard,
    pub pace: Pace,
    /// What the call has left. Without it each reading has a whole budget.
    budget: Option<Mutex<Budget>>,
}

impl<'a> Reader<'a> {
    /// For one text, and the few joined turns that it leads to.
    pub fn for_text(guard: &'a Guard, pauses: bool) -> Self {
        Self { guard, pace: Pace::new(pauses), budget: None }
    }

    pub fn for_messages(guard: &'a Guard, pauses: bool) -> Self {
        Self { budget: Some(Mutex::new(guard.pipeline.scanner.budget())), ..Self::for_text(guard, pauses) }
    }

    pub async fn read_all(&self, texts: &[(&str, Channel)]) -> Result<Vec<Read>, Error> {
        self.read_at(texts, &self.pace).await
    }

    pub async fn read(&self, text: &str, channel: Channel) -> Result<Read, Error> {
        Ok(self.read_all(&[(text, channel)]).await?.pop().unwrap_or_default())
    }

    /// For a short text that is needed while a conversation is locked.
    pub fn read_now(&self, text: &str, channel: Channel) -> Result<Read, Error> {
        let pace = Pace::new(false);
        let mut read = without_pauses(self.read_at(&[(text, channel)], &pace))?;
        self.pace.absorb(pace);
        Ok(read.pop().unwrap_or_default())
    }

    /// Every string is looked up before any is stored, so that a call does not evict what it is about to need.
    async fn read_at(&self, texts: &[(&str, Channel)], pace: &Pace) -> Result<Vec<Read>, Error> {
        let mut read = vec![Read::default(); texts.len()];
        let mut first_places = BTreeMap::new();
        let (mut assignments, mut misses, mut repeats) = (Vec::new(), Vec::new(), Vec::new());
        for (place, &(text, channel)) in texts.iter().enumerate() {
            pace.before(WORK_PER_STRING + text.len() / HASHING_DISCOUNT).await;
            let first = *first_places.entry((text.len(), channel as u8, text)).or_insert(place);
            if first != place {
                repeats.push((place, first));
                continue;
            }
            let key = self.key(text, channel);
            let readings = match key.and_then(|key| self.guard.caches.scans.get(&key)) {
                Some(Remembered::Whole(evidence)) => {
                    read[place] = Read { evidence, is_cached: true, is_cut_short: false };
                    continue;
                }
                Some(Remembered::Begun(readings)) => readings,
                None => Readings::new(),
            };
            assignments.push(Assignment { text, context: channel.into(), readings });
            misses.push((place, key));
        }
        let scanner = &self.guard.pipeline.scanner;
        let mut budget = self.budget.as_ref().map_or(scanner.budget(), |left| *lock(left));
        let examined = scanner.examine_all(&assignments, &mut budget, pace).await?;
        self.budget.iter().for_each(|left| *lock(left) = budget);
        for ((place, key), examined) in misses.into_iter().zip(examined) {
            read[place] = self.remember(key, examined);
        }
        repeats.into_iter().for_each(|(place, first)| read[place] = read[first].clone());
        Ok(read)
    }

    fn key(&self, text: &str, channel: Channel) -> Option<Key> {
        self.guard.config().performance.cache_enabled.then(|| cache::key(&[&[channel as u8], text.as_bytes()]))
    }

    fn remember(&self, key: Option<Key>, Examined { evidence, to_resume }: Examined) -> Read {
        let has_failed = evidence.layers.iter().any(|(_, outcome)| outcome.error.is_some());
        let read = Read { evidence: Arc::new(evidence), is_cached: false, is_cut_short: to_resume.is_some() };
        let has_nothing = to_resume.as_ref().is_some_and(Vec::is_empty);
        if let Some(key) = key.filter(|_| !has_failed && !has_nothing) {
            self.guard
                .caches
                .scans
                .put(key, to_resume.map_or_else(|| Remembered::Whole(read.evidence.clone()), Remembered::Begun));
        }
        read
    }
}
