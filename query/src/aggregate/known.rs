//! Summing groups that are known beforehand: the totals, the winners of a ranking, or the points of
//! a timeline.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;

use flow::{Batch, Column, Field};

use super::dense::DenseTable;
use super::hash_table::HashTable;
use super::layout::MeasureLayout;
use super::measures::{MeasureReader, needed_for};
use super::packing::{KeyForm, KeyPacker};
use super::parts::Parts;
use super::records::RecordShape;
use super::{Grouping, MEASURES};
use crate::operator::{Operator, Selected};
use crate::{Error, Query, Totals};

/// The groups of a batch, which all threads look their keys up in.
pub(super) struct KnownGroups<'a> {
    grouping: &'a Grouping,
    layout: MeasureLayout,
    packer: KeyPacker,
    /// The keys of each form, and the row in the batch of each record's id.
    forms: BTreeMap<KeyForm, (HashTable, Vec<u32>)>,
    len: usize,
}

impl<'a> KnownGroups<'a> {
    /// `groups` has the keys of a plain grouping, each once.
    pub(super) fn new(
        grouping: &'a Grouping,
        layout: MeasureLayout,
        groups: &Batch,
    ) -> KnownGroups<'a> {
        let packer = KeyPacker::new(grouping.key_kinds());
        let keys = grouping.keys().iter().filter_map(|key| groups.column(key.field()).cloned());
        let keys: Vec<Column> = keys.collect();
        let len = groups.rows();
        let mut forms = BTreeMap::new();
        let Ok(()) = packer.pack(&keys, len, &mut Vec::new(), |packed| {
            let key_words = packer.key_words(packed.form);
            let mut table = HashTable::new(RecordShape { key_words, folds: Arc::default() });
            table.add(packed.words, &[]);
            // Ids count from 1. That of no record leads to the row after the last.
            let mut rows = vec![len as u32];
            match packed.rows {
                Some(some) => rows.extend(some),
                None => rows.extend(0..len as u32),
            }
            forms.insert(packed.form, (table, rows));
            Ok::<_, Infallible>(())
        });
        KnownGroups { grouping, layout, packer, forms, len }
    }

    /// The row of each part's group. A key that is not known gets the row after the last.
    fn rows_of(&self, parts: &Parts, scratch: &mut Vec<u64>) -> Vec<u32> {
        let mut rows = vec![self.len as u32; parts.len()];
        let Ok(()) = self.packer.pack(&parts.keys, parts.len(), scratch, |packed| {
            if let Some((table, rows_by_id)) = self.forms.get(&packed.form) {
                let found = table.find(packed.words).into_iter().map(|id| rows_by_id[id as usize]);
                match packed.rows {
                    Some(some) => {
                        some.iter().zip(found).for_each(|(&at, row)| rows[at as usize] = row)
                    }
                    None => rows.iter_mut().zip(found).for_each(|(slot, row)| *slot = row),
                }
            }
            Ok::<_, Infallible>(())
        });
        rows
    }

    fn new_sums(&self) -> DenseTable {
        let mut sums = DenseTable::new(self.layout.folds().into());
        sums.reserve(self.len + 1);
        sums
    }
}

/// One thread's sums for some tables of known groups.
struct KnownSums<'a> {
    tables: Vec<(&'a KnownGroups<'a>, Parts, DenseTable)>,
    measures: MeasureReader,
    scratch: Vec<u64>,
}

impl Operator for KnownSums<'_> {
    type Output = ();

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error> {
        self.measures.clear();
        for (known, parts, sums) in &mut self.tables {
            for side in known.grouping.sides() {
                parts.split(rows, known.grouping, side)?;
                let groups = known.rows_of(parts, &mut self.scratch);
                let wanted =
                    || groups.iter().map(|&row| row as usize).filter(|&row| row < known.len);
                if wanted().next().is_none() {
                    continue;
                }
                let is_settled = |at, bounds| {
                    wanted().all(|row| known.layout.is_settled(sums.group(row), at, bounds))
                };
                let lanes = self.measures.read(rows, parts, &known.layout, is_settled)?;
                sums.add(&groups, &lanes);
            }
        }
        Ok(())
    }

    fn output(&mut self) {}
}

impl Query<'_> {
    /// The measures of each table's groups, in the order in which the groups were given.
    pub(super) fn sum_known(mut self, tables: &[KnownGroups<'_>]) -> Result<Vec<Batch>, Error> {
        let measures: Vec<Field> =
            tables.iter().flat_map(|known| known.layout.asked()).copied().collect();
        self.allow_sums(tables.iter().map(|known| known.grouping), &measures);
        let new = || KnownSums {
            tables: tables
                .iter()
                .map(|known| (known, Parts::default(), known.new_sums()))
                .collect(),
            measures: MeasureReader::default(),
            scratch: Vec::new(),
        };
        let threads = self.run(new, Ok)?;
        let merged = |(at, known): (usize, &KnownGroups<'_>)| {
            let mut sums = known.new_sums();
            threads.iter().for_each(|thread| sums.absorb(&thread.tables[at].2));
            let words = &sums.words()[..known.len * sums.shape().width()];
            known.layout.to_batch(sums.shape(), words, known.len, 0)
        };
        Ok(tables.iter().enumerate().map(merged).collect())
    }
}

/// One thread's totals: a single group of all flows.
pub(crate) struct TotalsTable {
    everything: Grouping,
    layout: MeasureLayout,
    parts: Parts,
    sums: DenseTable,
    /// Other tables may use it for the same rows first, so that no column is decoded twice.
    pub(super) measures: MeasureReader,
}

impl TotalsTable {
    /// The totals of the measures that are among `fields`.
    pub(crate) fn new(fields: &[Field]) -> TotalsTable {
        let mut totalled = needed_for(fields);
        totalled.retain(|field| MEASURES.contains(field));
        let layout = MeasureLayout::of_any_flows(totalled);
        let mut sums = DenseTable::new(layout.folds().into());
        sums.reserve(1);
        let everything = Grouping::default();
        TotalsTable {
            everything,
            layout,
            parts: Parts::default(),
            sums,
            measures: Default::default(),
        }
    }

    /// Adds the rows, and forgets their decoded columns.
    pub(crate) fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error> {
        self.parts.split(rows, &self.everything, &[])?;
        let is_settled = |at, bounds| self.layout.is_settled(self.sums.group(0), at, bounds);
        let lanes = self.measures.read(rows, &self.parts, &self.layout, is_settled)?;
        self.sums.add(&[0u32], &lanes);
        self.measures.clear();
        Ok(())
    }

    pub(crate) fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        totals.add_batch(&self.layout.to_batch(self.sums.shape(), self.sums.words(), 1, 0));
        totals
    }
}
