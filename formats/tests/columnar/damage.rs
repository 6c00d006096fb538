//! A damaged file gives an error or other values, and never a panic or a huge allocation.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray, StructArray};
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::WriterProperties;

use super::{arrow, parquet, read, records};

fn sample() -> RecordBatch {
    records(vec![
        ("label", Arc::new(StringArray::from(vec![Some("web"), None, Some("webmail")]))),
        ("bytes", Arc::new(Int64Array::from(vec![40, 40, 1500]))),
    ])
}

fn with_deltas() -> Vec<u8> {
    let properties = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_column_encoding("label".into(), Encoding::DELTA_BYTE_ARRAY)
        .set_column_encoding("bytes".into(), Encoding::DELTA_BINARY_PACKED);
    parquet(&sample(), properties.build())
}

fn files() -> [Vec<u8>; 3] {
    let snappy = WriterProperties::builder().set_compression(Compression::SNAPPY);
    [parquet(&sample(), snappy.build()), with_deltas(), arrow(&sample())]
}

#[test]
fn a_file_cut_at_any_length_is_an_error() {
    for file in files() {
        for length in 8..file.len() {
            assert!(read(&file[..length]).is_err(), "{length} of {} bytes", file.len());
        }
    }
}

#[test]
fn no_flipped_bit_makes_more_flows_or_a_panic() {
    for mut file in files() {
        // Before that, the file would pass for one of another format.
        for bit in 64..8 * file.len() {
            file[bit / 8] ^= 1 << (bit % 8);
            assert!(read(&file).is_err() || read(&file).unwrap().0.rows() <= 3, "bit {bit}");
            file[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn a_page_that_claims_gigabytes_is_refused_before_it_is_unpacked() {
    let [mut file, ..] = files();
    // After the magic and the page's type comes its unpacked size; then the packed one.
    assert_eq!([file[4], file[6], file[8]], [0x15; 3]);
    file[7..15].copy_from_slice(&[0xfe, 0xff, 0xff, 0xff, 0x0f, 0x15, 2, 0]);
    assert!(read(&file).unwrap_err().ends_with("268435456 bytes in a page"));
}

#[test]
fn delta_coded_strings_cannot_claim_more_values_than_their_page() {
    let file = with_deltas();
    // Blocks of 128 in four parts, and two values: first for the prefixes, then for the suffixes.
    let starts = (0..file.len()).filter(|&at| file[at..].starts_with(&[0x80, 1, 4, 2]));
    let starts: Vec<usize> = starts.collect();
    assert_eq!(starts.len(), 2);
    for at in starts {
        let mut file = file.clone();
        file[at + 3..][..7].copy_from_slice(&[0xff, 0xff, 0xff, 0xff, 0xff, 0x7f, 0]);
        assert!(read(&file).unwrap_err().contains("the lengths of a page's strings"));
    }
}

#[test]
fn too_many_columns_or_nested_types_are_refused() {
    let names: Vec<String> = (0..1025).map(|at| format!("c{at}")).collect();
    let ints: ArrayRef = Arc::new(Int64Array::from(vec![1]));
    let nested: ArrayRef = Arc::new(StructArray::try_from(vec![("a", ints.clone())]).unwrap());
    for (array, count, limit) in [(ints, 1025, "1024 columns"), (nested, 129, "128 nested types")] {
        let columns = names[..count].iter().map(|name| (&**name, array.clone())).collect();
        let error = read(&parquet(&records(columns), WriterProperties::default())).unwrap_err();
        assert!(error.ends_with(limit), "{error}");
    }
}
