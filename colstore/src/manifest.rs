//! The manifest: the list of an archive's files. It says enough about each segment for a query to
//! skip the segment without opening it.

use std::collections::BTreeSet;

use flow::{Bounds, Field};
use serde::{Deserialize, Serialize};

use crate::error::{Fault, ensure};
use crate::segment::MAX_SEGMENT_ROWS;
use crate::synopsis::Tuned;
use crate::wire::{self, Extent, Magic, StoredBounds};
use crate::{Error, Indexing, Storage, Tier};

pub(crate) const NAME: &str = "manifest";
const MAGIC: Magic = b"netfli-m";

/// The fields whose bounds the manifest holds, in the order in which it holds them.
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

/// Names a file by the writer that made it and a serial number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct FileId {
    #[serde(with = "postcard::fixint::le")]
    pub(crate) owner: u64,
    pub(crate) serial: u32,
    pub(crate) kind: FileKind,
    /// No manifest of an earlier epoch lists the file.
    pub(crate) since: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum FileKind {
    Segment,
    Log,
    Inputs,
    Synopses,
}

impl FileKind {
    pub(crate) const ENDINGS: [&str; 4] = [".segment", ".log", ".inputs", ".synopses"];
}

impl FileId {
    pub(crate) fn name(self) -> String {
        format!("{:016x}-{:06}{}", self.owner, self.serial, FileKind::ENDINGS[self.kind as usize])
    }
}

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
    pub(crate) bounds: [StoredBounds; SUMMARISED.len()],
    pub(crate) tuned: Option<Tuned>,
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

    /// The bounds of a field. The manifest has them only for the most commonly queried fields; for
    /// any other they are [`Bounds::UNKNOWN`].
    pub fn bounds(&self, field: Field) -> Bounds {
        let position = SUMMARISED.iter().position(|&summarised| summarised == field);
        position.map_or(Bounds::UNKNOWN, |position| self.bounds[position].into())
    }

    pub(crate) fn check(&self) -> Result<(), Fault> {
        ensure((1..=MAX_SEGMENT_ROWS).contains(&self.rows()), "a segment has an impossible size")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LogInfo {
    pub(crate) id: FileId,
    pub(crate) state: LogState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum LogState {
    /// Its collector may still add to it.
    Open,
    /// Its collector is gone, and may have left half a record.
    Abandoned,
    /// The log is finished, and its complete records end at this offset.
    Closed(u64),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// Incremented whenever files are removed from the manifest.
    pub(crate) epoch: u64,
    pub(crate) segments: Vec<SegmentInfo>,
    pub(crate) logs: Vec<LogInfo>,
    /// The record of the files that were ingested.
    pub(crate) inputs: Option<FileId>,
    /// Files that were removed from the manifest, each with the last epoch that listed it. A file
    /// is deleted once no reader holds an epoch that listed it.
    pub(crate) retired: Vec<(FileId, u64)>,
    /// The names of the fields that its segments have or have had.
    pub(crate) fields: BTreeSet<String>,
}

/// The size and the checksum of a manifest's file, which show cheaply whether it has been replaced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ManifestStamp {
    size: u64,
    checksum: [u8; 4],
}

impl ManifestStamp {
    /// `None` on any failure, which loading the manifest will then report.
    pub(crate) fn read(storage: &dyn Storage) -> Option<ManifestStamp> {
        let file = storage.open(NAME).ok()?;
        let size = file.size().ok()?;
        let mut checksum = [0; 4];
        file.read_at(size.checked_sub(4)?, &mut checksum).ok()?;
        Some(ManifestStamp { size, checksum })
    }
}

impl Manifest {
    pub(crate) fn load(storage: &dyn Storage) -> Result<Manifest, Error> {
        Manifest::load_stamped(storage).map(|(manifest, _)| manifest)
    }

    pub(crate) fn load_stamped(storage: &dyn Storage) -> Result<(Manifest, ManifestStamp), Error> {
        let bytes = storage.read(NAME).map_err(|error| match (error.kind(), storage.list()) {
            (_, Err(unlisted)) => storage.blame("")(unlisted),
            (std::io::ErrorKind::NotFound, _) => Error::NotAnArchive { path: storage.locate("") },
            _ => storage.blame(NAME)(error),
        })?;
        let manifest: Manifest = wire::unseal(MAGIC, &bytes).map_err(storage.blame(NAME))?;
        manifest.segments.iter().try_for_each(SegmentInfo::check).map_err(storage.blame(NAME))?;
        let checksum = bytes.last_chunk().copied().unwrap_or_default();
        Ok((manifest, ManifestStamp { size: bytes.len() as u64, checksum }))
    }

    /// Replaces the manifest atomically. The caller holds the archive's lock.
    pub(crate) fn store(&self, storage: &dyn Storage) -> Result<(), Error> {
        storage.replace(NAME, &self.to_bytes())
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        wire::seal(MAGIC, self)
    }

    /// The files that make up the archive now.
    pub(crate) fn files(&self) -> impl Iterator<Item = FileId> + '_ {
        let segments = self.segments.iter().map(|segment| segment.id);
        let tuned = self.segments.iter().filter_map(|segment| Some(segment.tuned?.id));
        segments.chain(tuned).chain(self.logs.iter().map(|log| log.id)).chain(self.inputs)
    }
}
