//! Rebuilding synopses so that they are best on the ranges that were asked for. A segment never
//! changes, so its tuned synopses are a small file beside it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use flow::{Column, Field};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::asked::{self, AskedRange};
use super::wavelet::StoredHistogram;
use super::{SynopsesRecord, count, present, room};
use crate::catalog::Catalog;
use crate::file_id::{FileId, FileKind};
use crate::manifest::MAX_SEGMENTS;
use crate::wire::{self, Magic};
use crate::{Cursor, Error, Segment, SegmentInfo, Storage, pin};

const MAGIC: Magic = b"netfli-w";

/// A segment's file of tuned synopses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tuned {
    pub(crate) id: FileId,
    /// The digest of the ranges that it was tuned to.
    digest: u64,
}

impl Tuned {
    pub(crate) fn read(self, storage: &dyn Storage) -> Result<SynopsesRecord, Error> {
        wire::unseal(MAGIC, &self.id.read(storage)?).map_err(storage.blame(&self.id.name()))
    }
}

/// For each field, the asked ranges that cover some but not all of a segment's bounds, clipped to
/// those bounds.
type Workload = BTreeMap<Field, Vec<(u64, u64)>>;

fn workload(info: &SegmentInfo, asked: &[AskedRange]) -> Workload {
    let mut workload = Workload::new();
    for &(field, first, last) in asked {
        let Some((least, greatest)) = info.bounds(field).narrow else { continue };
        let cut = (first.max(least), last.min(greatest));
        if cut.0 <= cut.1 && cut != (least, greatest) {
            workload.entry(field).or_default().push(cut);
        }
    }
    workload
}

/// A hash of a workload's distinct ranges. Asking for a range again does not change it, and so
/// causes no new tuning.
fn digest(workload: &Workload) -> u64 {
    let mut bytes = Vec::new();
    for (field, ranges) in workload {
        let distinct: std::collections::BTreeSet<_> = ranges.iter().collect();
        wire::put(&mut bytes, &(field.to_string(), distinct));
    }
    xxh3_64(&bytes)
}

/// Rebuilds the synopses of each segment on which queries have asked for different ranges since it
/// was last tuned; see [`Archive::remember`](crate::Archive::remember). Returns the number of
/// segments that changed. Damaged segments are skipped.
pub fn tune(storage: &Arc<dyn Storage>) -> Result<usize, Error> {
    let asked = asked::read(&**storage);
    let catalog = Catalog::open(Arc::clone(storage))?;
    let (manifest, _pin) = pin::load(&**storage)?;
    let retune = |info: &SegmentInfo| {
        let workload = workload(info, &asked);
        let digest = digest(&workload);
        let sound = info.tuned.filter(|tuned| tuned.read(&**storage).is_ok());
        if sound == info.tuned
            && (workload.is_empty() || sound.is_some_and(|tuned| tuned.digest == digest))
        {
            return Ok(None);
        }
        let record = match rebuild(&**storage, info, workload) {
            Err(Error::Damaged { .. }) => return Ok(None),
            record => Some(record?).filter(|record| !record.0.is_empty()),
        };
        let write = |record| {
            let id = catalog.next_id(FileKind::Synopses);
            catalog.stage_file(id, &wire::seal(MAGIC, &record)).map(|()| Tuned { id, digest })
        };
        let tuned = record.map(write).transpose()?;
        Ok((tuned != info.tuned).then(|| SegmentInfo { tuned, ..info.clone() }))
    };
    let mut changed = Vec::new();
    let mut count = 0;
    for (at, partition) in manifest.partitions.iter().enumerate() {
        let segments = partition.segments(&**storage)?;
        let retuned = segments.par_iter().map(retune).filter_map(Result::transpose);
        changed.extend(retuned.collect::<Result<Vec<_>, Error>>()?);
        if changed.len() >= MAX_SEGMENTS || at + 1 == manifest.partitions.len() {
            count += changed.len();
            commit(&catalog, &std::mem::take(&mut changed))?;
        }
    }
    Ok(count)
}

/// Lists the tuned synopses of those segments that are still there.
fn commit(catalog: &Catalog, segments: &[SegmentInfo]) -> Result<bool, Error> {
    let tuned: HashMap<_, _> = segments.iter().map(|info| (info.id, info.tuned)).collect();
    catalog.update(|change| {
        change.edit_segments(segments, |info| {
            info.tuned = tuned[&info.id];
            true
        })?;
        Ok(!segments.is_empty())
    })
}

fn rebuild(
    storage: &dyn Storage,
    info: &SegmentInfo,
    workload: Workload,
) -> Result<SynopsesRecord, Error> {
    let segment = Segment::open(storage, info)?;
    let mut cursor = Cursor::default();
    let mut record = SynopsesRecord::default();
    for (field, ranges) in workload {
        let mut values = Vec::new();
        let mut block = [Column::new(field.kind())];
        for number in 0..segment.blocks() {
            cursor.read(&segment, number, &[field], None, &mut block)?;
            values.extend(present(&block[0]));
        }
        let Some((scale, cells)) = count(field, values, 1.0) else { continue };
        let to_cells = |(first, last)| scale.cell(first)..=scale.cell(last);
        let asked: Vec<_> = ranges.into_iter().map(to_cells).collect();
        let stored = StoredHistogram::build(scale, cells, room(field, info.size()), &asked);
        record.0.extend(stored.map(|stored| (field.to_string(), stored)));
    }
    Ok(record)
}
