//! The `Query` builder: a source, a filter and the options of one run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use flow::{Bounds, Field};

use crate::join::Joins;
use crate::source::DerivedBlock;
use crate::{Explanation, Filter, Join, Source};

/// The flows of a source that pass a filter. Set options with the builder methods, then run it with
/// a method such as [`Query::count`], [`Query::list`] or [`Query::aggregate`].
pub struct Query<'a> {
    pub(crate) source: Box<dyn Source + 'a>,
    pub(crate) filter: Filter,
    pub(crate) limit: Option<u64>,
    pub(crate) joins: Joins,
    pub(crate) memory: usize,
    pub(crate) adds_extras: bool,
    pub(crate) explanation: Option<Explanation>,
    pub(crate) cancelled: Option<Arc<AtomicBool>>,
}

impl<'a> Query<'a> {
    /// The flows of `source` that pass `filter`.
    pub fn new(source: impl Source + 'a, filter: Filter) -> Query<'a> {
        let source = Box::new(source);
        let joins = Joins::default();
        Query {
            source,
            filter,
            limit: None,
            joins,
            memory: usize::MAX,
            adds_extras: false,
            explanation: None,
            cancelled: None,
        }
    }

    /// Adds the fields that `table` maps each flow's addresses to. If several tables provide a
    /// field, the first that has a value wins. An AS number from the exporter wins over all tables.
    pub fn join(mut self, table: Join) -> Query<'a> {
        self.joins.0.push(table);
        self
    }

    /// Limits grouping and sorting to about `bytes` bytes. What does not fit goes to a temporary
    /// file in `$TMPDIR`. The query fails with [`OverLimit`](crate::OverLimit) only if its result
    /// is itself larger than the limit.
    pub fn memory(self, bytes: usize) -> Query<'a> {
        Query { memory: bytes, ..self }
    }

    /// Records in `explanation` how the query is answered.
    pub fn explain_in(self, explanation: &Explanation) -> Query<'a> {
        Query { explanation: Some(explanation.clone()), ..self }
    }

    /// Makes the query fail with [`Cancelled`](crate::Cancelled) at the next stripe once `flag` is
    /// set.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Query<'a> {
        Query { cancelled: Some(flag), ..self }
    }

    /// The bounds of a measure over all flows of the source.
    pub(crate) fn measure_bounds(&self, measure: Field) -> Bounds {
        DerivedBlock::bounds_from(measure, &|field| Ok(self.source.bounds(field)))
            .unwrap_or(Bounds::UNKNOWN)
    }

    /// A copy of the query for another pass. `None` if the query has a limit, or if its source
    /// cannot be read again cheaply.
    pub(crate) fn again(&self) -> Option<Query<'static>> {
        let source = self.source.again().filter(|_| self.limit.is_none())?;
        Some(self.with_source(source))
    }

    /// A query with the same filter and options on another source.
    pub(crate) fn with_source(&self, source: Box<dyn Source>) -> Query<'static> {
        Query {
            source,
            filter: self.filter.clone(),
            joins: self.joins.clone(),
            explanation: self.explanation.clone(),
            cancelled: self.cancelled.clone(),
            limit: self.limit,
            memory: self.memory,
            adds_extras: self.adds_extras,
        }
    }

    /// Limits the query to the first `flows` matches, in the order of the source.
    pub fn limit(self, flows: u64) -> Query<'a> {
        Query { limit: Some(flows), ..self }
    }
}
