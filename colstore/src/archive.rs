//! A read-only snapshot of an archive.

use std::collections::{BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::sync::Arc;

use flow::{Bounds, Field, RowSet};

use crate::manifest::{self, FileId, SegmentKey};
use crate::segment::FooterCache;
use crate::{
    Error, Lock, Note, Reader, Segment, SegmentInfo, Storage, Synopses, ingest, read_note,
    synopsis, wire,
};

/// A snapshot of an archive, including the flows that a collector had logged when it was opened.
/// Writers in this or any other process do not change what it shows, and do not remove its files
/// until it is dropped.
pub struct Archive {
    pub(crate) storage: Arc<dyn Storage>,
    pub(crate) segments: Arc<Vec<SegmentInfo>>,
    /// See [`Archive::selection`].
    pub(crate) selections: HashMap<SegmentKey, Vec<RowSet>>,
    pub(crate) inputs: Option<FileId>,
    pub(crate) field_names: BTreeSet<String>,
    pub(crate) footers: Option<Arc<FooterCache>>,
    pub(crate) pin: Option<Arc<Lock>>,
}

impl Archive {
    /// Whether the folder holds an archive, even a damaged one.
    pub fn exists(storage: &dyn Storage) -> bool {
        storage.open(manifest::NAME).is_ok()
    }

    /// Reads the manifest, and finds the records of the logs. A [`Reader`] does that more cheaply
    /// when it is done more than once.
    pub fn open(storage: Arc<dyn Storage>) -> Result<Archive, Error> {
        Ok(Archive { footers: None, ..Reader::new(storage).snapshot()? })
    }

    pub(crate) fn empty(storage: Arc<dyn Storage>) -> Archive {
        Archive {
            storage,
            segments: Arc::default(),
            selections: HashMap::new(),
            inputs: None,
            field_names: BTreeSet::new(),
            footers: None,
            pin: None,
        }
    }

    /// Where the archive is stored.
    pub fn storage(&self) -> &Arc<dyn Storage> {
        &self.storage
    }

    /// The segments, followed by the records of the logs, roughly in the order they were added.
    pub fn segments(&self) -> &[SegmentInfo] {
        &self.segments
    }

    /// Opens one of [`Archive::segments`].
    pub fn open_segment(&self, info: &SegmentInfo) -> Result<Segment, Error> {
        Segment::open_cached(&*self.storage, info, self.footers.as_deref())
    }

    /// If only some rows of a segment belong to this snapshot, those rows for each of its blocks.
    /// Only a result of [`Archive::since`] has such segments.
    pub fn selection(&self, info: &SegmentInfo) -> Option<&[RowSet]> {
        self.selections.get(&info.key()).map(Vec::as_slice)
    }

    /// The synopses of one of [`Archive::segments`], which is open as `segment`.
    pub fn synopses(&self, info: &SegmentInfo, segment: &Segment) -> Result<Synopses, Error> {
        self.add_synopses(Synopses::default(), info, segment)
    }

    /// Like [`Archive::synopses`], but only that of one field is decoded.
    pub fn synopsis_of(
        &self,
        field: Field,
        info: &SegmentInfo,
        segment: &Segment,
    ) -> Result<Synopses, Error> {
        self.add_synopses(Synopses::only(field), info, segment)
    }

    fn add_synopses(
        &self,
        synopses: Synopses,
        info: &SegmentInfo,
        segment: &Segment,
    ) -> Result<Synopses, Error> {
        let mut synopses = segment.add_synopses(synopses)?;
        if let Some(tuned) = info.tuned {
            let blame = |fault| self.storage.blame(&tuned.id.name())(fault);
            synopses.add(tuned.read(&*self.storage)?).map_err(blame)?;
        }
        Ok(synopses)
    }

    /// Records the ranges that a query asked for in a log of bounded size, from which
    /// [`tune`](crate::tune) takes its weights. Does nothing if the archive cannot be written, or
    /// the log is locked.
    pub fn remember(&self, asked: impl IntoIterator<Item = (Field, RangeInclusive<u64>)>) {
        let asked = asked.into_iter().map(|(field, range)| (field, *range.start(), *range.end()));
        let _ = synopsis::remember(&*self.storage, asked);
    }

    /// How many flows there are.
    pub fn rows(&self) -> u64 {
        self.segments().iter().map(|info| self.rows_in(info) as u64).sum()
    }

    /// How many of a segment's flows belong to this snapshot; see [`Archive::selection`].
    pub fn rows_in(&self, info: &SegmentInfo) -> usize {
        self.selection(info).map_or(info.rows(), |blocks| blocks.iter().map(RowSet::len).sum())
    }

    /// The fields that the archive's flows may have, including those of flows that have expired.
    /// This opens the records of logs, but no segment files.
    pub fn fields(&self) -> Result<BTreeSet<Field>, Error> {
        let listed = self.field_names.iter().map(|name| wire::field(name));
        let mut fields: BTreeSet<Field> =
            listed.collect::<Result<_, _>>().map_err(self.storage.blame(manifest::NAME))?;
        for record in self.segments.iter().filter(|info| info.is_logged()) {
            fields.extend(self.open_segment(record)?.fields());
        }
        Ok(fields)
    }

    /// The bounds of a field over all segments; see [`SegmentInfo::bounds`].
    pub fn bounds(&self, field: Field) -> Bounds {
        let each = self.segments().iter().map(|segment| segment.bounds(field));
        each.fold(Bounds::default(), Bounds::union)
    }

    /// Checks the files that hold no flows: the record of inputs, tuned synopses, and the
    /// collector's notes. [`Segment::verify`] checks the others.
    pub fn verify_records(&self) -> Vec<Error> {
        let notes = Note::ALL.map(|note| read_note(&*self.storage, note).err());
        notes
            .into_iter()
            .chain([ingest::read_inputs(&*self.storage, self.inputs).err()])
            .chain(self.segments.iter().map(|info| info.tuned?.read(&*self.storage).err()))
            .flatten()
            .collect()
    }
}
