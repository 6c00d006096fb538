//! From the records of a block to a batch.
//!
//! Exporters interleave their shapes, so records are first sorted into one group per shape. Each
//! group is copied column by column, and one gather then restores the order of the file.

use std::ops::Range;
use std::sync::Arc;

use ahash::AHashMap;
use flow::{Batch, BatchBuilder, Blobs, Column, Data, Field, RowSet};

use super::block::Block;
use super::context::Context;
use super::plan::mark_zeros_absent;
use super::problem::{Problem, RecordDamage};
use super::{events, short, v16, v17};

/// The flows among some records, given what was declared before the first of them.
pub(super) fn parse(
    block: &Block,
    records: Range<usize>,
    context: Arc<Context>,
    ident: &[u8],
) -> Result<Batch, Problem> {
    let (mut batch, rates) = match parse_uniform(block, records.clone(), &context) {
        Some(parsed) => parsed,
        None => parse_mixed(block, records, context)?,
    };
    if rates.iter().any(|&rate| rate != 0) {
        let mut column = Column::from(rates);
        mark_zeros_absent(&mut column, 0);
        batch.insert(Field::SAMPLING, column);
    }
    if !ident.is_empty() {
        let column = Column {
            data: Data::Blobs(Blobs::repeat(ident, batch.rows())),
            absent: RowSet::default(),
        };
        batch.insert(Field::IDENT, column);
    }
    events::complete(&mut batch);
    Ok(batch)
}

/// The flows and their sampling rates, if all records are 1.7 flows of one shape and one sampler.
/// That is the usual case, and it can be told without walking through each record.
fn parse_uniform(
    block: &Block,
    records: Range<usize>,
    context: &Context,
) -> Option<(Batch, Vec<u64>)> {
    let count = records.len();
    let (start, bytes) = block.even_records(records)?;
    let first = &bytes[..bytes.len() / count];
    let mut shape = Vec::new();
    if short(first, 0) != v17::FLOW || v17::shape(first, &mut shape).is_err() {
        return None;
    }
    // This record differs from the first in every bit in which any record does.
    let varying = varying_bits(first, bytes);
    let opposite: Vec<u8> = first.iter().zip(&varying).map(|(byte, bits)| byte ^ bits).collect();
    if short(&opposite, 0) != v17::FLOW || !v17::has_shape(&opposite, &shape) {
        return None;
    }

    let mut rates = Vec::new();
    if !context.samplers.is_empty() {
        let origin = v17::origin(first, &shape);
        if v17::origin(&opposite, &shape) != origin {
            return None;
        }
        rates.resize(count, context.samplers.rate(origin).into());
    }
    let starts: Vec<u32> = (0..count).map(|number| start + (number * first.len()) as u32).collect();
    let mut flows = BatchBuilder::new();
    v17::plan(&shape).ok()?.run(block.bytes(), &starts, Some(&varying), &mut flows);
    Some((flows.finish(), rates))
}

/// The bits in which any of some records differs from the `first`, whose length they all have.
fn varying_bits(first: &[u8], records: &[u8]) -> Vec<u8> {
    // Comparing many records at a time makes one long loop, which is vectorised.
    let model = first.repeat((4096 / first.len()).max(1));
    let mut varying = vec![0; model.len()];
    for records in records.chunks(model.len()) {
        for (bits, (byte, expected)) in varying.iter_mut().zip(records.iter().zip(&model)) {
            *bits |= byte ^ expected;
        }
    }
    let mut all = vec![0; first.len()];
    for record in varying.chunks(first.len()) {
        all.iter_mut().zip(record).for_each(|(all, bits)| *all |= bits);
    }
    all
}

/// The flows among any records, and their sampling rates if there are samplers.
fn parse_mixed(
    block: &Block,
    records: Range<usize>,
    mut context: Arc<Context>,
) -> Result<(Batch, Vec<u64>), Problem> {
    let damaged = |start: u32| move |damage: RecordDamage| damage.at(block.at, start as usize);
    let (mut groups, mut shape) = (Groups::default(), Vec::new());
    let (mut rates, mut last_rate) = (Vec::new(), None);
    for (start, record) in block.records(records) {
        let kind = short(record, 0);
        if !matches!(kind, v17::FLOW | v16::FLOW | v16::OLD_FLOW) {
            Context::learn(&mut context, record).map_err(damaged(start))?;
            last_rate = None;
            continue;
        }
        let is_17_again = kind == v17::FLOW && shape.first() == Some(&kind);
        if !(is_17_again && v17::has_shape(record, &shape[1..])) {
            shape.clear();
            shape.push(kind);
            let found = match kind {
                v17::FLOW => v17::shape(record, &mut shape),
                _ => v16::shape(record, &context, &mut shape),
            };
            found.map_err(damaged(start))?;
            groups.select(&shape);
        }
        if !context.samplers.is_empty() {
            let origin = match kind {
                v17::FLOW => v17::origin(record, &shape[1..]),
                _ => v16::origin(record),
            };
            last_rate.take_if(|(known, _)| *known != origin);
            let (_, rate) =
                last_rate.get_or_insert_with(|| (origin, context.samplers.rate(origin)));
            rates.resize(groups.rows, 0);
            rates.push(u64::from(*rate));
        }
        groups.add(start);
    }

    let mut flows = BatchBuilder::new();
    for group in &groups.list {
        let plan = match group.shape[0] {
            v17::FLOW => v17::plan(&group.shape[1..]),
            kind => v16::plan(kind, &group.shape[1..]),
        };
        plan.map_err(damaged(group.starts[0]))?.run(block.bytes(), &group.starts, None, &mut flows);
    }
    let mut batch = flows.finish();
    if groups.list.len() > 1 {
        batch = batch.gather(&groups.file_order());
    }
    Ok((batch, rates))
}

/// The records of one shape.
struct Group {
    /// The type of the records, then whatever else decides where their fields lie.
    shape: Vec<u16>,
    starts: Vec<u32>,
    /// For each record, how many flows come before it.
    rows: Vec<u32>,
}

#[derive(Default)]
struct Groups {
    list: Vec<Group>,
    by_shape: AHashMap<Vec<u16>, usize>,
    selected: usize,
    rows: usize,
}

impl Groups {
    /// Chooses the group that [`Groups::add`] adds to.
    fn select(&mut self, shape: &[u16]) {
        if self.list.get(self.selected).is_none_or(|group| group.shape != shape) {
            self.selected = self.by_shape.get(shape).copied().unwrap_or_else(|| {
                self.by_shape.insert(shape.to_vec(), self.list.len());
                self.list.push(Group { shape: shape.to_vec(), starts: vec![], rows: vec![] });
                self.list.len() - 1
            });
        }
    }

    #[inline]
    fn add(&mut self, start: u32) {
        let group = &mut self.list[self.selected];
        group.starts.push(start);
        group.rows.push(self.rows as u32);
        self.rows += 1;
    }

    /// For each flow in the order of the file, its row when the groups lie end to end.
    fn file_order(&self) -> Vec<u32> {
        let mut order = vec![0; self.rows];
        for (grouped, &row) in self.list.iter().flat_map(|group| &group.rows).enumerate() {
            order[row as usize] = grouped as u32;
        }
        order
    }
}
