//! Caches of what has been parsed from an archive's files. Those files never change and their names
//! are never reused, so no entry can become stale.

use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ahash::RandomState;
use lru::LruCache;

/// A value that can be cached.
pub(crate) trait Weighed {
    /// The most that all values in one cache may weigh together.
    const MAX_WEIGHT: usize;

    fn weight(&self) -> usize;
}

/// Keeps the values that were used last.
pub(crate) struct Cache<K, V>(Mutex<CacheEntries<K, V>>);

struct CacheEntries<K, V> {
    values: LruCache<K, Arc<V>, RandomState>,
    weight: usize,
}

impl<K: Hash + Eq, V> Default for Cache<K, V> {
    fn default() -> Cache<K, V> {
        let values = LruCache::unbounded_with_hasher(RandomState::new());
        Cache(Mutex::new(CacheEntries { values, weight: 0 }))
    }
}

impl<K: Hash + Eq, V: Weighed> Cache<K, V> {
    /// The value of a key. `read` is called, without the lock, if it is not in the cache.
    pub(crate) fn get_or_read<E>(
        &self,
        key: K,
        read: impl FnOnce() -> Result<V, E>,
    ) -> Result<Arc<V>, E> {
        if let Some(value) = self.lock().values.get(&key) {
            return Ok(Arc::clone(value));
        }
        let value = Arc::new(read()?);
        let mut cached = self.lock();
        if cached.values.put(key, Arc::clone(&value)).is_none() {
            cached.weight += value.weight();
        }
        while cached.weight > V::MAX_WEIGHT
            && let Some((_, oldest)) = cached.values.pop_lru()
        {
            cached.weight -= oldest.weight();
        }
        Ok(value)
    }

    fn lock(&self) -> MutexGuard<'_, CacheEntries<K, V>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
