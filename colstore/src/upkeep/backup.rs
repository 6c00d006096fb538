//! Making a folder a copy of a snapshot. A file's name never stands for other bytes, so only new files
//! are copied. The manifest comes last, so the folder always holds one whole backup.

use std::collections::HashSet;
use std::sync::Arc;

use rayon::prelude::*;

use crate::catalog::{self, Durability};
use crate::file_id::{FileId, FileKind};
use crate::manifest::{self, LogInfo, LogState, Manifest};
use crate::{Error, Note, Segment, SegmentInfo, Snapshot, Storage, ingest, pin, read_note};

/// The ending of a file while it is being copied.
const PARTIAL_ENDING: &str = ".next";

/// What [`backup`] did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BackedUp {
    /// The flows that the backup now holds.
    pub flows: u64,
    /// The files that were copied.
    pub copied: u64,
    /// Their bytes.
    pub bytes: u64,
    /// The files that have left the backup, as they have left the archive.
    pub removed: u64,
}

/// Brings the backup in `target` up to date, or makes one in an empty folder. It is an archive with
/// the same flows and inputs, and with the collector's notes. Writers of `source` may be running.
///
/// Each file is verified before it is copied. After a failure the earlier backup is still whole, and
/// the next run goes on where this one stopped.
pub fn backup(source: &Arc<dyn Storage>, target: &Arc<dyn Storage>) -> Result<BackedUp, Error> {
    let snapshot = Snapshot::take(Arc::clone(source))?;
    catalog::refuse_unlisted(&**source)?;
    let mut manifest = snapshot.manifest_of_copy();
    let folder = source.locate("");
    manifest.backup_of = Some(folder.canonicalize().unwrap_or(folder).display().to_string());
    // Checked before taking the lock too, so that no lock file is left in a wrong folder.
    earlier_backup(&**target, &manifest)?;
    let _lock = catalog::lock_archive(&**target)?;
    let earlier = earlier_backup(&**target, &manifest)?;
    catalog::sweep(&**target, &earlier, Durability::Unknown)?;

    let copier = Copier { snapshot: &snapshot, source: &**source, target: &**target };
    let mut copied = copier.copy_segments(&manifest)?;
    manifest.logs = copier.copy_logs(&mut copied)?;
    for file in std::mem::take(&mut manifest.spans) {
        match copier.copy(file.id, Some(file.directory.end()), || file.verify(&**source)) {
            // The flows are worth keeping without a summary.
            Err(error) if error.is_loss() => continue,
            outcome => copied.push(outcome?),
        }
        manifest.spans.push(file);
    }
    for file in &manifest.inputs {
        let verify = || ingest::read_inputs(&**source, file.id).map(drop);
        copied.push(copier.copy(file.id, None, verify)?);
    }
    for file in &manifest.empty_segments {
        let verify = || Segment::open_unlisted(&**source, file.id)?.verify();
        copied.push(copier.copy(file.id, None, verify)?);
    }

    let listed = copied.iter().map(|&(id, _)| id);
    let keys: HashSet<_> =
        listed.clone().chain(earlier.retired.iter().map(|&(id, _)| id)).map(FileId::key).collect();
    let names = target.names()?;
    let gone: Vec<FileId> = names
        .iter()
        .filter_map(|name| FileId::parse(name))
        .filter(|id| !keys.contains(&id.key()))
        .collect();
    let sizes = || copied.iter().filter_map(|&(_, size)| size);
    let backed_up = BackedUp {
        flows: snapshot.rows(),
        copied: sizes().count() as u64,
        bytes: sizes().sum(),
        removed: gone.len() as u64,
    };

    // The epoch must not fall, and must not be before that of any file.
    manifest.epoch = manifest.epoch.max(earlier.epoch);
    manifest.retired = earlier.retired;
    manifest.pins = names.iter().filter_map(|name| pin::epoch_of(name)).collect();
    manifest.pins.retain(|&epoch| epoch < manifest.epoch);
    catalog::store(&**target, &mut manifest, gone, listed.collect())?;
    catalog::sweep(&**target, &manifest, Durability::Synced)?;
    catalog::sweep_folder(&**target, &manifest)?;
    names.iter().filter(|name| is_partial(name)).try_for_each(|name| target.delete(name))?;
    for note in Note::ALL {
        // The flows are worth keeping without a note that is damaged.
        if let Ok(Some(contents)) = read_note(&**source, note) {
            note.save(&**target, &contents)?;
        }
    }
    crate::ledger::copy(&**source, &**target)?;
    Ok(backed_up)
}

fn is_partial(name: &str) -> bool {
    name.strip_suffix(PARTIAL_ENDING).is_some_and(|name| FileId::parse(name).is_some())
}

/// The manifest in the target, or an empty one. Fails unless the target is empty, or an unchanged
/// backup of the same archive.
fn earlier_backup(target: &dyn Storage, new: &Manifest) -> Result<Manifest, Error> {
    if !target.has(manifest::NAME) {
        let is_ours = |name: &String| {
            catalog::precedes_manifest(name)
                || is_partial(name)
                || FileId::parse_staged(name).is_some()
                || pin::epoch_of(name).is_some()
        };
        return match target.names()?.into_iter().filter(|name| !is_ours(name)).min() {
            Some(found) => Err(Error::NotEmpty { path: target.locate(""), found }),
            None => Ok(Manifest::default()),
        };
    }
    let earlier = Manifest::load(target)?;
    // An archive of format 1 has no identity, so it is known by its folder.
    let is_same = match earlier.identity {
        0 => earlier.backup_of == new.backup_of,
        identity => identity == new.identity,
    };
    let holds = match &earlier.backup_of {
        Some(_) if is_same => return Ok(earlier),
        Some(original) => format!("a backup of another archive, which was in {original}"),
        None => "an archive that is not a backup, or a backup that has been written to".to_owned(),
    };
    Err(target.refuse(format!("it holds {holds}; give an empty folder")))
}

/// A file of the backup, and its size if this run copied it.
type CopiedFile = (FileId, Option<u64>);

struct Copier<'a> {
    snapshot: &'a Snapshot,
    source: &'a dyn Storage,
    target: &'a dyn Storage,
}

impl Copier<'_> {
    fn copy_segments(&self, manifest: &Manifest) -> Result<Vec<CopiedFile>, Error> {
        let copy_segment = |info: &SegmentInfo| {
            let verify = || self.snapshot.open_segment(info)?.verify();
            let mut files = vec![self.copy(info.id, Some(info.size()), verify)?];
            if let Some(tuned) = info.tuned {
                files.push(self.copy(tuned.id, None, || tuned.read(self.source).map(drop))?);
            }
            Ok::<_, Error>(files)
        };
        let mut copied = Vec::new();
        for partition in &manifest.partitions {
            let segments = partition.segments(self.source)?;
            let files: Vec<_> = segments.par_iter().map(copy_segment).collect::<Result<_, _>>()?;
            copied.extend(files.into_iter().flatten());
            copied.extend(partition.file().map(|id| self.copy(id, None, || Ok(()))).transpose()?);
        }
        Ok(copied)
    }

    /// Copies the records that the snapshot has of each log, and lists the log as closed there.
    fn copy_logs(&self, copied: &mut Vec<CopiedFile>) -> Result<Vec<LogInfo>, Error> {
        let mut logs = Vec::new();
        for partition in self.snapshot.partitions().iter().filter(|partition| partition.is_logged())
        {
            let records = self.snapshot.segments_of(partition)?;
            for records in records.chunk_by(|earlier, later| earlier.id == later.id) {
                let ends =
                    records.iter().map(|record| record.log_offset.unwrap_or(0) + record.size());
                let len = ends.max().unwrap_or(0);
                let verify = || {
                    records
                        .iter()
                        .try_for_each(|record| self.snapshot.open_segment(record)?.verify())
                };
                copied.push(self.copy(records[0].id, Some(len), verify)?);
                logs.push(LogInfo { id: records[0].id, state: LogState::Closed(len) });
            }
        }
        Ok(logs)
    }

    /// Stages a file in the target, unless it is there. Of a log, only the first `len` bytes count.
    fn copy(
        &self,
        id: FileId,
        len: Option<u64>,
        verify: impl FnOnce() -> Result<(), Error>,
    ) -> Result<CopiedFile, Error> {
        let name = id.name();
        let blame = self.source.blame(&name);
        let len = len.map_or_else(|| id.open(self.source)?.size().map_err(&blame), Ok)?;
        // A file that is there, such as a log that has grown since, is replaced under its own name.
        let place = if self.target.has(&name) { name.clone() } else { id.staged_name() };
        let size = self.target.size_of(&place);
        if size == len || id.kind == FileKind::Log && size > len {
            return Ok((id, None));
        }
        verify()?;
        let partial = format!("{name}{PARTIAL_ENDING}");
        self.target.write(&partial, &id.open(self.source)?.read_first(len).map_err(&blame)?)?;
        self.target.rename(&partial, &place).map_err(self.target.blame(&place))?;
        Ok((id, Some(len)))
    }
}
