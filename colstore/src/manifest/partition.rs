//! A partition: some segments of one day, listed in a file of their own. The manifest holds its
//! totals, so that most jobs need not read that file.

use std::sync::Arc;

use flow::{Bounds, Field};
use serde::{Deserialize, Serialize};

use crate::cache::{Cache, Weighed};
use crate::error::{Fault, ensure};
use crate::file_id::FileId;
use crate::segment::{ListedBounds, SUMMARISED, SegmentEntry, bounds_of};
use crate::wire::{self, Magic, Sections, Tag};
use crate::{Error, SegmentInfo, Storage, Tier, upkeep};

const MAGIC: Magic = b"netfli-p";

/// The sections of a partition's entry in the manifest. Its file has only the first.
const SEGMENTS: Tag = 2;
const FILE: Tag = 4;

/// A day with more segments than this has several partitions, so that a commit stays cheap.
pub(crate) const MAX_SEGMENTS: usize = 2048;

pub(crate) type PartitionCache = Cache<FileId, Vec<SegmentInfo>>;

impl Weighed for Vec<SegmentInfo> {
    /// About 16 MiB.
    const MAX_WEIGHT: usize = 16 << 10;

    fn weight(&self) -> usize {
        self.len()
    }
}

/// Some segments of a [`Snapshot`](crate::Snapshot), and what is known of them without reading their
/// list. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Partition {
    pub(crate) totals: Arc<PartitionTotals>,
    pub(crate) list: SegmentList,
}

#[derive(Clone, Debug)]
pub(crate) enum SegmentList {
    /// In a file that ends with this checksum.
    Stored(FileId, [u8; 4]),
    Inline(Arc<Vec<SegmentInfo>>),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct PartitionTotals {
    day: u64,
    segments: u32,
    rows: u64,
    blocks: u64,
    bytes: u64,
    /// When a segment was last added.
    pub(crate) added_ms: u64,
    /// The earliest time that a flow's age is counted from.
    pub(crate) oldest_ms: u64,
    /// The same among the flows that are not anonymised.
    pub(crate) oldest_identifiable_ms: Option<u64>,
    /// The earliest time by which all flows of a hot segment had begun to age.
    pub(crate) oldest_hot_ms: Option<u64>,
    /// Whether compaction would leave these segments as they are.
    pub(crate) is_compact: bool,
    /// A hash of the segments' names, to compare with those in the folder.
    pub(crate) names: u64,
    bounds: ListedBounds,
}

impl PartitionTotals {
    fn of(segments: &[SegmentInfo]) -> PartitionTotals {
        let each = || segments.iter();
        let sum = |size: fn(&SegmentInfo) -> u64| each().map(size).fold(0, u64::saturating_add);
        let union = |at: usize| {
            each().map(|info| info.bounds[at].into()).fold(Bounds::default(), Bounds::union).into()
        };
        let identifiable = each().filter(|info| !info.is_anonymised());
        let hot = each().filter(|info| info.tier == Tier::Hot);
        PartitionTotals {
            day: segments.first().map_or(0, SegmentInfo::day),
            segments: segments.len() as u32,
            rows: sum(|info| info.rows.into()),
            blocks: sum(|info| info.blocks() as u64),
            bytes: sum(SegmentInfo::size),
            added_ms: each().map(|info| info.added_ms).max().unwrap_or(0),
            oldest_ms: each().map(|info| info.ages.0).min().unwrap_or(0),
            oldest_identifiable_ms: identifiable.map(|info| info.ages.0).min(),
            oldest_hot_ms: hot.map(|info| info.ages.1).min(),
            is_compact: upkeep::is_compact(segments),
            names: FileId::hash_of(each().map(|info| info.id)),
            bounds: std::array::from_fn::<_, { SUMMARISED.len() }, _>(union),
        }
    }
}

impl Partition {
    /// A partition of just these segments, such as a share of another one.
    pub fn of_segments(segments: impl Into<Arc<Vec<SegmentInfo>>>) -> Partition {
        let segments = segments.into();
        Partition {
            totals: PartitionTotals::of(&segments).into(),
            list: SegmentList::Inline(segments),
        }
    }

    /// Sorts segments into the partitions of a manifest.
    pub(crate) fn by_day(mut segments: Vec<SegmentInfo>) -> Vec<Partition> {
        segments.sort_by_key(SegmentInfo::day);
        let days = segments.chunk_by(|earlier, later| earlier.day() == later.day());
        let lists = days.flat_map(|day| day.chunks(MAX_SEGMENTS));
        lists.map(|list| Partition::of_segments(list.to_vec())).collect()
    }

    /// How many segments it has.
    pub fn segment_count(&self) -> usize {
        match &self.list {
            SegmentList::Stored(..) => self.totals.segments as usize,
            SegmentList::Inline(segments) => segments.len(),
        }
    }

    /// How many flows its segments hold.
    pub fn rows(&self) -> u64 {
        self.totals.rows
    }

    /// The sum of their [`SegmentInfo::blocks`].
    pub fn blocks(&self) -> u64 {
        self.totals.blocks
    }

    /// Their size in bytes.
    pub fn size(&self) -> u64 {
        self.totals.bytes
    }

    /// The union of their [`SegmentInfo::bounds`].
    pub fn bounds(&self, field: Field) -> Bounds {
        bounds_of(&self.totals.bounds, field)
    }

    /// Whether its segments are the records of a collector's logs.
    pub fn is_logged(&self) -> bool {
        matches!(&self.list, SegmentList::Inline(list) if list.iter().any(SegmentInfo::is_logged))
    }

    pub(crate) fn day(&self) -> u64 {
        self.totals.day
    }

    /// The file that lists its segments, unless the manifest does.
    pub(crate) fn file(&self) -> Option<FileId> {
        match self.list {
            SegmentList::Stored(id, _) => Some(id),
            SegmentList::Inline(_) => None,
        }
    }

    /// Its own file or, if it has none, the files of its segments.
    pub(crate) fn own_files(&self) -> impl Iterator<Item = FileId> + '_ {
        let inline = match &self.list {
            SegmentList::Stored(..) => &[][..],
            SegmentList::Inline(segments) => segments,
        };
        self.file().into_iter().chain(inline.iter().flat_map(SegmentInfo::files))
    }

    pub(crate) fn segments(&self, storage: &dyn Storage) -> Result<Arc<Vec<SegmentInfo>>, Error> {
        self.segments_cached(storage, None)
    }

    pub(crate) fn segments_cached(
        &self,
        storage: &dyn Storage,
        cache: Option<&PartitionCache>,
    ) -> Result<Arc<Vec<SegmentInfo>>, Error> {
        let (id, checksum) = match &self.list {
            SegmentList::Stored(id, checksum) => (*id, *checksum),
            SegmentList::Inline(segments) => return Ok(Arc::clone(segments)),
        };
        let read = || parse_file(&id.read(storage)?, checksum).map_err(storage.blame(&id.name()));
        cache.map_or_else(|| read().map(Arc::new), |cache| cache.get_or_read(id, read))
    }

    /// The same partition with its list in the file `id`, and the bytes of that file.
    pub(crate) fn to_file(segments: &[SegmentInfo], id: FileId) -> (Partition, Vec<u8>) {
        let file = wire::seal_with(MAGIC, |file| put_segments(file, segments));
        let list = SegmentList::Stored(id, wire::seal_of(&file));
        (Partition { totals: PartitionTotals::of(segments).into(), list }, file)
    }

    /// The form in which a manifest stores it.
    pub(crate) fn to_entry(&self) -> (&PartitionTotals, Vec<u8>) {
        let mut sections = Vec::new();
        match &self.list {
            SegmentList::Stored(id, checksum) => {
                wire::put_section(&mut sections, FILE, &(id, checksum))
            }
            SegmentList::Inline(segments) => put_segments(&mut sections, segments),
        }
        (&self.totals, sections)
    }

    pub(crate) fn of_entry(
        (totals, sections): (PartitionTotals, &[u8]),
    ) -> Result<Partition, Fault> {
        let sections = Sections::parse(sections, &[SEGMENTS, FILE])?;
        let most_rows = u64::from(totals.segments) * crate::segment::MAX_SEGMENT_ROWS as u64;
        let is_possible = totals.segments as usize <= MAX_SEGMENTS
            && totals.rows <= most_rows
            && totals.blocks <= totals.rows
            && totals.bytes < 1 << 48;
        Ok(match sections.get(FILE)? {
            Some((id, checksum)) => {
                ensure(is_possible, "a partition has an impossible size")?;
                Partition { totals: totals.into(), list: SegmentList::Stored(id, checksum) }
            }
            None => Partition::of_segments(parse_segments(&sections)?),
        })
    }
}

fn put_segments(out: &mut Vec<u8>, segments: &[SegmentInfo]) {
    wire::put_section(out, SEGMENTS, &Vec::from_iter(segments.iter().map(SegmentInfo::to_entry)));
}

fn parse_segments(sections: &Sections<'_>) -> Result<Vec<SegmentInfo>, Fault> {
    let entries: Vec<SegmentEntry<'_>> = sections.require(SEGMENTS)?;
    entries.into_iter().map(SegmentInfo::of_entry).collect()
}

fn parse_file(file: &[u8], checksum: [u8; 4]) -> Result<Vec<SegmentInfo>, Fault> {
    let (_, body) = wire::unseal_body(MAGIC, file)?;
    let is_expected = wire::seal_of(file) == checksum || cfg!(fuzzing);
    ensure(is_expected, "it is not the file that the manifest lists")?;
    parse_segments(&Sections::parse(body, &[SEGMENTS])?)
}
