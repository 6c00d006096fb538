//! How the types of other programs become fields.

use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::*;
use formats::{ReadOptions, TextOptions};
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{WriterProperties, WriterVersion};

use super::{arrow, parquet, read, read_with, records};

/// Each flow as `field=value` pairs, and then the warnings; or the end of the error.
/// Both formats must agree.
fn outcome(columns: Vec<(&str, ArrayRef)>) -> Vec<String> {
    outcome_with(columns, |_| ())
}

fn outcome_with(columns: Vec<(&str, ArrayRef)>, set: impl Fn(&mut TextOptions)) -> Vec<String> {
    let mut options = ReadOptions::default();
    set(&mut options.text);
    let records = records(columns);
    let files = [parquet(&records, WriterProperties::default()), arrow(&records)];
    let [first, second] = files.map(|file| match read_with(&file, &options) {
        Err(error) => vec![error.split_once(": ").unwrap().1.to_owned()],
        Ok((flows, warnings)) => {
            let pairs = |row| {
                flows.row(row).map(|(it, value)| format!("{it}={}", value.display(it.kind())))
            };
            (0..flows.rows())
                .map(|row| Vec::from_iter(pairs(row)).join(" "))
                .chain(warnings)
                .collect()
        }
    });
    assert_eq!(first, second);
    first
}

#[test]
fn numbers_of_any_type_are_read_and_gaps_stay_absent() {
    let decimals = Decimal128Array::from(vec![Some(1500), None]).with_precision_and_scale(22, 2);
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("Src_Port", Arc::new(Int32Array::from(vec![Some(65_535), None]))),
        ("proto", Arc::new(Int8Array::from(vec![6, 17]))),
        ("packets", Arc::new(Float64Array::from(vec![3.0, f64::NAN]))),
        ("bytes", Arc::new(decimals.unwrap())),
        ("direction", Arc::new(BooleanArray::from(vec![true, false]))),
        ("ie_9_1", Arc::new(Int64Array::from(vec![Some(258), None]))),
    ];
    assert_eq!(
        outcome(columns),
        [
            "src_port=65535 proto=6 packets=3 bytes=15 direction=1 ie_9_1=258",
            "proto=17 direction=0"
        ]
    );
}

#[test]
fn addresses_are_read_from_strings_dictionaries_numbers_and_bytes() {
    let coded: DictionaryArray<Int8Type> = [Some("::ffff:10.0.0.1"), None].into_iter().collect();
    let raw = FixedSizeBinaryArray::try_from_iter([[10, 0, 0, 3], [10, 0, 0, 4]].into_iter());
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("src_ip", Arc::new(coded)),
        ("dst_ip", Arc::new(LargeStringArray::from(vec!["10.0.0.1", ""]))),
        ("next_hop", Arc::new(UInt32Array::from(vec![None, Some(0x0a00_0002)]))),
        ("exporter", Arc::new(raw.unwrap())),
        ("src_mac", Arc::new(StringViewArray::from(vec![None, Some("00-1B-21-0a-0b-0c")]))),
    ];
    assert_eq!(
        outcome(columns),
        [
            "src_ip=::ffff:10.0.0.1 dst_ip=10.0.0.1 exporter=10.0.0.3",
            "next_hop=10.0.0.2 exporter=10.0.0.4 src_mac=00:1b:21:0a:0b:0c"
        ]
    );
}

#[test]
fn timestamps_of_any_unit_become_milliseconds() {
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("start_ms", Arc::new(TimestampNanosecondArray::from(vec![5_999_999]).with_timezone_utc())),
        ("duration_ms", Arc::new(Float32Array::from(vec![2.5]))),
        ("received_ms", Arc::new(TimestampMicrosecondArray::from(vec![8000]))),
        ("event_ms", Arc::new(TimestampMillisecondArray::from(vec![9]).with_timezone("+02:00"))),
    ];
    assert_eq!(
        outcome(columns),
        [
            "start_ms=5 end_ms=7 received_ms=8 event_ms=9",
            "column \"received_ms\" has no time zone, and is read as UTC"
        ]
    );
    let seconds = TimestampSecondArray::from(vec![3]).with_timezone_utc();
    let (flows, _) = read(&arrow(&records(vec![("end_ms", Arc::new(seconds))]))).unwrap();
    assert_eq!(flows.column(flow::Field::END_MS).unwrap().ints(), [3000]);
}

#[test]
fn durations_and_times_of_day_keep_their_units() {
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("start_ms", Arc::new(Float64Array::from(vec![1000.5]))),
        ("duration_ms", Arc::new(DurationNanosecondArray::from(vec![2_000_000_000]))),
        ("bytes", Arc::new(Float64Array::from(vec![7.0]))),
        ("waited", Arc::new(DurationMillisecondArray::from(vec![-1500]))),
        ("shift", Arc::new(Time64MicrosecondArray::from(vec![36_610_000_000]))),
    ];
    assert_eq!(
        outcome(columns),
        ["start_ms=1000 end_ms=3000 bytes=7 x_shift=10:10:10 x_waited=-1.5"]
    );
}

#[test]
fn other_columns_are_kept_as_text_and_nested_ones_are_named() {
    let seen = TimestampMicrosecondArray::from(vec![1_709_294_400_250_000]).with_timezone_utc();
    let list = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1)])]);
    let price = Decimal128Array::from(vec![-5]).with_precision_and_scale(9, 2).unwrap();
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("as path", Arc::new(list)),
        ("bytes", Arc::new(Int64Array::from(vec![40]))),
        ("Is Attack", Arc::new(BooleanArray::from(vec![true]))),
        ("price", Arc::new(price)),
        ("score", Arc::new(Float64Array::from(vec![0.25]))),
        ("reviewed", Arc::new(seen)),
    ];
    let records = records(columns.clone());
    let (_, warnings) = read(&arrow(&records)).unwrap();
    assert!(warnings[0].starts_with("column \"as path\" is passed over"), "{warnings:?}");
    assert_eq!(
        outcome(columns)[0],
        "bytes=40 x_is_attack=true x_price=-0.05 x_reviewed=2024-03-01T12:00:00.25Z x_score=0.25"
    );
}

#[test]
fn a_bad_value_is_an_error_that_names_its_row_and_column() {
    let ports = Int32Array::from_iter_values((0..20_000).chain([-1]));
    let cases: [(&str, ArrayRef, &str); 4] = [
        ("src_port", Arc::new(ports), "row 20001, column \"src_port\": \"-1\" is not a whole"),
        (
            "proto",
            Arc::new(Int32Array::from(vec![256])),
            "\"256\" is not a whole number from 0 to 255",
        ),
        ("bytes", Arc::new(Float64Array::from(vec![1.5])), "\"1.5\" is not a whole number"),
        ("dst_ip", Arc::new(StringArray::from(vec!["10.0.0"])), "\"10.0.0\" is not an IPv4"),
    ];
    for (name, array, message) in cases {
        let outcome = outcome(vec![(name, array)]);
        assert!(outcome[0].contains(message), "{outcome:?}");
    }
}

#[test]
fn two_columns_for_one_field_are_an_error() {
    let ones: ArrayRef = Arc::new(Int32Array::from(vec![1]));
    assert_eq!(
        outcome(vec![("tos", ones.clone()), ("TOS", ones)]),
        ["the columns \"tos\" and \"TOS\" would both be tos"]
    );
}

#[test]
fn common_spellings_are_known_and_types_still_count() {
    let raw = FixedSizeBinaryArray::try_from_iter([[10, 0, 0, 3]].into_iter()).unwrap();
    let seen = TimestampMicrosecondArray::from(vec![1_709_294_400_250_000]).with_timezone_utc();
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("Source IP", Arc::new(UInt32Array::from(vec![0x0a00_0002]))),
        ("dst_ip", Arc::new(raw)),
        ("dport", Arc::new(Float64Array::from(vec![443.0]))),
        ("proto", Arc::new(StringArray::from(vec!["TCP"]))),
        ("start", Arc::new(seen)),
        ("duration", Arc::new(DurationMillisecondArray::from(vec![3_661_005]))),
        ("x_note", Arc::new(StringArray::from(vec!["'=1"]))),
        ("x_raw", Arc::new(BinaryArray::from(vec![&[0xff, 1][..]]))),
    ];
    assert_eq!(
        outcome(columns),
        ["start_ms=1709294400250 end_ms=1709298061255 src_ip=10.0.0.2 dst_ip=10.0.0.3 \
          dst_port=443 proto=6 x_note='=1 x_raw=0xff01"]
    );
}

#[test]
fn a_producer_s_table_is_read_as_its_text_would_be() {
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("srcaddr", Arc::new(StringArray::from(vec![None, Some("10.0.0.1")]))),
        ("bytes", Arc::new(Int64Array::from(vec![None, Some(40)]))),
        ("start", Arc::new(Int64Array::from(vec![1_709_294_400, 1_709_294_460]))),
        ("log_status", Arc::new(StringArray::from(vec!["NODATA", "OK"]))),
    ];
    let outcome = outcome(columns);
    assert!(outcome[0].starts_with("start_ms=1709294460000 "), "{outcome:?}");
    assert!(outcome[0].contains("src_ip=10.0.0.1 bytes=40"), "{outcome:?}");
    assert_eq!(outcome[1..], ["records passed over that are no IP flows: 1"]);
}

#[test]
fn the_options_of_text_hold_for_tables() {
    let unknown: Vec<(&str, ArrayRef)> = vec![("Menge", Arc::new(Int64Array::from(vec![7])))];
    assert!(outcome(unknown.clone())[0].contains("--map 'NAME=FIELD'"));
    let map = |it: &mut TextOptions| it.map = vec!["Menge=bytes".parse().unwrap()];
    assert_eq!(outcome_with(unknown, map), ["bytes=7"]);

    let noon: ArrayRef = Arc::new(TimestampMillisecondArray::from(vec![1_709_294_400_000]));
    let zone = jiff::tz::TimeZone::fixed(jiff::tz::offset(1));
    let in_zone = outcome_with(vec![("start_ms", noon)], |it| it.zone = Some(zone.clone()));
    assert_eq!(in_zone, ["start_ms=1709290800000"]);

    let ports: ArrayRef = Arc::new(Int32Array::from(vec![1, 70_000, 3]));
    let skipped = outcome_with(vec![("src_port", ports.clone())], |it| it.skip_bad_rows = true);
    assert_eq!(skipped[..2], ["src_port=1", "src_port=3"]);
    assert!(skipped[2].starts_with("bad rows skipped: 1; the first is row 2: "), "{skipped:?}");
    assert!(outcome(vec![("sport", ports)])[0].starts_with("row 2: column 1 (sport): "));
}

#[test]
fn every_usual_compression_and_encoding_gives_the_same_flows() {
    let address =
        |row: u32| (!row.is_multiple_of(7)).then(|| format!("10.0.{}.{}", row / 9, row % 9));
    let records = records(vec![
        ("src_ip", Arc::new(StringArray::from_iter((0..2000).map(address)))),
        ("label", Arc::new(StringArray::from_iter_values((0..2000).map(|it| it.to_string())))),
    ]);
    let expected = read(&arrow(&records)).unwrap();
    let (gzip, zstd) = (Compression::GZIP(<_>::default()), Compression::ZSTD(<_>::default()));
    for codec in [Compression::SNAPPY, gzip, zstd, Compression::LZ4, Compression::LZ4_RAW] {
        for encoding in
            [Encoding::PLAIN, Encoding::DELTA_LENGTH_BYTE_ARRAY, Encoding::DELTA_BYTE_ARRAY]
        {
            for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
                let properties = WriterProperties::builder()
                    .set_compression(codec)
                    .set_dictionary_enabled(false)
                    .set_encoding(encoding)
                    .set_writer_version(version)
                    .set_max_row_group_row_count(Some(700));
                let found = read(&parquet(&records, properties.build())).unwrap();
                assert!(found == expected, "{codec:?} {encoding} {version:?}");
            }
        }
    }
}
