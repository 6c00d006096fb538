//! Sound files give the values that were written.

use formats::Compression::{Lz4, Plain};
use formats::{Format, Reader};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::records::{Maker, SHAPES_16, SHAPES_17};
use super::writer::*;
use super::{column, read};

fn plain(records: &[Vec<u8>]) -> Vec<u8> {
    file_17(Plain, "none", records, 3)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_mix_of_shapes_comes_back_in_order(
        seed: u64,
        runs in prop::collection::vec((0..4usize, prop_oneof![4 => 1..3usize, 1 => 1..200usize]), 0..12),
        per_block in prop_oneof![3..20usize, 100..900usize],
    ) {
        let mut maker = Maker::new(seed);
        let shapes = |all: [&'static [u16]; 4]| -> Vec<_> {
            runs.iter().flat_map(|&(shape, length)| vec![all[shape]; length]).collect()
        };
        let (records, flows) = maker.flows_17(&shapes(SHAPES_17));
        prop_assert_eq!(read(&file_17(Lz4, "none", &records, per_block)).unwrap(), flows);
        for kind in [1, 10] {
            let (records, flows) = maker.flows_16(kind, &shapes(SHAPES_16));
            prop_assert_eq!(read(&file_16(Lz4, "none", &records, per_block)).unwrap(), flows);
        }
    }
}

#[test]
fn every_compression_of_both_layouts_is_read_and_named() {
    let (new, old) = (Maker::new(1).flows_17(&SHAPES_17), Maker::new(2).flows_16(10, &SHAPES_16));
    let news = COMPRESSIONS.map(|c| (Format::Nfcapd17(c), file_17(c, "none", &new.0, 3), &new.1));
    let olds = COMPRESSIONS[..4].iter();
    let olds = olds.map(|&c| (Format::Nfcapd16(c), file_16(c, "none", &old.0, 3), &old.1));
    for (format, bytes, flows) in olds.chain(news) {
        assert_eq!(&read(&bytes).unwrap(), flows, "{format}");

        let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
        std::fs::write(&file, &bytes).unwrap();
        let mut reader = Reader::open(file.path()).unwrap();
        assert_eq!(reader.format(), format);
        reader.by_ref().for_each(drop);
        assert_eq!(reader.bytes_read(), bytes.len() as u64);
    }
}

#[test]
fn a_block_of_very_many_flows_is_split_and_its_declarations_carry_on() {
    let flow = Maker::new(1).record_16(10, 128, 0, &[]);
    let mut records = vec![map(0, &[], 0), old_sampler(1, -1, 10)];
    records.extend(vec![flow; 70_000]);
    records.insert(20_002, old_sampler(1, -1, 20));
    let rates = column(&file_16(Lz4, "none", &records, usize::MAX), "sampling");
    assert!(rates == [vec!["10"; 20_000], vec!["20"; 50_000]].concat());
}

#[test]
fn the_number_of_threads_does_not_change_the_flows() {
    let (records, flows) = Maker::new(1).flows_16(10, &SHAPES_16.repeat(20));
    let file = file_16(Lz4, "none", &records, 3);
    for threads in [1, 3, 12] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(pool.install(|| read(&file)).unwrap(), flows);
    }
}

#[test]
fn every_flow_gets_the_ident_of_its_file() {
    let (new, _) = Maker::new(1).flows_17(&SHAPES_17);
    let (old, _) = Maker::new(1).flows_16(10, &SHAPES_16);
    assert_eq!(column(&file_17(Lz4, "edge-1", &new, 3), "ident"), ["edge-1"; 4]);
    assert_eq!(column(&file_16(Lz4, "edge-2", &old, 3), "ident"), ["edge-2"; 4]);
}

#[test]
fn records_and_blocks_that_are_not_flows_are_skipped() {
    let (mut records, flows) = Maker::new(1).flows_17(&SHAPES_17);
    for kind in [3, 8, 12, 13, 14, 200] {
        records.insert(1, tagged(kind, &[7; 28]));
    }
    assert_eq!(read(&plain(&records)).unwrap(), flows);

    let mut file = file_17(Plain, "none", &records, 1);
    file[48] = 4; // The first block becomes an array block.
    file.extend(b"left over from a longer file");
    assert_eq!(read(&file).unwrap(), flows[1..]);
}

#[test]
fn a_block_may_be_plain_in_a_compressed_file() {
    let (records, flows) = Maker::new(1).flows_17(&SHAPES_17);
    let mut file = file_17(Plain, "none", &records, 9);
    let appendix = 52 + records.concat().len();
    (file[16], file[50], file[appendix + 10]) = (3, 1, 1);
    assert_eq!(read(&file).unwrap(), flows);
}

#[test]
fn zero_is_absent_only_where_it_means_none() {
    let zeros = [tagged(1, &[0; 48]), tagged(5, &[0; 24]), tagged(14, &[0; 40])];
    let (mut records, _) = Maker::new(1).flows_17(&[&[1, 5, 14]]);
    records.push(Maker::new(1).record_17(&zeros));
    let flow = &read(&plain(&records)).unwrap()[1];
    for field in ["received_ms", "flows", "mpls_label1", "mpls_exp1", "mpls_bottom", "src_ip"] {
        assert_eq!(flow.get(field), None, "{field}");
    }
    for field in ["start_ms", "bytes", "out_bytes", "dst_port"] {
        assert_eq!(flow[field], "0", "{field}");
    }
}

#[test]
fn of_two_address_families_the_one_in_use_is_kept() {
    let four = |dst| tagged(2, &ints(&[(0, 4), (dst, 4)]));
    let six = |dst| tagged(3, &ints(&[(0, 8), (0, 8), (0, 8), (dst, 8)]));
    let pairs = [[four(1), six(0)], [four(0), six(1)], [six(1), four(0)], [six(0), four(0)]];
    let file = plain(&pairs.map(|pair| Maker::new(1).record_17(&pair)));
    assert_eq!(column(&file, "src_ip"), ["0.0.0.0", "::", "::", "0.0.0.0"]);
    assert_eq!(column(&file, "dst_ip"), ["0.0.0.1", "::1", "::1", "0.0.0.0"]);
}

#[test]
fn extensions_that_changed_within_17_are_told_apart_by_length() {
    let mut maker = Maker::new(1);
    let extensions = [
        (25, "event_ms:time out_vrf:4 in_vrf:4 nat_pool:4 nat_event:1 _:3"),
        (18, "sampler_id:4 _:8"),
        (4, "in_if:4 out_if:4 src_mask:1 dst_mask:1 direction:1 dst_tos:1"),
        (32, "tunnel_src_ip:v6 tunnel_dst_ip:v6 tunnel_proto:1 _:3"),
    ];
    let extensions = extensions.map(|(id, members)| tagged(id, &maker.members(members)));
    let record = maker.record_17(&extensions);
    assert_eq!(read(&plain(&[record])).unwrap(), [maker.take()]);
}

#[test]
fn sampling_follows_the_samplers_declared_before_a_17_flow() {
    let general = Maker::new(1).record_17(&[]);
    let named = |id| Maker::new(1).record_17(&[tagged(18, &ints(&[(id, 8), (1, 8)]))]);
    let records = [
        general.clone(),
        sampler(2, -1, 1, 6),
        sampler(1, 5, 2, 998),
        general.clone(),
        named(5),
        old_sampler(1, -2, 10),
        general.clone(),
        sampler(1, -1, 1, 99),
        named(6),
        sampler(1, -3, 1, 1),
        named(5),
        exporter(1),
        general,
    ];
    assert_eq!(column(&plain(&records), "sampling"), ["", "", "500", "10", "100", "2", ""]);
}

#[test]
fn a_16_flow_has_a_rate_only_if_its_exporters_samplers_agree() {
    let flow = |flags| Maker::new(1).record_16(10, flags, 0, &[]);
    let mut records = vec![map(0, &[], 0), old_sampler(1, -1, 1), old_sampler(1, 3, 100)];
    records.extend([flow(128), flow(0), old_sampler(1, 4, 200), flow(128)]);
    assert_eq!(column(&file_16(Plain, "none", &records, 2), "sampling"), ["100", "1", ""]);
}

#[test]
fn events_get_a_start_an_icmp_port_and_the_end_of_their_port_block() {
    let event = |proto| {
        let fixed = ints(&[(0, 8), (0, 8), (0, 2), (proto, 2), (0, 2), (80, 2), (1, 4)]);
        let firewall = ints(&[(1_700_000_000_123, 8), (7, 4), (0x0303, 2), (1, 2), (0, 4)]);
        let ports = ints(&[(1024, 2), (0, 2), (1, 2), (512, 2)]);
        tagged(10, &[fixed, vec![0; 16], firewall, ports].concat())
    };
    let file = file_16(Plain, "none", &[map(0, &[37, 48], 28), event(1), event(6)], 9);
    assert_eq!(column(&file, "start_ms"), ["1700000000123"; 2]);
    assert_eq!(column(&file, "end_ms"), ["1700000000123"; 2]);
    assert_eq!(column(&file, "dst_port"), ["771", "80"]);
    assert_eq!(column(&file, "port_block_end"), ["1535"; 2]);
    assert_eq!(column(&file, "raw_packets"), [""; 2]);
}

#[test]
fn nat_events_of_early_16_have_their_ports_in_place_of_a_vrf() {
    let mut maker = Maker::new(1);
    let fixed = maker.record_16(1, 0, 0, &[]);
    let nat = "nat_event:1 _:3 nat_src_port:2 nat_dst_port:2 in_vrf:4 nat_src_ip:v4 nat_dst_ip:v4";
    let records = [map(0, &[46, 47], 20), tagged(1, &[&fixed[4..], &maker.members(nat)].concat())];
    assert_eq!(read(&file_16(Plain, "none", &records, 9)).unwrap(), [maker.take()]);
}
