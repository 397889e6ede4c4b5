//! Results remembered by a digest of what they were made from. The text itself is not kept.

use std::hash::{BuildHasher, Hash};
use std::num::NonZeroUsize;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use lru::LruCache;
use rustc_hash::FxBuildHasher;
use sha2::{Digest, Sha256};
use web_time::Instant;

pub type Key = [u8; 32];

/// The digest resists collisions, or an attacker could craft an attack that shares a clean text's entry.
pub fn key(parts: &[&[u8]]) -> Key {
    let add = |hasher: Sha256, part: &&[u8]| hasher.chain_update((part.len() as u64).to_le_bytes()).chain_update(part);
    parts.iter().fold(Sha256::new(), add).finalize().into()
}

/// Nothing here is left half-changed by a panic, so a poisoned lock is still good.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Grows on demand, which keeps an idle guard small.
pub fn bounded<K: Hash + Eq, V, S: BuildHasher + Default>(entries: usize) -> LruCache<K, V, S> {
    let mut cache = LruCache::unbounded_with_hasher(S::default());
    cache.resize(NonZeroUsize::new(entries).unwrap_or(NonZeroUsize::MIN));
    cache
}

pub struct Cache<V> {
    entries: Mutex<LruCache<Key, (Instant, V), FxBuildHasher>>,
    ttl: Duration,
}

impl<V: Clone> Cache<V> {
    pub fn new(entries: usize, ttl_ms: u64) -> Self {
        Self { entries: Mutex::new(bounded(entries)), ttl: Duration::from_millis(ttl_ms) }
    }

    /// A hit renews its entry, since an agent sends its whole history again at every turn.
    pub fn get(&self, key: &Key) -> Option<V> {
        let (mut entries, now) = (lock(&self.entries), Instant::now());
        let (used, value) = entries.get_mut(key).filter(|(used, _)| now.duration_since(*used) < self.ttl)?;
        *used = now;
        Some(value.clone())
    }

    pub fn put(&self, key: Key, value: V) {
        lock(&self.entries).put(key, (Instant::now(), value));
    }

    pub fn clear(&self) {
        lock(&self.entries).clear();
    }
}
