//! What routers really send, and collectors have got wrong: from the socket to the query.

use super::messages::{Cell, Head, IPFIX, SECS, V9, data, port, record, set, v5};
use crate::desk::Desk;

const MS: u64 = SECS as u64 * 1000;

/// Collects the datagrams, and compares these fields of all flows.
#[track_caller]
fn check(datagrams: &[Vec<u8>], fields: &str, expected: &[&str]) -> Desk {
    let desk = Desk::new();
    desk.collect_all("", datagrams);
    assert_eq!(desk.rows(fields), expected);
    desk
}

#[test]
fn an_uptime_may_wrap_and_a_flow_may_end_after_its_header() {
    let wrapped = Head { uptime: 1000, ..V9 }.flow(&[(22, 4, (1 << 32) - 2000), (21, 4, 1005)]);
    check(&[wrapped], "start_ms,end_ms", &[&format!("{},{}", MS - 3000, MS + 5)]);
}

#[test]
fn no_encoding_of_time_dates_a_flow_1970() {
    let (secs, ntp) = (u128::from(SECS), (u128::from(SECS) + 2_208_988_800) << 32);
    let datagrams = [
        IPFIX.flow(&[(150, 4, secs - 3), (151, 4, secs - 3)]),
        IPFIX.flow(&[(154, 8, ntp - (3 << 31)), (155, 8, ntp - (3 << 31))]),
        IPFIX.flow(&[(22, 4, 5000), (21, 4, 5000)]),
    ];
    let expected = [MS - 3000, MS - 1500, MS].map(|ms| ms.to_string());
    let desk = check(&datagrams, "end_ms", &expected.each_ref().map(String::as_str));
    assert_eq!(desk.exporter()["dated_by_export"], 1);
}

#[test]
fn a_wrong_clock_is_kept_as_sent_beside_the_time_of_receipt_and_shown_as_skew() {
    let desk = check(&[Head { secs: 86_400, ..V9 }.flow(&port(1))], "end_ms", &["86400000"]);
    let received: i64 = desk.rows("received_ms")[0].parse().unwrap();
    assert!(received > MS as i64);
    assert_eq!(desk.exporter()["clock_skew_ms"], 86_400_000 - received);
}

#[test]
fn neither_a_clock_that_goes_back_nor_a_half_hour_zone_changes_what_is_stored() {
    let desk = Desk::new();
    for secs in [SECS, SECS - 3600, SECS] {
        desk.collect_all("", &[Head { secs, ..V9 }.flow(&port(1))]);
    }
    assert_eq!(desk.rows("end_ms"), [MS - 3_600_000, MS, MS].map(|ms| ms.to_string()));
    assert_eq!(desk.query("--tz IST-5:30").matches("2024-03-01 17:30:00.000").count(), 2);
}

#[test]
fn one_template_id_means_something_else_for_each_domain_and_source_port() {
    let desk = Desk::new();
    let collector = desk.collect("");
    let (one, two, domain) = (collector.router(), collector.router(), Head { domain: 7, ..V9 });
    one.send_all(&[V9.flow(&port(1)), domain.flow(&[(10, 2, 2)])]);
    two.send(&V9.flow(&[(7, 2, 3)]));
    one.send_all(&[V9.next(&port(4)), domain.next(&port(5))]);
    collector.router().send(&domain.next(&port(6)));
    collector.stop();
    assert_eq!(desk.rows("src_port,dst_port,in_if"), [",,2", ",,5", ",,6", ",1,", ",4,", "3,,"]);
}

#[test]
fn data_waits_for_its_template_and_what_never_gets_one_is_counted() {
    let datagrams = [V9.next(&port(1)), V9.message(&[data(999, &port(9))]), V9.flow(&port(2))];
    assert_eq!(check(&datagrams, "dst_port", &["1", "2"]).exporter()["sets_held"], 1);
}

#[test]
fn padding_is_neither_a_flow_nor_a_fault() {
    let cells = [(11, 2, 1), (1, 8, 9), (2, 8, 9)];
    let padded = set(256, &[record(&cells), vec![0; 17]].concat());
    let datagram = V9.message(&[V9.template(256, &cells), padded, vec![0; 600]]);
    assert_eq!(check(&[datagram], "dst_port", &["1"]).exporter()["malformed"], 0);
}

#[test]
fn sampling_counts_however_it_is_announced() {
    let flow = |port: u128| [(11, 2, port), (1, 4, 100)];
    let ipfix = Head { domain: 1, ..IPFIX };
    let datagrams = [
        v5(0, 0x4000 | 10, &[1]),
        V9.flow(&[(11, 2, 2), (1, 4, 100), (34, 4, 20)]),
        V9.options(&[(1, 4, 0), (34, 4, 30)]),
        V9.flow(&flow(3)),
        ipfix.options(&[(149, 4, 1), (305, 4, 1), (306, 4, 39)]),
        ipfix.flow(&flow(4)),
    ];
    check(&datagrams, "dst_port,bytes", &["1,1000", "2,2000", "3,3000", "4,4000"]);
}

#[test]
fn each_flow_gets_the_rate_of_its_own_sampler_and_never_0() {
    let sampler = |id, rate| V9.options(&[(1, 4, 0), (48, 1, id), (50, 4, rate)]);
    let flow = |id| V9.flow(&[(48, 1, id), (1, 4, 100)]);
    let datagrams = [sampler(1, 10), sampler(2, 0), sampler(3, 30), flow(1), flow(2), flow(3)];
    check(&datagrams, "sampler_id,raw_bytes,bytes", &["1,100,1000", "2,100,100", "3,100,3000"]);
}

#[test]
fn a_firewall_counts_both_directions_or_not_at_all() {
    let counted = V9.flow(&[(233, 1, 2), (231, 4, 10), (232, 4, 20), (298, 8, 1), (299, 8, 2)]);
    let fields = "fw_event,bytes,out_bytes,packets,out_packets";
    check(&[counted, V9.flow(&[(233, 1, 3)])], fields, &["2,10,20,1,2", "3,,,,"]);
}

#[test]
fn a_nat_log_keeps_every_element_and_finds_the_subscriber() {
    let block = |host: u128, start: u128| -> [Cell; 6] {
        let inside = (8, 4, 0x0a00_0000 + host);
        let outside = (225, 4, 0xc000_0201);
        [inside, outside, (361, 2, start), (362, 2, start + 511), (323, 8, MS.into()), (999, 2, 7)]
    };
    let datagrams = [IPFIX.flow(&block(1, 1024)), IPFIX.flow(&block(2, 1536))];
    let desk = check(&datagrams, "port_block_start,ie_999", &["1024,7", "1536,7"]);
    let question = "--fields src_ip -t 2024/03/01.11:59:00-2024/03/01.12:01:00 \
                    nat_src_ip 192.0.2.1 and port_block_start <= 1600 and port_block_end >= 1600";
    assert_eq!(desk.query(question), "src_ip\n10.0.0.2\n");
}

#[test]
fn of_two_address_families_in_a_template_the_one_in_use_counts() {
    let both = |v4, v6| V9.flow(&[(8, 4, v4), (12, 4, v4), (27, 16, v6), (28, 16, v6)]);
    let datagrams = [both(0x0a00_0001, 0), both(0, 0x2001_0db8 << 96 | 1)];
    check(&datagrams, "src_ip", &["10.0.0.1", "2001:db8::1"]);
}

#[test]
fn as_numbers_have_any_width() {
    let datagram = V9.flow(&[(16, 2, 64_500), (17, 4, 4_200_000_000)]);
    check(&[datagram], "src_as,dst_as", &["64500,4200000000"]);
}

#[test]
fn loss_is_counted_in_each_protocols_unit_and_told_from_reordering_and_restarts() {
    let losses = |datagrams: &[Vec<u8>]| {
        let desk = Desk::new();
        desk.collect_all("", datagrams);
        let saved = desk.exporter();
        ["lost_datagrams", "lost_records", "reordered", "restarts"].map(|it| saved[it].to_string())
    };
    let v9 = |sequence| V9.at(sequence).flow(&port(1));
    assert_eq!(losses(&[10, 11, 15, 13].map(v9)), ["2", "0", "1", "0"]);
    assert_eq!(losses(&[5000, 5001, 0, 1, 2].map(v9)), ["0", "0", "0", "1"]);
    assert_eq!(losses(&[0, 3, 16].map(|at| v5(at, 0, &[1, 2, 3]))), ["0", "10", "0", "0"]);
    assert_eq!(losses(&[0, 1, 6].map(|at| IPFIX.at(at).flow(&port(1)))), ["0", "4", "0", "0"]);
}
