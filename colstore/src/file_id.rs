//! The names of the files that writers make. A name is never used twice.
//!
//! A new file is first *staged*: its name ends in `.staged`. It is *published* under its own name
//! only after a manifest has listed it. So a published file was once committed, whatever the
//! manifest says now, and a staged file of a dead writer that is not listed was abandoned.

use std::io;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Error, ReadAt, Storage};

pub(crate) const STAGED_ENDING: &str = ".staged";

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

/// The part of a [`FileId`] that tells files apart: the owner and the serial number.
pub(crate) type FileKey = ([u8; 8], u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum FileKind {
    Segment,
    /// A collector does not stage its log, since a log is listed before it has any flows.
    Log,
    Inputs,
    Synopses,
    Partition,
    Summary,
}

const KINDS: [(FileKind, &str); 6] = [
    (FileKind::Segment, "segment"),
    (FileKind::Log, "log"),
    (FileKind::Inputs, "inputs"),
    (FileKind::Synopses, "synopses"),
    (FileKind::Partition, "partition"),
    (FileKind::Summary, "summary"),
];

impl FileId {
    pub(crate) fn name(self) -> String {
        format!("{:016x}-{:06}.{}", self.owner, self.serial, KINDS[self.kind as usize].1)
    }

    pub(crate) fn staged_name(self) -> String {
        self.name() + STAGED_ENDING
    }

    /// The id of a published file. A name does not give `since`, so that is 0.
    pub(crate) fn parse(name: &str) -> Option<FileId> {
        let (stem, ending) = name.split_once('.')?;
        let (owner, serial) = stem.split_once('-')?;
        let id = FileId {
            owner: u64::from_str_radix(owner, 16).ok()?,
            serial: serial.parse().ok()?,
            kind: KINDS.iter().find(|(_, known)| *known == ending)?.0,
            since: 0,
        };
        (id.name() == name).then_some(id)
    }

    pub(crate) fn parse_staged(name: &str) -> Option<FileId> {
        FileId::parse(name.strip_suffix(STAGED_ENDING)?)
    }

    pub(crate) fn key(self) -> FileKey {
        (self.owner.to_le_bytes(), self.serial)
    }

    /// A hash of some files that does not depend on their order.
    pub(crate) fn hash_of(ids: impl Iterator<Item = FileId>) -> u64 {
        let hash = |id: FileId| xxh3_64(&(id.owner.wrapping_add(id.serial.into())).to_le_bytes());
        ids.map(hash).fold(0, u64::wrapping_add)
    }

    /// Opens the file, whether or not it has been published yet.
    pub(crate) fn open(self, storage: &dyn Storage) -> Result<Box<dyn ReadAt>, Error> {
        let name = self.name();
        let opened = match storage.open(&name) {
            // It may be published between the two attempts, hence the third.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                storage.open(&self.staged_name()).or_else(|_| storage.open(&name))
            }
            other => other,
        };
        opened.map_err(storage.blame(&name))
    }

    pub(crate) fn read(self, storage: &dyn Storage) -> Result<Vec<u8>, Error> {
        self.open(storage)?.read_all().map_err(storage.blame(&self.name()))
    }
}
