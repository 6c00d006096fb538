//! The footer, which lists a segment's columns and sections.

use flow::Field;

use super::{BLOCK_ROWS, ColumnEntry, SegmentKey};
use crate::FORMAT_VERSION;
use crate::cache::{Cache, Weighed};
use crate::error::{Fault, ensure};
use crate::wire::{self, Extent, Sections, Tag};

/// The sections of a segment lie between its last column and its footer.
pub(super) const SYNOPSES: Tag = 1;
/// The segment's own entry for a manifest.
pub(super) const DESCRIPTION: Tag = 3;
pub(super) const LINEAGE: Tag = 5;
pub(super) const SUMMARY: Tag = 7;
pub(super) const PORT_SYNOPSES: Tag = 9;
/// Of the sources and of the destinations.
pub(super) const ADDRESS_SYNOPSES: [Tag; 2] = [11, 13];

/// What a section is called in an error.
pub(super) fn name_of(tag: Tag) -> &'static str {
    match tag {
        SYNOPSES | PORT_SYNOPSES => "synopses",
        _ if ADDRESS_SYNOPSES.contains(&tag) => "synopses",
        DESCRIPTION => "description",
        LINEAGE => "lineage",
        SUMMARY => "summary",
        _ => "an unknown section",
    }
}

/// In a longer list of columns, a field is found by binary search.
const MAX_SCANNED_COLUMNS: usize = 64;

pub(crate) type FooterCache = Cache<SegmentKey, Footer>;

pub(crate) struct Footer {
    pub(super) rows: usize,
    pub(super) rows_per_block: usize,
    /// The columns, in the order of the file.
    pub(super) columns: Vec<(Field, ColumnEntry)>,
    /// The sections, in the order of the file.
    pub(super) sections: Vec<(Tag, Extent)>,
    /// Whether `columns` is long and sorted by field.
    is_searchable: bool,
}

impl Weighed for Footer {
    /// About 16 MiB.
    const MAX_WEIGHT: usize = 64 << 10;

    fn weight(&self) -> usize {
        self.columns.len() + 1
    }
}

impl Footer {
    /// Ends a segment's file, and returns the extent of its footer.
    pub(super) fn append(
        file: &mut Vec<u8>,
        (rows, rows_per_block): (usize, usize),
        columns: &[(String, ColumnEntry)],
        sections: &[(Tag, Extent)],
    ) -> Extent {
        let mut footer = Vec::new();
        wire::put(&mut footer, &(FORMAT_VERSION, rows, rows_per_block, columns));
        sections.iter().for_each(|(tag, extent)| wire::put_section(&mut footer, *tag, extent));
        wire::append_footer(file, &footer)
    }

    pub(super) fn parse(mut bytes: &[u8]) -> Result<Footer, Fault> {
        let version = wire::take(&mut &bytes[..])?;
        wire::check_version(version)?;
        if version > 1 {
            bytes = wire::strip_trailer(bytes)?;
        }
        let (_, rows, rows_per_block, columns): (u32, u32, u32, Vec<(&str, ColumnEntry)>) =
            wire::take(&mut bytes)?;
        let sections = if version == 1 {
            Vec::from_iter(wire::parse::<Option<Extent>>(bytes)?.map(|extent| (SYNOPSES, extent)))
        } else {
            let extent = |(tag, contents)| Ok((tag, wire::parse(contents)?));
            Sections::parse(bytes, &[])?.0.into_iter().map(extent).collect::<Result<_, Fault>>()?
        };

        let rows_per_block = rows_per_block as usize;
        let is_possible = rows_per_block > 0 && rows_per_block.is_multiple_of(BLOCK_ROWS);
        ensure(is_possible, "impossible blocks")?;
        let mut predictors = columns.iter().filter_map(|(_, entry)| entry.predictor);
        ensure(predictors.all(|place| (place as usize) < columns.len()), "a predictor is missing")?;
        let column = |(name, entry)| Ok((wire::field(name)?, entry));
        let columns: Vec<_> = columns.into_iter().map(column).collect::<Result<_, Fault>>()?;
        let is_searchable =
            columns.len() > MAX_SCANNED_COLUMNS && columns.is_sorted_by_key(|(field, _)| field);
        Ok(Footer { rows: rows as usize, rows_per_block, columns, sections, is_searchable })
    }

    #[inline]
    pub(super) fn position(&self, field: Field) -> Option<usize> {
        if self.is_searchable {
            self.columns.binary_search_by_key(&field, |(own, _)| *own).ok()
        } else {
            self.columns.iter().position(|(own, _)| *own == field)
        }
    }

    pub(super) fn section(&self, tag: Tag) -> Option<Extent> {
        self.sections.iter().find(|(own, _)| *own == tag).map(|&(_, extent)| extent)
    }
}
