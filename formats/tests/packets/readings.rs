//! Telling captures of exports from others.

use std::io::Write;
use std::os::fd::AsRawFd;

use super::*;

/// NetFlow v5 with one flow of 7 packets.
fn v5() -> Vec<u8> {
    let mut message = [be(&[5, 1]), vec![0; 68]].concat();
    message[24 + 19] = 7;
    message
}

fn datagram(payload: &[u8]) -> Vec<u8> {
    v4(17, &udp(40_000, 53, payload))
}

fn mixed(exports: usize, others: usize) -> Vec<u8> {
    pcap(RAW, &[vec![v4(6, &tcp(1, 22, 16)); others], vec![datagram(&v5()); exports]].concat())
}

#[test]
fn each_protocol_is_recognised_on_any_port_even_if_cut() {
    let v9 = [be(&[9, 1]), vec![0; 16], be(&[256, 44]), vec![1; 40], vec![0; 12]].concat();
    let ipfix = [be(&[10, 60]), vec![0; 12], be(&[256, 44]), vec![1; 40]].concat();
    let sflow = [be(&[0, 5, 0, 1]), vec![0; 20]].concat();
    let empty_ipfix = [be(&[10, 16]), vec![0; 12]].concat();
    for message in [v5(), v9, ipfix, empty_ipfix, sflow] {
        for snap in [54, usize::MAX] {
            let flows = read(&snapped(RAW, snap, &[(0, datagram(&message))]));
            assert_eq!(flows.format, Format::CapturedExports, "{message:?}");
        }
    }
}

#[test]
fn a_dns_query_whose_id_is_an_export_version_is_a_packet() {
    for id in [0, 5, 9, 10] {
        let query =
            [&be(&[id, 0x0100, 1, 0, 0, 0])[..], b"\x03www\x07example\x03org\0\0\x01\0\x01"];
        let flows = read(&pcap(RAW, &[datagram(&query.concat())]));
        assert_eq!((flows.format, flows.warnings), (Format::CapturedPackets, vec![]));
    }
}

#[test]
fn an_export_in_many_fragments_is_recognised() {
    let whole = udp(1, 2, &v5());
    let parts = (0..).zip(whole.chunks(32));
    let parts =
        parts.map(|(n, part)| v4_fragment(17, 1, (4 * n) | if n < 2 { MORE } else { 0 }, part));
    let flows = read(&pcap(RAW, &parts.collect::<Vec<_>>()));
    assert_eq!((flows.format, flows.sum(Field::PACKETS)), (Format::CapturedExports, 7));
}

#[test]
fn half_of_the_packets_make_a_capture_one_of_exports_and_a_warning_names_the_other_reading() {
    for (others, format, packets, hint) in [
        (3, Format::CapturedExports, 21, ": 3 (`--pcap packets`"),
        (4, Format::CapturedPackets, 7, ": 3 (`--pcap exports`"),
    ] {
        let flows = read(&mixed(3, others));
        assert_eq!((flows.format, flows.sum(Field::PACKETS)), (format, packets));
        assert!(matches!(&flows.warnings[..], [only] if only.contains(hint)), "{flows:?}");
    }
    assert_eq!(read(&mixed(0, 0)).format, Format::CapturedPackets);
}

#[test]
fn the_option_overrules_the_content() {
    for (pcap, others, packets) in [(Pcap::Packets, 0, 1), (Pcap::Exports, 9, 7)] {
        let mut options = ReadOptions::default();
        options.pcap = Some(pcap);
        let flows = Outcome::read(&mixed(1, others), &options).unwrap();
        assert_eq!(flows.sum(Field::PACKETS), packets);
    }
}

#[test]
fn only_the_start_of_a_pipe_decides_and_none_of_it_is_lost() {
    let (output, mut input) = std::io::pipe().unwrap();
    let writer = std::thread::spawn(move || input.write_all(&mixed(90_000, 80_000)));
    let reader = formats::Reader::open(format!("/dev/fd/{}", output.as_raw_fd()).as_ref()).unwrap();
    assert!(reader.bytes_read() < 5 << 20);
    let flows = Outcome::of(reader).unwrap();
    writer.join().unwrap().unwrap();
    assert_eq!((flows.format, flows.sum(Field::PACKETS)), (Format::CapturedPackets, 170_000));
}
