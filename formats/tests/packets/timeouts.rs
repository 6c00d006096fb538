//! When flows end.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const SPAN: &str = "start_ms end_ms packets end_reason";
const FIN: u8 = 1;
const SYN: u8 = 2;
const RST: u8 = 4;
const ACK: u8 = 16;

fn at(ms: u64, port: u16, flags: u8) -> (u64, Vec<u8>) {
    (ms, v4(6, &tcp(1, port, flags)))
}

fn one_tuple(times: &[u64]) -> Vec<String> {
    read(&timed(&times.iter().map(|&ms| at(ms, 80, ACK)).collect::<Vec<_>>())).show(SPAN)
}

fn room_for(flows: usize) -> Metering {
    let mut metering = Metering::default();
    metering.max_flows = flows.try_into().unwrap();
    metering
}

#[test]
fn a_pause_of_more_than_a_minute_ends_a_flow() {
    assert_eq!(one_tuple(&[0, 60_000, 120_001]), ["0 60000 2 1", "120001 120001 1 4"]);
}

#[test]
fn a_flow_lasts_at_most_five_minutes() {
    let times = [0, 60_000, 120_000, 180_000, 240_000, 300_000, 300_001];
    assert_eq!(one_tuple(&times), ["0 300000 6 2", "300001 300001 1 4"]);
}

#[test]
fn a_small_step_back_widens_a_flow_and_a_large_one_starts_another() {
    assert_eq!(one_tuple(&[90_000, 89_000, 95_000, 5]), ["89000 95000 3 1", "5 5 1 4"]);
}

#[test]
fn a_wrong_time_on_one_packet_splits_no_other_flow() {
    let flows = read(&timed(&[at(1, 80, ACK), at(4_000_000_000, 22, ACK), at(2, 80, ACK)]));
    assert_eq!(flows.show("dst_port packets"), ["22 1", "80 2"]);
}

#[test]
fn a_connection_keeps_its_last_ack_and_ends_when_its_ports_are_used_again() {
    let packets = [SYN, SYN, ACK, FIN | ACK, ACK, SYN, RST].map(|flags| at(0, 80, flags));
    assert_eq!(read(&timed(&packets)).show("packets tcp_flags end_reason"), ["5 19 3", "2 6 3"]);
}

#[test]
fn a_full_table_ends_the_flow_that_has_been_silent_longest() {
    let packets = [(0, 1), (1, 2), (2, 1), (3, 3), (70_000, 2)].map(|(ms, port)| at(ms, port, ACK));
    let flows = metered(&timed(&packets), room_for(2));
    assert_eq!(flows.show("dst_port packets end_reason"), ["2 1 5", "1 2 1", "3 1 1", "2 1 4"]);
    assert_eq!(flows.warnings, ["flows ended early for want of room: 1 (see `--max-flows`)"]);
}

#[test]
fn a_scan_comes_in_bounded_batches_and_in_the_same_order_whatever_the_room() {
    let probes: Vec<_> =
        (0..70_000u32).map(|n| v4(6, &tcp((n >> 16) as u16, n as u16, SYN))).collect();
    let want: Vec<_> = (0..70_000).map(|n| format!("{} {}", n >> 16, n & 0xffff)).collect();
    for room in [100, 100_000] {
        let flows = metered(&pcap(RAW, &probes), room_for(room));
        assert!(flows.batches.iter().all(|batch| (1..=65_536).contains(&batch.rows())));
        assert!(flows.show("src_port dst_port") == want);
    }
}

/// A time, a port and flags.
type Probe = (u64, u16, u8);

/// Keeps each flow as the list of its packets, and the flows in the order of their last one.
fn naive(packets: &[Probe], idle: u64, active: u64, room: usize) -> Vec<String> {
    let span = |flow: &[Probe]| (flow.iter().min().unwrap().0, flow.iter().max().unwrap().0);
    let flags = |flow: &[Probe]| flow.iter().fold(0, |all, packet| all | packet.2);
    let is_closed = |flow: &[Probe]| flags(flow) & (FIN | RST) != 0;
    let is_idle = |flow: &[Probe], now| now > span(flow).1 + idle || now + idle < span(flow).0;
    let mut lines = Vec::new();
    let mut end = |flow: Vec<Probe>, now, otherwise| {
        let reason = match (is_closed(&flow), is_idle(&flow, now)) {
            (true, false) if otherwise == 2 => 2,
            (true, _) => 3,
            (false, true) => 1,
            (false, false) => otherwise,
        };
        let ((start, end), port, count) = (span(&flow), flow[0].1, flow.len());
        lines.push(format!(
            "{port} {} {} {start} {end} {count} {reason}",
            flags(&flow),
            40 * count
        ));
    };
    let mut open: Vec<Vec<Probe>> = Vec::new();
    for &packet @ (now, port, new_flags) in packets {
        let mut next = vec![packet];
        if let Some(at) = open.iter().position(|flow| flow[0].1 == port) {
            let flow = open.remove(at);
            let joined = [&flow[..], &[packet]].concat();
            if is_closed(&flow) && new_flags & SYN != 0 {
                end(flow, now, 3);
            } else if is_idle(&flow, now) || span(&joined).1 - span(&joined).0 > active {
                end(flow, now, 2);
            } else {
                next = joined;
            }
        } else if open.len() == room {
            end(open.remove(0), now, 5);
        }
        open.push(next);
    }
    open.into_iter().for_each(|flow| end(flow, packets.last().unwrap().0, 4));
    lines
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn flows_are_those_of_a_naive_model(
        steps in prop::collection::vec(
            (-6..12i64, 0..6u16, prop::sample::select(&[ACK, ACK, ACK, ACK, 8, SYN, FIN, RST][..])),
            0..200,
        ),
        (idle, active, room) in (1..40u64, 1..120u64, 1..8usize),
    ) {
        let mut now = 10_000u64;
        let packets = Vec::from_iter(steps.into_iter().map(|(step, port, flags)| {
            now = now.saturating_add_signed(step);
            (now, port, flags)
        }));
        let frames = Vec::from_iter(packets.iter().map(|&(ms, port, flags)| at(ms, port, flags)));
        let [idle_timeout, active_timeout] = [idle, active].map(Duration::from_millis);
        let mut metering = room_for(room);
        (metering.idle_timeout, metering.active_timeout) = (idle_timeout, active_timeout);
        let flows = metered(&timed(&frames), metering);
        prop_assert_eq!(flows.sum(Field::PACKETS), packets.len() as u64);
        let ours = flows.show(&format!("dst_port tcp_flags bytes {SPAN}"));
        prop_assert_eq!(ours, naive(&packets, idle, active, room));
    }
}
