//! An open summary. Opening reads only its directory.

use std::path::PathBuf;

use super::addresses::{AddressPage, AddressPages};
use super::draft::{BUCKETS_MS, TableDraft};
use super::{Family, LinkTraffic, SummaryTable, TableHead, TableKind, Weights};
use crate::error::{Fault, ensure};
use crate::file_id::FileId;
use crate::wire::{self, Extent, Sections, Tag};
use crate::{Error, ReadAt, Storage};

const TABLES: Tag = 1;
const ADDRESSES: Tag = 3;
const LINKS: Tag = 5;

/// A [`TableHead`], with the number of its kind, and the table's extent.
type TableEntry = (u8, Option<u64>, Option<Weights>, Weights, Extent);

pub(super) fn append_directory(
    file: &mut Vec<u8>,
    tables: &[(TableHead, Extent)],
    addresses: Option<AddressPages>,
    links: Option<Extent>,
) -> Extent {
    let entry = |&(head, extent): &(TableHead, Extent)| -> TableEntry {
        (head.kind.number, head.bucket_ms, head.left_out, head.slack, extent)
    };
    let mut directory = Vec::new();
    wire::put_section(&mut directory, TABLES, &Vec::from_iter(tables.iter().map(entry)));
    addresses.inspect(|pages| wire::put_section(&mut directory, ADDRESSES, pages));
    links.inspect(|extent| wire::put_section(&mut directory, LINKS, extent));
    Extent::append(file, &directory)
}

/// The summary of a segment or of a [`Span`](crate::Span).
pub struct Summary {
    file: Box<dyn ReadAt>,
    size: u64,
    path: PathBuf,
    tables: Vec<(TableHead, Extent)>,
    addresses: Option<AddressPages>,
    links: Option<Extent>,
}

impl Summary {
    pub(crate) fn open(
        storage: &dyn Storage,
        id: FileId,
        directory: Extent,
    ) -> Result<Summary, Error> {
        let file = id.open(storage)?;
        let path = storage.locate(&id.name());
        let read = || {
            let size = file.size()?;
            let bytes = directory.read(&*file, size)?;
            let sections = Sections::parse(&bytes, &[])?;
            let mut tables = Vec::new();
            for (number, bucket_ms, left_out, slack, extent) in
                sections.require::<Vec<TableEntry>>(TABLES)?
            {
                let Some(&kind) = TableKind::ALL.get(usize::from(number)) else { continue };
                let is_possible = bucket_ms
                    .is_none_or(|length| kind.is_timed() && BUCKETS_MS.contains(&length))
                    && (left_out.is_none() || kind.ranked_keys().is_some());
                ensure(is_possible, "an impossible table")?;
                tables.push((TableHead { kind, bucket_ms, left_out, slack }, extent));
            }
            Ok((size, tables, sections.get(ADDRESSES)?, sections.get(LINKS)?))
        };
        let (size, tables, addresses, links) =
            read().map_err(|fault: Fault| fault.within("summary").at(&path))?;
        Ok(Summary { file, size, path, tables, addresses, links })
    }

    fn blame(&self, fault: Fault) -> Error {
        fault.within("summary").at(&self.path)
    }

    /// The smallest of the tables that `suits` accepts.
    pub fn table(&self, suits: impl Fn(&TableHead) -> bool) -> Result<Option<SummaryTable>, Error> {
        let suitable = self.tables.iter().filter(|(head, _)| suits(head));
        suitable
            .min_by_key(|(_, extent)| extent.len)
            .map(|table| self.read_table(table))
            .transpose()
    }

    fn read_table(&self, &(head, extent): &(TableHead, Extent)) -> Result<SummaryTable, Error> {
        let bytes = extent.read(&*self.file, self.size);
        let table = bytes.and_then(|bytes| SummaryTable::parse(head, &bytes, self.path.clone()));
        table.map_err(|fault| self.blame(fault))
    }

    /// The traffic by interface and five minutes. Only the summary of a segment has it, and only if it
    /// fits.
    pub fn link_traffic(&self) -> Result<Option<LinkTraffic>, Error> {
        let read = |extent: Extent| LinkTraffic::parse(&extent.read(&*self.file, self.size)?);
        self.links.map(read).transpose().map_err(|fault| self.blame(fault))
    }

    fn read_page(&self, page: &AddressPage) -> Result<Vec<u128>, Fault> {
        page.decode(&page.extent.read(&*self.file, self.size)?)
    }

    /// Those of some ascending, disjoint `ranges` in which a flow may have its source or destination.
    /// Only the summary of a day rules any out.
    pub fn held_ranges(
        &self,
        family: Family,
        ranges: &[(u128, u128)],
    ) -> Result<Vec<(u128, u128)>, Error> {
        let Some(families) = &self.addresses else { return Ok(ranges.to_vec()) };
        let held = families[family as usize].held(ranges, |page| self.read_page(page));
        held.map_err(|fault| self.blame(fault))
    }

    fn pages(&self) -> impl Iterator<Item = &AddressPage> {
        self.addresses.iter().flatten().flat_map(|family| &family.pages)
    }

    pub(crate) fn drafts(&self) -> Result<Vec<TableDraft>, Error> {
        self.tables.iter().map(|table| self.read_table(table)?.to_draft()).collect()
    }

    /// Decodes every table and page.
    pub(crate) fn verify(&self) -> Result<(), Error> {
        self.drafts()?;
        self.link_traffic()?;
        self.pages()
            .try_for_each(|page| self.read_page(page).map(drop))
            .map_err(|fault| self.blame(fault))
    }
}
