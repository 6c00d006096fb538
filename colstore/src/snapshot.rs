//! A read-only view of an archive at one moment, whose partitions are read on demand.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::sync::Arc;

use flow::{Bounds, Column, Field, RowSet};
use rayon::prelude::*;

use crate::manifest::{self, Manifest, PartitionCache};
use crate::segment::{FooterCache, SegmentKey};
use crate::summary::SpanFile;
use crate::{
    ColumnUsage, Cursor, Error, Lock, Note, Partition, Segment, SegmentInfo, Storage, Synopses,
    catalog, ingest, read_note, synopsis, wire,
};

/// A time counts as being in the future if it is this much later than the clock.
pub const CLOCK_SLACK_MS: u64 = 5 * 60_000;

/// An archive at one moment, including the flows that a collector had logged by then. Writers in
/// this or any other process do not change what it shows, and do not remove its files until it is
/// dropped.
///
/// Its cost does not grow with the number of segments: a partition's list of segments is read only
/// when it is asked for. A [`Reader`](crate::Reader) takes snapshots.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) storage: Arc<dyn Storage>,
    /// `None` if the snapshot was made from descriptions, and has read no manifest.
    pub(crate) manifest: Option<Arc<Manifest>>,
    pub(crate) partitions: Vec<Partition>,
    /// The summaries of spans. Those that do not match `partitions` are ignored.
    pub(crate) span_files: Arc<[SpanFile]>,
    /// See [`Snapshot::selection`].
    pub(crate) selections: HashMap<SegmentKey, Vec<RowSet>>,
    pub(crate) caches: Option<Arc<Caches>>,
    pub(crate) pin: Option<Arc<Lock>>,
}

#[derive(Default)]
pub(crate) struct Caches {
    footers: FooterCache,
    partitions: PartitionCache,
}

impl Snapshot {
    /// Some partitions whose files the caller keeps from being removed.
    pub(crate) fn unpinned(storage: Arc<dyn Storage>, partitions: Vec<Partition>) -> Snapshot {
        let selections = HashMap::new();
        Snapshot {
            storage,
            manifest: None,
            partitions,
            span_files: Arc::default(),
            selections,
            caches: None,
            pin: None,
        }
    }

    /// Where the archive is stored.
    pub fn storage(&self) -> &Arc<dyn Storage> {
        &self.storage
    }

    /// The partitions, oldest first. The records of the logs come last.
    pub fn partitions(&self) -> &[Partition] {
        &self.partitions
    }

    /// The segments of one of [`Snapshot::partitions`], in the order in which they were added.
    pub fn segments_of(&self, partition: &Partition) -> Result<Arc<Vec<SegmentInfo>>, Error> {
        let cache = self.caches.as_ref().map(|caches| &caches.partitions);
        partition.segments_cached(&*self.storage, cache)
    }

    /// The segments of each partition in turn.
    pub fn segment_lists(&self) -> impl Iterator<Item = Result<Arc<Vec<SegmentInfo>>, Error>> + '_ {
        self.partitions.iter().map(|partition| self.segments_of(partition))
    }

    /// Opens one of its segments.
    pub fn open_segment(&self, info: &SegmentInfo) -> Result<Segment, Error> {
        let cache = self.caches.as_ref().map(|caches| &caches.footers);
        Segment::open_cached(&*self.storage, info, cache)
    }

    /// Opens every segment, and passes it to `visit` with the disk space that its columns take.
    pub fn visit_usage(
        &self,
        mut visit: impl FnMut(&SegmentInfo, Vec<ColumnUsage>),
    ) -> Result<(), Error> {
        const OPENED_AT_ONCE: usize = 64;
        for list in self.segment_lists() {
            for segments in list?.chunks(OPENED_AT_ONCE) {
                let usage = |info| Ok(self.open_segment(info)?.usage().collect());
                let usages: Vec<_> =
                    segments.par_iter().map(usage).collect::<Result<_, Error>>()?;
                segments.iter().zip(usages).for_each(|(info, usage)| visit(info, usage));
            }
        }
        Ok(())
    }

    /// If only some rows of a segment belong to this snapshot, those rows for each of its blocks.
    /// Only a result of [`Snapshot::since`] has such segments.
    pub fn selection(&self, info: &SegmentInfo) -> Option<&[RowSet]> {
        self.selections.get(&info.key()).map(Vec::as_slice)
    }

    /// Whether any segment has a [`selection`](Snapshot::selection).
    pub fn has_selections(&self) -> bool {
        !self.selections.is_empty()
    }

    /// The synopsis of one field of a segment, which is open as `segment`.
    pub fn synopsis_of(
        &self,
        field: Field,
        info: &SegmentInfo,
        segment: &Segment,
    ) -> Result<Synopses, Error> {
        self.add_synopses(Synopses::only(field), info, segment)
    }

    pub(crate) fn add_synopses(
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
    /// [`tune`](crate::tune) takes its weights. Does nothing if the archive cannot be written, if
    /// the log is locked, or if another process has described this snapshot.
    pub fn remember(&self, asked: impl IntoIterator<Item = (Field, RangeInclusive<u64>)>) {
        let asked = asked.into_iter().map(|(field, range)| (field, *range.start(), *range.end()));
        if self.manifest.is_some() {
            let _ = synopsis::remember(&*self.storage, asked);
        }
    }

    /// How many flows there are.
    pub fn rows(&self) -> u64 {
        let of_partition = |partition: &Partition| match &partition.list {
            manifest::SegmentList::Inline(segments) if self.has_selections() => {
                segments.iter().map(|info| self.rows_in(info) as u64).sum()
            }
            _ => partition.rows(),
        };
        self.partitions.iter().map(of_partition).sum()
    }

    /// How many of a segment's flows belong to this snapshot; see [`Snapshot::selection`].
    pub fn rows_in(&self, info: &SegmentInfo) -> usize {
        self.selection(info).map_or(info.rows(), |blocks| blocks.iter().map(RowSet::len).sum())
    }

    /// The fields that the archive's flows may have, including those of flows that have expired.
    /// This opens the records of logs, but no segment files.
    pub fn fields(&self) -> Result<BTreeSet<Field>, Error> {
        let names = self.manifest.iter().flat_map(|manifest| &manifest.fields);
        let fields: Result<BTreeSet<Field>, _> = names.map(|name| wire::field(name)).collect();
        let mut fields = fields.map_err(self.storage.blame(manifest::NAME))?;
        for partition in self.partitions.iter().filter(|partition| partition.is_logged()) {
            for record in self.segments_of(partition)?.iter().filter(|info| info.is_logged()) {
                fields.extend(self.open_segment(record)?.fields());
            }
        }
        Ok(fields)
    }

    /// Whether it is known that no flow has a field.
    pub fn lacks(&self, field: Field) -> bool {
        self.manifest.is_some() && self.fields().is_ok_and(|fields| !fields.contains(&field))
    }

    /// The bounds of a field over all segments; see [`SegmentInfo::bounds`].
    pub fn bounds(&self, field: Field) -> Bounds {
        let each = self.partitions.iter().map(|partition| partition.bounds(field));
        each.fold(Bounds::default(), Bounds::union)
    }

    /// The latest value of a time field, leaving out times that were in the future when their flows
    /// were added, or still are at `now_ms`. Only segments that have such times are opened.
    /// [Selections](Snapshot::selection) are ignored.
    pub fn latest(&self, field: Field, now_ms: u64) -> Result<Option<u64>, Error> {
        let horizon = |added_ms: u64| added_ms.min(now_ms).saturating_add(CLOCK_SLACK_MS);
        let ceiling = |bounds: Bounds, added_ms| Some(bounds.narrow?.1.min(horizon(added_ms)));
        let of_partition =
            |partition: &Partition| ceiling(partition.bounds(field), partition.totals.added_ms);
        let of_segment = |info: &SegmentInfo| ceiling(info.bounds(field), info.added_ms);

        let mut latest = None;
        let mut partitions: Vec<&Partition> = self.partitions.iter().collect();
        partitions.sort_by_key(|partition| Reverse(of_partition(partition)));
        for partition in partitions {
            if of_partition(partition) <= latest {
                break;
            }
            let segments = self.segments_of(partition)?;
            let mut segments: Vec<&SegmentInfo> = segments.iter().collect();
            segments.sort_by_key(|info| Reverse(of_segment(info)));
            for info in segments {
                if of_segment(info) <= latest {
                    break;
                }
                latest = latest.max(self.latest_in(info, field, horizon(info.added_ms))?);
            }
        }
        Ok(latest)
    }

    fn latest_in(
        &self,
        info: &SegmentInfo,
        field: Field,
        horizon: u64,
    ) -> Result<Option<u64>, Error> {
        match info.bounds(field).narrow {
            Some((_, last)) if last <= horizon => return Ok(Some(last)),
            Some((first, _)) if first <= horizon => {}
            _ => return Ok(None),
        }
        let segment = self.open_segment(info)?;
        let mut cursor = Cursor::default();
        let mut times = [Column::new(field.kind())];
        let mut latest = None;
        for block in 0..segment.blocks() {
            cursor.read(&segment, block, &[field], None, &mut times)?;
            latest = latest.max(synopsis::present(&times[0]).filter(|&time| time <= horizon).max());
        }
        Ok(latest)
    }

    /// Checks the files that hold no flows, and that the folder has no flows which the manifest does
    /// not list. [`Segment::verify`] checks the others.
    pub fn verify_records(&self) -> Vec<Error> {
        let storage = &*self.storage;
        let mut errors: Vec<Error> =
            Note::ALL.into_iter().filter_map(|note| read_note(storage, note).err()).collect();
        errors.extend(crate::ledger::faults(storage).into_iter().map(|(_, fault)| fault));
        let mut are_lists_sound = true;
        for list in self.segment_lists() {
            match list {
                Ok(list) => {
                    errors.extend(list.iter().filter_map(|info| info.tuned?.read(storage).err()))
                }
                Err(error) => {
                    errors.push(error);
                    are_lists_sound = false;
                }
            }
        }
        let Some(manifest) = &self.manifest else { return errors };
        errors.extend(manifest.spans.iter().filter_map(|file| file.verify(storage).err()));
        for file in &manifest.inputs {
            errors.extend(ingest::read_inputs(storage, file.id).err());
        }
        for file in &manifest.empty_segments {
            errors.extend(
                Segment::open_unlisted(storage, file.id).and_then(|segment| segment.verify()).err(),
            );
        }
        if are_lists_sound {
            errors.extend(unlisted_files(storage).unwrap_or_else(|error| vec![error]));
        }
        errors
    }
}

/// An [`Error::Unlisted`] for each file with committed flows that the manifest does not list.
pub fn unlisted_files(storage: &dyn Storage) -> Result<Vec<Error>, Error> {
    let names = catalog::find_unlisted(storage)?;
    Ok(names.iter().map(|name| Error::Unlisted { path: storage.locate(name) }).collect())
}
