//! Captures and IPFIX files.

use formats::capture::{Datagram, Datagrams};
use formats::{Error, Format, Pcap, ReadOptions, Reader};
use tempfile::NamedTempFile;

use super::packets::*;
use super::*;

fn file(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

fn pcap(link: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    let packet = |frame: &Vec<u8>| {
        [&words(&[SECS, 5000, frame.len() as u32, frame.len() as u32]), &frame[..]].concat()
    };
    let head = words(&[0xa1b2_c3d4, 0x0002_0004, 0, 0, 65535, link]);
    head.into_iter().chain(frames.iter().flat_map(packet)).collect()
}

fn pcapng(link: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind, mut body: Vec<u8>| {
        body.resize(body.len().next_multiple_of(4), 0);
        let len = body.len() as u32 + 12;
        [words(&[kind, len]), body, words(&[len])].concat()
    };
    let packet = |frame: &Vec<u8>| {
        let (micros, len) = (NOW * 1000 + 5000, frame.len() as u32);
        block(
            6,
            [&words(&[0, (micros >> 32) as u32, micros as u32, len, len]), &frame[..]].concat(),
        )
    };
    let section = block(0x0a0d_0d0a, words(&[0x1a2b_3c4d, 0x0001_0000, u32::MAX, u32::MAX]));
    let head = [section, block(1, words(&[link << 16, 0]))].concat();
    head.into_iter().chain(frames.iter().flat_map(packet)).collect()
}

fn datagrams(capture: &[u8]) -> Result<Vec<Datagram>, Error> {
    Datagrams::open(file(capture).path())?.collect()
}

fn exports(capture: &[u8]) -> Reader {
    let mut options = ReadOptions::default();
    options.pcap = Some(Pcap::Exports);
    Reader::open_with(file(capture).path(), &options).unwrap()
}

#[test]
fn every_link_type_of_both_formats_gives_the_same_datagram() {
    let packet = ipv4(17, 0, &udp(b"hello"));
    let from = "10.0.0.1:40000".parse().unwrap();
    let want = [Datagram { payload: b"hello".into(), from, time_ms: NOW + 5 }];
    for (link, head) in [
        (1, ethernet(&[], 0x0800, &[])),
        (1, ethernet(&[1, 2], 0x0800, &[])),
        (0, vec![2, 0, 0, 0]),
        (101, vec![]),
        (113, shorts(&[0, 772, 0, 0, 0, 0, 0, 0x0800])),
        (276, shorts(&[0x0800, 0, 0, 0, 0, 0, 0, 0, 0, 0])),
    ] {
        let other = [&head[..], &ipv4(6, 0, &tcp())].concat();
        let frames = [other, [&head[..], &packet, &[0; 9]].concat()];
        assert_eq!(datagrams(&pcap(link, &frames)).unwrap(), want);
        assert_eq!(datagrams(&pcapng(link, &frames)).unwrap(), want);
    }
    assert!(datagrams(&pcap(105, &[packet])).unwrap_err().to_string().contains("link type 105"));
}

#[test]
fn fragments_of_both_families_are_joined_in_any_order() {
    let whole = udp(&[7; 100]);
    let (front, back) = whole.split_at(64);
    let v6 = |place, part: &[u8]| ipv6(44, &[&shorts(&[17 << 8, place, 0, 9]), part].concat());
    let frames = [ipv4(17, 8, back), v6(1, front), ipv4(17, 0x2000, front), v6(64, back)];
    let found = datagrams(&pcap(101, &frames)).unwrap();
    let found: Vec<_> = found.iter().map(|it| (it.from.is_ipv6(), &it.payload[..])).collect();
    assert_eq!(found, [(false, &[7; 100][..]), (true, &[7; 100])]);
}

#[test]
fn a_capture_gives_its_flows_and_warns_of_what_was_passed_over() {
    let good = v9(&[&[int(4, 1, 6)]]);
    let packet = |payload: &[u8]| ipv4(17, 0, &udp(payload));
    let mut cut = packet(&good);
    cut.pop();
    let orphan = packet(&HEAD.v9(&[set(999, &[1])]));
    let frames = [packet(&good), cut, orphan, packet(b"other"), ipv4(17, 8, &[0; 8])];
    let mut reader = exports(&pcap(101, &frames));
    let batches: Vec<Batch> = reader.by_ref().map(Result::unwrap).collect();
    assert_eq!(
        show(&batches[0], "proto exporter received_ms"),
        [format!("6 10.0.0.1 {}", NOW + 5)]
    );
    let want = [
        "malformed messages: 1 (the first: a set is cut short)",
        "datagrams cut by the capture's snap length: 1",
        "datagrams with missing IP fragments: 1",
        "IP packets that are not NetFlow, IPFIX or sFlow over UDP: 1 \
         (`--pcap packets` turns packets into flows)",
        "sets whose template never came: 1",
    ];
    assert_eq!(reader.warnings(), want);
}

#[test]
fn a_cut_or_flipped_capture_is_an_error_or_has_no_more_datagrams() {
    let frames = [ethernet(&[1], 0x0800, &ipv4(17, 0, &udp(b"hello")))];
    for whole in [pcap(1, &frames), pcapng(1, &frames)] {
        assert!(datagrams(&whole[..whole.len() - 1]).is_err());
        for at in 0..whole.len() {
            assert!(!datagrams(&whole[..at]).is_ok_and(|found| !found.is_empty()));
            for bit in [0, 7] {
                let mut flipped = whole.clone();
                flipped[at] ^= 1 << bit;
                assert!(!datagrams(&flipped).is_ok_and(|found| found.len() > 1));
            }
        }
    }
}

#[test]
fn an_ipfix_file_is_known_by_content_and_read_in_bounded_batches() {
    let many = HEAD.ipfix(&[set(256, &[17; 50_000])]);
    let bytes = [ipfix(&[&[int(4, 1, 6)]]), many.clone(), many].concat();
    let mut reader = Reader::open(file(&bytes).path()).unwrap();
    assert_eq!(reader.format(), Format::Ipfix);
    let batches: Vec<Batch> = reader.by_ref().map(Result::unwrap).collect();
    assert_eq!(batches.iter().map(Batch::rows).collect::<Vec<_>>(), [65_536, 34_465]);
    assert_eq!(show(&batches[0], "proto exporter received_ms")[0], "6 - -");
    assert_eq!((reader.bytes_read(), reader.warnings()), (bytes.len() as u64, vec![]));
}

#[test]
fn a_cut_ipfix_file_gives_its_flows_and_then_the_place() {
    let message = ipfix(&[&[int(4, 1, 6)]]);
    for len in 1..message.len() {
        let mut reader = Reader::open(file(&[&message, &message[..len]].concat()).path()).unwrap();
        assert_eq!(reader.next().unwrap().unwrap().rows(), 1);
        let error = reader.next().unwrap().unwrap_err().to_string();
        assert!(error.ends_with("byte 33: the IPFIX message is cut short"), "{error}");
    }
}
