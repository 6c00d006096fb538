//! Scanning one segment: its plan, the candidates of its index, and its blocks.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use colstore::{Candidates, Cursor, Indexing, Probe, Segment, SegmentInfo, Snapshot, Synopses};
use flow::{Bounds, Coded, Column, Field, RowSet};

use crate::filter::Node;
use crate::plan::{FilterPlan, Statistics};
use crate::source::{Block, Shortcut, Shortcuts, Stripe, Summary};
use crate::{Error, Filter, Pass};

/// The target number of rows in a stripe. A stripe has at least one block.
const STRIPE_ROWS: usize = 100_000;

/// TCP has twelve flag bits, so all values that pass a predicate on flags can be enumerated.
const MAX_FLAGS: u64 = 0xfff;

thread_local! {
    static CURSOR: Cell<Option<Cursor>> = const { Cell::new(None) };
}

/// A segment, and the archive that lists it.
pub(super) type ListedSegment<'a> = (&'a Snapshot, &'a SegmentInfo);

pub(super) fn stripes(
    listed: ListedSegment<'_>,
    filter: &Node,
    shortcuts: Shortcuts,
    pass: Option<&Pass>,
) -> Result<Vec<Box<dyn Stripe>>, Error> {
    let (segment, plan) = plan(listed, filter, shortcuts, pass.is_some())?;
    pass.iter().for_each(|pass| pass.note(|notes| notes.add_plan(&plan, segment.rows())));
    let candidates = segment.candidates(&probe(&plan, &segment))?;
    let selection = listed.0.selection(listed.1);
    let wanted = |&block: &usize| {
        candidates.has_block(block) && selection.is_none_or(|rows| !rows[block].is_empty())
    };
    let blocks: Vec<usize> = (0..segment.blocks()).filter(wanted).collect();
    let stripe_blocks = (STRIPE_ROWS / segment.block_rows(0)).max(1);
    let open = Arc::new(OpenSegment {
        was_read: (0..segment.blocks()).map(|_| AtomicBool::new(false)).collect(),
        segment,
        size: listed.1.size(),
        filter: Filter::of(plan.filter()),
        candidates,
        selection: selection.map(<[RowSet]>::to_vec),
        shortcuts,
        pass: pass.cloned(),
    });
    let stripe = |blocks: &[usize]| {
        Box::new(SegmentStripe { open: Arc::clone(&open), blocks: blocks.to_vec() }) as _
    };
    Ok(blocks.chunks(stripe_blocks).map(stripe).collect())
}

/// See [`Statistics::reports_estimates`] for the last argument.
pub(super) fn plan(
    (archive, info): ListedSegment<'_>,
    filter: &Node,
    shortcuts: Shortcuts,
    reports_estimates: bool,
) -> Result<(Segment, FilterPlan), Error> {
    let segment = archive.open_segment(info)?;
    let synopses = RefCell::default();
    let statistics = SegmentStatistics {
        archive,
        info,
        segment: &segment,
        shortcuts,
        reports_estimates,
        synopses,
    };
    let plan = FilterPlan::new(filter, &statistics)?;
    Ok((segment, plan))
}

/// A segment's statistics for the planner. A field's synopsis is read on first use.
struct SegmentStatistics<'a> {
    archive: &'a Snapshot,
    info: &'a SegmentInfo,
    segment: &'a Segment,
    shortcuts: Shortcuts,
    reports_estimates: bool,
    synopses: RefCell<BTreeMap<Field, Synopses>>,
}

impl Statistics for SegmentStatistics<'_> {
    fn bounds(&self, field: Field) -> Bounds {
        self.segment.bounds(field)
    }

    fn share(&self, field: Field, ranges: &[(u64, u64)]) -> Option<f64> {
        // Synopses affect only estimates, so damaged ones are ignored here. `verify` reports them.
        let read = || self.archive.synopsis_of(field, self.info, self.segment).unwrap_or_default();
        let mut known = self.synopses.borrow_mut();
        let is_covered = Synopses::cover(field) && self.shortcuts.has(Shortcut::Synopses);
        let synopses = is_covered.then(|| known.entry(field).or_insert_with(read))?;
        Some(synopses.rows(field, ranges)? / self.info.rows() as f64)
    }

    fn shares_by_ports(&self, ranges: [&[(u64, u64)]; 2]) -> Vec<(u8, f64)> {
        let read = || self.segment.port_synopses().ok()?;
        let synopses = self.shortcuts.has(Shortcut::Synopses).then(read).flatten();
        let rows = synopses.iter().flat_map(|synopses| synopses.rows(ranges));
        rows.map(|(proto, rows)| (proto, rows / self.info.rows() as f64)).collect()
    }

    fn share_of_networks(&self, field: Field, ranges: &[(u64, u64)]) -> Option<(f64, f64)> {
        let read = || self.segment.address_synopsis(field).ok()?;
        let synopsis = self.shortcuts.has(Shortcut::Synopses).then(read)??;
        let each = ranges.iter().map(|&(first, last)| synopsis.rows(first as u32, last as u32));
        let (low, high) = each.fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        Some((low / self.info.rows() as f64, high / self.info.rows() as f64))
    }

    fn reports_estimates(&self) -> bool {
        self.reports_estimates
    }

    fn index(&self, field: Field) -> Option<bool> {
        let is_indexed = self.segment.has_index(field) && self.shortcuts.has(Shortcut::Index);
        is_indexed.then(|| self.info.indexing() == Some(Indexing::Exact))
    }
}

/// Translates a plan into an index look-up.
fn probe(plan: &FilterPlan, segment: &Segment) -> Probe {
    let mut members = plan.members.iter().map(|member| probe(member, segment));
    match &plan.node {
        Node::And(_) => Probe::And(members.collect()),
        Node::Or(_) => Probe::Or(members.collect()),
        Node::Not(_) if let Some(inner) = members.next() => Probe::Not(Box::new(inner)),
        _ if !plan.by_index => Probe::Unknown,
        Node::Ints(field, ints) => {
            Probe::Ints(*field, ints.spans().iter().map(|&(first, last)| first..=last).collect())
        }
        &Node::Bits { field, mask, value } => {
            let (least, most) = segment.bounds(field).narrow.unwrap_or_default();
            let flags = (least..=most.min(MAX_FLAGS)).filter(|flags| flags & mask == value);
            let listed = Probe::Ints(field, flags.map(|flags| flags..=flags).collect());
            if most <= MAX_FLAGS { listed } else { Probe::Unknown }
        }
        Node::Nets(field, nets) => Probe::Nets(*field, nets.prefixes.to_vec()),
        _ => Probe::Unknown,
    }
}

/// The state that all stripes of one segment share.
struct OpenSegment {
    segment: Segment,
    size: u64,
    filter: Filter,
    candidates: Candidates,
    /// The rows of each block that belong to the snapshot, if not all do.
    selection: Option<Vec<RowSet>>,
    was_read: Vec<AtomicBool>,
    shortcuts: Shortcuts,
    pass: Option<Pass>,
}

impl Drop for OpenSegment {
    fn drop(&mut self) {
        let Some(pass) = &self.pass else { return };
        let blocks = self.was_read.iter().filter(|flag| flag.load(Ordering::Relaxed)).count();
        // Two threads may read ahead into the same bytes.
        let read = [1, blocks as u64, self.segment.bytes_read().min(self.size)];
        pass.note(|notes| {
            notes
                .tallies
                .iter_mut()
                .flatten()
                .zip(read)
                .for_each(|(tally, read)| tally.read += read);
        });
    }
}

struct SegmentStripe {
    open: Arc<OpenSegment>,
    blocks: Vec<usize>,
}

impl Stripe for SegmentStripe {
    fn scan(
        &self,
        visit: &mut dyn FnMut(&mut dyn Block) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let open = &*self.open;
        let mut cursor = CURSOR.take().unwrap_or_default();
        for &block in &self.blocks {
            visit(&mut SegmentBlock { open, block, cursor: &mut cursor })?;
        }
        CURSOR.set(Some(cursor));
        Ok(())
    }

    fn filter(&self) -> Option<&Filter> {
        Some(&self.open.filter)
    }
}

struct SegmentBlock<'a> {
    open: &'a OpenSegment,
    block: usize,
    cursor: &'a mut Cursor,
}

impl Block for SegmentBlock<'_> {
    fn rows(&self) -> usize {
        self.open.segment.block_rows(self.block)
    }

    fn fields(&self) -> Vec<Field> {
        self.open.segment.fields().collect()
    }

    fn candidates(&self) -> (RowSet, bool) {
        let OpenSegment { candidates, selection, .. } = self.open;
        let mut rows = candidates.in_block(self.block);
        selection.iter().for_each(|selection| rows.intersect(&selection[self.block]));
        (rows, candidates.is_exact())
    }

    fn bounds(&self, field: Field) -> Result<Bounds, Error> {
        Ok(self.open.segment.block_bounds(self.block, field)?)
    }

    fn summary(&self, field: Field) -> Result<Option<Summary>, Error> {
        if !self.open.shortcuts.has(Shortcut::CompressedOperators) {
            return Ok(None);
        }
        let sum = self.open.segment.block_sum(self.block, field)?;
        Ok(self.bounds(field)?.narrow.map(|(least, greatest)| Summary { least, greatest, sum }))
    }

    fn coded(&mut self, field: Field) -> Result<Option<Coded>, Error> {
        if !self.open.shortcuts.has(Shortcut::CompressedOperators) {
            return Ok(None);
        }
        self.open.was_read[self.block].store(true, Ordering::Relaxed);
        Ok(self.cursor.coded(&self.open.segment, self.block, field)?)
    }

    fn read(
        &mut self,
        fields: &[Field],
        rows: Option<&[u32]>,
        out: &mut [Column],
    ) -> Result<(), Error> {
        self.open.was_read[self.block].store(true, Ordering::Relaxed);
        if let Some(rows) = rows.filter(|_| !self.open.shortcuts.has(Shortcut::PartialDecoding)) {
            self.cursor.read(&self.open.segment, self.block, fields, None, out)?;
            out.iter_mut().for_each(|column| *column = column.gather(rows));
            return Ok(());
        }
        Ok(self.cursor.read(&self.open.segment, self.block, fields, rows, out)?)
    }
}
