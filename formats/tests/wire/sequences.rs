//! Loss, reordering and restarts.

use super::fields::v5_record;
use super::*;

fn at(sequence: u32) -> Head {
    Head { sequence, ..HEAD }
}

/// Lost datagrams, lost records, reordered datagrams and restarts.
fn after(messages: impl IntoIterator<Item = Vec<u8>>) -> [u64; 4] {
    let mut wire = Wire::new();
    for message in messages {
        wire.send(&message);
    }
    let stats = wire.stats();
    [stats.lost_datagrams, stats.lost_records, stats.reordered, stats.restarts]
}

fn records(sequence: u32, count: usize) -> Vec<u8> {
    at(sequence).ipfix(&[template(2, 256, &[int(4, 1, 0)]), set(256, &vec![6; count])])
}

#[test]
fn each_protocol_loses_in_its_own_unit() {
    let v5 = |sequence| at(sequence).v5(0, &[v5_record(), v5_record()]);
    assert_eq!(after([0, 2, 10].map(v5)), [0, 6, 0, 0]);
    assert_eq!(after([0, 1, 5].map(|n| at(n).v9(&[]))), [3, 0, 0, 0]);
    assert_eq!(after([0, 3, 10].map(|n| records(n, 3))), [0, 4, 0, 0]);
    assert_eq!(after([1, 2, 5].map(|n| sflow::datagram(n, &[]))), [2, 0, 0, 0]);
}

#[test]
fn wrapping_reordering_duplicates_and_restarts_are_not_loss() {
    for (numbers, want) in [
        (&[u32::MAX - 1, u32::MAX, 0, 1][..], [0, 0, 0, 0]),
        (&[1, 5, 3, 2, 6, 4], [0, 0, 3, 0]),
        (&[1, 5, 3, 3, 6], [2, 0, 1, 0]),
        (&[1, 2, 2, 3, 1, 4], [0, 0, 0, 0]),
        (&[7, 7, 7, 7], [0, 0, 0, 0]),
        (&[900, 901, 0, 1, 2, 4], [1, 0, 0, 1]),
        (&[3_000_000_000, 0, 1], [0, 0, 0, 1]),
    ] {
        assert_eq!(after(numbers.iter().map(|&n| at(n).v9(&[]))), want, "{numbers:?}");
    }
    assert_eq!(after([0, 6, 3, 9].map(|n| records(n, 3))), [0, 0, 1, 0]);
    assert_eq!(after([records(0, 2), records(0, 5), records(5, 1)]), [0, 0, 0, 1]);
}

#[test]
fn an_uptime_that_falls_is_a_restart_even_if_the_number_rises() {
    assert_eq!(after([at(5).v9(&[]), Head { uptime: 100, ..at(900) }.v9(&[])]), [0, 0, 0, 1]);
}

#[test]
fn domains_and_ports_count_apart() {
    let mut wire = Wire::new();
    for n in 0..3 {
        wire.from(ROUTER).send(&at(n).v9(&[])).send(&Head { domain: 1, ..at(50 + n) }.v9(&[]));
        wire.from("192.0.2.1:2").send(&at(900 + n).v9(&[]));
    }
    assert_eq!((wire.stats().lost_datagrams, wire.stats().restarts), (0, 0));
}

#[test]
fn ipfix_exporters_that_count_their_own_way_lose_nothing() {
    let options = |n| at(n).ipfix(&[ipfix_options(&[&[int(149, 4, 0), int(41, 4, 1)]])]);
    assert_eq!(after([records(0, 2), options(2), records(3, 1)]), [0; 4]);
    assert_eq!(after([records(0, 2), options(2), records(2, 1), records(3, 1)]), [0; 4]);
    assert_eq!(after([records(6, 6), records(7, 1), records(12, 5)]), [0; 4]);
}

#[test]
fn records_without_a_template_are_not_lost() {
    assert_eq!(after([at(0).ipfix(&[set(256, &[6; 9])]), records(9, 1)]), [0; 4]);
}
