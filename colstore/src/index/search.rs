//! Combining bitmaps, still compressed, into the rows that may match a filter.

use std::ops::{Range, RangeInclusive};

use flow::{Field, Prefix, RowSet};

use super::{Bitmap, Index, IndexFile, IndexLane, KeyScale, ValuePart, Zones};
use crate::error::Fault;

/// An exact index needs a search per byte of each prefix. With more prefixes than this, a scan is
/// faster.
const MAX_BYTEWISE_PREFIXES: usize = 32;

/// A hashed lane needs a look-up per value. A range of more values than this is not looked up,
/// since it would rule out little.
const MAX_HASHED_SPAN: u64 = 16;

/// The part of a filter that indexes can answer. A predicate on an absent value is false.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Probe {
    /// An integer field lies in one of the ranges.
    Ints(Field, Vec<RangeInclusive<u64>>),
    /// An address field lies in one of the networks.
    Nets(Field, Vec<Prefix>),
    /// All of the probes hold. True if there are none.
    And(Vec<Probe>),
    /// At least one of the probes holds.
    Or(Vec<Probe>),
    /// The probe does not hold.
    Not(Box<Probe>),
    /// A predicate that no index can answer.
    Unknown,
}

/// The rows of a segment that may match a [`Probe`].
#[derive(Clone, Debug)]
pub struct Candidates {
    /// The candidate rows, or, if `by_block`, the blocks all of whose rows are candidates.
    set: RowSet,
    by_block: bool,
    rows: usize,
    rows_per_block: usize,
    exact: bool,
}

impl Candidates {
    /// Whether every candidate is known to match.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// Whether a block has any candidates.
    pub fn has_block(&self, block: usize) -> bool {
        if self.by_block {
            self.set.contains(block)
        } else {
            self.words(block).iter().any(|&word| word != 0)
        }
    }

    /// The candidates in a block, numbered from the block's first row.
    pub fn in_block(&self, block: usize) -> RowSet {
        if !self.has_block(block) {
            RowSet::default()
        } else if self.by_block {
            RowSet::all(self.rows_per_block.min(self.rows - block * self.rows_per_block))
        } else {
            RowSet::from_words(self.words(block).to_vec())
        }
    }

    fn words(&self, block: usize) -> &[usize] {
        self.set.words().chunks(self.rows_per_block / RowSet::WORD).nth(block).unwrap_or_default()
    }
}

pub(crate) fn search(file: &impl IndexFile, probe: &Probe) -> Result<Candidates, Fault> {
    let mut searcher = Searcher { file, indexes: Vec::new() };
    let found = searcher.search(probe)?;
    let rows = file.rows();
    let rows_per_block = file.rows_per_block();
    let blocks = rows.div_ceil(rows_per_block);
    let mut set = RowSet::default();
    let mut by_block = true;
    match (found.zones, searcher.indexes.first()) {
        (ZoneSet::Nothing, _) => {}
        (ZoneSet::Zones(zones), Some((_, index))) => {
            let zone_rows = index.zone_rows as usize;
            by_block = zone_rows == rows_per_block;
            let position = |zone: u32| {
                if by_block {
                    blocks.min(zone as usize)
                } else {
                    rows.min(zone as usize * zone_rows)
                }
            };
            zones
                .runs()
                .for_each(|Range { start, end }| set.insert_range(position(start)..position(end)));
        }
        _ => set = RowSet::all(blocks),
    }
    Ok(Candidates { set, by_block, rows, rows_per_block, exact: found.exact })
}

/// A set of zones. The empty and the full set are variants, so they need no count of zones.
enum ZoneSet {
    Nothing,
    Everything,
    Zones(Zones),
}

/// The zones that may match a probe, and whether all their rows are known to match.
struct FoundZones {
    zones: ZoneSet,
    exact: bool,
}

impl FoundZones {
    const NOTHING: FoundZones = FoundZones { zones: ZoneSet::Nothing, exact: true };
    const UNKNOWN: FoundZones = FoundZones { zones: ZoneSet::Everything, exact: false };

    fn new(zones: Zones, exact: bool) -> FoundZones {
        if zones.runs().next().is_none() {
            return FoundZones::NOTHING;
        }
        FoundZones { zones: ZoneSet::Zones(zones), exact }
    }
}

struct Searcher<'a, File> {
    file: &'a File,
    /// The index directories that have been read so far. Only those with the same zone size as the
    /// first are searched.
    indexes: Vec<(Field, Index)>,
}

impl<File: IndexFile> Searcher<'_, File> {
    fn search(&mut self, probe: &Probe) -> Result<FoundZones, Fault> {
        match probe {
            Probe::Ints(field, ranges) => self.leaf(*field, |index| index.ints(ranges)),
            Probe::Nets(field, prefixes) => self.leaf(*field, |index| index.nets(prefixes)),
            Probe::And(probes) => self.all(probes),
            Probe::Or(probes) => self.any(probes),
            Probe::Not(probe) => Ok(match self.search(probe)? {
                FoundZones { exact: false, .. } => FoundZones::UNKNOWN,
                FoundZones { zones: ZoneSet::Everything, .. } => FoundZones::NOTHING,
                FoundZones { zones: ZoneSet::Nothing, .. } => {
                    FoundZones { exact: true, ..FoundZones::UNKNOWN }
                }
                FoundZones { zones: ZoneSet::Zones(zones), .. } => {
                    FoundZones::new(zones.not(), true)
                }
            }),
            Probe::Unknown => Ok(FoundZones::UNKNOWN),
        }
    }

    fn all(&mut self, probes: &[Probe]) -> Result<FoundZones, Fault> {
        let mut all = FoundZones { exact: true, ..FoundZones::UNKNOWN };
        for probe in probes {
            let found = self.search(probe)?;
            let exact = all.exact && found.exact;
            all = match (all.zones, found.zones) {
                (ZoneSet::Nothing, _) | (_, ZoneSet::Nothing) => return Ok(FoundZones::NOTHING),
                (ZoneSet::Zones(a), ZoneSet::Zones(b)) => FoundZones::new(a.and(&b), exact),
                (ZoneSet::Everything, zones) | (zones, _) => FoundZones { zones, exact },
            };
        }
        Ok(all)
    }

    fn any(&mut self, probes: &[Probe]) -> Result<FoundZones, Fault> {
        let mut bitmaps = Vec::new();
        let mut exact = true;
        for probe in probes {
            let found = self.search(probe)?;
            exact &= found.exact;
            match found.zones {
                ZoneSet::Nothing => {}
                ZoneSet::Everything => return Ok(found),
                ZoneSet::Zones(zones) => bitmaps.push(zones),
            }
        }
        Ok(FoundZones::new(Zones::union(0, &bitmaps), exact))
    }

    fn leaf(
        &mut self,
        field: Field,
        search: impl FnOnce(&ColumnSearcher<'_, File>) -> Result<FoundZones, Fault>,
    ) -> Result<FoundZones, Fault> {
        let Some(directory) = self.file.index_of(field) else {
            let absent = self.file.bounds(field).has_no_value();
            return Ok(if absent { FoundZones::NOTHING } else { FoundZones::UNKNOWN });
        };
        let known = self.indexes.iter().position(|(indexed, _)| *indexed == field);
        let at = known.unwrap_or(self.indexes.len());
        if known.is_none() {
            self.indexes.push((field, Index::load(self.file, directory)?));
        }
        let index = &self.indexes[at].1;
        if index.zone_rows != self.indexes[0].1.zone_rows {
            return Ok(FoundZones::UNKNOWN);
        }
        search(&ColumnSearcher { file: self.file, index, zones: index.zones(self.file.rows()) })
    }
}

/// Searches the index of one column.
struct ColumnSearcher<'a, File> {
    file: &'a File,
    index: &'a Index,
    zones: u32,
}

impl<File: IndexFile> ColumnSearcher<'_, File> {
    fn lanes(&self, part: ValuePart) -> impl Iterator<Item = &IndexLane> {
        self.index.lanes.iter().filter(move |lane| lane.part == part)
    }

    fn ints(&self, ranges: &[RangeInclusive<u64>]) -> Result<FoundZones, Fault> {
        let Some(lane @ IndexLane { scale: KeyScale::Shift(shift), .. }) =
            self.lanes(ValuePart::Narrow).next()
        else {
            return Ok(FoundZones::UNKNOWN);
        };
        let zones =
            self.search_lane(lane, ranges.iter().map(|range| (*range.start(), *range.end())))?;
        Ok(FoundZones::new(zones, self.index.zone_rows == 1 && *shift == 0))
    }

    fn nets(&self, prefixes: &[Prefix]) -> Result<FoundZones, Fault> {
        let bytewise = self.index.lanes.iter().all(|lane| matches!(lane.scale, KeyScale::Byte(_)));
        if bytewise && prefixes.len() > MAX_BYTEWISE_PREFIXES {
            return Ok(FoundZones::UNKNOWN);
        }
        // Shifted and hashed lanes are searched once for all prefixes of a family, and byte lanes
        // once per prefix.
        let (v4, v6): (Vec<Prefix>, _) = prefixes.iter().partition(|net| net.network().is_ipv4());
        let at_once = if bytewise { 1 } else { usize::MAX };
        let groups = v4.chunks(at_once).chain(v6.chunks(at_once));
        let found: Result<Vec<_>, _> = groups.map(|group| self.nets_of_one_family(group)).collect();
        Ok(FoundZones::new(
            Zones::union(self.zones, &found?),
            bytewise && self.index.zone_rows == 1,
        ))
    }

    fn nets_of_one_family(&self, prefixes: &[Prefix]) -> Result<Zones, Fault> {
        let (parts, width): (&[ValuePart], u8) = match prefixes[0].network().is_ipv4() {
            true => (&[ValuePart::Narrow], 32),
            false => (&[ValuePart::High, ValuePart::Low], 128),
        };
        let mut zones = None;
        for &part in parts {
            let lowest_bit = if part == ValuePart::High { 64 } else { 0 };
            let span = |prefix: &Prefix| {
                let (first, last) = prefix.span();
                ((first >> lowest_bit) as u64, (last >> lowest_bit) as u64)
            };
            let free_bits = prefixes.iter().map(|net| width - net.bits()).max().unwrap_or(0);
            // Search from the highest byte down. Bytes below the prefix match any value and are
            // skipped. But even for /0 one lane must be searched, to find the rows of this family.
            for lane in self.index.lanes.iter().rev().filter(|lane| lane.part == part) {
                let lane_top = match lane.scale {
                    KeyScale::Byte(byte) => lowest_bit + 8 * (u32::from(byte) + 1),
                    KeyScale::Shift(_) | KeyScale::Hash(_) => lowest_bit + 64,
                };
                if zones.is_none() || lane_top > free_bits.into() {
                    let found = self.search_lane(lane, prefixes.iter().map(span))?;
                    zones = Some(zones.unwrap_or_else(|| Zones::all(self.zones)).and(&found));
                }
            }
        }
        Ok(zones.unwrap_or_else(|| Zones::none(self.zones)))
    }

    /// The zones of all keys that cover the inclusive ranges of values in `spans`. Each page is
    /// read at most once.
    fn search_lane(
        &self,
        lane: &IndexLane,
        spans: impl Iterator<Item = (u64, u64)>,
    ) -> Result<Zones, Fault> {
        let mut keys = Vec::new();
        let key = |value| lane.scale.key(value);
        for (first, last) in spans {
            match lane.scale {
                KeyScale::Hash(_) if last - first >= MAX_HASHED_SPAN => {
                    return Ok(Zones::all(self.zones));
                }
                KeyScale::Hash(_) => {
                    keys.extend((first..=last).map(|value| key(value)..=key(value)))
                }
                _ => keys.push(key(first)..=key(last)),
            }
        }
        keys.sort_unstable_by_key(|keys| *keys.start());
        keys.dedup_by(|next, merged| {
            let overlaps = next.start() <= merged.end();
            if overlaps {
                *merged = *merged.start()..=*merged.end().max(next.end());
            }
            overlaps
        });
        let mut found = Vec::new();
        for (at, &(first_key, page)) in lane.pages.iter().enumerate() {
            let next_key = lane.pages.get(at + 1).map(|&(key, _)| key);
            let from = keys.partition_point(|keys| *keys.end() < first_key);
            let to = keys.partition_point(|keys| next_key.is_none_or(|next| *keys.start() < next));
            if from < to {
                found.push(Zones::search_page(
                    &self.file.fetch(page)?,
                    self.zones,
                    &keys[from..to],
                )?);
            }
        }
        Ok(Zones::union(self.zones, &found))
    }
}
