//! `--forward`, and `--assume`.

use std::net::UdpSocket;
use std::time::Duration;

use super::messages::{V9, port};
use crate::desk::Desk;

#[test]
fn datagrams_are_passed_on_unchanged_and_under_their_senders_addresses() {
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    receiver.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    // Connected to itself, this socket holds the port and refuses every other sender.
    let dead = UdpSocket::bind("127.0.0.1:0").unwrap();
    dead.connect(dead.local_addr().unwrap()).unwrap();
    let [alive, dead_address] = [&receiver, &dead].map(|socket| socket.local_addr().unwrap());
    let desk = Desk::new();
    let collector = desk.collect(&format!("--forward {dead_address} --forward {alive}"));

    let routers =
        ["127.0.0.5:0", "127.0.0.6:0", "127.0.0.6:0"].map(|at| UdpSocket::bind(at).unwrap());
    let mut senders = Vec::new();
    for (number, router) in (1..).zip(routers.iter().cycle().take(6)) {
        let datagram = if number == 6 { b"no export".to_vec() } else { V9.flow(&port(number)) };
        router.send_to(&datagram, collector.addresses[0]).unwrap();
        let mut buffer = [0; 200];
        let (length, from) = receiver.recv_from(&mut buffer).unwrap();
        assert_eq!(
            (&buffer[..length], from.ip()),
            (&datagram[..], router.local_addr().unwrap().ip())
        );
        senders.push(from);
    }
    assert!(senders[..3] == senders[3..] && senders[1] != senders[2]);
    collector.await_metric("datagrams_forwarded_total", 12);
    collector.stop();
    assert_eq!(desk.rows("dst_port"), ["1", "2", "3", "4", "5"]);
}

#[test]
fn a_collector_does_not_forward_to_itself() {
    let flags = [
        "collect",
        "-w",
        "archive",
        "-b",
        "127.0.0.1",
        "-p",
        "2055",
        "--forward",
        "127.0.0.1:2055",
    ];
    Desk::new().fails(&flags, 2, "listens there itself");
}

#[test]
fn a_guess_is_shown_until_a_setting_replaces_it() {
    for (flags, row, is_guessed) in
        [("", "100,", true), ("--assume 127.0.0.0/8=reverse-counters", "100,100", false)]
    {
        let desk = Desk::new();
        let collector = desk.collect(flags);
        collector.router().send(&V9.flow(&[(4, 1, 6), (1, 4, 100), (23, 4, 100)]));
        collector.stop();
        assert_eq!(desk.rows("bytes,out_bytes"), [row]);
        assert_eq!(
            desk.ok_line("info -r archive").contains("127.0.0.1  repeated-counters"),
            is_guessed
        );
    }
}
