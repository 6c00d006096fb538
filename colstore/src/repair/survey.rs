//! Finding out what is in an archive's folder, trusting nothing. This changes no file.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Mutex, PoisonError};

use flow::Field;
use rayon::prelude::*;

use crate::file_id::{FileId, FileKey, FileKind};
use crate::ingest::InputRecord;
use crate::manifest::{self, Manifest};
use crate::segment::Lineage;
use crate::{Error, Note, Segment, SegmentInfo, Storage, catalog, ingest, read_note};

pub(super) struct Survey {
    pub(super) names: Vec<String>,
    /// The manifest, if it can be read.
    pub(super) manifest: Option<Manifest>,
    /// The committed files that are there. Some may still have their staged names.
    pub(super) files: Vec<FileId>,
    /// The segments with flows that can be listed.
    pub(super) segments: Vec<FoundSegment>,
    /// The lineages of the segments without flows.
    pub(super) empty_lineages: Vec<Lineage>,
    /// The listed segments that are not there.
    pub(super) missing: Vec<SegmentInfo>,
    /// The segments that nothing lists, and that cannot be read.
    pub(super) unreadable: Vec<(FileId, Error)>,
    pub(super) inputs: BTreeSet<InputRecord>,
    pub(super) fields: BTreeSet<Field>,
    pub(super) damaged_notes: Vec<String>,
    /// What is wrong with the files that can be rebuilt.
    pub(super) faults: Vec<Error>,
}

pub(super) struct FoundSegment {
    pub(super) info: SegmentInfo,
    /// `None` in version 1, or if it is damaged.
    pub(super) lineage: Option<Lineage>,
    pub(super) is_listed: bool,
}

/// What a segment says of itself. It has no entry if it has no flows.
type Description = (Option<SegmentInfo>, Option<Lineage>);

/// Notes an error that shows damage or a missing file. Any other ends the repair.
fn tolerate<T>(outcome: Result<T, Error>, faults: &mut Vec<Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(error) if error.is_loss() => {
            faults.push(error);
            Ok(None)
        }
        other => other.map(Some),
    }
}

impl Survey {
    pub(super) fn take(storage: &dyn Storage) -> Result<Survey, Error> {
        let names = storage.names()?;
        let mut faults = Vec::new();
        let manifest = match storage.has(manifest::NAME) {
            true => tolerate(Manifest::load(storage), &mut faults)?,
            false => {
                faults.push(storage.blame(manifest::NAME)(std::io::Error::from(
                    std::io::ErrorKind::NotFound,
                )));
                None
            }
        };
        let mut survey = Survey {
            files: committed_files(storage, &names, manifest.as_ref()),
            names,
            manifest,
            segments: Vec::new(),
            empty_lineages: Vec::new(),
            missing: Vec::new(),
            unreadable: Vec::new(),
            inputs: BTreeSet::new(),
            fields: BTreeSet::new(),
            damaged_notes: Vec::new(),
            faults,
        };
        survey.read_segments(storage)?;
        survey.read_records(storage)?;
        Ok(survey)
    }

    /// The segments of the partitions that can be read.
    fn read_lists(
        &mut self,
        storage: &dyn Storage,
    ) -> Result<HashMap<FileKey, SegmentInfo>, Error> {
        let mut listed = HashMap::new();
        for partition in self.manifest.iter().flat_map(|manifest| &manifest.partitions) {
            let segments = tolerate(partition.segments(storage), &mut self.faults)?;
            for mut info in segments.unwrap_or_default().iter().cloned() {
                if let Some(tuned) = info.tuned {
                    info.tuned = tolerate(tuned.read(storage), &mut self.faults)?.map(|_| tuned);
                }
                listed.insert(info.id.key(), info);
            }
        }
        Ok(listed)
    }

    fn read_segments(&mut self, storage: &dyn Storage) -> Result<(), Error> {
        let mut listed = self.read_lists(storage)?;
        let fields = Mutex::new(BTreeSet::new());
        let describe = |&id: &FileId| {
            let description = || -> Result<Description, Error> {
                let known = listed.get(&id.key());
                let segment = match known {
                    Some(info) => Segment::open(storage, info)?,
                    None => Segment::open_unlisted(storage, id)?,
                };
                fields.lock().unwrap_or_else(PoisonError::into_inner).extend(segment.fields());
                let info = (known.is_none() && segment.rows() > 0).then(|| segment.to_info(id));
                Ok((info.transpose()?, segment.lineage()?))
            };
            (id, description())
        };
        let is_segment = |id: &&FileId| id.kind == FileKind::Segment;
        let mut described: Vec<_> =
            self.files.par_iter().filter(is_segment).map(describe).collect();

        // A crash may have come when only some segments of the last change had been published.
        let change_of = |described: &Result<Description, Error>| {
            Some(described.as_ref().ok()?.1.as_ref()?.change)
        };
        let changes: HashSet<_> =
            described.iter().filter_map(|(_, found)| change_of(found)).collect();
        let known: HashSet<FileKey> = self.files.iter().map(|id| id.key()).collect();
        let staged = self.names.iter().filter_map(|name| FileId::parse_staged(name));
        let staged: Vec<FileId> = staged.filter(|id| !known.contains(&id.key())).collect();
        for (id, found) in staged.iter().filter(is_segment).map(describe) {
            if change_of(&found).is_some_and(|change| changes.contains(&change)) {
                self.files.push(id);
                described.push((id, found));
            }
        }
        self.fields = fields.into_inner().unwrap_or_else(PoisonError::into_inner);

        for (id, found) in described {
            match (listed.remove(&id.key()), found) {
                (_, Err(error)) if !error.is_loss() => return Err(error),
                // A damaged segment stays listed, to be restored or given up.
                (Some(info), found) => {
                    let lineage = found.ok().and_then(|(_, lineage)| lineage);
                    self.segments.push(FoundSegment { info, lineage, is_listed: true });
                }
                (None, Ok((Some(info), lineage))) => {
                    self.segments.push(FoundSegment { info, lineage, is_listed: false })
                }
                (None, Ok((None, lineage))) => self.empty_lineages.extend(lineage),
                (None, Err(error)) if self.is_listed_as_empty(id) => self.faults.push(error),
                (None, Err(error)) => self.unreadable.push((id, error)),
            }
        }
        self.missing = listed.into_values().collect();
        self.missing.sort_by_key(|info| info.id.key());
        Ok(())
    }

    fn is_listed_as_empty(&self, id: FileId) -> bool {
        let mut empty = self.manifest.iter().flat_map(|manifest| &manifest.empty_segments);
        empty.any(|file| file.id.key() == id.key())
    }

    /// Reads the inputs from every file that has them, and checks the notes.
    fn read_records(&mut self, storage: &dyn Storage) -> Result<(), Error> {
        for &id in self.files.iter().filter(|id| id.kind == FileKind::Inputs) {
            let records = tolerate(ingest::read_inputs(storage, id), &mut self.faults)?;
            self.inputs.extend(records.into_iter().flatten());
        }
        let lineages = self.segments.iter().filter_map(|found| found.lineage.as_ref());
        self.inputs
            .extend(lineages.chain(&self.empty_lineages).flat_map(|lineage| &lineage.inputs));
        if let Some(manifest) = &self.manifest {
            for file in manifest.inputs.iter().chain(&manifest.empty_segments) {
                tolerate(file.id.open(storage), &mut self.faults)?;
            }
            for file in &manifest.spans {
                tolerate(file.verify(storage), &mut self.faults)?;
            }
        }
        for note in Note::ALL {
            if tolerate(read_note(storage, note), &mut self.faults)?.is_none() {
                self.damaged_notes.push(note.name().to_owned());
            }
        }
        for (name, fault) in crate::ledger::faults(storage) {
            tolerate::<()>(Err(fault), &mut self.faults)?;
            self.damaged_notes.push(name);
        }
        Ok(())
    }

    pub(super) fn lineages(&self) -> impl Iterator<Item = &Lineage> {
        self.segments.iter().filter_map(|found| found.lineage.as_ref()).chain(&self.empty_lineages)
    }
}

/// The published files and those of the last commit, without those that the manifest knows to be
/// retired or abandoned.
fn committed_files(
    storage: &dyn Storage,
    names: &[String],
    manifest: Option<&Manifest>,
) -> Vec<FileId> {
    let mut files: Vec<FileId> = names.iter().filter_map(|name| FileId::parse(name)).collect();
    if let Some(manifest) = manifest {
        let is_staged = |id: &&FileId| !storage.has(&id.name()) && storage.has(&id.staged_name());
        files.extend(manifest.unpublished.iter().filter(is_staged));
        let retired = manifest.retired.iter().map(|&(id, _)| id);
        let abandoned = catalog::abandoned_by_version_1(storage, names, manifest);
        let dead: HashSet<FileKey> = retired.chain(abandoned).map(FileId::key).collect();
        files.retain(|id| !dead.contains(&id.key()));
    }
    files.sort_by_key(|id| id.key());
    files
}
