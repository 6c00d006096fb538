//! An open segment. Opening reads only the footer; directories and indexes are read on demand.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use flow::{Batch, Bounds, Column, Field};

use super::directory::{Block, Directory};
use super::footer::{Footer, FooterCache};
use super::{ColumnEntry, Cursor};
use crate::error::{Fault, ensure};
use crate::index::{self, Candidates, IndexFile, Probe};
use crate::storage::FileSlice;
use crate::wire::Extent;
use crate::{Encoding, Error, ReadAt, SegmentInfo, Storage};

/// An open segment, which any number of threads can read at once.
pub struct Segment {
    file: Box<dyn ReadAt>,
    bytes_read: AtomicU64,
    pub(super) path: PathBuf,
    pub(super) footer: Extent,
    pub(super) contents: Arc<Footer>,
    rows: usize,
    pub(super) rows_per_block: usize,
    /// The columns, in the order of the file.
    pub(super) columns: Vec<StoredColumn>,
}

pub(super) struct StoredColumn {
    pub(super) field: Field,
    pub(super) entry: ColumnEntry,
    blocks: OnceLock<Directory>,
}

/// The disk space that one column of a segment takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnUsage {
    /// The column's field.
    pub field: Field,
    /// The bytes of its blocks and their directory.
    pub data: u64,
    /// The bytes of its index.
    pub index: u64,
    /// The encodings of its blocks. Empty if bounds alone determine all its values.
    pub encodings: Vec<Encoding>,
    /// The column that predicts it, in the cold tier.
    pub predictor: Option<Field>,
}

impl Segment {
    pub(crate) fn open(storage: &dyn Storage, info: &SegmentInfo) -> Result<Segment, Error> {
        Segment::open_cached(storage, info, None)
    }

    /// Opens a segment, and takes its footer from `footers` if it is there.
    pub(crate) fn open_cached(
        storage: &dyn Storage,
        info: &SegmentInfo,
        footers: Option<&FooterCache>,
    ) -> Result<Segment, Error> {
        let file = info.id.open(storage)?;
        let file = match info.log_offset {
            Some(offset) => Box::new(FileSlice { file, offset, len: info.size() }),
            None => file,
        };
        let path = storage.locate(&info.name());
        let mut bytes_read = 0;
        let mut read = || {
            bytes_read = info.footer.len.into();
            let bytes = info.footer.read(&*file, info.size());
            let footer = Footer::parse(&bytes.map_err(|fault| fault.within("footer"))?)?;
            ensure(footer.rows == info.rows(), "footer and manifest differ on the rows")?;
            Ok(footer)
        };
        // Once the size is checked, no extent can make us allocate more than the file's size.
        let footer = match (file.size().map_err(Fault::from), footers) {
            (Ok(size), _) if size != info.size() => {
                Err(Fault::Damaged(format!("it has {size} bytes, not {}", info.size())))
            }
            (Ok(_), Some(footers)) => footers.get_or_read(info.key(), read),
            (Ok(_), None) => read().map(Arc::new),
            (Err(fault), _) => Err(fault),
        };
        let footer = footer.map_err(|fault| fault.at(&path))?;
        let bytes_read = AtomicU64::new(bytes_read);
        Ok(Segment { bytes_read, ..Segment::new(file, path, info.footer, footer) })
    }

    pub(super) fn new(
        file: Box<dyn ReadAt>,
        path: PathBuf,
        footer: Extent,
        contents: Arc<Footer>,
    ) -> Segment {
        let column = |&(field, entry)| StoredColumn { field, entry, blocks: OnceLock::new() };
        Segment {
            file,
            bytes_read: AtomicU64::new(0),
            path,
            footer,
            rows: contents.rows,
            rows_per_block: contents.rows_per_block,
            columns: contents.columns.iter().map(column).collect(),
            contents,
        }
    }

    /// How many flows it holds.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// How many blocks each column has.
    pub fn blocks(&self) -> usize {
        self.rows.div_ceil(self.rows_per_block)
    }

    /// How many flows a block holds.
    pub fn block_rows(&self, block: usize) -> usize {
        self.rows.saturating_sub(block * self.rows_per_block).min(self.rows_per_block)
    }

    /// The fields that at least one flow has.
    pub fn fields(&self) -> impl Iterator<Item = Field> + '_ {
        self.columns.iter().map(|column| column.field)
    }

    pub(super) fn column(&self, field: Field) -> Option<&StoredColumn> {
        self.columns.get(self.contents.position(field)?)
    }

    pub(super) fn predictor(&self, field: Field) -> Option<Field> {
        Some(self.columns[self.column(field)?.entry.predictor? as usize].field)
    }

    /// The bounds of a field over the whole segment.
    pub fn bounds(&self, field: Field) -> Bounds {
        self.column(field).map_or(Bounds::ABSENT, |column| column.entry.bounds.into())
    }

    /// The bounds of a field in one block.
    pub fn block_bounds(&self, block: usize, field: Field) -> Result<Bounds, Error> {
        Ok(self.block(block, field).map_err(|fault| fault.at(&self.path))?.bounds)
    }

    /// The sum of a counter in one block, if the directory has it. Absent values count as 0, and
    /// the sum saturates at `u64::MAX`.
    pub fn block_sum(&self, block: usize, field: Field) -> Result<Option<u64>, Error> {
        Ok(self.block(block, field).map_err(|fault| fault.at(&self.path))?.sum)
    }

    /// How many bytes have been read from its file since it was opened.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    pub(super) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        self.bytes_read.fetch_add(buffer.len() as u64, Ordering::Relaxed);
        Ok(self.file.read_at(offset, buffer)?)
    }

    #[inline]
    pub(super) fn block(&self, block: usize, field: Field) -> Result<Block, Fault> {
        if let Some(column) = self.column(field)
            && let Some(listed) = self.directory(column)?.get(block)
        {
            return Ok(listed);
        }
        let extent = Extent { offset: 0, len: 0, crc: 0 };
        Ok(Block { bounds: self.bounds(field), extent, sum: None })
    }

    pub(super) fn directory<'a>(&self, column: &'a StoredColumn) -> Result<&'a Directory, Fault> {
        if let Some(blocks) = column.blocks.get() {
            return Ok(blocks);
        }
        let ColumnEntry { offset, directory, .. } = column.entry;
        let read =
            || Directory::parse(&self.fetch(directory)?, self.blocks(), (offset, directory.offset));
        let within = |fault: Fault| fault.within(format_args!("directory of {}", column.field));
        let blocks = read().map_err(within)?;
        Ok(column.blocks.get_or_init(|| blocks))
    }

    /// Whether a field has an index.
    pub fn has_index(&self, field: Field) -> bool {
        self.index_of(field).is_some()
    }

    /// The rows that may match, by the indexes alone.
    pub fn candidates(&self, probe: &Probe) -> Result<Candidates, Error> {
        index::search(self, probe).map_err(|fault| fault.within("index").at(&self.path))
    }

    /// Every field of every flow in a block.
    pub fn read_block(&self, block: usize) -> Result<Batch, Error> {
        self.read_with(&mut Cursor::default(), block)
    }

    /// Every field of every flow, block by block.
    pub fn batches(&self) -> impl Iterator<Item = Result<Batch, Error>> + '_ {
        let mut cursor = Cursor::default();
        (0..self.blocks()).map(move |block| self.read_with(&mut cursor, block))
    }

    fn read_with(&self, cursor: &mut Cursor, block: usize) -> Result<Batch, Error> {
        let fields: Vec<Field> = self.fields().collect();
        let mut columns: Vec<_> = fields.iter().map(|field| Column::new(field.kind())).collect();
        cursor.read(self, block, &fields, None, &mut columns)?;
        let mut batch = Batch::with_rows(self.block_rows(block));
        fields.into_iter().zip(columns).for_each(|(field, column)| batch.insert(field, column));
        Ok(batch)
    }

    /// The disk space that each column takes.
    pub fn usage(&self) -> impl Iterator<Item = ColumnUsage> + '_ {
        self.columns.iter().map(|StoredColumn { field, entry, .. }| ColumnUsage {
            field: *field,
            encodings: Encoding::ALL
                .iter()
                .copied()
                .filter(|&encoding| entry.encodings >> encoding as u8 & 1 == 1)
                .collect(),
            predictor: self.predictor(*field),
            data: entry.directory.end().saturating_sub(entry.offset),
            index: entry.index.map_or(0, |index| index.end().saturating_sub(entry.directory.end())),
        })
    }
}

impl IndexFile for Segment {
    fn rows(&self) -> usize {
        self.rows
    }

    fn rows_per_block(&self) -> usize {
        self.rows_per_block
    }

    fn index_of(&self, field: Field) -> Option<Extent> {
        self.column(field)?.entry.index
    }

    fn bounds(&self, field: Field) -> Bounds {
        self.bounds(field)
    }

    fn fetch(&self, extent: Extent) -> Result<Vec<u8>, Fault> {
        self.bytes_read.fetch_add(extent.len.into(), Ordering::Relaxed);
        extent.read(&*self.file, self.footer.end())
    }
}
