//! Handing a snapshot to another process that reads the same files, and copying a snapshot.

use std::sync::Arc;

use crate::error::Fault;
use crate::manifest::{self, FileId, Manifest};
use crate::wire::{self, Magic};
use crate::{Archive, Error, SegmentInfo, Storage};

const MAGIC: Magic = b"netfli-d";

/// The files and the manifest for a copy of an archive. Flows still in logs are left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replica {
    /// The names of the files to copy unchanged. A name is never reused for other contents.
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
    /// Serialises this entry for [`Archive::of_segments`].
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
    /// An archive of some segments of a snapshot that another process holds open. Their files are
    /// kept only as long as that process holds it. This reads no file, so [`Archive::fields`]
    /// returns only the fields of log records.
    pub fn of_segments<'a>(
        storage: Arc<dyn Storage>,
        descriptions: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<Archive, Error> {
        let segments: Result<_, _> = descriptions.into_iter().map(SegmentInfo::described).collect();
        let segments = segments.map_err(storage.blame(""))?;
        Ok(Archive { segments: Arc::new(segments), ..Archive::empty(storage) })
    }

    /// The files and the manifest for a copy of this snapshot.
    pub fn replica(&self) -> Replica {
        let mut manifest = Manifest {
            segments: self.segments.iter().filter(|info| !info.is_logged()).cloned().collect(),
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
