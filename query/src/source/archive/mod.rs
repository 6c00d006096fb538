//! The adapter to `colstore`. It walks down each archive's [`Portion`]s, skips those that the bounds or
//! the sets of addresses rule out, takes sums from summaries where it may, and scans the segments left.

mod links;
mod portion;
mod segment;
mod sums;

use std::collections::VecDeque;
use std::sync::Arc;

use colstore::{Archive, Partition, SegmentInfo, Snapshot};
use flow::{Bounds, Field};
use rayon::prelude::*;

pub(crate) use self::links::{LEDGER_LAG_MS, Ledger, LinkTraffic, SILENCE_MS};
pub(crate) use self::portion::{Portion, held_networks};
pub(crate) use self::sums::{HeavyKeys, RankedKind, SumsWanted};
use super::{Shortcut, Shortcuts, Source, Stripe};
use crate::filter::{Node, Verdict};
use crate::join::Joins;
use crate::plan::{ReadTally, Selectivity, stand_in, verdict};
use crate::{Error, Estimate, Filter, Join, Pass};

/// How many segments or summaries are open at a time.
const OPEN_FILES: usize = 32;

/// The flows of an archive, or of several one after another.
pub struct ArchiveSource {
    archives: Vec<Arc<Snapshot>>,
    /// If this is given, the source has only these flows of the archives.
    only: Option<Vec<Portion>>,
    pub(crate) shortcuts: Shortcuts,
    /// If this is given, rows of summaries may stand in for flows.
    sums: Option<SumsWanted>,
    /// The spans and partitions that come next. `None` before the start.
    coming: Option<VecDeque<FilteredPortion>>,
    /// Segments that have not been ruled out.
    waiting: VecDeque<FilteredPortion>,
    pass: Option<Pass>,
}

/// A portion, and a filter that is equivalent to the query's on it.
type FilteredPortion = (Portion, Arc<Node>);

/// Rows of a summary that stand for a portion, or else the smaller portions that may have matches.
type OpenedSpan = (Option<Box<dyn Stripe>>, Vec<FilteredPortion>);

type Stripes = Vec<Box<dyn Stripe>>;

impl FromIterator<Arc<Snapshot>> for ArchiveSource {
    fn from_iter<I: IntoIterator<Item = Arc<Snapshot>>>(archives: I) -> ArchiveSource {
        ArchiveSource {
            archives: archives.into_iter().collect(),
            only: None,
            shortcuts: Shortcuts::default(),
            sums: None,
            coming: None,
            waiting: VecDeque::new(),
            pass: None,
        }
    }
}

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
                    Verdict::Open => {
                        segment::plan((archive, info), &root, self.shortcuts, true)?.1.share
                    }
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
        let is_same = |one: &Arc<Snapshot>, other: &Arc<Snapshot>| {
            Arc::ptr_eq(one.storage(), other.storage())
        };
        self.archives.chunk_by(is_same).for_each(|parts| parts[0].remember(each.clone()));
    }

    pub(crate) fn with_shortcuts(self, shortcuts: Shortcuts) -> ArchiveSource {
        ArchiveSource { shortcuts, ..self }
    }

    /// A new source of some of its flows.
    pub(crate) fn of_portions(&self, portions: Vec<Portion>) -> ArchiveSource {
        ArchiveSource { only: Some(portions), ..self.restarted() }
    }

    fn restarted(&self) -> ArchiveSource {
        let source = ArchiveSource::from_iter(self.archives.iter().cloned());
        ArchiveSource { only: self.only.clone(), ..source.with_shortcuts(self.shortcuts) }
    }

    /// The largest portions, in the order of the flows.
    pub(crate) fn roots(&self) -> Vec<Portion> {
        self.only.clone().unwrap_or_else(|| self.archives.iter().flat_map(Portion::roots).collect())
    }

    /// Lets rows of summaries stand in for flows, unless summaries are turned off.
    pub(crate) fn allow_sums(&mut self, wanted: SumsWanted) {
        self.sums = self.shortcuts.has(Shortcut::Summaries).then_some(wanted);
    }

    /// Walks on until enough segments wait, or summaries have given stripes, or nothing is left.
    fn walk(&mut self, coming: &mut VecDeque<FilteredPortion>) -> Result<Stripes, Error> {
        while self.waiting.len() < OPEN_FILES && !coming.is_empty() {
            let spans =
                coming.iter().take(OPEN_FILES).take_while(|(portion, _)| portion.days().is_some());
            let taken: Vec<_> = coming.drain(..spans.count().max(1)).collect();
            let opened: Vec<_> =
                taken.par_iter().map(|own| self.open_span(own)).collect::<Result<_, _>>()?;
            let (stripes, children): (Vec<_>, Vec<_>) = opened.into_iter().unzip();
            let children = children.into_iter().flatten();
            if taken[0].0.days().is_some() {
                children.rev().for_each(|child| coming.push_front(child));
            } else {
                self.waiting.extend(children);
            }
            if stripes.iter().any(Option::is_some) {
                return Ok(stripes.into_iter().flatten().collect());
            }
        }
        Ok(Vec::new())
    }

    fn open_span(&self, (portion, filter): &FilteredPortion) -> Result<OpenedSpan, Error> {
        if !portion.may_pass(filter)? {
            return Ok((None, Vec::new()));
        }
        if portion.segment().is_some() {
            return Ok((None, vec![(portion.clone(), Arc::clone(filter))]));
        }
        if let Some(stripe) = self.summed(portion, filter)? {
            return Ok((Some(stripe), Vec::new()));
        }
        let narrower = self
            .shortcuts
            .has(Shortcut::Summaries)
            .then(|| portion.without_lacking_addresses(filter));
        let filter = narrower.flatten().map_or_else(|| Arc::clone(filter), Arc::new);
        if !portion.may_pass(&filter)? {
            self.pass.iter().for_each(|pass| pass.note(|notes| notes.days_ruled_out += 1));
            return Ok((None, Vec::new()));
        }
        let mut children = Vec::new();
        for child in portion.children()? {
            if child.may_pass(&filter)? {
                children.push((child, Arc::clone(&filter)));
            }
        }
        Ok((None, children))
    }

    fn summed(&self, portion: &Portion, filter: &Node) -> Result<Option<Box<dyn Stripe>>, Error> {
        let Some(wanted) = &self.sums else { return Ok(None) };
        let Some(stripe) = wanted.rows_of(portion, filter)? else { return Ok(None) };
        if let Some(pass) = &self.pass {
            pass.note(|notes| {
                notes.summarised.add(portion);
                notes.summary_rows += stripe.rows.rows() as u64;
            });
        }
        Ok(Some(Box::new(stripe)))
    }

    fn open_segment(&self, (portion, filter): &FilteredPortion) -> Result<Stripes, Error> {
        if let Some(stripe) = self.summed(portion, filter)? {
            return Ok(vec![stripe]);
        }
        let info = portion.segment().expect("only segments wait");
        segment::stripes((&portion.archive, info), filter, self.shortcuts, self.pass.as_ref())
    }
}

impl Source for ArchiveSource {
    fn next_stripes(&mut self, filter: &Filter) -> Result<Option<Stripes>, Error> {
        let mut coming = self.coming.take().unwrap_or_else(|| {
            let filter = Arc::new(filter.root.clone());
            self.roots().into_iter().map(|root| (root, Arc::clone(&filter))).collect()
        });
        let summed = self.walk(&mut coming);
        self.coming = Some(coming);
        let summed = summed?;
        if !summed.is_empty() {
            return Ok(Some(summed));
        }
        let wanted: Vec<_> = self.waiting.drain(..self.waiting.len().min(OPEN_FILES)).collect();
        let stripes: Vec<_> =
            wanted.par_iter().map(|own| self.open_segment(own)).collect::<Result<_, _>>()?;
        Ok((!stripes.is_empty()).then(|| stripes.into_iter().flatten().collect()))
    }

    fn again(&self) -> Option<Box<dyn Source>> {
        Some(Box::new(self.restarted()))
    }

    fn as_archives(&mut self) -> Option<&mut ArchiveSource> {
        Some(self)
    }

    fn most_flows(&self) -> u64 {
        self.archives.iter().map(|archive| archive.rows()).sum()
    }

    fn bounds(&self, field: Field) -> Bounds {
        if let Some(portions) = &self.only {
            return portions
                .iter()
                .map(|portion| portion.bounds(field))
                .fold(Bounds::default(), Bounds::union);
        }
        let of_archive = |archive: &Arc<Snapshot>| match archive.bounds(field) {
            Bounds::UNKNOWN if archive.lacks(field) => Bounds::ABSENT,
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
