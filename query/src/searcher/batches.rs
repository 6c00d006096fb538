//! An answer as an iterator.

use std::collections::VecDeque;

use flow::{Batch, Field};

use super::SearchError;
use crate::sort::SortedRows;
use crate::{Error, Filter, Pass, Query, Source, Stripe};

/// Each step reads this many stripes for each thread.
const STRIPES_PER_THREAD: usize = 2;

/// The iterator of [`Searcher::batches`](crate::Searcher::batches). An error is its last item.
///
/// When it runs out of flows, it decodes a few more on all cores. No thread works or waits between
/// calls, so the loop around it may ask other questions.
pub struct Batches {
    /// `None` once nothing more is to be read.
    rest: Option<Box<dyn Iterator<Item = Result<Batch, Error>>>>,
}

struct PausedListing {
    /// Its filter has the joins applied already, and its limit counts down.
    query: Query<'static>,
    fields: Option<Vec<Field>>,
    stripes: VecDeque<Box<dyn Stripe>>,
    pass: Option<Pass>,
    ready: VecDeque<Batch>,
}

/// The stripes of one step.
struct StepSource(Option<Vec<Box<dyn Stripe>>>);

impl Source for StepSource {
    fn next_stripes(&mut self, _: &Filter) -> Result<Option<Vec<Box<dyn Stripe>>>, Error> {
        Ok(self.0.take())
    }
}

impl Batches {
    pub(super) fn of_sorted(rows: SortedRows) -> Batches {
        Batches { rest: Some(rows) }
    }

    pub(super) fn of_query(mut query: Query<'static>, fields: Option<Vec<Field>>) -> Batches {
        query.filter = Filter::of(query.filter.root.under(&query.joins));
        let pass = query.explanation.take().map(|explanation| explanation.next_pass());
        if let Some(pass) = &pass {
            query.source.explain_in(pass);
        }
        let stripes = VecDeque::new();
        let listing = PausedListing { query, fields, stripes, pass, ready: VecDeque::new() };
        Batches { rest: Some(Box::new(listing)) }
    }
}

impl PausedListing {
    /// The batches of the next few stripes, which may be none; or `None` at the end.
    fn step(&mut self) -> Result<Option<Vec<Batch>>, Error> {
        let query = &mut self.query;
        if query.limit == Some(0) {
            return Ok(None);
        }
        if self.stripes.is_empty() {
            let Some(stripes) = query.source.next_stripes(&query.filter)? else { return Ok(None) };
            self.stripes = stripes.into();
        }

        let count = self.stripes.len().min(STRIPES_PER_THREAD * rayon::current_num_threads());
        let source = StepSource(Some(self.stripes.drain(..count).collect()));
        let mut batches = Vec::new();
        let keep = |batch: &Batch, kept: &mut Vec<Batch>| kept.push(batch.clone());
        query.with_source(Box::new(source)).list_fields(self.fields.as_deref(), keep, |kept| {
            batches.extend(kept);
            Ok(())
        })?;

        let rows: u64 = batches.iter().map(|batch| batch.rows() as u64).sum();
        query.limit = query.limit.map(|limit| limit - rows);
        if let Some(pass) = &self.pass {
            pass.note(|notes| notes.passed += rows);
        }
        Ok(Some(batches))
    }
}

impl Iterator for PausedListing {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            match self.step().transpose()? {
                Ok(batches) => self.ready = batches.into(),
                Err(error) => return Some(Err(error)),
            }
        }
        self.ready.pop_front().map(Ok)
    }
}

impl Iterator for Batches {
    type Item = Result<Batch, SearchError>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.rest.as_mut()?.next();
        if !matches!(item, Some(Ok(_))) {
            self.rest = None;
        }
        Some(item?.map_err(SearchError::from))
    }
}
