//! Making the summaries of days, and of longer spans from those.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use flow::{Batch, Column, Field};
use rayon::prelude::*;

use crate::catalog::Catalog;
use crate::file_id::FileKind;
use crate::manifest::Manifest;
use crate::summary::{
    AddressCollector, SPAN_DAYS, SpanFile, SummaryMerger, append_summary, drafts_of,
};
use crate::{
    Cursor, Effort, Error, Partition, Segment, SegmentInfo, Span, Storage, Summary, SummaryOptions,
    pin, wire,
};

/// The space for a span's tables, in thousandths of its segments' size, for each of [`SPAN_DAYS`].
const TABLE_SPACE: [u64; 4] = [8, 3, 2, 1];
const ADDRESS_SPACE: u64 = 30;

/// A span whose segments are smaller than this share of the least summarised one, on average, waits
/// for compaction.
const SMALL_SEGMENT: u64 = 128;

/// So many segments are read at a time.
const PARALLEL_SEGMENTS: usize = 8;

/// Gives summaries to the spans of days that lack them, and returns how many it has made. A damaged
/// segment leaves its spans without.
///
/// [`Effort::Full`] also replaces the damaged ones. [`Effort::Step`] makes at most one, and none for
/// the first and the last day, which expiry and new flows keep changing.
pub fn summarise(
    storage: &Arc<dyn Storage>,
    options: SummaryOptions,
    effort: Effort,
) -> Result<u64, Error> {
    let catalog = Catalog::open(Arc::clone(storage))?;
    let (manifest, pin) = pin::load(&**storage)?;
    let mut days: BTreeSet<u64> = manifest.partitions.iter().map(Partition::day).collect();
    if effort == Effort::Step {
        drop(pin);
        let changing = [days.pop_first(), days.pop_last()].into_iter().flatten().collect();
        return summarise_days(&catalog, options, &days, &changing, 1);
    }
    let is_lost = |file: &&SpanFile| file.verify(&**storage).is_err_and(|error| error.is_loss());
    let lost: Vec<&SpanFile> = manifest.spans.iter().filter(is_lost).collect();
    drop(pin);
    if !lost.is_empty() {
        catalog.update(|change| {
            change.manifest.spans.retain(|file| !lost.contains(&file));
            Ok(true)
        })?;
    }
    summarise_days(&catalog, options, &days, &BTreeSet::new(), u64::MAX)
}

/// Summarises the days to which a writer has added these numbers of flows, and the day before each.
/// The last day is left for later if the writer added little of it, since more is likely to come.
pub(crate) fn summarise_after_adding(
    catalog: &Catalog,
    options: SummaryOptions,
    added: &BTreeMap<u64, u64>,
) -> Result<u64, Error> {
    if added.is_empty() {
        return Ok(0);
    }
    let manifest = Manifest::load(&*catalog.storage)?;
    let before = |&day: &u64| manifest.partitions[..manifest.partitions_of(day).start].last();
    let days = added.keys().filter_map(before).map(Partition::day).chain(added.keys().copied());
    let is_growing = |partitions: &&[Partition]| {
        let rows: u64 = partitions.iter().map(Partition::rows).sum();
        added.get(&partitions[0].day()).is_none_or(|&added| added < rows / 4)
    };
    let changing = manifest.days().last().filter(is_growing).map(|partitions| partitions[0].day());
    summarise_days(catalog, options, &days.collect(), &changing.into_iter().collect(), u64::MAX)
}

/// Makes up to `most` of the missing spans that have one of `days` and none of `changing`. The
/// shortest come first, and among those the newest.
fn summarise_days(
    catalog: &Catalog,
    options: SummaryOptions,
    days: &BTreeSet<u64>,
    changing: &BTreeSet<u64>,
    most: u64,
) -> Result<u64, Error> {
    let storage = &*catalog.storage;
    let mut made = 0;
    let mut loaded = pin::load(storage)?;
    for (level, length) in SPAN_DAYS.into_iter().enumerate() {
        let firsts: BTreeSet<u64> = days.iter().map(|day| day / length * length).collect();
        for &first_day in firsts.iter().rev() {
            let maker = SpanMaker { catalog, manifest: &loaded.0, options, level, first_day };
            if changing.range(first_day..first_day + length).next().is_some() || !maker.is_due() {
                continue;
            }
            let file = match maker.stage() {
                Err(error) if error.is_loss() => continue,
                staged => staged?,
            };
            drop(loaded);
            made += u64::from(commit(catalog, file)?);
            if made == most {
                return Ok(made);
            }
            loaded = pin::load(storage)?;
        }
    }
    Ok(made)
}

/// Returns false, and discards the file, if its days have changed or another writer was quicker.
fn commit(catalog: &Catalog, file: SpanFile) -> Result<bool, Error> {
    let is_committed = catalog.update(|change| {
        let Manifest { partitions, spans, .. } = &mut change.manifest;
        let is_wanted = file.find_in(partitions).is_some()
            && spans
                .iter()
                .all(|other| (other.first_day, other.days) != (file.first_day, file.days));
        spans.push(file);
        Ok(is_wanted)
    })?;
    if !is_committed {
        catalog.unstage(file.id)?;
    }
    Ok(is_committed)
}

struct SpanMaker<'a> {
    catalog: &'a Catalog,
    manifest: &'a Manifest,
    options: SummaryOptions,
    /// The position of its length in [`SPAN_DAYS`].
    level: usize,
    first_day: u64,
}

impl SpanMaker<'_> {
    fn range(&self) -> Range<usize> {
        SpanFile::partitions_in(&self.manifest.partitions, self.first_day, SPAN_DAYS[self.level])
    }

    fn partitions(&self) -> &[Partition] {
        &self.manifest.partitions[self.range()]
    }

    fn children(&self) -> Vec<Span> {
        Span::tree(&self.manifest.spans, &self.manifest.partitions, self.range())
    }

    /// Whether the span lacks a summary, and is worth one.
    fn is_due(&self) -> bool {
        let min_rows = self.options.min_rows as u64;
        let rows: u64 = self.partitions().iter().map(Partition::rows).sum();
        let segments: usize = self.partitions().iter().map(Partition::segment_count).sum();
        let is_own = |file: &SpanFile| {
            (file.first_day, file.days) == (self.first_day, SPAN_DAYS[self.level])
        };
        rows >= min_rows.max(1)
            && rows / segments.max(1) as u64 >= min_rows / SMALL_SEGMENT
            && !self.manifest.spans.iter().any(is_own)
            && (self.level == 0 || self.has_children_to_merge())
    }

    /// A longer span is made from summaries, and from no more flows than the shortest such span can
    /// have without any. So adding to an old archive never starts a scan of its history.
    fn has_children_to_merge(&self) -> bool {
        let children = self.children();
        let without_summary = children.iter().filter(|child| child.file.is_none());
        let rows =
            without_summary.map(|child| self.manifest.partitions[child.partitions().start].rows());
        children.len() > 1 && rows.sum::<u64>() / SPAN_DAYS[1] <= self.options.min_rows as u64
    }

    fn stage(&self) -> Result<SpanFile, Error> {
        let storage = &*self.catalog.storage;
        let mut merger = SummaryMerger::new();
        let mut addresses = (self.level == 0).then(AddressCollector::new);
        for child in self.children() {
            if let Some(file) = child.file {
                merger.add(file.open(storage)?.drafts()?);
                continue;
            }
            let segments = self.manifest.partitions[child.partitions().start].segments(storage)?;
            for segments in segments.chunks(PARALLEL_SEGMENTS) {
                let read = |info: &SegmentInfo| {
                    let segment = Segment::open(storage, info)?;
                    let drafts = match info.summary {
                        Some(directory) => Summary::open(storage, info.id, directory)?.drafts()?,
                        None => drafts_of(
                            |field| segment.bounds(field),
                            |fields, visit| scan(&segment, fields, visit),
                        )?,
                    };
                    Ok((drafts, (self.level == 0).then(|| addresses_of(&segment)).transpose()?))
                };
                for (drafts, own) in
                    segments.par_iter().map(read).collect::<Result<Vec<_>, Error>>()?
                {
                    merger.add(drafts);
                    addresses.iter_mut().zip(own).for_each(|(all, own)| all.add(&own));
                }
            }
        }

        let size = self.partitions().iter().map(Partition::size).sum();
        let mut bytes = wire::header(SpanFile::MAGIC);
        let pages = addresses
            .map(|all| all.append_to(&mut bytes, self.options.budget(size, ADDRESS_SPACE)));
        let budget = self.options.budget(size, TABLE_SPACE[self.level]);
        let file = SpanFile {
            id: self.catalog.next_id(FileKind::Summary),
            first_day: self.first_day,
            days: SPAN_DAYS[self.level],
            names: SpanFile::hash_of(self.partitions()),
            directory: append_summary(&mut bytes, merger.finish(), budget, pages, None),
        };
        self.catalog.stage_file(file.id, &bytes).map(|()| file)
    }
}

fn addresses_of(segment: &Segment) -> Result<AddressCollector, Error> {
    AddressCollector::of(|visit| {
        let visit_all = &mut |flows: &Batch| flows.columns().for_each(|(_, column)| visit(column));
        scan(segment, &[Field::SRC_IP, Field::DST_IP], visit_all)
    })
}

fn scan(segment: &Segment, fields: &[Field], visit: &mut dyn FnMut(&Batch)) -> Result<(), Error> {
    let mut cursor = Cursor::default();
    for block in 0..segment.blocks() {
        let mut columns: Vec<_> = fields.iter().map(|field| Column::new(field.kind())).collect();
        cursor.read(segment, block, fields, None, &mut columns)?;
        let mut flows = Batch::with_rows(segment.block_rows(block));
        fields.iter().zip(columns).for_each(|(&field, column)| flows.insert(field, column));
        visit(&flows);
    }
    Ok(())
}
