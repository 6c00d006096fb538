//! Parquet and Arrow files as other programs write them, whole and damaged.

mod damage;
mod large;
mod own;
mod types;

use arrow_array::{ArrayRef, RecordBatch};
use flow::Batch;
use formats::{ReadOptions, Reader};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

fn records(columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    RecordBatch::try_from_iter(columns).unwrap()
}

fn parquet(records: &RecordBatch, properties: WriterProperties) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), records.schema(), Some(properties)).unwrap();
    writer.write(records).unwrap();
    writer.into_inner().unwrap()
}

fn arrow(records: &RecordBatch) -> Vec<u8> {
    let mut writer = arrow_ipc::writer::FileWriter::try_new(Vec::new(), &records.schema()).unwrap();
    writer.write(records).unwrap();
    writer.into_inner().unwrap()
}

/// The flows of a file and its warnings, or its error.
fn read(bytes: &[u8]) -> Result<(Batch, Vec<String>), String> {
    read_with(bytes, &ReadOptions::default())
}

fn read_with(bytes: &[u8], options: &ReadOptions) -> Result<(Batch, Vec<String>), String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    let mut reader = Reader::open_with(file.path(), options).map_err(|error| error.to_string())?;
    let mut flows = Batch::default();
    for batch in reader.by_ref() {
        flows.append(&batch.map_err(|error| error.to_string())?);
    }
    assert_eq!(reader.bytes_read(), bytes.len() as u64);
    Ok((flows, reader.warnings()))
}
