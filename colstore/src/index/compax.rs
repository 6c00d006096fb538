//! The adapter to the `compax` crate.

use std::ops::{Range, RangeInclusive};

use compax::{Codebook, Index, IndexBuilder, IndexWriter};

use super::Bitmap;
use crate::error::{Fault, ensure};

#[derive(Clone, Debug)]
pub(super) struct CompaxZones(compax::Bitmap);

impl Bitmap for CompaxZones {
    fn none(zones: u32) -> CompaxZones {
        CompaxZones(compax::Bitmap::empty(zones))
    }

    fn all(zones: u32) -> CompaxZones {
        CompaxZones(compax::Bitmap::full(zones))
    }

    fn and(&self, other: &CompaxZones) -> CompaxZones {
        CompaxZones(self.0.and(&other.0))
    }

    fn not(&self) -> CompaxZones {
        CompaxZones(self.0.not())
    }

    fn union(zones: u32, bitmaps: &[CompaxZones]) -> CompaxZones {
        match bitmaps {
            [] => CompaxZones::none(zones),
            _ => CompaxZones(compax::Bitmap::union_all(bitmaps.iter().map(|bitmap| &bitmap.0))),
        }
    }

    fn runs(&self) -> impl Iterator<Item = Range<u32>> {
        self.0.ranges()
    }

    fn build_pages(
        pairs: impl Iterator<Item = (u64, u32)>,
        zones: u32,
        page_size: usize,
    ) -> Vec<(u64, Vec<u8>)> {
        let build = || -> Result<_, compax::Error> {
            let mut builder = IndexBuilder::new(Codebook::Compax2);
            let mut pairs = pairs;
            pairs.try_for_each(|(key, zone)| builder.insert(key, zone))?;
            let bitmaps = builder.finish(zones)?;
            let mut bitmaps = bitmaps.iter().peekable();
            let mut pages = Vec::new();
            while let Some((first_key, bitmap)) = bitmaps.next() {
                let mut page = IndexWriter::new(zones);
                page.push(*first_key, bitmap)?;
                while let Some((key, bitmap)) = bitmaps.next_if(|_| page.size() < page_size) {
                    page.push(*key, bitmap)?;
                }
                pages.push((*first_key, page.finish()));
            }
            Ok(pages)
        };
        build().expect("zones ascend and stay below their number")
    }

    fn search_page(
        page: &[u8],
        zones: u32,
        keys: &[RangeInclusive<u64>],
    ) -> Result<CompaxZones, Fault> {
        let page = Index::open(page).map_err(Fault::damaged)?;
        ensure(page.universe() == zones, "a page has the wrong number of zones")?;
        let search = |keys: &RangeInclusive<u64>| page.union(keys.clone()).map(CompaxZones);
        let found: Result<Vec<_>, _> = keys.iter().map(search).collect();
        Ok(CompaxZones::union(zones, &found.map_err(Fault::damaged)?))
    }
}
