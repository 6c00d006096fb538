//! The adapter to `colstore`: prunes partitions and segments, plans each segment, and asks its index for candidates.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use colstore::{
    Archive, Candidates, Cursor, Indexing, Partition, Probe, Segment, SegmentInfo, Snapshot,
    Synopses,
};
use flow::{Bounds, Coded, Column, Field, RowSet};
use rayon::prelude::*;

use super::{Block, Source, Stripe, Summary};
use crate::filter::{Node, Verdict};
use crate::join::Joins;
use crate::plan::{FilterPlan, ReadTally, Selectivity, Statistics, stand_in, verdict};
use crate::{Error, Estimate, Filter, Join, Pass};

/// The target number of rows in a stripe. A stripe has at least one block.
const STRIPE_ROWS: usize = 100_000;

/// TCP has twelve flag bits, so all values that pass a predicate on flags can be enumerated.
const MAX_FLAGS: u64 = 0xfff;

/// How many segments are open at a time.
const OPEN_SEGMENTS: usize = 32;

thread_local! {
    static CURSOR: Cell<Option<Cursor>> = const { Cell::new(None) };
}

/// The flows of an archive, or of several one after another.
pub struct ArchiveSource {
    archives: Vec<Arc<Snapshot>>,
    /// The archive, and the partition of it, that come next.
    next: (usize, usize),
    /// Segments that the bounds have not ruled out, each with the position of its archive.
    waiting: VecDeque<(usize, SegmentInfo)>,
    pass: Option<Pass>,
}

impl FromIterator<Arc<Snapshot>> for ArchiveSource {
    fn from_iter<I: IntoIterator<Item = Arc<Snapshot>>>(archives: I) -> ArchiveSource {
        let archives = archives.into_iter().collect();
        ArchiveSource { archives, next: (0, 0), waiting: VecDeque::new(), pass: None }
    }
}

/// A segment, and the archive that lists it.
type ListedSegment<'a> = (&'a Snapshot, &'a SegmentInfo);

impl ArchiveSource {
    /// All flows of a snapshot.
    pub fn new(archive: impl Into<Arc<Archive>>) -> ArchiveSource {
        [Arc::clone(archive.into().snapshot())].into_iter().collect()
    }

    fn partitions(&self) -> impl Iterator<Item = (&Snapshot, &Partition)> {
        let archives = self.archives.iter();
        archives.flat_map(|archive| {
            archive.partitions().iter().map(|partition| (&**archive, partition))
        })
    }

    /// Whether a flow of `segment` may pass `filter`, judging by the manifest's bounds. The filter
    /// must not depend on joins.
    pub fn may_pass(segment: &SegmentInfo, filter: &Filter) -> bool {
        !matches!(verdict(&filter.root, |field| segment.bounds(field)), Ok(Verdict::NoRow))
    }

    /// The same for the flows of a partition.
    pub fn may_pass_in(partition: &Partition, filter: &Filter) -> bool {
        !matches!(verdict(&filter.root, |field| partition.bounds(field)), Ok(Verdict::NoRow))
    }

    /// Estimates how many records pass `filter`, given `joins`. No block and no index is read.
    pub fn estimate(&self, filter: &Filter, joins: &[Join]) -> Result<Estimate, Error> {
        let root = filter.root.under(&Joins(joins.to_vec()));
        let mut rows = Selectivity::default();
        for (archive, partition) in self.partitions() {
            if verdict(&root, |field| partition.bounds(field))? == Verdict::NoRow {
                continue;
            }
            let share = |info: &SegmentInfo| -> Result<Selectivity, Error> {
                Ok(match verdict(&root, |field| info.bounds(field))? {
                    Verdict::NoRow => Selectivity::default(),
                    Verdict::EveryRow => Selectivity::ALL,
                    Verdict::Open => plan((archive, info), &root)?.1.share,
                })
            };
            let segments = archive.segments_of(partition)?;
            let shares: Vec<Selectivity> =
                segments.par_iter().map(share).collect::<Result<_, _>>()?;
            for (share, info) in shares.into_iter().zip(segments.iter()) {
                rows.add(share, archive.rows_in(info));
            }
        }
        Ok(rows.estimate())
    }

    /// Reads partitions until enough segments wait, or there are no more.
    fn find_segments(&mut self, filter: &Filter) -> Result<(), Error> {
        while self.waiting.len() < OPEN_SEGMENTS
            && let Some(archive) = self.archives.get(self.next.0)
        {
            let Some(partition) = archive.partitions().get(self.next.1) else {
                self.next = (self.next.0 + 1, 0);
                continue;
            };
            self.next.1 += 1;
            if verdict(&filter.root, |field| partition.bounds(field))? == Verdict::NoRow {
                continue;
            }
            for info in archive.segments_of(partition)?.iter() {
                if verdict(&filter.root, |field| info.bounds(field))? != Verdict::NoRow {
                    self.waiting.push_back((self.next.0, info.clone()));
                }
            }
        }
        Ok(())
    }

    /// Logs the ranges that a filter asks for, so that the archive's synopses can be tuned to them.
    /// An archive that cannot be written is skipped.
    pub fn remember(&self, filter: &Filter) {
        let mut asked = Vec::new();
        filter.root.tests(&mut |test| {
            if let Node::Ints(field, ints) = test {
                asked.push((stand_in(*field), ints.spans()));
            }
        });
        let each = asked.iter().flat_map(|&(field, spans)| {
            spans.iter().map(move |&(first, last)| (field, first..=last))
        });
        self.archives.iter().for_each(|archive| archive.remember(each.clone()));
    }

    fn stripes(
        &self,
        listed: ListedSegment<'_>,
        filter: &Filter,
    ) -> Result<Vec<Box<dyn Stripe>>, Error> {
        let (segment, plan) = plan(listed, &filter.root)?;
        self.pass.iter().for_each(|pass| pass.note(|notes| notes.add_plan(&plan, segment.rows())));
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
            pass: self.pass.clone(),
        });
        let stripe = |blocks: &[usize]| {
            Box::new(SegmentStripe { open: Arc::clone(&open), blocks: blocks.to_vec() }) as _
        };
        Ok(blocks.chunks(stripe_blocks).map(stripe).collect())
    }
}

impl Source for ArchiveSource {
    fn next_stripes(&mut self, filter: &Filter) -> Result<Option<Vec<Box<dyn Stripe>>>, Error> {
        self.find_segments(filter)?;
        let wanted: Vec<_> = self.waiting.drain(..self.waiting.len().min(OPEN_SEGMENTS)).collect();
        let open =
            |(at, info): &(usize, SegmentInfo)| self.stripes((&self.archives[*at], info), filter);
        let stripes: Vec<_> = wanted.par_iter().map(open).collect::<Result<_, _>>()?;
        Ok((!stripes.is_empty()).then(|| stripes.into_iter().flatten().collect()))
    }

    fn again(&self) -> Option<Box<dyn Source>> {
        Some(Box::new(ArchiveSource::from_iter(self.archives.clone())))
    }

    fn most_flows(&self) -> u64 {
        self.archives.iter().map(|archive| archive.rows()).sum()
    }

    fn bounds(&self, field: Field) -> Bounds {
        let of_archive = |archive: &Arc<Snapshot>| match archive.bounds(field) {
            Bounds::UNKNOWN if archive.fields().is_ok_and(|fields| !fields.contains(&field)) => {
                Bounds::ABSENT
            }
            bounds => bounds,
        };
        self.archives.iter().map(of_archive).fold(Bounds::default(), Bounds::union)
    }

    fn explain_in(&mut self, pass: &Pass) {
        let sizes: [fn(&Partition) -> u64; 3] =
            [|partition| partition.segment_count() as u64, Partition::blocks, Partition::size];
        let tally = |size| ReadTally {
            read: 0,
            all: self.partitions().map(|(_, partition)| partition).map(size).sum(),
        };
        pass.note(|notes| notes.tallies = Some(sizes.map(tally)));
        self.pass = Some(pass.clone());
    }
}

fn plan((archive, info): ListedSegment<'_>, filter: &Node) -> Result<(Segment, FilterPlan), Error> {
    let segment = archive.open_segment(info)?;
    let plan = FilterPlan::new(
        filter,
        &SegmentStatistics { archive, info, segment: &segment, synopses: RefCell::default() },
    )?;
    Ok((segment, plan))
}

/// A segment's statistics for the planner. A field's synopsis is read on first use.
struct SegmentStatistics<'a> {
    archive: &'a Snapshot,
    info: &'a SegmentInfo,
    segment: &'a Segment,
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
        let synopses = Synopses::cover(field).then(|| known.entry(field).or_insert_with(read))?;
        Some(synopses.rows(field, ranges)? / self.info.rows() as f64)
    }

    fn index(&self, field: Field) -> Option<bool> {
        self.segment.has_index(field).then(|| self.info.indexing() == Some(Indexing::Exact))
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
        let sum = self.open.segment.block_sum(self.block, field)?;
        Ok(self.bounds(field)?.narrow.map(|(least, greatest)| Summary { least, greatest, sum }))
    }

    fn coded(&mut self, field: Field) -> Result<Option<Coded>, Error> {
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
        Ok(self.cursor.read(&self.open.segment, self.block, fields, rows, out)?)
    }
}
