//! The range of a field's values, and the time that the flows span.

use std::time::UNIX_EPOCH;

use flow::{Batch, Bounds, Field, Kind};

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

    /// The range of a field, and its greatest value up to `limit`. In archives, a time is looked for from
    /// either end of their bounds, so that the flows in between need not be read.
    fn scan_range(
        &self,
        field: Field,
        limit: u64,
    ) -> Result<(ValueRange, Option<u64>), SearchError> {
        self.check(&Question::default().fields([field]))?;
        let listed = self.archive_set().ok().and_then(|archives| archives.bounds(field)?.narrow);
        let Some((least, greatest)) = listed.filter(|_| field.kind() == Kind::Time) else {
            return self.scan_values(field, Filter::default(), limit);
        };
        let Some(first) = self.nearest_value(field, least, greatest)? else {
            return Ok((None, None));
        };
        let last = self.nearest_value(field, greatest, first)?.unwrap_or(first);
        let latest = match limit {
            _ if last <= limit => Some(last),
            _ if first <= limit => self.nearest_value(field, limit, first)?,
            _ => None,
        };
        Ok((Some((first, last)), latest))
    }

    /// The first value on the way from one time to another, which may be earlier. Each pass reads a
    /// longer stretch.
    fn nearest_value(&self, field: Field, from: u64, to: u64) -> Result<Option<u64>, SearchError> {
        let mut reach = 600_000u64;
        loop {
            let length = reach.min(from.abs_diff(to));
            let stretch = if from <= to { from..=from + length } else { from - length..=from };
            let (found, _) = self.scan_values(field, Filter::between(field, stretch), 0)?;
            if found.is_some() || length == from.abs_diff(to) {
                return Ok(found.map(|(first, last)| if from <= to { first } else { last }));
            }
            reach = reach.saturating_mul(8);
        }
    }

    fn scan_values(
        &self,
        field: Field,
        filter: Filter,
        limit: u64,
    ) -> Result<(ValueRange, Option<u64>), SearchError> {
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
        let mut query = self.query(filter);
        query.explanation = None;
        query.list(&[field], widen, |(bounds, own)| {
            all = all.union(bounds);
            greatest = greatest.max(own);
            Ok(())
        })?;
        Ok((all.narrow, greatest))
    }
}
