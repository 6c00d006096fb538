//! Records, partitioned by the hash of their key. All records of a key are in one partition, so the
//! partitions can be merged one by one, in parallel and in little memory.

use super::hash_table::HashTable;
use super::records::{KeyHasher, Lane, RecordShape, specialised};
use crate::Error;
use crate::spill::{SpillFile, SpilledWords};

/// With more partitions, writing to all of them at once would miss the CPU caches too often.
const MAX_PARTITIONS: usize = 256;

/// The memory that a partition needs at least, so that it spills in pieces of a useful size.
const MIN_PARTITION_BYTES: usize = 32 << 10;

const MAX_PAGE_BYTES: usize = 32 << 10;

/// Records with equal keys are first folded together when there are this many bytes of them.
const FIRST_FOLD_BYTES: usize = 32 << 20;

/// Records, in pages in memory and on disk.
#[derive(Default)]
pub(super) struct Partition {
    pub(super) pages: Vec<Vec<u64>>,
    pub(super) spilled: Vec<SpilledWords>,
}

impl Partition {
    pub(super) fn append(&mut self, mut other: Partition) {
        self.pages.append(&mut other.pages);
        self.spilled.append(&mut other.spilled);
    }

    fn words(&self) -> usize {
        self.pages.iter().map(Vec::len).sum()
    }

    /// Folds the records in memory that have equal keys, with the help of an empty table.
    fn fold(&mut self, table: &mut HashTable, page_words: usize) {
        self.pages.drain(..).for_each(|page| table.add_records(&page));
        self.pages.extend(table.records().chunks(page_words).map(<[u64]>::to_vec));
        table.clear();
    }
}

pub(super) struct Partitions {
    shape: RecordShape,
    hasher: KeyHasher,
    partitions: Vec<Partition>,
    /// For each partition, the page that is being filled.
    open_pages: Vec<Vec<u64>>,
    page_words: usize,
    /// The bytes of the records in memory.
    bytes: usize,
    next_fold_bytes: usize,
    scratch: Vec<u64>,
}

impl Partitions {
    /// Partitions that are made with the same `hasher` and `memory` match one another.
    pub(super) fn new(shape: RecordShape, hasher: KeyHasher, memory: usize) -> Partitions {
        let count = 1 << (memory / MIN_PARTITION_BYTES).clamp(2, MAX_PARTITIONS).ilog2();
        let page_bytes = (memory / count / 8).min(MAX_PAGE_BYTES);
        let page_records = (page_bytes / size_of::<u64>() / shape.width()).max(1);
        Partitions {
            hasher,
            partitions: std::iter::repeat_with(Partition::default).take(count).collect(),
            open_pages: vec![Vec::new(); count],
            page_words: page_records * shape.width(),
            bytes: 0,
            next_fold_bytes: FIRST_FOLD_BYTES,
            scratch: Vec::new(),
            shape,
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.bytes
    }

    /// Moves all records of a table here.
    pub(super) fn take_from(&mut self, table: &mut HashTable) {
        self.add(table.records());
        table.clear();
        if self.bytes >= self.next_fold_bytes {
            self.fold_if_repetitive(table);
            self.next_fold_bytes = self.next_fold_bytes.max(2 * self.bytes);
        }
    }

    /// Adds a record for each of the parts that have these keys and measures.
    pub(super) fn add_parts(&mut self, keys: &[u64], lanes: &[Lane<'_>]) {
        let mut records = std::mem::take(&mut self.scratch);
        self.shape.interleave(keys, lanes, &mut records);
        self.add(&records);
        self.scratch = records;
    }

    pub(super) fn add(&mut self, records: &[u64]) {
        self.bytes += size_of_val(records);
        let shift = 64 - self.partitions.len().ilog2();
        let hasher = self.hasher;
        // Few records get small pages, since a page's memory has to be cleared even if it stays empty.
        let is_small = self.bytes < self.partitions.len() * MAX_PAGE_BYTES / 2;
        let page_records = self.page_words / self.shape.width();
        let page_words = page_records.div_ceil(if is_small { 8 } else { 1 }) * self.shape.width();
        specialised!(key_words = self.shape.key_words, [1], {
            specialised!(width = self.shape.width(), [2, 3], {
                for record in records.chunks_exact(width) {
                    let number = (hasher.hash(&record[..key_words]) >> shift) as usize;
                    let page = &mut self.open_pages[number];
                    if page.capacity() - page.len() < width {
                        turn_page(page, &mut self.partitions[number], page_words);
                    }
                    page.extend_from_slice(record);
                }
            })
        });
    }

    fn close_pages(&mut self) {
        for (page, partition) in self.open_pages.iter_mut().zip(&mut self.partitions) {
            turn_page(page, partition, 0);
        }
    }

    /// Folds the records with equal keys, if that halves them. Otherwise memory would grow with the
    /// flows and not with the groups. The first partition is a fair sample of all. `table` is an
    /// empty table of the same shape.
    pub(super) fn fold_if_repetitive(&mut self, table: &mut HashTable) {
        turn_page(&mut self.open_pages[0], &mut self.partitions[0], 0);
        let before = self.partitions[0].words();
        self.partitions[0].fold(table, self.page_words);
        if 2 * self.partitions[0].words() <= before {
            self.close_pages();
            for partition in &mut self.partitions[1..] {
                partition.fold(table, self.page_words);
            }
        }
        let closed: usize = self.partitions.iter().map(Partition::words).sum();
        let open: usize = self.open_pages.iter().map(Vec::len).sum();
        self.bytes = (closed + open) * size_of::<u64>();
    }

    /// Moves all records to disk.
    pub(super) fn spill(&mut self, file: &SpillFile) -> Result<(), Error> {
        self.close_pages();
        for partition in self.partitions.iter_mut().filter(|partition| partition.words() > 0) {
            let words = std::mem::take(&mut partition.pages).concat();
            partition.spilled.push(file.write_words(&words)?);
        }
        self.bytes = 0;
        Ok(())
    }

    pub(super) fn finish(mut self) -> Vec<Partition> {
        self.close_pages();
        self.partitions
    }
}

/// Moves a page to its partition, and starts one with room for `words` words.
#[cold]
fn turn_page(page: &mut Vec<u64>, partition: &mut Partition, words: usize) {
    let full = std::mem::replace(page, Vec::with_capacity(words));
    if !full.is_empty() {
        partition.pages.push(full);
    }
}
