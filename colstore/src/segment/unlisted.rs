//! Reading a segment without a manifest.

use flow::{Column, Field};

use super::footer::{DESCRIPTION, Footer, LINEAGE};
use super::{BLOCK_ROWS, Lineage, SUMMARISED, Segment};
use crate::error::{Fault, ensure};
use crate::file_id::FileId;
use crate::index::IndexFile;
use crate::wire::{self, Extent};
use crate::{Cursor, Error, Indexing, ReadAt, SegmentInfo, Storage, Tier, age};

/// A footer of version 1 is searched for in this many bytes at the end of its file.
const MAX_OLD_FOOTER: u64 = 8 << 20;

impl Segment {
    /// Opens a segment by its name alone.
    pub(crate) fn open_unlisted(storage: &dyn Storage, id: FileId) -> Result<Segment, Error> {
        let file = id.open(storage)?;
        let name = id.name();
        let (extent, footer) = find_footer(&*file).map_err(storage.blame(&name))?;
        Ok(Segment::new(file, storage.locate(&name), extent, footer.into()))
    }

    /// `None` for a segment of version 1, and for a record of a log.
    pub(crate) fn lineage(&self) -> Result<Option<Lineage>, Error> {
        let read = |extent| wire::parse(&self.fetch(extent)?);
        let lineage = self.contents.section(LINEAGE).map(read).transpose();
        lineage.map_err(|fault| fault.within("lineage").at(&self.path))
    }

    /// The entry for a manifest of a segment that has flows, and lies in the file `id`.
    pub(crate) fn to_info(&self, id: FileId) -> Result<SegmentInfo, Error> {
        let Some(extent) = self.contents.section(DESCRIPTION) else { return self.infer_info(id) };
        let read = || {
            let info = SegmentInfo::of_entry(wire::parse(&self.fetch(extent)?)?)?;
            ensure(info.id.key() == id.key(), "it is a copy of another segment")?;
            ensure(info.rows() == self.rows(), "it differs from the footer on the rows")?;
            Ok(SegmentInfo { footer: self.footer, ..info })
        };
        read().map_err(|fault: Fault| fault.within("description").at(&self.path))
    }

    /// Version 1 does not describe itself, so its entry is made from its contents. When it was added
    /// is not known, so it counts as added now.
    fn infer_info(&self, id: FileId) -> Result<SegmentInfo, Error> {
        let mut info = SegmentInfo {
            id,
            rows: self.rows() as u32,
            footer: self.footer,
            tier: if self.rows_per_block == BLOCK_ROWS { Tier::Hot } else { Tier::Cold },
            index: Some(self.infer_indexing().map_err(|fault| fault.at(&self.path))?),
            sorted: true,
            full: false,
            added_ms: age::now_ms(),
            ages: (u64::MAX, 0),
            bounds: SUMMARISED.map(|field| self.bounds(field).into()),
            tuned: None,
            anonymised: None,
            summary: None,
            log_offset: None,
        };
        info.check().map_err(|fault| fault.at(&self.path))?;
        let mut cursor = Cursor::default();
        let clocks: Vec<Field> =
            self.fields().filter(|field| age::CLOCKS.contains(field)).collect();
        for block in 0..self.blocks() {
            let mut columns: Vec<_> =
                clocks.iter().map(|clock| Column::new(clock.kind())).collect();
            cursor.read(self, block, &clocks, None, &mut columns)?;
            let mut flows = flow::Batch::with_rows(self.block_rows(block));
            clocks.iter().zip(columns).for_each(|(&clock, column)| flows.insert(clock, column));
            for time in age::of_rows(&flows, info.added_ms) {
                info.ages = (info.ages.0.min(time), info.ages.1.max(time));
            }
        }
        Ok(info)
    }

    fn infer_indexing(&self) -> Result<Indexing, Fault> {
        let directory = self.fields().find_map(|field| self.index_of(field));
        // An index directory starts with the number of rows that one of its bits stands for.
        let zone_rows = |extent| wire::take::<u32>(&mut &self.fetch(extent)?[..]);
        let is_exact = directory.map(zone_rows).transpose()? == Some(1);
        Ok(if is_exact { Indexing::Exact } else { Indexing::Coarse })
    }
}

fn find_footer(file: &dyn ReadAt) -> Result<(Extent, Footer), Fault> {
    if wire::peek_version(file)? == 1 {
        return find_old_footer(file);
    }
    let (extent, bytes) = wire::find_footer(file)?;
    // Without this check, damage could pass for a newer version.
    wire::strip_trailer(&bytes)?;
    Ok((extent, Footer::parse(&bytes)?))
}

/// Version 1 has no trailer. Its footer starts where the parts that it lists end.
fn find_old_footer(file: &dyn ReadAt) -> Result<(Extent, Footer), Fault> {
    let size = file.size()?;
    let start = size.saturating_sub(MAX_OLD_FOOTER);
    let mut tail = vec![0; (size - start) as usize];
    file.read_at(start, &mut tail)?;
    let footer_at = |at: usize| {
        let bytes = Some(&tail[at..]).filter(|bytes| bytes[0] == 1)?;
        let footer = Footer::parse(bytes).ok()?;
        let last_column =
            footer.columns.last().map(|(_, entry)| entry.index.unwrap_or(entry.directory));
        let last_part = footer.sections.last().map(|&(_, extent)| extent).or(last_column);
        let offset = start + at as u64;
        (last_part.map_or(wire::HEADER_LEN as u64, Extent::end) == offset).then(|| {
            (Extent { offset, len: bytes.len() as u32, crc: crc32fast::hash(bytes) }, footer)
        })
    };
    (0..tail.len()).rev().find_map(footer_at).ok_or_else(|| Fault::damaged("it has no footer"))
}
