//! Verdicts remembered by a digest of their text. The text itself is not kept.

use std::num::NonZeroUsize;
use std::time::Duration;

use lru::LruCache;
use sha2::{Digest, Sha256};
use web_time::Instant;

use crate::{Channel, Performance, Verdict};

/// The digest resists collisions, or an attacker could craft an attack that shares a clean text's entry.
pub type Key = ([u8; 32], Channel);

pub fn key(text: &str, channel: Channel) -> Key {
    (Sha256::digest(text).into(), channel)
}

pub struct Cache {
    entries: LruCache<Key, (Instant, Verdict), rustc_hash::FxBuildHasher>,
    ttl: Duration,
}

impl Cache {
    pub fn new(performance: &Performance) -> Self {
        // Growing on demand keeps an idle guard small.
        let mut entries = LruCache::unbounded_with_hasher(rustc_hash::FxBuildHasher);
        entries.resize(NonZeroUsize::new(performance.cache_max_entries).unwrap_or(NonZeroUsize::MIN));
        Self { entries, ttl: Duration::from_millis(performance.cache_ttl_ms) }
    }

    pub fn get(&mut self, key: &Key, now: Instant) -> Option<Verdict> {
        let (stored, verdict) = self.entries.get(key)?;
        (now.duration_since(*stored) < self.ttl).then(|| verdict.clone())
    }

    pub fn put(&mut self, key: Key, now: Instant, verdict: Verdict) {
        self.entries.put(key, (now, verdict));
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }
}
