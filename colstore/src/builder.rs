//! Turning a stream of flows into segments that are staged: on disk, but not yet in the manifest.
//! Ingest and all kinds of upkeep write through a [`SegmentBuilder`].

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use flow::Batch;

use crate::age::{self, DAY_MS};
use crate::buffer::Buffer;
use crate::catalog::Catalog;
use crate::order::SortChoice;
use crate::segment::{Lineage, Plan};
use crate::{BLOCK_ROWS, Error, Options, Segment, SegmentInfo};

pub(crate) struct SegmentBuilder {
    catalog: Arc<Catalog>,
    plan: Plan,
    max_rows: usize,
    /// Whether the flows are new to the archive. If so, each day gets its own segments.
    is_new: bool,
    buffer: Buffer,
    /// Each detached buffer passes the choice on to the next, so that it does not depend on which
    /// thread runs first.
    sorts: Receiver<SortChoice>,
    /// The segments that [`SegmentBuilder::push`] has staged.
    staged: Vec<SegmentInfo>,
    /// Every segment gets this.
    pub(crate) lineage: Lineage,
}

impl SegmentBuilder {
    /// A builder for flows that the archive already has.
    pub(crate) fn new(
        catalog: &Arc<Catalog>,
        plan: Plan,
        max_rows: usize,
        lineage: Lineage,
    ) -> SegmentBuilder {
        SegmentBuilder {
            catalog: Arc::clone(catalog),
            plan,
            max_rows,
            is_new: false,
            buffer: Buffer::default(),
            sorts: channel().1,
            staged: Vec::new(),
            lineage,
        }
    }

    /// A builder for flows that are being added to the archive.
    pub(crate) fn for_new_flows(catalog: &Arc<Catalog>, options: Options) -> SegmentBuilder {
        let lineage = catalog.new_lineage();
        let builder = SegmentBuilder::new(catalog, options.plan(0), options.max_rows(), lineage);
        SegmentBuilder { is_new: true, ..builder }
    }

    /// The same, but going on from the choice of sort that an earlier builder ended with.
    pub(crate) fn with_sorts(self, sorts: SortChoice) -> SegmentBuilder {
        let (sender, receiver) = channel();
        sender.send(sorts).expect("the receiver is still here");
        SegmentBuilder { sorts: receiver, ..self }
    }

    /// The choice of sort after the last segment.
    pub(crate) fn into_sorts(self) -> SortChoice {
        self.sorts.recv().unwrap_or_default()
    }

    /// The number of flows in the buffer.
    pub(crate) fn rows(&self) -> usize {
        self.buffer.rows()
    }

    pub(crate) fn memory(&self) -> usize {
        self.buffer.memory()
    }

    /// Buffers `rows` until the buffer is full. Returns the first row that was not taken.
    pub(crate) fn fill(&mut self, flows: &Batch, rows: Range<usize>) -> usize {
        self.buffer.fill(flows, rows, self.max_rows)
    }

    /// Buffers all of `flows` if they fit, and else none.
    pub(crate) fn try_append(&mut self, flows: &Buffer) -> bool {
        self.buffer.try_append(flows, self.max_rows)
    }

    /// Drops the buffered flows after the first `rows`.
    pub(crate) fn truncate(&mut self, rows: usize) {
        self.buffer.resize(rows);
    }

    /// Takes the first `rows` flows out of the buffer. Returns the work that stages them, which can
    /// run on any thread while the buffer is filled again.
    pub(crate) fn detach(
        &mut self,
        rows: usize,
    ) -> impl FnOnce() -> Result<Vec<SegmentInfo>, Error> + Send + use<> {
        let rest = self.buffer.split_off(rows);
        let flows = std::mem::replace(&mut self.buffer, rest);
        let catalog = Arc::clone(&self.catalog);
        let (to_next, from_this) = channel();
        let from_previous = std::mem::replace(&mut self.sorts, from_this);
        let mut plan = self.plan;
        let mut lineage = self.lineage.clone();
        // With all rows as the minimum, no day is split off.
        let mut min_rows = flows.rows();
        if self.is_new {
            plan.added_ms = age::now_ms();
            min_rows = Options::min_rows(self.max_rows);
        }
        move || {
            let days = split_by_day(&flows, min_rows, plan.added_ms);
            let mut sorts = from_previous.recv().unwrap_or_default();
            let with_plan = |rows: Vec<u32>| {
                let order = sorts.next(plan.order, &flows, &rows, plan.tier);
                (rows, Plan { order, ..plan })
            };
            let days: Vec<_> = days.into_iter().map(with_plan).collect();
            // This fails only if the builder is gone.
            let _ = to_next.send(sorts);
            // Of the days of one buffer, only one needs to name the inputs.
            let stage = |(rows, plan)| {
                catalog.stage(&flows, rows, plan, &lineage).inspect(|_| lineage.inputs.clear())
            };
            days.into_iter().map(stage).collect()
        }
    }

    /// Adds flows that came into the archive at `added_ms`, and stages each segment that fills up.
    pub(crate) fn push(&mut self, flows: &Batch, added_ms: u64) -> Result<(), Error> {
        self.plan.added_ms = self.plan.added_ms.max(added_ms);
        let mut done = self.fill(flows, 0..flows.rows());
        while done < flows.rows() {
            self.plan.full = true;
            let segments = self.detach(self.rows())()?;
            self.staged.extend(segments);
            done = self.fill(flows, done..flows.rows());
        }
        Ok(())
    }

    /// Passes each block of a segment through `keep`, and pushes the flows that it returns.
    pub(crate) fn copy<E: From<Error>>(
        &mut self,
        info: &SegmentInfo,
        mut keep: impl FnMut(Batch) -> Result<Batch, E>,
    ) -> Result<(), E> {
        let segment = Segment::open(&*self.catalog.storage, info)?;
        segment.batches().try_for_each(|block| Ok(self.push(&keep(block?)?, info.added_ms)?))
    }

    /// Stages the rest, and returns the segments of all flows that were pushed.
    pub(crate) fn finish(&mut self) -> Result<Vec<SegmentInfo>, Error> {
        self.plan.full = false;
        let last = self.detach(self.rows())()?;
        self.staged.extend(last);
        Ok(std::mem::take(&mut self.staged))
    }
}

/// Groups rows by the day from which their age counts, so that segments can be skipped and expired
/// by time. Days are joined with their neighbours until each group has `min_rows`.
fn split_by_day(flows: &Buffer, min_rows: usize, added_ms: u64) -> Vec<Vec<u32>> {
    let all: Vec<u32> = (0..flows.rows() as u32).collect();
    let (first, last) = age::range(flows, added_ms);
    if first / DAY_MS == last / DAY_MS || flows.rows() < 2 * min_rows {
        return if all.is_empty() { Vec::new() } else { vec![all] };
    }
    let mut runs = Vec::new();
    for mut rows in all.chunks(BLOCK_ROWS) {
        let times = age::of_rows(&flows.gather(&age::CLOCKS, rows), added_ms);
        let mut left = &times[..];
        while let Some(day) = left.first().map(|time| time / DAY_MS) {
            let len =
                left.iter().take_while(|time| time.wrapping_sub(day * DAY_MS) < DAY_MS).count();
            runs.push((day, &rows[..len]));
            rows = &rows[len..];
            left = &left[len..];
        }
    }
    let mut days = BTreeMap::<u64, usize>::new();
    runs.iter().for_each(|(day, rows)| *days.entry(*day).or_default() += rows.len());
    let mut cuts = Vec::new();
    let mut taken = 0;
    let mut left = flows.rows();
    for (day, rows) in days {
        if taken >= min_rows.max(1) && left >= min_rows {
            cuts.push(day);
            taken = 0;
        }
        taken += rows;
        left -= rows;
    }
    let mut groups = vec![Vec::new(); cuts.len() + 1];
    for (day, rows) in runs {
        groups[cuts.partition_point(|&cut| cut <= day)].extend_from_slice(rows);
    }
    groups.retain(|rows| !rows.is_empty());
    groups
}
