//! A cache of the parsed footers of one archive's segments.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ahash::RandomState;
use flow::Field;
use lru::LruCache;

use super::ColumnEntry;
use crate::SegmentInfo;
use crate::error::Fault;
use crate::manifest::SegmentKey;
use crate::wire::Extent;

/// The cache holds footers with at most this many columns in all, which is about 16 MiB.
const MAX_COLUMNS: usize = 64 << 10;

/// A footer that has been read and checked.
pub(super) struct ParsedFooter {
    pub(super) rows_per_block: usize,
    /// The columns, in the order of the file.
    pub(super) columns: Vec<(Field, ColumnEntry)>,
    pub(super) synopses: Option<Extent>,
}

/// Segments never change and their names are never reused, so no entry can become stale.
pub(crate) struct FooterCache(Mutex<CachedFooters>);

struct CachedFooters {
    footers: LruCache<SegmentKey, Arc<ParsedFooter>, RandomState>,
    weight: usize,
}

impl ParsedFooter {
    /// Its columns, and one more for the footer itself.
    fn weight(&self) -> usize {
        self.columns.len() + 1
    }
}

impl Default for FooterCache {
    fn default() -> FooterCache {
        let footers = LruCache::unbounded_with_hasher(RandomState::new());
        FooterCache(Mutex::new(CachedFooters { footers, weight: 0 }))
    }
}

impl FooterCache {
    /// The footer of a segment. `read` is called, without the lock, if it is not in the cache.
    pub(super) fn get_or_read(
        &self,
        info: &SegmentInfo,
        read: impl FnOnce() -> Result<ParsedFooter, Fault>,
    ) -> Result<Arc<ParsedFooter>, Fault> {
        if let Some(footer) = self.lock().footers.get(&info.key()) {
            return Ok(Arc::clone(footer));
        }
        let footer = Arc::new(read()?);
        let mut cached = self.lock();
        if cached.footers.put(info.key(), Arc::clone(&footer)).is_none() {
            cached.weight += footer.weight();
        }
        while cached.weight > MAX_COLUMNS
            && let Some((_, oldest)) = cached.footers.pop_lru()
        {
            cached.weight -= oldest.weight();
        }
        Ok(footer)
    }

    fn lock(&self) -> MutexGuard<'_, CachedFooters> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
