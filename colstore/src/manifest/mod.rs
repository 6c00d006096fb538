//! The manifest: the root of an archive. It lists the partitions, which list the segments, and the
//! few other files.

mod partition;
mod version1;

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use partition::Partition;
pub(crate) use partition::{MAX_SEGMENTS, PartitionCache, SegmentList};

use crate::error::{Fault, ensure};
use crate::file_id::FileId;
use crate::summary::SpanFile;
use crate::wire::{self, Magic, Sections, Tag};
use crate::{Error, Storage};

pub(crate) const NAME: &str = "manifest";
const MAGIC: Magic = b"netfli-m";

const STATE: Tag = 2;
const PARTITIONS: Tag = 4;
const OTHER_FILES: Tag = 6;
const FIELDS: Tag = 8;
const BACKUP_OF: Tag = 1;
const SPANS: Tag = 3;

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

/// One of a list of files that grows at its end, and is kept short by merging.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RunFile {
    pub(crate) id: FileId,
    pub(crate) entries: usize,
}

impl RunFile {
    /// No merge makes a larger file, so a merge needs little memory.
    pub(crate) const MAX_ENTRIES: usize = 1 << 16;

    /// Takes from the end of a list the files that a new one of so many entries is to absorb. Sizes
    /// then at least double towards the front, so an entry is rewritten only a few times.
    pub(crate) fn take_absorbed(files: &mut Vec<RunFile>, mut entries: usize) -> Vec<RunFile> {
        let mut absorbed = Vec::new();
        while let Some(last) = files.pop_if(|last| {
            last.entries <= 2 * entries.max(256) && last.entries + entries <= RunFile::MAX_ENTRIES
        }) {
            entries += last.entries;
            absorbed.push(last);
        }
        absorbed
    }
}

#[derive(Clone, Default)]
pub(crate) struct Manifest {
    /// Whether it was read from a file of version 1. It is always stored as the current version.
    pub(crate) is_version_1: bool,
    /// A random number that tells this archive from others. It is 0 in version 1.
    pub(crate) identity: u64,
    /// Incremented whenever files are removed from the manifest.
    pub(crate) epoch: u64,
    /// The earlier epochs that may still have readers.
    pub(crate) pins: Vec<u64>,
    /// Files that were removed from the manifest, each with the last epoch that listed it. A file
    /// is deleted once no reader holds an epoch that listed it.
    pub(crate) retired: Vec<(FileId, u64)>,
    /// The files that the last change added, and that may still have their staged names.
    pub(crate) unpublished: Vec<FileId>,
    /// In the order of their days.
    pub(crate) partitions: Vec<Partition>,
    /// The summaries of days and of longer spans.
    pub(crate) spans: Vec<SpanFile>,
    pub(crate) logs: Vec<LogInfo>,
    /// The records of the files that were ingested.
    pub(crate) inputs: Vec<RunFile>,
    /// The segments that have no flows, only a lineage.
    pub(crate) empty_segments: Vec<RunFile>,
    /// The names of the fields that its segments have or have had.
    pub(crate) fields: BTreeSet<String>,
    /// The folder of the original, if this is a backup that no writer has changed.
    pub(crate) backup_of: Option<String>,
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
    pub(crate) fn new_identity() -> u64 {
        rand::random_range(1..=u64::MAX)
    }

    pub(crate) fn load(storage: &dyn Storage) -> Result<Manifest, Error> {
        Manifest::load_stamped(storage).map(|(manifest, _)| manifest)
    }

    pub(crate) fn load_stamped(storage: &dyn Storage) -> Result<(Manifest, ManifestStamp), Error> {
        let bytes = storage.read(NAME).map_err(|error| match (error.kind(), storage.names()) {
            (_, Err(unlisted)) => unlisted,
            (std::io::ErrorKind::NotFound, _) => Error::NotAnArchive { path: storage.locate("") },
            _ => storage.blame(NAME)(error),
        })?;
        let manifest = Manifest::parse(&bytes).map_err(storage.blame(NAME))?;
        Ok((manifest, ManifestStamp { size: bytes.len() as u64, checksum: wire::seal_of(&bytes) }))
    }

    fn parse(file: &[u8]) -> Result<Manifest, Fault> {
        let (version, body) = wire::unseal_body(MAGIC, file)?;
        if version == 1 {
            return version1::parse(body);
        }
        let sections = Sections::parse(body, &[STATE, PARTITIONS, OTHER_FILES, FIELDS])?;
        let (identity, epoch, pins, retired, unpublished) = sections.require(STATE)?;
        let (logs, inputs, empty_segments) = sections.require(OTHER_FILES)?;
        let entries: Vec<_> = sections.require(PARTITIONS)?;
        let partitions: Vec<_> =
            entries.into_iter().map(Partition::of_entry).collect::<Result<_, _>>()?;
        ensure(partitions.is_sorted_by_key(Partition::day), "the partitions are out of order")?;
        Ok(Manifest {
            is_version_1: false,
            identity,
            epoch,
            pins,
            retired,
            unpublished,
            partitions,
            spans: sections.get(SPANS)?.unwrap_or_default(),
            logs,
            inputs,
            empty_segments,
            fields: sections.require(FIELDS)?,
            backup_of: sections.get(BACKUP_OF)?,
        })
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        wire::seal_with(MAGIC, |file| {
            let state = (self.identity, self.epoch, &self.pins, &self.retired, &self.unpublished);
            wire::put_section(file, STATE, &state);
            let partitions: Vec<_> = self.partitions.iter().map(Partition::to_entry).collect();
            wire::put_section(file, PARTITIONS, &partitions);
            wire::put_section(file, OTHER_FILES, &(&self.logs, &self.inputs, &self.empty_segments));
            wire::put_section(file, FIELDS, &self.fields);
            if !self.spans.is_empty() {
                wire::put_section(file, SPANS, &self.spans);
            }
            if let Some(original) = &self.backup_of {
                wire::put_section(file, BACKUP_OF, original);
            }
        })
    }

    /// The files that it names itself. Those that only a partition's file names are left out.
    pub(crate) fn own_files(&self) -> impl Iterator<Item = FileId> + '_ {
        let runs = self.inputs.iter().chain(&self.empty_segments).map(|file| file.id);
        let partitions = self.partitions.iter().flat_map(Partition::own_files);
        partitions
            .chain(self.logs.iter().map(|log| log.id))
            .chain(runs)
            .chain(self.spans.iter().map(|file| file.id))
    }

    /// All files of the archive. This reads the file of every partition.
    pub(crate) fn all_files(&self, storage: &dyn Storage) -> Result<Vec<FileId>, Error> {
        let mut files: Vec<FileId> = self.own_files().collect();
        for partition in self.partitions.iter().filter(|partition| partition.file().is_some()) {
            files.extend(partition.segments(storage)?.iter().flat_map(|info| info.files()));
        }
        Ok(files)
    }

    /// The positions of the partitions of one day.
    pub(crate) fn partitions_of(&self, day: u64) -> Range<usize> {
        let first = self.partitions.partition_point(|partition| partition.day() < day);
        first..self.partitions.partition_point(|partition| partition.day() <= day)
    }

    /// Drops the summaries of the spans whose segments have changed.
    pub(crate) fn drop_stale_spans(&mut self) {
        self.spans.retain(|file| file.find_in(&self.partitions).is_some());
    }

    /// The partitions, day by day.
    pub(crate) fn days(&self) -> impl Iterator<Item = &[Partition]> {
        self.partitions.chunk_by(|earlier, later| earlier.day() == later.day())
    }

    pub(crate) fn segment_count(&self) -> usize {
        self.partitions.iter().map(Partition::segment_count).sum()
    }
}
