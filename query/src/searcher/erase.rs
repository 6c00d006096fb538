//! Removing the flows that a question selects.

use std::sync::Arc;

use flow::Batch;

use super::{FlowOrigin, SearchError, Searcher};
use crate::Question;
use crate::filter::Selector;
use crate::source::{ArchiveSet, BatchBlock, DerivedBlock};

impl Searcher {
    /// Removes for good the flows that the question selects, from each archive as it is now; see
    /// [`colstore::erase`]. The files that held them stay until no searcher holds them, so
    /// [release](Searcher::release) this one first.
    pub fn erase(&self, question: &Question) -> Result<Vec<colstore::Erased>, SearchError> {
        if question.first.is_some() {
            return Err(SearchError::Unsupported("erasing cannot be limited to the first flows"));
        }
        let held = self.held()?;
        held.check(question)?;
        let filter = held.restrict(held.filter_of(question)?);
        let snapshots = held.archive_set()?.snapshots().iter();
        let storages: Vec<_> = snapshots.map(|snapshot| Arc::clone(snapshot.storage())).collect();
        drop(held);

        let has_any = |part| {
            let origin = FlowOrigin::Archives(ArchiveSet::of_snapshots([Arc::new(part)]));
            let searcher = Searcher { origin, explanation: None, ..self.clone() };
            Ok::<_, SearchError>(searcher.query(filter.clone()).limit(1).count()? > 0)
        };
        let mut selector = Selector::default();
        let mut select = |flows: &Batch| {
            let mut block = DerivedBlock { stored: &mut BatchBlock(flows), joins: &self.joins };
            Ok(selector.select(&filter, &mut block)?)
        };
        storages.iter().map(|storage| colstore::erase(storage, has_any, &mut select)).collect()
    }
}
