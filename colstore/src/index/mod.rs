//! Bitmap indexes: for each key, the zones of rows in which it occurs.
//!
//! A column's index has one or more lanes. A lane indexes one [`ValuePart`] of the values, and its
//! [`KeyScale`] maps them to keys. A lane is split into pages by key, so that a search reads only a
//! few kilobytes.

mod build;
mod compax;
mod keys;
mod search;

use std::ops::{Range, RangeInclusive};

use flow::{Bounds, Field};
use serde::{Deserialize, Serialize};

pub(crate) use build::IndexDraft;
use keys::{KeyScale, ValuePart};
pub(crate) use search::search;
pub use search::{Candidates, Probe};

use crate::error::{Fault, ensure};
use crate::wire::{self, Extent};

/// Which kind of index a segment gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Indexing {
    /// One bit per block of rows. It is small, but the rows that it finds must still be checked.
    #[default]
    Coarse,
    /// One bit per row, and a lane per address byte. It can be larger than the data, and gives
    /// the matching rows of address, port, protocol and flag filters without decoding any.
    Exact,
}

/// A compressed set of zones.
trait Bitmap: Sized {
    fn none(zones: u32) -> Self;
    fn all(zones: u32) -> Self;
    fn and(&self, other: &Self) -> Self;
    fn not(&self) -> Self;
    fn union(zones: u32, bitmaps: &[Self]) -> Self;
    fn runs(&self) -> impl Iterator<Item = Range<u32>>;

    /// Builds pages of about `page_size` bytes from `(key, zone)` pairs that are ordered by zone.
    /// Returns each page with its first key.
    fn build_pages(
        pairs: impl Iterator<Item = (u64, u32)>,
        zones: u32,
        page_size: usize,
    ) -> Vec<(u64, Vec<u8>)>;

    /// The union of the zones of the page's keys that lie in any of the ranges `keys`.
    fn search_page(page: &[u8], zones: u32, keys: &[RangeInclusive<u64>]) -> Result<Self, Fault>;
}

type Zones = compax::CompaxZones;

/// What an index needs of the segment that holds it.
pub(crate) trait IndexFile {
    fn rows(&self) -> usize;
    fn rows_per_block(&self) -> usize;
    fn index_of(&self, field: Field) -> Option<Extent>;
    fn bounds(&self, field: Field) -> Bounds;
    /// Reads the bytes of an extent, and verifies their checksum.
    fn fetch(&self, extent: Extent) -> Result<Vec<u8>, Fault>;
}

/// A column's index. `Page` is the page's bytes while the index is built, and its extent once the
/// index is stored.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Index<Page = Extent> {
    zone_rows: u32,
    lanes: Vec<IndexLane<Page>>,
}

#[derive(Debug, Serialize, Deserialize)]
struct IndexLane<Page = Extent> {
    part: ValuePart,
    scale: KeyScale,
    /// The pages, each with its first key, in ascending order.
    pages: Vec<(u64, Page)>,
}

impl Index<Vec<u8>> {
    /// Appends the pages and then their directory, whose extent is returned.
    pub(crate) fn append_to(self, file: &mut Vec<u8>) -> Extent {
        let store = |IndexLane { part, scale, pages }: IndexLane<Vec<u8>>| {
            let pages = pages.iter().map(|(key, page)| (*key, Extent::append(file, page)));
            IndexLane { part, scale, pages: pages.collect() }
        };
        let lanes = self.lanes.into_iter().map(store).collect();
        Extent::append_record(file, &Index { zone_rows: self.zone_rows, lanes })
    }
}

impl Index {
    fn load(file: &impl IndexFile, directory: Extent) -> Result<Index, Fault> {
        let index: Index = wire::parse(&file.fetch(directory)?)?;
        ensure(index.zone_rows > 0, "zones have no rows")?;
        Ok(index)
    }

    fn zones(&self, rows: usize) -> u32 {
        (rows as u32).div_ceil(self.zone_rows)
    }
}

/// Decodes all pages, which must fill the file from `offset` up to their directory.
pub(crate) fn verify(
    file: &impl IndexFile,
    mut offset: u64,
    directory: Extent,
) -> Result<(), Fault> {
    let index = Index::load(file, directory)?;
    for &(_, page) in index.lanes.iter().flat_map(|lane| &lane.pages) {
        ensure(page.offset == offset, "a gap between pages")?;
        Zones::search_page(&file.fetch(page)?, index.zones(file.rows()), &[0..=u64::MAX])?;
        offset = page.end();
    }
    ensure(directory.offset == offset, "a gap after the pages")
}
