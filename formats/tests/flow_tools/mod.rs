//! The binary files of flow-tools.

use std::io::Write;

use crate::common::*;
use flate2::write::ZlibEncoder;
use flow::Field;
use formats::{Error, Format, ReadOptions};

/// A value and its width.
type Int = (u32, usize);

/// 5 s after the router's start, which is 1,700,000,000.250 s after the epoch.
const EXPORT: [Int; 4] = [(1_700_000_005, 4), (250_999_999, 4), (5000, 4), (0xc000_0201, 4)];
const BOOT: [Int; 2] = [(1_700_000_000, 4), (250, 4)];
#[rustfmt::skip]
const FLOW: [Int; 11] = [
    (0x0a00_0001, 4), (0x0a00_0002, 4), (0x0a00_00fe, 4), (3, 2), (4, 2), (10, 4), (70_000, 4),
    (1000, 4), (2500, 4), (50_000, 2), (443, 2),
];

const FIELDS_V1: &str = "start_ms end_ms src_ip dst_ip next_hop in_if out_if packets bytes \
                         raw_packets raw_bytes src_port dst_port proto tos tcp_flags";
const VALUES_V1: &str = "1700000001250 1700000002750 10.0.0.1 10.0.0.2 10.0.0.254 3 4 10 70000 \
                         10 70000 50000 443 6 40 27";

#[derive(Clone, Copy, Debug)]
struct Kind {
    stream: u8,
    version: u32,
    is_big: bool,
    is_compressed: bool,
}

const V5: Kind = Kind { stream: 3, version: 5, is_big: false, is_compressed: false };

impl Kind {
    fn all() -> impl Iterator<Item = Kind> {
        let versions = [(1, 1), (1, 5), (3, 1), (3, 5), (3, 6), (3, 7), (3, 1005)];
        versions.into_iter().flat_map(|(stream, version)| {
            (0..4).map(move |n| Kind { stream, version, is_big: n & 1 == 1, is_compressed: n > 1 })
        })
    }

    fn bytes(self, ints: &[Int]) -> Vec<u8> {
        let one = |&(int, width): &Int| match self.is_big {
            true => int.to_be_bytes()[4 - width..].to_vec(),
            false => int.to_le_bytes()[..width].to_vec(),
        };
        ints.iter().flat_map(one).collect()
    }

    fn record(self) -> Vec<u8> {
        let (transport, masks, systems) =
            ([(6, 1), (40, 1), (27, 1), (0, 1)], [(24, 1), (16, 1)], [(64_500, 2), (64_501, 2)]);
        let v5 = [&[(1, 1), (2, 1)][..], &masks, &systems].concat();
        let tail = match (self.stream, self.version) {
            (1, _) => {
                let tail = [&[(0, 2)][..], &transport, &[(0, 2)], &systems, &masks, &[(0, 2)]];
                return self.bytes(&[&BOOT[..], &FLOW, &tail.concat()].concat());
            }
            (_, 1) => vec![(0, 4)],
            (_, 6) => [v5, vec![(14, 1), (18, 1), (0, 2), (0x0a00_0006, 4)]].concat(),
            (_, 7) => [v5, vec![(0x0a00_0007, 4)]].concat(),
            (_, 1005) => [v5, vec![(11, 4), (12, 4)]].concat(),
            _ => v5,
        };
        self.bytes(&[&EXPORT[..], &FLOW, &transport, &tail].concat())
    }

    fn file(self, records: &[Vec<u8>]) -> Vec<u8> {
        let (flags, count) = (1 | u32::from(self.is_compressed) << 1, records.len() as u32);
        let mut file = vec![0xcf, 0x10, 1 + u8::from(self.is_big), self.stream];
        if self.stream == 1 {
            file.extend(self.bytes(&[(self.version, 2), (0, 2), (0, 4), (0, 4), (flags, 4)]));
            file.extend(self.bytes(&[(0, 4), (count, 4)]));
            file.resize(360, 0);
        } else {
            file.extend(self.bytes(&[(36, 4), (2, 2), (2, 2), (self.version, 2)]));
            file.extend(self.bytes(&[(8, 2), (4, 2), (flags, 4), (10, 2), (4, 2), (count, 4)]));
            // A vendor, and padding.
            file.extend(self.bytes(&[(1, 2), (1, 2), (1, 1), (0, 1)]));
        }
        if !self.is_compressed {
            return [file, records.concat()].concat();
        }
        let mut zlib = ZlibEncoder::new(file, flate2::Compression::default());
        zlib.write_all(&records.concat()).unwrap();
        zlib.finish().unwrap()
    }

    fn with_flows(self, count: usize) -> Vec<u8> {
        self.file(&vec![self.record(); count])
    }
}

fn read(bytes: &[u8]) -> Result<Outcome, Error> {
    Outcome::read(bytes, &ReadOptions::default())
}

#[track_caller]
fn refused(bytes: &[u8], why: &str) {
    let error = read(bytes).unwrap_err().to_string();
    assert!(error.contains(why), "{error}");
}

#[test]
fn every_kind_of_file_gives_all_its_fields() {
    for kind in Kind::all() {
        let flows = read(&kind.with_flows(2)).unwrap();
        let (fields, want) = match (kind.stream, kind.version) {
            (1, 1) => ("exporter src_as export_version", "- - 1"),
            (1, _) => ("exporter src_as dst_as src_mask dst_mask", "- 64500 64501 24 16"),
            (_, 1) => ("exporter src_as engine_id", "192.0.2.1 - -"),
            (_, 6) => ("dst_as x_in_encaps x_out_encaps x_peer_nexthop", "64501 14 18 10.0.0.6"),
            (_, 7) => ("dst_as x_router_sc export_version", "64501 10.0.0.7 7"),
            (_, 1005) => ("dst_as x_src_tag x_dst_tag export_version", "64501 11 12 5"),
            _ => ("engine_type engine_id src_mask dst_mask src_as dst_as", "1 2 24 16 64500 64501"),
        };
        assert_eq!(flows.show(FIELDS_V1), [VALUES_V1; 2], "{kind:?}");
        assert_eq!(flows.show(fields), [want; 2], "{kind:?}");
        assert_eq!(flows.format, Format::FlowTools((kind.version % 1000) as u8));
        assert!(flows.warnings.is_empty() && read(&kind.with_flows(0)).unwrap().batches.is_empty());
    }
}

#[test]
fn a_flow_from_before_the_uptime_wrapped_keeps_its_time() {
    let mut record = V5.record();
    record[40..44].copy_from_slice(&(-1000i32).to_le_bytes());
    assert_eq!(read(&V5.file(&[record])).unwrap().show("start_ms"), ["1699999999250"]);
}

#[test]
fn a_large_file_comes_in_bounded_batches() {
    let flows = read(&Kind { is_compressed: true, ..V5 }.with_flows(70_000)).unwrap();
    assert!(flows.batches.iter().all(|batch| batch.rows() <= 65_536));
    assert_eq!(flows.sum(Field::PACKETS), 700_000);
}

#[test]
fn other_kinds_and_files_joined_by_cat_are_refused_by_name() {
    refused(&Kind { version: 8, ..V5 }.with_flows(1), "NetFlow v8");
    refused(&Kind { stream: 2, ..V5 }.with_flows(1), "stream version 2");
    refused(&[0xcf, 0x10, 1, 3, 0xff, 0xff, 0xff, 0xff], "its length");
    for kind in Kind::all() {
        refused(&kind.with_flows(3).repeat(2), "after 3 flows; join such files with flow-cat");
    }
}

#[test]
fn a_file_cut_at_any_length_is_an_error_and_no_flipped_bit_makes_a_panic() {
    for kind in Kind::all().filter(|kind| kind.version == 5 && !kind.is_big) {
        let whole = kind.with_flows(2);
        for length in (0..whole.len()).filter(|&length| length != 1) {
            assert!(read(&whole[..length]).is_err(), "{kind:?} at {length}");
        }
        for flows in flips(&whole).filter_map(|flipped| read(&flipped).ok()) {
            assert_eq!(flows.show("proto").len(), 2);
        }
    }
}
