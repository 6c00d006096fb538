//! One change of the manifest. It reads and rewrites only the partitions that it touches.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use flow::Field;

use super::store::{store, with_reserve};
use super::{Catalog, lock, migrate};
use crate::file_id::{FileId, FileKind};
use crate::manifest::{MAX_SEGMENTS, Manifest, Partition, RunFile, SegmentList};
use crate::segment::Lineage;
use crate::{Error, Segment, SegmentInfo};

pub(crate) struct Change<'a> {
    pub(crate) catalog: &'a Catalog,
    /// The partitions that were touched have their lists inline, and totals that are out of date.
    pub(crate) manifest: Manifest,
    /// The files that the manifest and those partitions listed at first.
    before: HashSet<FileId>,
}

impl<'a> Change<'a> {
    /// The caller holds the archive's lock from loading the manifest until the commit.
    pub(crate) fn begin(catalog: &'a Catalog, manifest: Manifest) -> Result<Change<'a>, Error> {
        catalog.observe(&manifest);
        let mut change = Change { catalog, before: manifest.own_files().collect(), manifest };
        if change.manifest.is_version_1 {
            migrate::prepare(&mut change)?;
        }
        Ok(change)
    }

    /// A change that lists the files of `manifest` anew, and retires all other `files`.
    pub(crate) fn rebuild(
        catalog: &'a Catalog,
        manifest: Manifest,
        files: Vec<FileId>,
    ) -> Change<'a> {
        let listed: HashSet<_> = manifest.own_files().map(FileId::key).collect();
        let before = files.into_iter().filter(|id| !listed.contains(&id.key())).collect();
        Change { catalog, manifest, before }
    }

    fn segments_mut(&mut self, at: usize) -> Result<&mut Vec<SegmentInfo>, Error> {
        let partition = &mut self.manifest.partitions[at];
        if partition.file().is_some() {
            let segments = partition.segments(&*self.catalog.storage)?;
            self.before.extend(segments.iter().flat_map(SegmentInfo::files));
            partition.list = SegmentList::Inline(segments);
        }
        match &mut partition.list {
            SegmentList::Inline(segments) => Ok(Arc::make_mut(segments)),
            SegmentList::Stored(..) => unreachable!("it was loaded above"),
        }
    }

    pub(crate) fn add_segments(&mut self, segments: &[SegmentInfo]) -> Result<(), Error> {
        for info in segments {
            let day = self.manifest.partitions_of(info.day());
            let has_room =
                |&at: &usize| self.manifest.partitions[at].segment_count() < MAX_SEGMENTS;
            match day.clone().rfind(has_room) {
                Some(at) => self.segments_mut(at)?.push(info.clone()),
                None => {
                    let partition = Partition::of_segments(vec![info.clone()]);
                    self.manifest.partitions.insert(day.end, partition);
                }
            }
        }
        Ok(())
    }

    /// Passes each of `segments` that is still listed to `keep`, which may change its entry, or return
    /// false to remove it. Returns whether all were listed.
    pub(crate) fn edit_segments(
        &mut self,
        segments: &[SegmentInfo],
        mut keep: impl FnMut(&mut SegmentInfo) -> bool,
    ) -> Result<bool, Error> {
        let mut wanted: HashSet<FileId> = segments.iter().map(|info| info.id).collect();
        for day in segments.iter().map(SegmentInfo::day).collect::<BTreeSet<u64>>() {
            for at in self.manifest.partitions_of(day).rev() {
                let has_any = !wanted.is_empty() && {
                    let listed = self.manifest.partitions[at].segments(&*self.catalog.storage)?;
                    listed.iter().any(|info| wanted.contains(&info.id))
                };
                if has_any {
                    self.segments_mut(at)?
                        .retain_mut(|info| !wanted.remove(&info.id) || keep(info));
                }
            }
        }
        Ok(wanted.is_empty())
    }

    /// Returns whether all were listed.
    pub(crate) fn remove_segments(&mut self, segments: &[SegmentInfo]) -> Result<bool, Error> {
        self.edit_segments(segments, |_| false)
    }

    /// Keeps a lineage that no segment with flows has any more, in a segment without flows.
    pub(crate) fn keep_lineage(&mut self, mut lineage: Lineage) -> Result<(), Error> {
        if lineage.entries() == 0 {
            return Ok(());
        }
        let storage = &*self.catalog.storage;
        let mut kept = self.manifest.empty_segments.clone();
        for file in RunFile::take_absorbed(&mut kept, lineage.entries()) {
            match Segment::open_unlisted(storage, file.id).and_then(|segment| segment.lineage()) {
                Ok(earlier) => lineage.inherit(earlier.unwrap_or_default()),
                // It stays listed, so that `verify` reports it and `repair` replaces it.
                Err(error) if error.is_loss() => kept.insert(0, file),
                Err(error) => return Err(error),
            }
        }
        let id = self.stage_small(FileKind::Segment, |_| lineage.to_empty_segment())?;
        kept.push(RunFile { id, entries: lineage.entries() });
        self.manifest.empty_segments = kept;
        Ok(())
    }

    /// Stages a file without which the change cannot be made, if need be in the reserved space.
    fn stage_small(
        &self,
        kind: FileKind,
        encode: impl FnOnce(FileId) -> Vec<u8>,
    ) -> Result<FileId, Error> {
        let id = self.catalog.next_id(kind);
        let bytes = encode(id);
        with_reserve(&*self.catalog.storage, || self.catalog.stage_file(id, &bytes)).map(|()| id)
    }

    /// Stores the manifest, and returns it. Files that are no longer listed are retired.
    pub(crate) fn commit(mut self) -> Result<Manifest, Error> {
        let after: HashSet<FileId> = self.manifest.own_files().collect();
        let mut gone: Vec<FileId> = self.before.difference(&after).copied().collect();
        let mut new: Vec<FileId> = after.difference(&self.before).copied().collect();
        new.sort_by_key(|id| id.key());

        for mut partition in std::mem::take(&mut self.manifest.partitions) {
            if let SegmentList::Inline(segments) = partition.list.clone() {
                if segments.is_empty() {
                    continue;
                }
                new.push(self.stage_small(FileKind::Partition, |id| {
                    let bytes;
                    (partition, bytes) = Partition::to_file(&segments, id);
                    bytes
                })?);
            }
            self.manifest.partitions.push(partition);
        }
        let spans: Vec<FileId> = self.manifest.spans.iter().map(|file| file.id).collect();
        self.manifest.drop_stale_spans();
        let kept: HashSet<FileId> = self.manifest.spans.iter().map(|file| file.id).collect();
        gone.extend(spans.into_iter().filter(|id| !kept.contains(id)));
        self.manifest.fields.extend(lock(&self.catalog.fields).iter().map(Field::to_string));
        self.manifest.backup_of = None;
        store(&*self.catalog.storage, &mut self.manifest, gone, new.clone())?;

        let mut staged = lock(&self.catalog.staged);
        new.iter().for_each(|id| _ = staged.remove(id));
        self.catalog.observe(&self.manifest);
        Ok(self.manifest)
    }
}
