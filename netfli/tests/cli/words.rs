//! The words that nfdump has gained since 1.7.1, and values that mean something of their own.

use super::Desk;

const EVENTS: &str = "\
src_ip,nat_src_ip,nat_dst_port,src_as,proto,tcp_flags,nat_event,pf_action,pf_reason,pf_direction,min_ttl,max_ttl,dst_mac,bytes,out_bytes
10.0.0.1,0.0.0.5,80,23456,6,2,4,1,3,1,64,64,00:00:5e:00:53:01,900,1
10.0.0.2,0.0.0.9,80,64500,6,18,17,0,0,2,60,64,00:00:5e:00:53:01,20,2
10.0.0.3,,,4294967295,17,,,,,,,,,800,4
10.0.0.4,,,64501,17,,,,,,,,,10,8
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("flows.csv", EVENTS);
    desk.write("geoip", "4,6,CH\n167772162,167772162,IN\n");
    desk.ok_line("ingest -w archive flows.csv");
    desk
}

#[test]
fn each_filter_finds_its_flow() {
    let desk = desk();
    for (filter, host) in [
        ("nat event add44", 1),
        ("nat event DELPBLK", 2),
        ("flags =S", 1),
        ("flags = SA", 2),
        ("pf action block", 1),
        ("pf reason short", 1),
        ("pf dir in", 1),
        ("pf dir out", 2),
        ("ttl equal", 1),
        ("src nat geo CH", 1),
        ("geo IN", 2),
        ("src geo in and proto tcp", 2),
        ("geo in [IN DE]", 2),
    ] {
        assert_eq!(
            desk.query(&format!("-G geoip -q --fields src_ip {filter}")),
            format!("10.0.0.{host}\n"),
            "{filter}"
        );
    }
}

#[test]
fn each_statistic_has_its_key() {
    let desk = desk();
    for (word, top) in [
        ("nat", "ADD44"),
        ("natip", "0.0.0.5"),
        ("natport", "80"),
        ("flags", "......S."),
        ("mac", "00:00:5e:00:53:01"),
        ("asn", "64500"),
    ] {
        let table = desk.query(&format!("-s {word}/bytes -q proto tcp"));
        assert!(table.contains(&format!(" {top} ")), "{word}: {table}");
    }
    desk.query("-s ethertype -s tunproto");
}

#[test]
fn as_numbers_that_name_no_network_are_not_ranked() {
    let desk = desk();
    assert_eq!(desk.query("-s srcas/bytes -n 1 -q --fields src_as"), "64500\n");
    assert_eq!(desk.query("-s srcas:p/bytes -q --fields src_as"), "64500\n64501\n");
    assert_eq!(desk.query("-A srcas -q --fields src_as").lines().count(), 4);
    assert_eq!(desk.query("--count as 23456"), "1\n");
}

#[test]
fn the_sums_by_protocol_have_both_directions() {
    assert!(desk().query("-I").contains("Bytes: 1745\nBytes_tcp: 923\nBytes_udp: 822\n"));
}
