//! pcap and pcapng: times, kinds of block, and damage.

use super::*;

fn packet(port: u16) -> Vec<u8> {
    v4(17, &udp(1, port, b"x"))
}

#[test]
fn times_are_read_at_every_resolution_in_both_byte_orders() {
    const SECONDS: u32 = 1_700_000_000;
    for is_big in [false, true] {
        for (magic, fraction) in [(0xa1b2_c3d4, 250_999), (0xa1b2_3c4d, 250_999_999)] {
            let mut file = Capture::pcap(is_big, magic, RAW);
            file.record([SECONDS, fraction], &packet(1), usize::MAX);
            assert_eq!(read(&file.bytes).show("start_ms"), ["1700000000250"]);
        }
        let mut file = Capture::pcapng(is_big);
        let resolutions = [(2, 100), (6, 1_000_000), (9, 1_000_000_000), (0x80 | 10, 1024)];
        for (interface, (resolution, ticks)) in (0..).zip(resolutions) {
            file.interface(RAW, resolution);
            file.enhanced(interface, u64::from(SECONDS) * ticks + ticks / 4, &packet(1));
        }
        let want = ["1700000000250 1700000000250 4"];
        assert_eq!(read(&file.bytes).show("start_ms end_ms packets"), want);
    }
}

#[test]
fn every_kind_of_packet_block_counts_and_each_section_has_its_own_interfaces() {
    let sections = [false, true].map(|is_big| {
        let (mut file, length) = (Capture::pcapng(is_big), packet(0).len() as u32);
        file.interface(RAW, if is_big { 0 } else { 3 });
        file.enhanced(0, 5, &packet(1));
        file.block(2, &[file.pair(0, 9), 0, 7, length, length], &packet(2));
        // Names that are no UTF-8.
        file.block(4, &[file.pair(1, 8)], &[10, 0, 0, 1, 0xff, 0xfe, 0xfd, 0]);
        file.block(3, &[length], &packet(3));
        file.bytes
    });
    let flows = read(&sections.concat());
    assert_eq!(flows.show("dst_port start_ms end_ms"), ["1 5 5000", "2 7 7000", "3 7 7000"]);
    assert_eq!(flows.warnings, ["packets without a time, dated like the one before: 2"]);
}

/// Files of the first `count` of three packets, in both formats.
fn both_formats(count: usize) -> [Vec<u8>; 2] {
    let frames = [
        [ethernet(&[0x8100, 5, 0x8847, 1, 0x0140]), v4(6, &tcp(1, 2, 2))].concat(),
        [ethernet(&[0x86dd]), v6_fragment(60, 1, 1, &extension(17, &udp(1, 2, b"")))].concat(),
        [ethernet(&[0x0800]), v4(17, &udp(1, 2, &be(&[9, 1, 0, 0])))].concat(),
    ];
    let mut next_generation = Capture::pcapng(false);
    next_generation.interface(ETHERNET, 6);
    frames[..count].iter().for_each(|frame| next_generation.enhanced(0, 1, frame));
    [pcap(ETHERNET, &frames[..count]), next_generation.bytes]
}

#[test]
fn a_capture_cut_at_any_length_gives_its_whole_packets_and_a_warning() {
    for (format, whole) in both_formats(3).iter().enumerate() {
        let ends = [0, 1, 2, 3].map(|count| both_formats(count)[format].len());
        for length in 0..=whole.len() {
            let outcome = Outcome::read(&whole[..length], &ReadOptions::default());
            let Some(packets) = ends.iter().rposition(|&end| end <= length) else {
                assert!(!outcome.is_ok_and(|flows| !flows.batches.is_empty()));
                continue;
            };
            let (flows, rest) = (outcome.unwrap(), length - ends[packets]);
            let warning = format!(
                "the capture is cut after {packets} packets: its last {rest} bytes are no whole one"
            );
            assert_eq!(flows.sum(Field::PACKETS), packets as u64);
            assert_eq!(flows.warnings, Vec::from_iter((rest > 0).then_some(warning)));
        }
    }
}

#[test]
fn no_flipped_bit_makes_a_panic_or_loses_a_packet_in_silence() {
    let [classic, next_generation] = both_formats(3);
    for flipped in flips(&classic) {
        if let Ok(flows) = Outcome::read(&flipped, &ReadOptions::default()) {
            assert!(flows.sum(Field::PACKETS) == 3 || !flows.warnings.is_empty());
        }
    }
    // Here a flip may turn a packet into a block of a kind that readers must pass over.
    for flipped in flips(&next_generation) {
        if let Ok(flows) = Outcome::read(&flipped, &ReadOptions::default()) {
            assert!((2..=3).contains(&flows.sum(Field::PACKETS)) || !flows.warnings.is_empty());
        }
    }
}

#[test]
fn a_wrong_length_far_from_the_end_is_damage_and_not_a_cut() {
    let mut capture = pcap(RAW, &vec![packet(1); 20_000]);
    let second = pcap(RAW, &[packet(1)]).len();
    capture[second + 10] = 0x20;
    let mut reader = formats::Reader::open(file(&capture).path()).unwrap();
    assert_eq!(reader.next().unwrap().unwrap().rows(), 1);
    let error = reader.next().unwrap().unwrap_err().to_string();
    assert!(error.contains("cut or damaged after 1 packets"), "{error}");
}

#[test]
fn a_packet_past_the_limit_is_refused_with_the_limit() {
    let read = |len: usize| {
        let mut long = packet(1);
        long.resize(len, 0);
        Outcome::read(&pcap(RAW, &[long]), &ReadOptions::default()).map(drop)
    };
    assert!(read(7_999_984).is_ok());
    let error = read(7_999_985).unwrap_err().to_string();
    assert!(error.contains("a length of more than 8 MB"), "{error}");
}
