//! One thread's groups of one grouping.
//!
//! Small keys index an array. All others go to a hash table that stays within the CPU caches: when
//! it is full, its records move to [partitions](super::partitions), and it starts afresh. A key can
//! therefore have many records, which are [merged](super::merge) after the scan.

use std::collections::BTreeMap;
use std::sync::Arc;

use flow::{Column, Kind};

use super::dense::{DENSE_KEYS, DenseTable};
use super::fold::Fold;
use super::hash_table::HashTable;
use super::packing::{KeyForm, KeyPacker, PackedKeys};
use super::partitions::Partitions;
use super::records::{KeyHasher, Lane, RecordShape};
use crate::memory::Workspace;
use crate::{Error, kernels};

/// A hash table is emptied into partitions when its records and slots pass this size.
const CACHED_BYTES: usize = 256 << 10;

const MAX_BYPASSED_BLOCKS: u32 = 8;

/// The array is cleared at the start and searched at the end, so it pays only once a table has had a
/// part for every so many of its places.
const PLACES_PER_PART: usize = 16;

/// With less memory, a table would spill a few records at a time.
const MIN_MEMORY: usize = 16 << 10;

/// What the tables of all threads have in common.
pub(super) struct TableSpec {
    pub(super) packer: KeyPacker,
    folds: Arc<[Fold]>,
    /// Assigns keys to partitions.
    hasher: KeyHasher,
    /// The bytes that each thread's table may take.
    pub(super) memory: usize,
    pub(super) workspace: Arc<Workspace>,
}

impl TableSpec {
    /// The spec of one of the `tables` that each thread fills.
    pub(super) fn new(
        key_kinds: Vec<Kind>,
        folds: Vec<Fold>,
        workspace: &Arc<Workspace>,
        tables: usize,
    ) -> TableSpec {
        TableSpec {
            packer: KeyPacker::new(key_kinds),
            folds: folds.into(),
            hasher: KeyHasher::random(),
            memory: workspace.share(tables).max(MIN_MEMORY),
            workspace: Arc::clone(workspace),
        }
    }

    pub(super) fn shape(&self, form: KeyForm) -> RecordShape {
        RecordShape { key_words: self.packer.key_words(form), folds: Arc::clone(&self.folds) }
    }

    pub(super) fn partitions(&self, form: KeyForm) -> Partitions {
        Partitions::new(self.shape(form), self.hasher, self.memory)
    }
}

/// The records whose keys have one form.
pub(super) struct FormRecords {
    pub(super) recent: HashTable,
    pub(super) earlier: Option<Partitions>,
    bypass: Bypass,
}

/// While most keys are new to the hash table, parts go straight to the partitions. The table
/// gets a block now and then, to find out whether that still holds.
#[derive(Default)]
struct Bypass {
    blocks_left: u32,
    /// How many blocks the latest bypass had.
    length: u32,
}

impl Bypass {
    fn take_turn(&mut self) -> bool {
        let is_on = self.blocks_left > 0;
        self.blocks_left -= u32::from(is_on);
        is_on
    }

    fn observe(&mut self, keys: usize, new_keys: usize) {
        let is_useless = new_keys * 5 >= keys * 3;
        self.length = if is_useless { (2 * self.length).clamp(1, MAX_BYPASSED_BLOCKS) } else { 0 };
        self.blocks_left = self.length;
    }
}

pub(super) struct GroupTable<'a> {
    spec: &'a TableSpec,
    dense: DenseTable,
    forms: BTreeMap<KeyForm, FormRecords>,
    packed: Vec<u64>,
    /// The parts that have been added.
    parts: usize,
}

impl<'a> GroupTable<'a> {
    pub(super) fn new(spec: &'a TableSpec) -> GroupTable<'a> {
        let dense = DenseTable::new(Arc::clone(&spec.folds));
        GroupTable { spec, dense, forms: BTreeMap::new(), packed: Vec::new(), parts: 0 }
    }

    /// Adds `rows` parts, which have these keys and measures.
    pub(super) fn add(
        &mut self,
        keys: &[Column],
        rows: usize,
        lanes: &[Lane<'_>],
    ) -> Result<(), Error> {
        self.parts += rows;
        let mut packed = std::mem::take(&mut self.packed);
        let added = self.spec.packer.pack(keys, rows, &mut packed, |keys| match keys.rows {
            None => self.add_packed(&keys, lanes),
            Some(rows) => {
                let gather = |lane: &[u64]| rows.iter().map(|&row| lane[row as usize]).collect();
                let gathered: Vec<Option<Vec<u64>>> =
                    lanes.iter().map(|lane| lane.map(gather)).collect();
                self.add_packed(&keys, &gathered.iter().map(Option::as_deref).collect::<Vec<_>>())
            }
        });
        self.packed = packed;
        added
    }

    fn add_packed(&mut self, keys: &PackedKeys<'_>, lanes: &[Lane<'_>]) -> Result<(), Error> {
        if let Some(end) = self.dense_end(keys) {
            self.dense.reserve(end);
            self.dense.add(keys.words, lanes);
            return Ok(());
        }
        let spec = self.spec;
        let FormRecords { recent, earlier, bypass } = self.records_of(keys.form);
        if let Some(earlier) = earlier
            && bypass.take_turn()
        {
            earlier.add_parts(keys.words, lanes);
            return self.stay_within_memory();
        }
        let before = recent.len();
        recent.add(keys.words, lanes);
        bypass.observe(keys.words.len() / recent.shape().key_words, recent.len() - before);
        if recent.memory() > CACHED_BYTES.min(spec.memory / 4) {
            earlier.get_or_insert_with(|| spec.partitions(keys.form)).take_from(recent);
            self.stay_within_memory()?;
        }
        Ok(())
    }

    /// A number above all the keys, if they are small enough for the array.
    fn dense_end(&self, keys: &PackedKeys<'_>) -> Option<usize> {
        let is_one_word =
            keys.form == KeyForm::Narrow && self.spec.packer.key_words(keys.form) == 1;
        if !is_one_word || *keys.words.first()? >= DENSE_KEYS {
            return None;
        }
        let end = kernels::union(keys.words).saturating_add(1);
        let fits = |end: usize| end * size_of::<u64>() * self.spec.folds.len() <= self.spec.memory;
        let pays = |end: usize| end / PLACES_PER_PART <= self.parts;
        (end <= DENSE_KEYS).then_some(end as usize).filter(|&end| fits(end) && pays(end))
    }

    fn records_of(&mut self, form: KeyForm) -> &mut FormRecords {
        let new = || FormRecords {
            recent: HashTable::new(self.spec.shape(form)),
            earlier: None,
            bypass: Bypass::default(),
        };
        self.forms.entry(form).or_insert_with(new)
    }

    fn stay_within_memory(&mut self) -> Result<(), Error> {
        let partitioned = |table: &GroupTable<'_>| -> usize {
            table.forms.values().flat_map(|records| &records.earlier).map(Partitions::memory).sum()
        };
        if partitioned(self) <= self.spec.memory {
            return Ok(());
        }
        for FormRecords { recent, earlier, .. } in self.forms.values_mut() {
            if let Some(earlier) = earlier {
                earlier.take_from(recent);
                earlier.fold_if_repetitive(recent);
            }
        }
        if partitioned(self) > self.spec.memory / 2 {
            for earlier in self.forms.values_mut().flat_map(|records| &mut records.earlier) {
                earlier.spill(&self.spec.workspace.spill)?;
            }
        }
        Ok(())
    }

    /// All records, by the form of their keys.
    pub(super) fn finish(mut self) -> BTreeMap<KeyForm, FormRecords> {
        let dense = self.dense.records();
        if !dense.is_empty() {
            self.records_of(KeyForm::Narrow).recent.add_records(&dense);
        }
        self.forms
    }
}
