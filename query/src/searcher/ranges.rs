//! The range of a field's values, and the time that the flows span.

use std::time::UNIX_EPOCH;

use flow::{Batch, Bounds, Field};

use super::{SearchError, Searcher};
use crate::{Filter, Question};

/// The least and the greatest of some values.
type ValueRange = Option<(u64, u64)>;

pub(super) fn now_ms() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

impl Searcher {
    /// The least and the greatest value of a number or a time, if any flow has one. For the fields
    /// whose bounds are in the manifests, an unrestricted searcher reads no flow.
    pub fn range_of(&self, field: Field) -> Result<Option<(u64, u64)>, SearchError> {
        let searcher = self.held()?;
        match searcher.listed_bounds(field)? {
            Some(bounds) => Ok(bounds.narrow),
            None => Ok(searcher.scan_range(field, u64::MAX)?.0),
        }
    }

    /// Like [`Searcher::range_of`] for a time, but without times in the future, unless all are. So one
    /// router with a wrong clock does not decide which flows are the newest.
    pub fn span_of(&self, field: Field) -> Result<Option<(u64, u64)>, SearchError> {
        let (range, latest) = self.range_and_latest(field)?;
        Ok(range.map(|(first, last)| (first, latest.unwrap_or(last))))
    }

    /// The range of a time, and its latest value that is not in the future.
    pub(super) fn range_and_latest(
        &self,
        field: Field,
    ) -> Result<(ValueRange, Option<u64>), SearchError> {
        let now_ms = now_ms();
        let searcher = self.held()?;
        match searcher.listed_bounds(field)? {
            Some(bounds) => Ok((bounds.narrow, searcher.archive_set()?.latest(field, now_ms)?)),
            None => searcher.scan_range(field, now_ms + colstore::CLOCK_SLACK_MS),
        }
    }

    fn listed_bounds(&self, field: Field) -> Result<Option<Bounds>, SearchError> {
        if field.kind().bits().is_none() {
            return Err(SearchError::Unsupported("only numbers and times have a range"));
        }
        let archives = self.archive_set().ok().filter(|_| !self.is_restricted());
        Ok(archives.and_then(|archives| archives.bounds(field)))
    }

    /// The range of a field, and its greatest value up to `limit`.
    fn scan_range(
        &self,
        field: Field,
        limit: u64,
    ) -> Result<(ValueRange, Option<u64>), SearchError> {
        self.check(&Question::default().fields([field]))?;
        let widen = |flows: &Batch, (bounds, greatest): &mut (Bounds, Option<u64>)| {
            let Some(column) = flows.column(field) else { return };
            *bounds = bounds.union(Bounds::of(column));
            let values = column.ints().iter().enumerate();
            let within =
                values.filter(|&(row, &value)| value <= limit && !column.absent.contains(row));
            *greatest = within.map(|(_, &value)| value).max().max(*greatest);
        };
        let mut all = Bounds::default();
        let mut greatest = None;
        let mut query = self.query(Filter::default());
        query.explanation = None;
        query.list(&[field], widen, |(bounds, own)| {
            all = all.union(bounds);
            greatest = greatest.max(own);
            Ok(())
        })?;
        Ok((all.narrow, greatest))
    }
}
