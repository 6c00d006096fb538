//! What a manifest says about a segment. It is enough for a query to skip the segment unopened.

use flow::{Bounds, Field};
use serde::{Deserialize, Serialize};

use super::MAX_SEGMENT_ROWS;
use crate::age::DAY_MS;
use crate::error::{Fault, ensure};
use crate::file_id::FileId;
use crate::synopsis::Tuned;
use crate::wire::{self, Extent, Sections, StoredBounds, Tag};
use crate::{Indexing, Tier};

/// The fields whose bounds a manifest holds, in the order in which it holds them.
pub(crate) const SUMMARISED: [Field; 11] = [
    Field::START_MS,
    Field::END_MS,
    Field::RECEIVED_MS,
    Field::SRC_IP,
    Field::DST_IP,
    Field::SRC_PORT,
    Field::DST_PORT,
    Field::PROTO,
    Field::PACKETS,
    Field::BYTES,
    Field::EXPORTER,
];

/// The bounds of the [`SUMMARISED`] fields.
pub(crate) type ListedBounds = [StoredBounds; SUMMARISED.len()];

pub(crate) fn bounds_of(listed: &ListedBounds, field: Field) -> Bounds {
    let position = SUMMARISED.iter().position(|&summarised| summarised == field);
    position.map_or(Bounds::UNKNOWN, |position| listed[position].into())
}

const ANONYMISED: Tag = 2;
const SUMMARY: Tag = 1;

/// What is known of a segment without opening it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SegmentInfo {
    pub(crate) id: FileId,
    pub(crate) rows: u32,
    pub(crate) footer: Extent,
    pub(crate) tier: Tier,
    pub(crate) index: Option<Indexing>,
    pub(crate) sorted: bool,
    /// Whether the segment was cut because the buffer was full, so that merging would gain nothing.
    pub(crate) full: bool,
    pub(crate) added_ms: u64,
    /// The earliest and the latest time that a flow's age is counted from.
    pub(crate) ages: (u64, u64),
    pub(crate) bounds: ListedBounds,
    pub(crate) tuned: Option<Tuned>,
    /// The fingerprint of the key with which its flows were anonymised. It is stored in a section.
    #[serde(skip)]
    pub(crate) anonymised: Option<u32>,
    /// The directory of its summary. It is stored in a section.
    #[serde(skip)]
    pub(crate) summary: Option<Extent>,
    /// The segment's offset in its file, if it is a record of a log.
    #[serde(skip)]
    pub(crate) log_offset: Option<u64>,
}

/// Identifies a segment or a record of a log: its file, and its offset there if it is a record.
pub(crate) type SegmentKey = (FileId, Option<u64>);

impl SegmentInfo {
    pub(crate) fn key(&self) -> SegmentKey {
        (self.id, self.log_offset)
    }

    /// The name of its file.
    pub fn name(&self) -> String {
        self.id.name()
    }

    /// How many flows it holds.
    pub fn rows(&self) -> usize {
        self.rows as usize
    }

    /// How many blocks each of its columns has.
    pub fn blocks(&self) -> usize {
        self.rows().div_ceil(self.tier.block_rows(self.rows()))
    }

    /// Its kind of index, if it has one.
    pub fn indexing(&self) -> Option<Indexing> {
        self.index
    }

    /// Its size in bytes.
    pub fn size(&self) -> u64 {
        self.footer.end()
    }

    /// Its tier.
    pub fn tier(&self) -> Tier {
        self.tier
    }

    /// Whether it is one of the many small records of a collector's log, not a file of its own.
    pub fn is_logged(&self) -> bool {
        self.log_offset.is_some()
    }

    /// Whether its flows have been [anonymised](crate::anonymise).
    pub fn is_anonymised(&self) -> bool {
        self.anonymised.is_some()
    }

    /// Whether it has a [`Summary`](crate::Summary).
    pub fn has_summary(&self) -> bool {
        self.summary.is_some()
    }

    /// The bounds of a field. The manifest has them only for the most commonly queried fields; for
    /// any other they are [`Bounds::UNKNOWN`].
    pub fn bounds(&self, field: Field) -> Bounds {
        bounds_of(&self.bounds, field)
    }

    /// The day of its partition: that of its youngest flow.
    pub(crate) fn day(&self) -> u64 {
        self.ages.1 / DAY_MS
    }

    /// Its file, and that of its tuned synopses.
    pub(crate) fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        [self.id].into_iter().chain(self.tuned.map(|tuned| tuned.id))
    }

    pub(crate) fn check(&self) -> Result<(), Fault> {
        ensure((1..=MAX_SEGMENT_ROWS).contains(&self.rows()), "a segment has an impossible size")
    }

    /// The form in which version 2 stores it.
    pub(crate) fn to_entry(&self) -> (&SegmentInfo, Vec<u8>) {
        let mut sections = Vec::new();
        if let Some(key) = self.anonymised {
            wire::put_section(&mut sections, ANONYMISED, &key);
        }
        if let Some(directory) = self.summary {
            wire::put_section(&mut sections, SUMMARY, &directory);
        }
        (self, sections)
    }

    pub(crate) fn of_entry((info, sections): SegmentEntry<'_>) -> Result<SegmentInfo, Fault> {
        info.check()?;
        let sections = Sections::parse(sections, &[ANONYMISED])?;
        Ok(SegmentInfo {
            anonymised: sections.get(ANONYMISED)?,
            summary: sections.get(SUMMARY)?,
            ..info
        })
    }
}

/// What [`SegmentInfo::to_entry`] gives, when it is read back.
pub(crate) type SegmentEntry<'a> = (SegmentInfo, &'a [u8]);
