//! Handing a snapshot to another process that reads the same files, and copying a snapshot.

use std::sync::Arc;

use crate::error::Fault;
use crate::file_id::{FileId, FileKind};
use crate::manifest::{self, Manifest, SegmentList};
use crate::segment::SegmentEntry;
use crate::wire::{self, Magic};
use crate::{Archive, Error, Partition, ReadAt, SegmentInfo, Snapshot, Storage};

const SEGMENT_MAGIC: Magic = b"netfli-d";
const PARTITION_MAGIC: Magic = b"netfli-e";
const SPANS_MAGIC: Magic = b"netfli-f";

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
        FileId::parse(name).is_some()
    }

    fn new(mut manifest: Manifest, files: impl Iterator<Item = FileId>) -> Replica {
        manifest.logs.clear();
        let files = files.filter(|id| id.kind != FileKind::Log).map(FileId::name).collect();
        Replica { files, manifest: manifest.to_bytes() }
    }
}

impl SegmentInfo {
    /// Serialises this entry for [`Archive::of_segments`].
    pub fn describe(&self) -> Vec<u8> {
        wire::seal(SEGMENT_MAGIC, &(self.to_entry(), self.log_offset))
    }

    fn described(bytes: &[u8]) -> Result<SegmentInfo, Fault> {
        let (entry, log_offset): (SegmentEntry<'_>, _) =
            match wire::unseal_body(SEGMENT_MAGIC, bytes)? {
                (1, body) => wire::parse(body).map(|(info, offset)| ((info, &[][..]), offset))?,
                (_, body) => wire::parse(body)?,
            };
        Ok(SegmentInfo { log_offset, ..SegmentInfo::of_entry(entry)? })
    }
}

impl Partition {
    /// Serialises this partition for [`Snapshot::of_partitions`]. That takes about 200 bytes if its
    /// segments are listed in a file, and else as many for each segment.
    pub fn describe(&self) -> Vec<u8> {
        let log_offsets = match &self.list {
            SegmentList::Inline(segments) => segments.iter().map(|info| info.log_offset).collect(),
            SegmentList::Stored(..) => Vec::new(),
        };
        wire::seal(PARTITION_MAGIC, &(self.to_entry(), log_offsets))
    }

    fn described(bytes: &[u8]) -> Result<Partition, Fault> {
        let (entry, log_offsets): (_, Vec<Option<u64>>) = wire::unseal(PARTITION_MAGIC, bytes)?;
        let mut partition = Partition::of_entry(entry)?;
        if let SegmentList::Inline(segments) = &mut partition.list {
            for (info, log_offset) in Arc::make_mut(segments).iter_mut().zip(log_offsets) {
                info.log_offset = log_offset;
            }
        }
        Ok(partition)
    }
}

impl Snapshot {
    /// Some partitions of a snapshot that another process holds open. Their files are kept only as
    /// long as that process holds it. This reads no file, so [`Snapshot::fields`] returns only the
    /// fields of log records.
    pub fn of_partitions<'a>(
        storage: Arc<dyn Storage>,
        descriptions: impl IntoIterator<Item = &'a [u8]>,
    ) -> Result<Snapshot, Error> {
        let partitions: Result<_, _> = descriptions.into_iter().map(Partition::described).collect();
        let partitions = partitions.map_err(storage.blame(""))?;
        Ok(Snapshot::unpinned(storage, partitions))
    }

    /// Serialises the entries of its summaries of days, for [`Snapshot::with_spans`].
    pub fn describe_spans(&self) -> Vec<u8> {
        wire::seal(SPANS_MAGIC, &&self.span_files[..])
    }

    /// The same snapshot with those of the described summaries whose days it has whole.
    pub fn with_spans(self, description: &[u8]) -> Result<Snapshot, Error> {
        let files: Vec<_> =
            wire::unseal(SPANS_MAGIC, description).map_err(self.storage.blame(""))?;
        Ok(Snapshot { span_files: files.into(), ..self })
    }

    /// The same snapshot with only some of its partitions, or with shares of them.
    pub fn narrowed_to(&self, partitions: Vec<Partition>) -> Snapshot {
        Snapshot {
            manifest: self.manifest.clone(),
            span_files: Arc::clone(&self.span_files),
            selections: self.selections.clone(),
            caches: self.caches.clone(),
            pin: self.pin.clone(),
            ..Snapshot::unpinned(Arc::clone(&self.storage), partitions)
        }
    }

    /// The files and the manifest for a copy of this snapshot.
    pub fn replica(&self) -> Result<Replica, Error> {
        let manifest = self.manifest_of_copy();
        let files = manifest.all_files(&*self.storage)?;
        Ok(Replica::new(manifest, files.into_iter()))
    }

    /// Opens one of [`Replica::files`].
    pub fn open_file(&self, name: &str) -> Result<Box<dyn ReadAt>, Error> {
        match FileId::parse(name) {
            Some(id) => id.open(&*self.storage),
            None => self.storage.open(name).map_err(self.storage.blame(name)),
        }
    }

    /// A manifest of the snapshot's files, without its logs and without what only writers need.
    pub(crate) fn manifest_of_copy(&self) -> Manifest {
        let mut partitions = Vec::new();
        for partition in &self.partitions {
            match &partition.list {
                SegmentList::Stored(..) => partitions.push(partition.clone()),
                SegmentList::Inline(segments) => {
                    let sealed = segments.iter().filter(|info| !info.is_logged());
                    partitions.extend(Partition::by_day(sealed.cloned().collect()));
                }
            }
        }
        partitions.sort_by_key(Partition::day);
        let original = self.manifest.as_deref().cloned().unwrap_or_default();
        let Manifest { identity, epoch, spans, inputs, empty_segments, fields, .. } = original;
        let mut copy = Manifest {
            identity,
            partitions,
            spans,
            inputs,
            empty_segments,
            fields,
            ..Manifest::default()
        };
        copy.drop_stale_spans();
        copy.epoch = copy.own_files().map(|id| id.since).fold(epoch, u64::max);
        copy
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
        let segments: Result<Vec<_>, _> =
            descriptions.into_iter().map(SegmentInfo::described).collect();
        let partition = Partition::of_segments(segments.map_err(storage.blame(""))?);
        Archive::of_snapshot(Snapshot::unpinned(storage, vec![partition]))
    }

    /// The files and the manifest for a copy of this snapshot.
    pub fn replica(&self) -> Replica {
        let manifest = self.snapshot.manifest_of_copy();
        let listed = self.segments().iter().flat_map(SegmentInfo::files);
        let mut files: Vec<FileId> = manifest.own_files().chain(listed).collect();
        files.sort_by_key(|id| id.key());
        files.dedup();
        Replica::new(manifest, files.into_iter())
    }
}
