//! Spans of days, and the files of their summaries.
//!
//! A span's entry has a hash of the segments that it was made from. A commit drops each span whose days
//! no longer have exactly those, so no kind of upkeep can leave one that is wrong.

use std::cmp::Reverse;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Summary;
use crate::error::Fault;
use crate::file_id::FileId;
use crate::wire::{self, Extent, Magic};
use crate::{Error, Partition, SegmentInfo, Snapshot, Storage};

/// The lengths of spans. A span starts on a day whose number is a multiple of its length.
pub(crate) const SPAN_DAYS: [u64; 4] = [1, 8, 64, 512];

/// A span's entry in the manifest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SpanFile {
    pub(crate) id: FileId,
    pub(crate) first_day: u64,
    pub(crate) days: u64,
    /// See [`SpanFile::hash_of`].
    pub(crate) names: u64,
    /// The summary's directory, which ends the file.
    pub(crate) directory: Extent,
}

impl SpanFile {
    pub(crate) const MAGIC: Magic = b"netfli-u";

    /// A hash of the names of the segments of some partitions.
    pub(crate) fn hash_of(partitions: &[Partition]) -> u64 {
        partitions.iter().map(|partition| partition.totals.names).fold(0, u64::wrapping_add)
    }

    /// The positions of the partitions of some days.
    pub(crate) fn partitions_in(
        partitions: &[Partition],
        first_day: u64,
        days: u64,
    ) -> Range<usize> {
        let first_of = |day: u64| partitions.partition_point(|partition| partition.day() < day);
        let first = first_of(first_day);
        first..first_of(first_day.saturating_add(days)).max(first)
    }

    /// The positions of its partitions, if they have the segments that it was made from.
    pub(crate) fn find_in(&self, partitions: &[Partition]) -> Option<Range<usize>> {
        let range = SpanFile::partitions_in(partitions, self.first_day, self.days);
        (!range.is_empty() && SpanFile::hash_of(&partitions[range.clone()]) == self.names)
            .then_some(range)
    }

    pub(crate) fn open(&self, storage: &dyn Storage) -> Result<Summary, Error> {
        Summary::open(storage, self.id, self.directory)
    }

    /// Checks every byte.
    pub(crate) fn verify(&self, storage: &dyn Storage) -> Result<(), Error> {
        let file = self.id.open(storage)?;
        let check_frame = || {
            let header = file.read_first(wire::HEADER_LEN as u64)?;
            let is_sound = wire::after_header(SpanFile::MAGIC, &header)
                .is_ok_and(|(version, _)| version > 1)
                && file.size()? == self.directory.end();
            crate::error::ensure(is_sound, "wrong header or size")
        };
        check_frame().map_err(|fault: Fault| storage.blame(&self.id.name())(fault))?;
        self.open(storage)?.verify()
    }
}

/// Some days of a [`Snapshot`] that have a summary, or else a single partition.
#[derive(Clone, Debug)]
pub struct Span {
    pub(crate) file: Option<SpanFile>,
    partitions: Range<usize>,
    children: Vec<Span>,
}

impl Span {
    /// The positions of its partitions in [`Snapshot::partitions`].
    pub fn partitions(&self) -> Range<usize> {
        self.partitions.clone()
    }

    /// The number of days that its summary covers. `None` for a partition.
    pub fn days(&self) -> Option<u64> {
        self.file.map(|file| file.days)
    }

    /// The shorter spans and the partitions that it consists of. A partition has none.
    pub fn children(&self) -> &[Span] {
        &self.children
    }

    /// The longest spans within some of `partitions`, which are in the order of their days.
    pub(crate) fn tree(
        files: &[SpanFile],
        partitions: &[Partition],
        within: Range<usize>,
    ) -> Vec<Span> {
        let found = files.iter().filter_map(|file| Some((file.find_in(partitions)?, *file)));
        let mut found: Vec<_> = found
            .filter(|(range, _)| range.start >= within.start && range.end <= within.end)
            .collect();
        found.sort_by_key(|(range, file)| Reverse((range.start, Reverse(file.days))));
        found.dedup_by_key(|(range, file)| (range.start, file.days));
        Span::take_within(&mut found, within, u64::MAX)
    }

    /// Takes from the end of `found` the spans in `range` that are shorter than `days`.
    fn take_within(
        found: &mut Vec<(Range<usize>, SpanFile)>,
        range: Range<usize>,
        days: u64,
    ) -> Vec<Span> {
        let mut spans = Vec::new();
        let mut next = range.start;
        while next < range.end {
            let span = match found.pop_if(|(own, _)| own.start <= next) {
                Some((own, file))
                    if own.start == next
                        && own.end <= range.end
                        && file.days < days
                        && SPAN_DAYS.contains(&file.days) =>
                {
                    let children = Span::take_within(found, own.clone(), file.days);
                    Span { file: Some(file), partitions: own, children }
                }
                Some(_) => continue,
                None => Span { file: None, partitions: next..next + 1, children: Vec::new() },
            };
            next = span.partitions.end;
            spans.push(span);
        }
        spans
    }
}

impl Snapshot {
    /// The longest spans and the other partitions, in the order of [`Snapshot::partitions`].
    pub fn spans(&self) -> Vec<Span> {
        let sealed = self.partitions.iter().take_while(|partition| !partition.is_logged()).count();
        let sealed = &self.partitions[..sealed];
        let is_usable = !self.has_selections() && sealed.is_sorted_by_key(Partition::day);
        let files = if is_usable { &self.span_files[..] } else { &[] };
        Span::tree(files, sealed, 0..self.partitions.len())
    }

    /// The bytes of the summaries of all spans.
    pub fn spans_size(&self) -> u64 {
        self.span_files.iter().map(|file| file.directory.end()).fold(0, u64::saturating_add)
    }

    /// Opens the summary of one of its spans.
    pub fn summary_of_span(&self, span: &Span) -> Result<Option<Summary>, Error> {
        span.file.map(|file| file.open(&*self.storage)).transpose()
    }

    /// Opens the summary of one of its segments, if that has one and belongs to the snapshot whole.
    pub fn summary_of(&self, info: &SegmentInfo) -> Result<Option<Summary>, Error> {
        let directory = info.summary.filter(|_| self.selection(info).is_none());
        directory.map(|directory| Summary::open(&*self.storage, info.id, directory)).transpose()
    }
}
