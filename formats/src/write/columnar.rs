//! Parquet and Arrow IPC files, which differ only in where their arrays go.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{ArrowError, SchemaRef};
use flow::{Batch, Field, Kind};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnPath;
use rayon::prelude::*;

use super::{Losses, Schema, Writer, arrays};

/// Flows are gathered until they come to one of these, and then make a record batch.
const BATCH_ROWS: usize = 65_536;
const BATCH_MEMORY: usize = 16 << 20;
/// A row group is held in memory until a record batch takes it to one of these.
const GROUP_ROWS: usize = 500_000;
const GROUP_MEMORY: usize = 64 << 20;

/// Starts a Parquet file, compressed with zstd. Columns are encoded on the current rayon pool.
/// A value that `schema` has not admitted is an error; a field that it lacks counts as lost.
pub fn parquet<'a>(
    out: impl Write + Send + 'a,
    schema: &Schema,
) -> io::Result<Box<dyn Writer + 'a>> {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        // An index of pages would be held until the end, and grow with the file.
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    for time in schema.fields().iter().filter(|field| field.kind() == Kind::Time) {
        let path = ColumnPath::from(time.to_string());
        properties = properties
            .set_column_dictionary_enabled(path.clone(), false)
            .set_column_encoding(path, Encoding::DELTA_BINARY_PACKED);
    }
    Table::start(schema, |types| {
        let writer = ArrowWriter::try_new(out, types, Some(properties.build()));
        let (file, factory) =
            writer.and_then(ArrowWriter::into_serialized_writer).map_err(from_parquet)?;
        Ok(RowGroups { file, factory, columns: Vec::new(), rows: 0 })
    })
}

/// Starts an Arrow IPC file, compressed with zstd, and otherwise as [`parquet()`] does.
pub fn arrow<'a>(out: impl Write + 'a, schema: &Schema) -> io::Result<Box<dyn Writer + 'a>> {
    let options = IpcWriteOptions::default().try_with_compression(Some(CompressionType::ZSTD));
    Table::start(schema, |types| {
        options.and_then(|it| FileWriter::try_new_with_options(out, &types, it)).map_err(from_arrow)
    })
}

/// Starts an Arrow IPC stream. It is not compressed, so that readers in browsers can read it too.
pub fn arrow_stream<'a>(out: impl Write + 'a, schema: &Schema) -> io::Result<Box<dyn Writer + 'a>> {
    Table::start(schema, |types| StreamWriter::try_new(out, &types).map_err(from_arrow))
}

/// Where record batches go.
trait Sink {
    fn add(&mut self, records: &RecordBatch) -> io::Result<()>;

    fn end(self) -> io::Result<()>;
}

struct Table<S> {
    sink: S,
    schema: Schema,
    types: SchemaRef,
    gathered: Batch,
    losses: Losses,
}

impl<S: Sink> Table<S> {
    fn start<'a>(
        schema: &Schema,
        sink: impl FnOnce(SchemaRef) -> io::Result<S>,
    ) -> io::Result<Box<dyn Writer + 'a>>
    where
        S: 'a,
    {
        let typed = |&field: &Field| {
            let data_type = arrays::data_type(arrays::array_type(schema, field));
            arrow_schema::Field::new(field.to_string(), data_type, true)
        };
        let types =
            Arc::new(arrow_schema::Schema::new(Vec::from_iter(schema.fields().iter().map(typed))));
        let (gathered, losses) = Default::default();
        Ok(Box::new(Table {
            sink: sink(types.clone())?,
            schema: schema.clone(),
            types,
            gathered,
            losses,
        }))
    }

    fn flush(&mut self) -> io::Result<()> {
        let flows = std::mem::take(&mut self.gathered);
        let undeclared = flows.columns().filter(|(field, _)| !self.schema.fields().contains(field));
        self.losses.compare(undeclared, &Batch::default());
        let schema = &self.schema;
        let array = |&field| arrays::array(&flows, field, arrays::array_type(schema, field));
        let arrays = schema.fields().par_iter().map(array);
        let records = RecordBatch::try_new(self.types.clone(), arrays.collect::<Result<_, _>>()?);
        self.sink.add(&records.map_err(from_arrow)?)
    }
}

impl<S: Sink> Writer for Table<S> {
    fn write(&mut self, flows: &Batch) -> io::Result<()> {
        self.gathered.append(flows);
        let is_full = self.gathered.rows() >= BATCH_ROWS || self.gathered.memory() >= BATCH_MEMORY;
        if is_full { self.flush() } else { Ok(()) }
    }

    fn finish(mut self: Box<Self>) -> io::Result<Losses> {
        if !self.gathered.is_empty() {
            self.flush()?;
        }
        self.sink.end()?;
        Ok(self.losses)
    }
}

impl<W: Write> Sink for FileWriter<W> {
    fn add(&mut self, records: &RecordBatch) -> io::Result<()> {
        self.write(records).map_err(from_arrow)
    }

    fn end(self) -> io::Result<()> {
        self.into_inner().map_err(from_arrow)?.flush()
    }
}

impl<W: Write> Sink for StreamWriter<W> {
    fn add(&mut self, records: &RecordBatch) -> io::Result<()> {
        self.write(records).map_err(from_arrow)
    }

    fn end(self) -> io::Result<()> {
        self.into_inner().map_err(from_arrow)?.flush()
    }
}

struct RowGroups<W: Write> {
    file: SerializedFileWriter<W>,
    factory: ArrowRowGroupWriterFactory,
    /// The columns of the open row group, if there is one, and its rows.
    columns: Vec<ArrowColumnWriter>,
    rows: usize,
}

impl<W: Write + Send> RowGroups<W> {
    fn encode(&mut self, records: &RecordBatch) -> Result<(), ParquetError> {
        if self.columns.is_empty() {
            let number = self.file.flushed_row_groups().len();
            self.columns = self.factory.create_column_writers(number)?;
        }
        self.columns.par_iter_mut().enumerate().try_for_each(|(at, column)| {
            let leaves = compute_leaves(records.schema_ref().field(at), records.column(at))?;
            leaves.iter().try_for_each(|leaf| column.write(leaf))
        })?;
        self.rows += records.num_rows();
        let memory: usize = self.columns.iter().map(ArrowColumnWriter::memory_size).sum();
        if self.rows >= GROUP_ROWS || memory >= GROUP_MEMORY { self.end_group() } else { Ok(()) }
    }

    fn end_group(&mut self) -> Result<(), ParquetError> {
        if std::mem::take(&mut self.rows) == 0 {
            return Ok(());
        }
        let chunks: Vec<_> = self.columns.par_drain(..).map(ArrowColumnWriter::close).collect();
        let mut group = self.file.next_row_group()?;
        chunks.into_iter().try_for_each(|chunk| chunk?.append_to_row_group(&mut group))?;
        group.close().map(drop)
    }
}

impl<W: Write + Send> Sink for RowGroups<W> {
    fn add(&mut self, records: &RecordBatch) -> io::Result<()> {
        self.encode(records).map_err(from_parquet)
    }

    fn end(mut self) -> io::Result<()> {
        self.end_group().and_then(|()| self.file.finish()).map_err(from_parquet)?;
        self.file.inner_mut().flush()
    }
}

// Errors of the output get their own type back, so that a caller can tell a closed pipe.

fn from_arrow(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, error) => error,
        other => io::Error::other(other),
    }
}

fn from_parquet(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |it| *it),
        other => io::Error::other(other),
    }
}
