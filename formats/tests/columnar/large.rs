//! Files that are small until they are unpacked.

use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::*;
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions};
use parquet::file::properties::WriterProperties;

use super::{parquet, read, records};

fn arrow_in_batches(records: &RecordBatch, rows: usize, codec: Option<CompressionType>) -> Vec<u8> {
    let options = IpcWriteOptions::default().try_with_compression(codec).unwrap();
    let mut writer =
        FileWriter::try_new_with_options(Vec::new(), &records.schema(), options).unwrap();
    for first in (0..records.num_rows()).step_by(rows) {
        writer.write(&records.slice(first, rows.min(records.num_rows() - first))).unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn a_large_arrow_batch_gives_the_flows_of_small_ones() {
    const ROWS: usize = 1003;
    let some = |every: usize| (0..ROWS).map(move |row| (row % every != 0).then_some(row));
    let text = |row: usize| "ab".repeat(row % 20);
    let records = records(vec![
        (
            "bytes",
            Arc::new(UInt64Array::from_iter(some(3).map(|row| Some(row? as u64)))) as ArrayRef,
        ),
        (
            "list",
            Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(
                some(4).map(|_| Some([Some(1)])),
            )),
        ),
        ("x_view", Arc::new(StringViewArray::from_iter(some(5).map(|row| row.map(text))))),
        ("x_wide", Arc::new(LargeStringArray::from_iter(some(6).map(|row| row.map(text))))),
        ("x_bit", Arc::new(BooleanArray::from_iter(some(7).map(|row| Some(row? % 3 == 0))))),
        (
            "x_code",
            Arc::new(DictionaryArray::<Int8Type>::from_iter(
                some(9).map(|row| Some(["a", "b"][row? % 2])),
            )),
        ),
        // Together these make the batch large, and a window cannot hold many of the long ones.
        (
            "label",
            Arc::new(StringArray::from_iter_values(
                (0..ROWS).map(|row| "c".repeat(if row / 100 == 5 { 350_000 } else { row })),
            )),
        ),
    ]);
    let expected = read(&arrow_in_batches(&records, 50, None)).unwrap();
    assert_eq!(expected.0.rows(), ROWS);
    for codec in [None, Some(CompressionType::ZSTD), Some(CompressionType::LZ4_FRAME)] {
        assert!(read(&arrow_in_batches(&records, ROWS, codec)).unwrap() == expected, "{codec:?}");
    }
}

#[test]
fn a_string_that_no_row_of_text_could_have_is_refused() {
    let long = StringArray::from_iter_values(["a".repeat(2 << 20)]);
    let records = records(vec![("label", Arc::new(long) as ArrayRef)]);
    for file in
        [parquet(&records, WriterProperties::default()), arrow_in_batches(&records, 1, None)]
    {
        assert!(read(&file).unwrap_err().contains("1048576 bytes in the strings of a row"));
    }
}
