//! Taking the rows of a summary's table in place of the flows that they stand for.

use colstore::{SummaryTable, TableKind};
use flow::{Batch, Column, Field, RowSet};

use super::Portion;
use crate::aggregate::Buckets;
use crate::filter::Node;
use crate::source::{Block, Stripe};
use crate::{Error, Filter};

/// What an aggregation reads. It gets the same result from any rows that keep these keys apart.
#[derive(Clone)]
pub(crate) struct SumsWanted {
    pub(crate) keys: Vec<Field>,
    pub(crate) buckets: Vec<Buckets>,
    pub(crate) measures: Vec<Field>,
}

impl SumsWanted {
    /// The rows of a whole table of `portion` that pass `filter`, if a table has all that is wanted.
    pub(super) fn rows_of(
        &self,
        portion: &Portion,
        filter: &Node,
    ) -> Result<Option<SummedRows>, Error> {
        let filter = Filter::of(portion.undecided(filter)?);
        let keys = [&self.keys[..], &filter.fields()].concat();
        let has_keys = |kind: TableKind| {
            keys.iter().all(|key| kind.keys().contains(key))
                && (kind.is_timed() || self.buckets.is_empty())
        };
        let Some(summary) =
            TableKind::ALL.into_iter().any(has_keys).then(|| portion.summary()).flatten()
        else {
            return Ok(None);
        };
        let divides = |length: Option<u64>| {
            self.buckets
                .iter()
                .all(|buckets| length.is_some_and(|length| buckets.length.is_multiple_of(length)))
        };
        let table = summary.table(|head| {
            head.left_out.is_none() && has_keys(head.kind) && divides(head.bucket_ms)
        });
        let Ok(Some(table)) = table else { return Ok(None) };
        let starts = (!self.buckets.is_empty()).then_some(Field::START_MS);
        let fields: Vec<Field> = keys.iter().chain(&self.measures).copied().chain(starts).collect();
        let Ok(rows) = table.read(&fields, None) else { return Ok(None) };
        if !self.fit_buckets(&table, &rows) {
            return Ok(None);
        }
        Ok(Some(SummedRows { rows: filter.apply(&rows)?, everything: Filter::default() }))
    }

    /// Whether the flows of each row all start in one of the wanted buckets. They do not if those
    /// follow a clock that is half an hour off the table's.
    fn fit_buckets(&self, table: &SummaryTable, rows: &Batch) -> bool {
        let Some((starts, length)) = rows.column(Field::START_MS).zip(table.head().bucket_ms)
        else {
            return true;
        };
        self.buckets.iter().all(|buckets| {
            let ends = starts
                .ints()
                .iter()
                .map(|start| (start - start % length).saturating_add(length - 1));
            let mut ends = Column { absent: starts.absent.clone(), ..Vec::from_iter(ends).into() };
            let mut starts = starts.clone();
            buckets.floor(&mut starts);
            buckets.floor(&mut ends);
            starts == ends
        })
    }
}

/// Rows of a table that have passed the filter. It must not see them again, as they are not flows.
pub(super) struct SummedRows {
    pub(super) rows: Batch,
    everything: Filter,
}

impl Stripe for SummedRows {
    fn scan(
        &self,
        visit: &mut dyn FnMut(&mut dyn Block) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.rows.scan(visit)
    }

    fn filter(&self) -> Option<&Filter> {
        Some(&self.everything)
    }
}

/// The heaviest keys of a portion, and bounds on what is missing.
pub(crate) struct HeavyKeys {
    table: SummaryTable,
    /// The keys of the table's rows.
    pub(crate) keys: Batch,
    /// The rows that pass the filter.
    pub(crate) passing: RowSet,
    /// The rows whose keys may have further flows in the portion.
    pub(crate) partial: RowSet,
    /// The most flows, packets and bytes of a key that is not listed. `None` if all are.
    pub(crate) left_out: Option<[u64; 3]>,
    /// The most of them that a partial key lacks.
    pub(crate) slack: [u64; 3],
}

/// A kind of table that ranks keys.
#[derive(Clone, Copy)]
pub(crate) struct RankedKind(TableKind);

impl RankedKind {
    /// The kind that ranks these keys. The protocol may be among them too.
    pub(crate) fn of(keys: &[Field]) -> Option<RankedKind> {
        let ranks = |kind: &TableKind| {
            kind.ranked_keys().is_some_and(|ranked| ranked.iter().all(|key| keys.contains(key)))
                && keys.iter().all(|key| kind.keys().contains(key))
        };
        TableKind::ALL.into_iter().find(ranks).map(RankedKind)
    }

    pub(crate) fn has(self, field: Field) -> bool {
        self.0.keys().contains(&field)
    }

    /// The table of a portion, if it has one on which `filter` can be evaluated.
    pub(crate) fn read(self, portion: &Portion, filter: &Node) -> Result<Option<HeavyKeys>, Error> {
        let filter = Filter::of(portion.undecided(filter)?);
        let read = || {
            let table = portion.summary()?.table(|head| head.kind == self.0).ok()??;
            Some((table.read(self.0.keys(), None).ok()?, table.partial().ok()?, table))
        };
        let is_usable = filter.fields().into_iter().all(|field| self.has(field));
        let Some((keys, partial, table)) = is_usable.then(read).flatten() else { return Ok(None) };
        let head = table.head();
        let passing = filter.select(&keys)?;
        Ok(Some(HeavyKeys {
            table,
            keys,
            passing,
            partial,
            left_out: head.left_out,
            slack: head.slack,
        }))
    }
}

impl HeavyKeys {
    /// Some keys and measures, of the ascending `rows` or of all.
    pub(crate) fn read(&self, fields: &[Field], rows: Option<&[u32]>) -> Result<Batch, Error> {
        Ok(self.table.read(fields, rows)?)
    }
}
