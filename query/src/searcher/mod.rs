//! The searcher: what it reads, its settings, and how it keeps up with the archives' writers.

mod answer;
mod batches;
mod bill;
mod erase;
mod error;
mod fields;
mod nat;
mod placeholders;
mod ranges;
mod rates;

use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use flow::Field;

pub use answer::{Answer, StreamedAnswer};
pub use batches::Batches;
pub use error::SearchError;

use crate::join::Joins;
use crate::source::{ArchiveSet, Shortcuts};
use crate::{Explanation, Filter, Join, Position, Query, Shortcut, Source};

/// Answers [`Question`](crate::Question)s about the flows of one or more archives.
///
/// A searcher sees the archives as they were when it was opened or last
/// [refreshed](Searcher::refresh), whatever their writers do meanwhile. It keeps their manifests,
/// and the partitions and footers that it has read, between questions.
///
/// Any number of threads can ask at once. Cloning is cheap: a clone shares the caches, and can be
/// given other settings or be refreshed without affecting the original.
#[derive(Clone)]
pub struct Searcher {
    origin: FlowOrigin,
    joins: Joins,
    restriction: Option<Filter>,
    memory: usize,
    checks_fields: bool,
    shortcuts: Shortcuts,
    cancelled: Option<Arc<AtomicBool>>,
    explanation: Option<Explanation>,
}

#[derive(Clone)]
enum FlowOrigin {
    Archives(ArchiveSet),
    Source(Arc<dyn Fn() -> Box<dyn Source> + Send + Sync>),
}

impl Searcher {
    /// Opens the archive in a folder.
    pub fn open(path: impl AsRef<Path>) -> Result<Searcher, SearchError> {
        Searcher::open_all([path])
    }

    /// Opens several archives, whose flows are then searched as one. A folder that is named twice
    /// counts once.
    pub fn open_all(paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<Searcher, SearchError> {
        let mut searcher = Searcher::new(FlowOrigin::Archives(ArchiveSet::of_paths(paths)));
        searcher.refresh()?;
        Ok(searcher)
    }

    /// A searcher of archives in any kind of storage. It starts [released](Searcher::release), so
    /// nothing is read yet.
    pub fn of_storages(storages: impl IntoIterator<Item = Arc<dyn colstore::Storage>>) -> Searcher {
        Searcher::new(FlowOrigin::Archives(ArchiveSet::of_storages(storages)))
    }

    /// A searcher of fixed snapshots. Refreshing or releasing it changes nothing.
    pub fn of_snapshots(snapshots: impl IntoIterator<Item = Arc<colstore::Snapshot>>) -> Searcher {
        Searcher::new(FlowOrigin::Archives(ArchiveSet::of_snapshots(snapshots)))
    }

    /// A searcher of flows that are in no archive, such as those of files. It calls `open` for each
    /// pass over them: once for most questions, and more often for a relative window or a trace.
    pub fn of_source<S: Source + 'static>(
        open: impl Fn() -> S + Send + Sync + 'static,
    ) -> Searcher {
        Searcher::new(FlowOrigin::Source(Arc::new(move || Box::new(open()))))
    }

    fn new(origin: FlowOrigin) -> Searcher {
        Searcher {
            origin,
            joins: Joins::default(),
            restriction: None,
            memory: usize::MAX,
            checks_fields: true,
            shortcuts: Shortcuts::default(),
            cancelled: None,
            explanation: None,
        }
    }

    /// Adds tables that give fields to each flow's addresses; see [`Query::join`].
    pub fn with_joins(mut self, tables: impl IntoIterator<Item = Join>) -> Searcher {
        self.joins.0.extend(tables);
        self
    }

    /// Hides the flows that do not pass `filter` from every question. Several restrictions all
    /// apply. Tags and locations in one are those of the searcher's joins, also of later ones. If
    /// no join has such a field, every question fails with [`SearchError::MissingField`].
    ///
    /// It also hides what is known of the archives as a whole: their snapshots, their ledgers, and the
    /// names of their extra columns.
    pub fn restricted_to(self, filter: Filter) -> Searcher {
        Searcher { restriction: Some(self.restrict(filter)), ..self }
    }

    /// Restricts the searcher to the flows from and to a customer of the network file, which must be among
    /// the joins already. The other customers' addresses then have no customer.
    pub fn restricted_to_customer(mut self, name: &str) -> Searcher {
        self.joins.0.iter_mut().for_each(|table| *table = table.seen_by_customer(name));
        let ends = [Field::SRC_CUSTOMER, Field::DST_CUSTOMER].into_iter();
        self.restricted_to(Filter::any(ends.map(|field| Filter::has_text(field, name))))
    }

    /// Limits each question to about `bytes` bytes for grouping and sorting. What does not fit goes
    /// to a temporary file in `$TMPDIR`. [`Searcher::answer`] fails with [`SearchError::OverLimit`]
    /// if the answer itself is larger than the limit. By default there is no limit.
    pub fn with_memory(self, bytes: usize) -> Searcher {
        Searcher { memory: bytes, ..self }
    }

    /// Treats a question's field that nothing provides as absent, in place of
    /// [`SearchError::MissingField`].
    pub fn allowing_missing_fields(self) -> Searcher {
        Searcher { checks_fields: false, ..self }
    }

    /// Turns a shortcut off, to see what it saves. Answers stay the same.
    pub fn without(self, shortcut: Shortcut) -> Searcher {
        Searcher { shortcuts: self.shortcuts.without(shortcut), ..self }
    }

    /// Makes questions fail with [`SearchError::Cancelled`] soon after `flag` is set.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Searcher {
        Searcher { cancelled: Some(flag), ..self }
    }

    /// Records in `explanation` how questions are answered.
    pub fn explain_in(self, explanation: &Explanation) -> Searcher {
        Searcher { explanation: Some(explanation.clone()), ..self }
    }

    /// Moves on to the archives as they are now. Of an archive whose manifest has not changed, this
    /// reads only a checksum and the new records of its collector's log. After an error the
    /// searcher is as it was.
    pub fn refresh(&mut self) -> Result<(), SearchError> {
        if let FlowOrigin::Archives(archives) = &mut self.origin {
            archives.refresh()?;
        }
        Ok(())
    }

    /// Lets go of the archives' files, but keeps the caches. Until the next refresh, each question
    /// then sees the archives as they are when it is asked.
    ///
    /// Compaction and expiry cannot remove the files that a searcher holds. So release a searcher
    /// that may be idle for long, as a server's is.
    pub fn release(&mut self) {
        if let FlowOrigin::Archives(archives) = &mut self.origin {
            archives.release();
        }
    }

    /// The position after the last flow that the searcher sees.
    pub fn position(&self) -> Result<Position, SearchError> {
        Ok(self.held()?.archive_set()?.position())
    }

    /// A searcher of just the flows that have been committed after `position`, with the same joins
    /// and settings. It looks at the archives as they are now, and moves `position` there.
    ///
    /// Repeated calls give every flow exactly once, also while logs are sealed and segments are
    /// compacted. Only a flow that both arrives and expires between two calls is missed.
    pub fn follow(&self, position: &mut Position) -> Result<Searcher, SearchError> {
        let mut archives = self.archive_set()?.clone();
        archives.refresh()?;
        let arrivals = archives.since(position)?;
        *position = archives.position();
        Ok(Searcher { origin: FlowOrigin::Archives(arrivals), ..self.clone() })
    }

    /// A searcher of the flows up to a position, with the same joins and settings. Together with what
    /// [`Searcher::follow`] gives from there on, that is every flow once.
    pub fn at(&self, position: &Position) -> Searcher {
        Searcher { origin: FlowOrigin::Archives(ArchiveSet::at(position)), ..self.clone() }
    }

    /// The network of the first network file among the joins. A restricted searcher does not show it.
    pub fn network(&self) -> Option<&network::Network> {
        self.joins.network().filter(|_| !self.is_restricted())
    }

    /// The snapshots that the searcher sees; none if it reads another kind of source. They hold all
    /// flows, so a [restricted](Searcher::restricted_to) searcher refuses.
    pub fn archives(&self) -> Result<Vec<Arc<colstore::Snapshot>>, SearchError> {
        if self.is_restricted() {
            return Err(SearchError::Restricted);
        }
        Ok(self.held()?.archive_set().map_or_else(|_| Vec::new(), |set| set.snapshots().to_vec()))
    }

    /// A searcher of just these snapshots, with the same joins and settings.
    pub fn among(&self, snapshots: impl IntoIterator<Item = Arc<colstore::Snapshot>>) -> Searcher {
        Searcher {
            origin: FlowOrigin::Archives(ArchiveSet::of_snapshots(snapshots)),
            ..self.clone()
        }
    }

    fn archive_set(&self) -> Result<&ArchiveSet, SearchError> {
        match &self.origin {
            FlowOrigin::Archives(archives) => Ok(archives),
            FlowOrigin::Source(_) => Err(SearchError::Unsupported("this needs an archive")),
        }
    }

    /// The searcher with snapshots, which a released one takes now. Every public method starts
    /// here, so that all its passes see the same flows.
    fn held(&self) -> Result<Cow<'_, Searcher>, SearchError> {
        let mut searcher = Cow::Borrowed(self);
        if self.archive_set().is_ok_and(ArchiveSet::is_released) {
            searcher.to_mut().refresh()?;
        }
        Ok(searcher)
    }

    /// The one place where flows are reached, so that nothing can bypass the restriction.
    fn query(&self, filter: Filter) -> Query<'static> {
        Query {
            source: match &self.origin {
                FlowOrigin::Archives(archives) => {
                    Box::new(archives.source().with_shortcuts(self.shortcuts))
                }
                FlowOrigin::Source(open) => open(),
            },
            filter: self.restrict(filter),
            limit: None,
            joins: self.joins.clone(),
            memory: self.memory,
            adds_extras: false,
            explanation: self.explanation.clone(),
            cancelled: self.cancelled.clone(),
        }
    }

    /// Whether it has been [restricted](Searcher::restricted_to), even by a filter that all flows pass.
    pub fn is_restricted(&self) -> bool {
        self.restriction.is_some()
    }

    fn restrict(&self, filter: Filter) -> Filter {
        self.restriction.iter().cloned().fold(filter, Filter::and)
    }
}

impl fmt::Debug for Searcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher")
            .field("holds", &self.archive_set().ok().map(ArchiveSet::position))
            .field("joins", &self.joins.0.len())
            .finish_non_exhaustive()
    }
}
