//! Merging the records of all threads into one record per key.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use flow::Column;
use rayon::prelude::*;

use super::hash_table::HashTable;
use super::packing::{KeyForm, KeyPacker};
use super::partitions::{Partition, Partitions};
use super::records::{KeyHasher, RecordShape};
use super::table::{FormRecords, GroupTable, TableSpec};
use super::threshold::{CellFilter, SumThreshold};
use crate::Error;

/// Records are added to a table, and handed on, in pieces of about this many words.
const PIECE_WORDS: usize = 8 << 10;

/// A merging table stays below this size whatever the memory limit, so that ids fit in 32 bits.
const MAX_TABLE_BYTES: usize = 1 << 30;

/// Some finished groups.
#[derive(Clone, Copy)]
pub(super) struct MergedGroups<'a> {
    packer: &'a KeyPacker,
    form: KeyForm,
    pub(super) shape: &'a RecordShape,
    pub(super) records: &'a [u64],
}

impl MergedGroups<'_> {
    pub(super) fn keys(&self) -> Vec<Column> {
        self.packer.unpack(self.form, self.records, self.shape.width())
    }

    pub(super) fn len(&self) -> usize {
        self.records.len() / self.shape.width()
    }

    /// The same kind of groups, with other records.
    pub(super) fn with_records<'b>(&'b self, records: &'b [u64]) -> MergedGroups<'b> {
        MergedGroups { records, ..*self }
    }
}

/// Receives each finished group once, in no particular order. Each thread has its own sink.
pub(super) trait GroupSink: Send {
    /// Sums of which a group must reach one to be of use. `None` if any group may be.
    fn thresholds(&self) -> Option<Vec<SumThreshold>> {
        None
    }

    fn take(&mut self, groups: MergedGroups<'_>) -> Result<(), Error>;
}

/// Merges the tables on all cores. Returns the sinks, which `new_sink` made, that got the groups.
pub(super) fn merge<Sink: GroupSink>(
    spec: &TableSpec,
    tables: Vec<GroupTable<'_>>,
    new_sink: impl Fn() -> Sink + Sync,
) -> Result<Vec<Sink>, Error> {
    let mut by_form = BTreeMap::<KeyForm, Vec<FormRecords>>::new();
    for (form, records) in tables.into_iter().flat_map(GroupTable::finish) {
        by_form.entry(form).or_default().push(records);
    }
    let mut sinks = Vec::new();
    for (form, records) in by_form {
        let new = |sink| Merger {
            spec,
            form,
            table: HashTable::new(spec.shape(form)),
            cells: CellFilter::new(),
            sink,
        };
        let idle = Mutex::new(sinks.into_iter().map(new).collect::<Vec<_>>());
        let pool = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        joint_partitions(spec, form, records).into_par_iter().try_for_each(|partition| {
            let reused = pool().pop();
            let mut merger = reused.unwrap_or_else(|| new(new_sink()));
            merger.merge(partition)?;
            pool().push(merger);
            Ok::<_, Error>(())
        })?;
        sinks = pool().drain(..).map(|merger| merger.sink).collect();
    }
    Ok(sinks)
}

/// The records of all threads, by partition. If no thread had many, there is just one partition.
fn joint_partitions(spec: &TableSpec, form: KeyForm, threads: Vec<FormRecords>) -> Vec<Partition> {
    if threads.iter().all(|records| records.earlier.is_none()) {
        let pages = threads.iter().map(|records| records.recent.records().to_vec()).collect();
        return vec![Partition { pages, spilled: Vec::new() }];
    }
    let mut joint = Vec::new();
    for FormRecords { recent, earlier, .. } in threads {
        let mut partitions = earlier.unwrap_or_else(|| spec.partitions(form));
        partitions.add(recent.records());
        let partitions = partitions.finish();
        joint.resize_with(partitions.len(), Partition::default);
        joint.iter_mut().zip(partitions).for_each(|(joint, partition)| joint.append(partition));
    }
    joint
}

struct Merger<'a, Sink> {
    spec: &'a TableSpec,
    form: KeyForm,
    /// Empty between partitions.
    table: HashTable,
    cells: CellFilter,
    sink: Sink,
}

impl<Sink: GroupSink> Merger<'_, Sink> {
    /// Hands the groups of a partition to the sink. If they do not fit in memory, the partition is
    /// split by another hash function, on disk.
    fn merge(&mut self, mut partition: Partition) -> Result<(), Error> {
        let TableSpec { memory, workspace, .. } = self.spec;
        let shape = self.table.shape().clone();
        let piece_words = PIECE_WORDS.div_ceil(shape.width()) * shape.width();
        let table_bytes = MAX_TABLE_BYTES.min(memory / 2);
        let mut split: Option<Partitions> = None;
        if partition.spilled.is_empty()
            && let Some(thresholds) = self.sink.thresholds()
        {
            self.cells.apply(&thresholds, &shape, &mut partition.pages);
        }

        let read = partition.spilled.into_iter().map(|extent| workspace.spill.read_words(extent));
        for page in partition.pages.into_iter().map(Ok).chain(read) {
            workspace.check_cancelled()?;
            for piece in page?.chunks(piece_words) {
                // A single record cannot be split, however large it is.
                if self.table.memory() > table_bytes && self.table.len() > 1 {
                    let new = || Partitions::new(shape.clone(), KeyHasher::random(), *memory);
                    let split = split.get_or_insert_with(new);
                    split.take_from(&mut self.table);
                    split.spill(&workspace.spill)?;
                }
                self.table.add_records(piece);
            }
        }
        if let Some(mut split) = split {
            split.take_from(&mut self.table);
            split.spill(&workspace.spill)?;
            return split.finish().into_iter().try_for_each(|smaller| self.merge(smaller));
        }

        for records in self.table.records().chunks(piece_words) {
            let packer = &self.spec.packer;
            self.sink.take(MergedGroups { packer, form: self.form, shape: &shape, records })?;
        }
        self.table.clear();
        Ok(())
    }
}
