//! UDP and TCP, over IPv4 and IPv6.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};

use super::messages::{IPFIX, V9, port, record, set, sflow, v5};
use super::running::{Router, eventually};
use crate::desk::Desk;

fn is_closed(mut stream: &TcpStream) -> bool {
    match stream.read(&mut [0]) {
        Ok(len) => len == 0,
        Err(error) => error.kind() == std::io::ErrorKind::ConnectionReset,
    }
}

#[test]
fn every_protocol_may_come_to_one_port() {
    let desk = Desk::new();
    let all = [v5(0, 0, &[1]), V9.flow(&port(2)), IPFIX.flow(&port(3)), sflow(1, 4)];
    let log = desk.collect_all("", &all);
    let expected = ["1,127.0.0.1", "2,127.0.0.1", "3,127.0.0.1", "4,192.0.2.1"];
    assert_eq!(desk.rows("dst_port,exporter"), expected);
    assert!(
        log.contains("stored 4 flows from 2 exporters; dropped 0 flows and 0 datagrams"),
        "{log}"
    );
}

#[test]
fn both_families_are_heard_over_both_transports() {
    if UdpSocket::bind("[::1]:0").is_err() {
        return test_support::skip("this machine has no IPv6");
    }
    let desk = Desk::new();
    let collector = desk.start("-w archive -b 127.0.0.1 -b ::1 -p 0", 2);
    for &address in &collector.addresses {
        Router::to(address).send(&V9.flow(&port(1)));
        TcpStream::connect(address).unwrap().write_all(&IPFIX.flow(&port(2))).unwrap();
    }
    collector.stop();
    assert_eq!(desk.rows("dst_port,exporter"), ["1,127.0.0.1", "1,::1", "2,127.0.0.1", "2,::1"]);
}

#[test]
fn the_longest_datagram_arrives_whole_and_an_empty_one_does_no_harm() {
    let desk = Desk::new();
    let cells = [(1, 8, 7)];
    let long =
        IPFIX.message(&[IPFIX.template(256, &cells), set(256, &record(&cells).repeat(8184))]);
    assert_eq!(long.len(), 65_504);
    desk.collect_all("", &[Vec::new(), long]);
    assert_eq!(desk.rows("bytes"), vec!["7"; 8184]);
}

#[test]
fn a_stream_may_be_cut_anywhere() {
    let desk = Desk::new();
    let collector = desk.collect("");
    let mut bytes = IPFIX.flow(&port(0));
    (1..2000).for_each(|n| bytes.extend(IPFIX.at(n).next(&port(n as u16))));
    let (mut stream, (slowly, at_once)) = (collector.connect(), bytes.split_at(99));
    for byte in slowly {
        stream.write_all(&[*byte]).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    stream.write_all(at_once).unwrap();
    collector.await_metric("flows_written_total", 2000);
    assert_eq!(desk.query("--fields dst_port -A dstport").lines().count(), 1 + 2000);
    assert_eq!(collector.metric("exporter_lost_records"), Some(0.0));
}

#[test]
fn templates_of_a_connection_end_with_it() {
    let desk = Desk::new();
    let collector = desk.collect("");
    let mut stream = collector.connect();
    stream.write_all(&IPFIX.flow(&port(1))).unwrap();
    collector.await_metric("exporter_templates", 1);
    drop(stream);
    collector.await_metric("exporter_templates", 0);
    assert_eq!(collector.metric("connections_broken_total"), Some(0.0));
}

#[test]
fn a_broken_stream_is_closed_and_counted_and_its_earlier_flows_are_kept() {
    let desk = Desk::new();
    let collector = desk.collect("");
    let mut other_protocol = collector.connect();
    other_protocol.write_all(&[IPFIX.flow(&port(1)), V9.flow(&port(9))].concat()).unwrap();
    assert!(is_closed(&other_protocol));
    let cut = [&IPFIX.flow(&port(2))[..], &IPFIX.next(&port(9))[..20]].concat();
    collector.connect().write_all(&cut).unwrap();
    collector.await_metric("connections_broken_total", 2);
    let log = collector.stop();
    assert!(log.contains("not IPFIX") && log.contains("ended within a message"), "{log}");
    assert_eq!(desk.rows("dst_port"), ["1", "2"]);
}

#[test]
fn at_the_limit_a_silent_connection_makes_room_and_a_working_one_does_not() {
    let desk = Desk::new();
    let collector = desk.collect("--max-connections 1");
    let (silent, mut working) = (collector.connect(), collector.connect());
    assert!(is_closed(&silent));
    working.write_all(&IPFIX.flow(&port(1))).unwrap();
    collector.await_metric("datagrams_total", 1);
    assert!(is_closed(&collector.connect()));
    working.write_all(&IPFIX.at(1).next(&port(2))).unwrap();
    collector.await_metric("connections_refused_total", 2);
    collector.stop();
    assert_eq!(desk.rows("dst_port"), ["1", "2"]);
}

#[test]
fn only_allowed_networks_are_heard() {
    let desk = Desk::new();
    // The list is of senders: that the datagram names an allowed agent does not help it.
    let collector = desk.collect("--allow 192.0.2.0/24,2001:db8::/32");
    collector.router().send(&sflow(1, 1));
    assert!(is_closed(&collector.connect()));
    collector.await_metric("datagrams_denied_total", 1);
    collector.await_metric("connections_refused_total", 1);
    assert!(collector.stop().contains("127.0.0.1: not on the allow-list"));

    desk.collect_all("--allow 192.0.2.1 --allow 127.0.0.0/8", &[V9.flow(&port(2))]);
    assert_eq!(desk.rows("dst_port"), ["2"]);
}

#[test]
fn exporters_beyond_the_limit_are_refused_and_counted() {
    let desk = Desk::new();
    desk.collect_all("--max-exporters 2", &[sflow(1, 1), sflow(2, 2), sflow(3, 3), sflow(1, 4)]);
    assert_eq!(desk.rows("dst_port"), ["1", "2", "4"]);
    assert_eq!(desk.info()["collector"]["totals"]["datagrams_refused"], 1);
}

#[test]
fn a_tcp_port_that_is_taken_stops_the_collector_only_if_tcp_was_asked_for() {
    let desk = Desk::new();
    let taken = eventually("a port that is free for UDP", || {
        let taken = TcpListener::bind("127.0.0.1:0").unwrap();
        UdpSocket::bind(taken.local_addr().unwrap()).ok().map(|_| taken)
    });
    let flags = format!("-w archive -b 127.0.0.1 -p {}", taken.local_addr().unwrap().port());
    let insisting = format!("collect {flags} --tcp on");
    desk.fails(&insisting.split(' ').collect::<Vec<_>>(), 1, "cannot listen on tcp 127.0.0.1:");

    let collector = desk.start(&flags, 1);
    collector.router().send(&V9.flow(&port(1)));
    assert!(collector.stop().contains("going on with udp"));
    assert_eq!(desk.rows("dst_port"), ["1"]);
    assert!(!desk.start(&format!("{flags} --tcp off"), 1).stop().contains("tcp"));
}
