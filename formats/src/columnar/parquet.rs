//! The record batches of a Parquet file, one row group after another.

use std::fs::File;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, FieldRef, Fields};
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowGroups};
use parquet::arrow::{
    FieldLevels, ProjectionMask, parquet_to_arrow_field_levels, parquet_to_arrow_schema,
};
use parquet::basic::Compression;
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData,
};
use parquet::file::serialized_reader::SerializedPageReader;

use super::guard::{self, at_most};
use super::table::{self, Records};
use super::{Problem, pages, thrift};

/// Lists, structures and maps. The library descends into them by recursion.
const MAX_GROUPS: u64 = 128;
/// Every row of a batch takes the width of such a column, even if it is null.
const MAX_FIXED_WIDTH: u64 = 1024;
/// The pages that are open at once: of each column a dictionary and one of data.
const MAX_OPEN_PAGES: u64 = 1 << 30;

pub(super) fn open(file: File, length: u64) -> Result<Box<dyn Records>, Problem> {
    let (footer, mut groups) = (guard::footer(&file, length, b"PAR1")?, 0);
    // The number of children of an element of the schema.
    thrift::integers(&footer[..], |path, int| groups += u64::from(path == [2, 5] && int != 0))
        .map_err(|_| Problem::damaged("its footer cannot be read"))?;
    at_most(groups.saturating_sub(1), MAX_GROUPS, "nested types")?;
    let metadata = ParquetMetaDataReader::decode_metadata(&footer).map_err(Problem::damaged)?;
    let schema = metadata.file_metadata().schema_descr();
    for column in schema.columns() {
        let width = column.type_length().max(0) as u64;
        at_most(width, MAX_FIXED_WIDTH, "bytes in a value of fixed width")?;
    }

    let columns = columns(metadata.file_metadata())?;
    let mask = ProjectionMask::roots(schema, table::readable(&columns)?);
    let levels = parquet_to_arrow_field_levels(schema, mask.clone(), Some(&columns));
    Ok(Box::new(Parquet {
        file: Arc::new(file),
        length,
        levels: levels.map_err(Problem::damaged)?,
        metadata,
        columns,
        mask,
        groups_begun: 0,
        group: None,
        rows_left: 0,
    }))
}

/// The file's columns, with the types in which they are read.
fn columns(file: &FileMetaData) -> Result<Fields, Problem> {
    let own = parquet_to_arrow_schema(file.schema_descr(), None).map_err(Problem::damaged)?;
    let noted = parquet_to_arrow_schema(file.schema_descr(), file.key_value_metadata()).ok();
    let typed = |(at, column): (usize, &FieldRef)| {
        let noted = noted.as_ref().map(|schema| schema.field(at).data_type());
        column.as_ref().clone().with_data_type(match (column.data_type(), noted) {
            // As views, rows that repeat a long entry of a dictionary do not each take a copy.
            (DataType::Utf8, _) => DataType::Utf8View,
            (DataType::Binary, _) => DataType::BinaryView,
            // Parquet has no durations; only the note that Arrow's writers add gives the unit.
            (_, Some(duration @ DataType::Duration(_))) => duration.clone(),
            (other, _) => other.clone(),
        })
    };
    Ok(own.fields().iter().enumerate().map(typed).collect())
}

struct Parquet {
    file: Arc<File>,
    length: u64,
    metadata: ParquetMetaData,
    columns: Fields,
    mask: ProjectionMask,
    levels: FieldLevels,
    groups_begun: usize,
    group: Option<ParquetRecordBatchReader>,
    /// Of the current row group, according to the footer.
    rows_left: i64,
}

impl Parquet {
    fn current(&self) -> &RowGroupMetaData {
        self.metadata.row_group(self.groups_begun - 1)
    }

    fn begin_group(&mut self) -> Result<(), Problem> {
        self.groups_begun += 1;
        self.rows_left = self.current().num_rows();
        if self.rows_left == 0 {
            return Ok(());
        }
        let mut held = 0;
        let mut row_bytes = 1;
        let chunks = self.current().columns().iter().enumerate();
        for (_, chunk) in chunks.filter(|(leaf, _)| self.mask.leaf_included(*leaf)) {
            match chunk.compression() {
                Compression::BROTLI(_) => return Err(Problem::Codec("Brotli")),
                Compression::LZO => return Err(Problem::Codec("LZO")),
                _ => {}
            }
            let sizes = pages::check_headers(&self.file, self.length, chunk)?;
            held += sizes.held;
            row_bytes += sizes.per_value as usize;
        }
        at_most(held, MAX_OPEN_PAGES, "bytes in the pages of one row")?;
        // The rows of a batch keep all of their pages in memory.
        let rows =
            table::batch_rows(self.columns.len()).min((4 * table::BATCH_TEXT).div_ceil(row_bytes));
        let group =
            ParquetRecordBatchReader::try_new_with_row_groups(&self.levels, self, rows, None);
        self.group = Some(group.map_err(Problem::damaged)?);
        Ok(())
    }
}

impl Records for Parquet {
    fn columns(&self) -> Fields {
        self.columns.clone()
    }

    fn next(&mut self) -> Result<Option<RecordBatch>, Problem> {
        loop {
            let records = self.group.as_mut().and_then(Iterator::next).transpose();
            match records.map_err(Problem::damaged)? {
                Some(records) if records.num_rows() as i64 <= self.rows_left => {
                    self.rows_left -= records.num_rows() as i64;
                    return Ok(Some(records));
                }
                None if self.rows_left == 0 => self.group = None,
                _ => return Err(Problem::damaged("a row group has other rows than it declares")),
            }
            if self.groups_begun == self.metadata.num_row_groups() {
                return Ok(None);
            }
            self.begin_group()?;
        }
    }

    fn share_read(&self) -> f64 {
        let left = self.rows_left as f64 / self.current().num_rows() as f64;
        (self.groups_begun as f64 - left) / self.metadata.num_row_groups() as f64
    }
}

/// The library sees the current row group alone, and that through checked pages.
impl RowGroups for Parquet {
    fn num_rows(&self) -> usize {
        self.current().num_rows() as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        let chunk = self.current().column(leaf);
        let pages = SerializedPageReader::new(self.file.clone(), chunk, self.num_rows(), None)?;
        let is_optional = chunk.column_descr().max_def_level() > 0;
        Ok(Box::new(OneChunk(Some(Box::new(pages::Checked { pages, is_optional })))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.current()))
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.metadata
    }
}

struct OneChunk(Option<Box<dyn PageReader>>);

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OneChunk {}
