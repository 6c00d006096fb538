//! Fragments count for the flow of the first.

use super::*;

const ORPHANS: &str = "fragments without their first one, counted without ports";

fn first(id: u16, port: u16) -> Vec<u8> {
    v4_fragment(17, id, MORE, &udp(1, port, &[0; 8]))
}

fn later(id: u16) -> Vec<u8> {
    v4_fragment(17, id, 2, &[7; 10])
}

#[test]
fn fragments_of_both_families_reach_their_flow_in_any_order() {
    let four = [first(1, 53), v4_fragment(17, 1, MORE | 2, &[7; 8]), v4_fragment(17, 1, 3, &[7])];
    // Only the first shows that the options are followed by UDP.
    let six = [(1, &extension(17, &udp(1, 53, b""))[..]), (24 | 1, &[7; 8]), (32, &[7])]
        .map(|(place, part)| v6_fragment(60, 1, place, part));
    for (parts, bytes) in [(four, 85), (six, 177)] {
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let packets: Vec<_> = (10..).zip(order.map(|at| parts[at].clone())).collect();
            let flows = read(&timed(&packets));
            let want = [format!("17 53 3 {bytes} 10 12")];
            assert_eq!(flows.show("proto dst_port packets bytes start_ms end_ms"), want);
            assert_eq!(flows.warnings, NONE);
        }
    }
}

#[test]
fn interleaved_datagrams_are_told_apart_by_id_and_protocol() {
    let ping = v4_fragment(1, 1, MORE, &[8, 0, 0, 0, 0, 0, 0, 0]);
    let flows = read(&pcap(RAW, &[first(1, 53), later(2), ping, first(2, 69), later(1), later(2)]));
    assert_eq!(flows.show("dst_port packets"), ["2048 1", "53 2", "69 3"]);
}

#[test]
fn an_id_that_comes_round_again_belongs_to_the_new_datagram() {
    let packets = [(0, first(1, 53)), (1, first(1, 69)), (2, later(1))];
    let much_later = [(40_000, later(1)), (40_001, first(1, 500))];
    let flows = read(&timed(&[&packets[..], &much_later].concat()));
    assert_eq!(flows.show("dst_port packets"), ["53 1", "69 2", "500 2"]);
}

#[test]
fn a_fragment_without_its_first_counts_without_ports() {
    let flows = read(&timed(&[(0, later(1)), (1, later(2)), (30_001, first(1, 53))]));
    assert_eq!(flows.show("dst_port packets bytes"), ["53 1 36", "- 2 60"]);
    assert_eq!(flows.warnings, [format!("{ORPHANS}: 2")]);
}

#[test]
fn fragments_beyond_the_limits_stop_waiting_but_are_all_counted() {
    let many_datagrams: Vec<_> = (0..16_385).map(later).collect();
    for (waiting, orphans) in [(many_datagrams, 16_385), (vec![later(0); 16_390], 16_385)] {
        let flows = read(&pcap(RAW, &[&waiting[..], &[first(0, 53)]].concat()));
        assert_eq!(flows.sum(Field::PACKETS), waiting.len() as u64 + 1);
        assert_eq!(flows.warnings, [format!("{ORPHANS}: {orphans}")]);
    }
}
