//! Taking a snapshot elsewhere: to another process that reads the same files, or to a copy of them.

use std::sync::Arc;

use crate::error::Fault;
use crate::manifest::{self, FileId, Manifest};
use crate::wire::{self, Magic};
use crate::{Archive, Error, SegmentInfo, Storage};

const MAGIC: Magic = b"netfli-d";

/// What makes up a copy of an archive, without the flows that are still in its logs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replica {
    /// The names of the files to copy as they are. A name never stands for other bytes.
    pub files: Vec<String>,
    /// The bytes of the file [`Replica::MANIFEST`], which is to be written last.
    pub manifest: Vec<u8>,
}

impl Replica {
    /// The name of the manifest.
    pub const MANIFEST: &str = manifest::NAME;

    /// Whether a name is of the kind that [`Replica::files`] holds.
    pub fn could_hold(name: &str) -> bool {
        crate::catalog::owner_of(name).is_some()
    }
}

impl SegmentInfo {
    /// The bytes from which [`Archive::of_segments`] knows it again.
    pub fn describe(&self) -> Vec<u8> {
        wire::seal(MAGIC, &(self, self.log_offset))
    }

    fn described(bytes: &[u8]) -> Result<SegmentInfo, Fault> {
        let (mut info, log_offset): (SegmentInfo, Option<u64>) = wire::unseal(MAGIC, bytes)?;
        info.check()?;
        info.log_offset = log_offset;
        Ok(info)
    }
}

impl Archive {
    /// Some segments of a snapshot that another process holds. Their files stay only while it does.
    /// No file is read, and [`Archive::fields`] knows only those of logs.
    pub fn of_segments<'a>(
        storage: Arc<dyn Storage>,
        descriptions: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<Archive, Error> {
        let segments: Result<_, _> = descriptions.into_iter().map(SegmentInfo::described).collect();
        let segments = segments.map_err(storage.blame(""))?;
        Ok(Archive { storage, segments, inputs: None, field_names: Default::default(), _pin: None })
    }

    /// What a copy of this snapshot is made of.
    pub fn replica(&self) -> Replica {
        let mut manifest = Manifest {
            segments: self.segments.iter().filter(|it| !it.is_logged()).cloned().collect(),
            inputs: self.inputs,
            fields: self.field_names.clone(),
            ..Manifest::default()
        };
        manifest.epoch = manifest.files().map(|id| id.since).max().unwrap_or(0);
        Replica {
            files: manifest.files().map(FileId::name).collect(),
            manifest: manifest.to_bytes(),
        }
    }
}
