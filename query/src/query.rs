//! The `Query` builder: a source, a filter and the options of one run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::join::Joins;
use crate::{Explanation, Filter, Join, Source};

/// The flows of a source that pass a filter. One of its methods says what to do with them.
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

    /// With the fields that a table gives to each flow's addresses. Where several tables give a
    /// field, the first that has a value counts; an AS number that was exported counts before all.
    pub fn join(mut self, table: Join) -> Query<'a> {
        self.joins.0.push(table);
        self
    }

    /// Fails with [`OverLimit`](crate::OverLimit) when its groups or sorted flows take more than
    /// about so many bytes.
    pub fn memory(self, bytes: usize) -> Query<'a> {
        Query { memory: bytes, ..self }
    }

    /// Notes in `explanation` how it is answered.
    pub fn explain_in(self, explanation: &Explanation) -> Query<'a> {
        Query { explanation: Some(explanation.clone()), ..self }
    }

    /// Fails with [`Cancelled`](crate::Cancelled) at the next stripe once `flag` is set.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Query<'a> {
        Query { cancelled: Some(flag), ..self }
    }

    pub(crate) fn most_flows(&self) -> u64 {
        self.source.most_flows()
    }

    /// The same query once more, if that is cheap.
    pub(crate) fn again(&self) -> Option<Query<'static>> {
        Some(Query {
            source: self.source.again().filter(|_| self.limit.is_none())?,
            filter: self.filter.clone(),
            joins: self.joins.clone(),
            explanation: self.explanation.clone(),
            cancelled: self.cancelled.clone(),
            limit: None,
            memory: self.memory,
            adds_extras: self.adds_extras,
        })
    }

    /// Only the first `flows` of them, in the order of the source.
    pub fn limit(self, flows: u64) -> Query<'a> {
        Query { limit: Some(flows), ..self }
    }
}
