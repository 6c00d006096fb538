//! The flows of a segment before it is written.
//!
//! Reordering reads every column at random, so its speed depends on how much fits in the CPU
//! caches. A [`Batch`] takes eight bytes per value. Here a value takes only the bytes that its
//! column's range needs, and a constant column takes none. Typical flows become six times smaller.

mod column;
mod narrow;

use std::collections::BTreeMap;
use std::ops::Range;

pub(crate) use column::BufferColumn;
use flow::{Batch, Bounds, Column, Data, Field, Places};
use rayon::prelude::*;

/// The memory limit of a buffer. Widening a column can exceed it.
const MAX_MEMORY: usize = 128 << 20;

/// The limit for flows that take more than [`WIDE_ROW`] bytes each. One block would hold most of a full
/// buffer of them, and encoding or reading a block takes several times its size.
const MAX_WIDE_MEMORY: usize = 8 << 20;
const WIDE_ROW: usize = 8 << 10;

/// Batches are copied in pieces of at most this many rows and bytes of strings, so that one piece
/// cannot exceed `MAX_MEMORY` by much.
const PIECE_ROWS: usize = 8192;
const PIECE_BYTES: usize = 16 << 20;

/// So many rows of a column fit in the L2 cache with room to spare.
pub(crate) const CACHED_ROWS: usize = 1 << 15;

#[derive(Debug, Default)]
pub(crate) struct Buffer {
    columns: BTreeMap<Field, BufferColumn>,
    rows: usize,
}

impl Buffer {
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = Field> + '_ {
        self.columns.keys().copied()
    }

    /// The fields whose columns are not known to be constant.
    pub(crate) fn varying_fields(&self) -> impl Iterator<Item = Field> + '_ {
        self.columns.iter().filter(|(_, buffered)| !buffered.is_constant()).map(|(&field, _)| field)
    }

    pub(crate) fn column(&self, field: Field) -> Option<&BufferColumn> {
        self.columns.get(&field)
    }

    /// The bounds of a field that is constant or that no flow has. Of any other they are unknown.
    pub(crate) fn rough_bounds(&self, field: Field) -> Bounds {
        match self.column(field) {
            None => Bounds::ABSENT,
            Some(column) if column.is_constant() => {
                Bounds { absent: false, narrow: Some(column.range()), wide: None }
            }
            Some(_) => Bounds::UNKNOWN,
        }
    }

    /// Copies `rows` of `flows` until the buffer has `max_rows` or reaches its memory limit.
    /// Returns the first row that was not copied. `duration_ms` is derived, so it is left out.
    pub(crate) fn fill(&mut self, flows: &Batch, rows: Range<usize>, max_rows: usize) -> usize {
        let Range { start: mut from, end } = rows;
        let fields = || flows.columns().map(|(field, _)| field);
        while from < end && self.rows < max_rows && self.has_room_for(fields()) {
            let rows = piece(flows, from..end.min(from + PIECE_ROWS.min(max_rows - self.rows)));
            for (field, column) in flows.columns().filter(|(field, _)| *field != Field::DURATION_MS)
            {
                let buffered = self.columns.entry(field).or_default();
                buffered.resize(self.rows);
                buffered.extend_from(column, rows.clone());
            }
            from = rows.end;
            self.resize(self.rows + rows.len());
        }
        from
    }

    /// A buffer of all of `flows`, whatever their size. `inspect` sees each column just before it is
    /// copied, so that it is still in the CPU cache.
    pub(crate) fn of(flows: &Batch, mut inspect: impl FnMut(Field, &Column)) -> Buffer {
        let narrow = |(field, column)| {
            inspect(field, column);
            let mut buffered = BufferColumn::default();
            buffered.extend_from(column, 0..flows.rows());
            (field, buffered)
        };
        Buffer { columns: flows.columns().map(narrow).collect(), rows: flows.rows() }
    }

    /// Copies all flows of another buffer, if they fit within `max_rows` and the memory limit.
    /// Otherwise it copies nothing, and returns false.
    pub(crate) fn try_append(&mut self, other: &Buffer, max_rows: usize) -> bool {
        let fits = self.rows + other.rows <= max_rows && other.memory() <= PIECE_BYTES;
        if !fits || !self.has_room_for(other.fields()) {
            return false;
        }
        for (&field, column) in
            other.columns.iter().filter(|(field, _)| **field != Field::DURATION_MS)
        {
            let buffered = self.columns.entry(field).or_default();
            buffered.resize(self.rows);
            buffered.append(column);
        }
        self.resize(self.rows + other.rows);
        true
    }

    pub(crate) fn memory(&self) -> usize {
        self.columns.values().map(BufferColumn::memory).sum()
    }

    /// Whether the buffer can take more flows with `fields` within its memory limit. A new or so far
    /// constant column may suddenly need space in every row. A constant column rarely does, so it
    /// counts 1 byte per row. A new one counts 8, since a batch can bring hundreds of new fields.
    fn has_room_for(&self, fields: impl Iterator<Item = Field>) -> bool {
        let slots = |field| match self.column(field) {
            None => 8,
            Some(buffered) => usize::from(buffered.range().0 == buffered.range().1),
        };
        let growth = fields.map(slots).sum::<usize>() * self.rows;
        let memory = self.memory();
        let limit = if memory > self.rows * WIDE_ROW { MAX_WIDE_MEMORY } else { MAX_MEMORY };
        memory + growth <= limit || self.rows == 0
    }

    /// Cuts the buffer to `rows`, or pads it with flows that have no values.
    pub(crate) fn resize(&mut self, rows: usize) {
        self.rows = rows;
        self.columns.values_mut().for_each(|buffered| buffered.resize(rows));
        if rows == 0 {
            self.columns.clear();
        }
    }

    /// Moves the rows from `at` on into a buffer of their own.
    pub(crate) fn split_off(&mut self, at: usize) -> Buffer {
        let mut tail = Buffer::default();
        for first in (at..self.rows).step_by(PIECE_ROWS) {
            let rows: Vec<u32> = (first as u32..self.rows.min(first + PIECE_ROWS) as u32).collect();
            for (&field, buffered) in &self.columns {
                let mut column = Column::new(field.kind());
                buffered.gather(&rows, &mut column);
                tail.columns.entry(field).or_default().extend_from(&column, 0..rows.len());
            }
            tail.rows += rows.len();
        }
        self.resize(at);
        tail
    }

    /// A buffer of just `rows`, and their numbers in it, for reading them in the order given.
    ///
    /// Reading a large buffer at random misses the CPU caches on nearly every value. So each stretch
    /// of this buffer that fits in the cache is put in order by itself. Reading the result is then a
    /// merge of a few dozen sequential streams.
    pub(crate) fn presorted(&self, rows: &[u32]) -> (Buffer, Vec<u32>) {
        let stretch_of = |row: u32| row as usize / CACHED_ROWS;
        let mut next = vec![0; self.rows.div_ceil(CACHED_ROWS)];
        rows.iter().for_each(|&row| next[stretch_of(row)] += 1);
        let mut start = 0;
        next.iter_mut().for_each(|count| start += std::mem::replace(count, start));

        let mut sources = vec![0; rows.len()];
        let mut place = |&row: &u32| {
            let position: u32 = next[stretch_of(row)];
            next[stretch_of(row)] += 1;
            sources[position as usize] = row;
            position
        };
        let positions = rows.iter().map(&mut place).collect();
        let stretch = |(number, run): (usize, Range<usize>)| {
            (number * CACHED_ROWS..self.rows.min((number + 1) * CACHED_ROWS), &sources[run])
        };
        let stretches: Vec<_> = Places::runs(&next).enumerate().map(stretch).collect();
        let columns = self
            .columns
            .par_iter()
            .map(|(&field, column)| (field, column.select(&sources, &stretches)));
        (Buffer { columns: columns.collect(), rows: rows.len() }, positions)
    }

    /// Replaces the contents of `out` with the integers of `rows`; 0 where they are absent.
    pub(crate) fn gather_ints(&self, field: Field, rows: &[u32], out: &mut Vec<u64>) {
        match self.column(field) {
            Some(buffered) => buffered.gather_ints(rows, out),
            None => *out = vec![0; rows.len()],
        }
    }

    /// Copies `fields` of `rows` into a batch.
    pub(crate) fn gather(&self, fields: &[Field], rows: &[u32]) -> Batch {
        let mut batch = Batch::default();
        self.gather_into(fields, rows, &mut batch);
        batch
    }

    /// The same into `out`, whose columns are reused.
    pub(crate) fn gather_into(&self, fields: &[Field], rows: &[u32], out: &mut Batch) {
        let mut spare = std::mem::replace(out, Batch::with_rows(rows.len()));
        for (field, buffered) in
            fields.iter().filter_map(|&field| Some((field, self.column(field)?)))
        {
            let mut column = spare.remove(field).unwrap_or_else(|| Column::new(field.kind()));
            buffered.gather(rows, &mut column);
            out.insert(field, column);
        }
    }
}

/// Shortens `rows` so that it ends with the first row at which a column's strings exceed
/// `PIECE_BYTES`. At least one row remains.
fn piece(flows: &Batch, mut rows: Range<usize>) -> Range<usize> {
    for (_, column) in flows.columns().filter(|(_, column)| column.memory() > PIECE_BYTES) {
        if let Data::Blobs(blobs) = &column.data {
            let mut bytes = 0;
            let overflows = |&row: &usize| {
                bytes += blobs.get(row).len();
                bytes > PIECE_BYTES
            };
            rows.end = rows.clone().find(overflows).map_or(rows.end, |row| row + 1);
        }
    }
    rows
}
