//! `netfli replay` into a collector.

use std::net::UdpSocket;

use super::messages::{V9, capture, frame, port};
use crate::desk::Desk;

#[test]
fn an_archive_arrives_with_its_values() {
    let desk = Desk::new();
    let fields = "start_ms,end_ms,src_ip,dst_ip,src_port,dst_port,proto,packets,bytes,exporter";
    let row = |n: u64| {
        let ends =
            if n.is_multiple_of(3) { "2001:db8::1,2001:db8::2" } else { "10.0.0.1,192.0.2.7" };
        let ms = 1_709_294_400_000 + n;
        format!("{ms},{},{ends},{n},443,6,{},{},192.0.2.{}", ms + 7, n + 1, n << 30, 1 + n % 2)
    };
    let mut rows: Vec<String> = (0..1000).map(row).collect();
    desk.write("flows.csv", format!("{fields}\n{}\n", rows.join("\n")));
    desk.ok(&["ingest", "-w", "source", "flows.csv"]);

    let collector = desk.collect("");
    let to = collector.addresses[0].to_string();
    let said = desk.ok(&["replay", "-r", "source", "--to", &to, "--rate", "5000"]);
    assert!(said.starts_with("Sent 1,000 flows in "), "{said}");
    collector.stop();
    rows.sort_unstable();
    assert_eq!(desk.rows(fields), rows);
}

#[test]
fn the_exporters_of_a_capture_keep_their_templates_apart() {
    let desk = Desk::new();
    let from = |host, payload: Vec<u8>| frame([192, 0, 2, host], (50_000, 2055), &payload);
    let frames = [
        from(1, V9.flow(&port(1))),
        from(2, V9.flow(&[(7, 2, 2)])),
        from(3, b"other traffic".to_vec()),
        from(1, V9.at(1).next(&port(3))),
    ];
    desk.write("export.pcap", capture(&frames));
    let collector = desk.collect("");
    let to = collector.addresses[0].to_string();
    assert!(desk.ok(&["replay", "-r", "export.pcap", "--to", &to]).starts_with("Sent 3 datagrams"));
    collector.stop();
    assert_eq!(desk.rows("src_port,dst_port"), [",1", ",3", "2,"]);
}

#[test]
fn there_is_no_default_destination_and_no_silent_failure() {
    let desk = Desk::new();
    let export = frame([192, 0, 2, 1], (50_000, 2055), &V9.flow(&port(1)));
    desk.write("export.pcap", capture(&vec![export; 200]));
    desk.write("empty.pcap", capture(&[]));
    desk.fails(&["replay", "-r", "export.pcap"], 2, "--to <HOST:PORT>");
    desk.fails(&["replay", "-r", "export.pcap", "--to", "127.0.0.1"], 2, "expected HOST:PORT");

    // Connected to itself, this socket holds the port and refuses every other sender.
    let closed = UdpSocket::bind("127.0.0.1:0").unwrap();
    closed.connect(closed.local_addr().unwrap()).unwrap();
    let to = closed.local_addr().unwrap().to_string();
    desk.fails(&["replay", "-r", "export.pcap", "--to", &to], 1, "nothing listens on udp");
    desk.fails(&["replay", "-r", "empty.pcap", "--to", &to], 1, "there is no NetFlow");
    desk.fails(&["replay", "-r", "nowhere", "--to", &to], 1, "nowhere");
}

#[test]
fn sampled_flows_can_be_sent_with_their_rate_applied() {
    for (flag, row) in [("", "3000,3,1000"), ("--scaled", "3000,3000,")] {
        let desk = Desk::new();
        desk.write("flows.csv", "src_ip,bytes,raw_bytes,sampling\n10.0.0.1,3000,3,1000\n");
        desk.ok_line("ingest -w source flows.csv");
        let collector = desk.collect("");
        desk.ok_line(&format!("replay -r source --to {} {flag}", collector.addresses[0]));
        collector.stop();
        assert_eq!(desk.rows("bytes,raw_bytes,sampling"), [row]);
    }
}

#[test]
fn only_flows_that_go_out_with_a_sampling_rate_bring_a_warning() {
    for (rate, flags, warns) in
        [(1000, &[][..], true), (1000, &["--scaled"], false), (1, &[], false)]
    {
        let desk = Desk::new();
        desk.write("flows.csv", format!("src_ip,bytes,sampling\n10.0.0.1,3000,{rate}\n"));
        desk.ok_line("ingest -w source flows.csv");
        let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        let to = socket.local_addr().unwrap().to_string();
        let outcome = desk.run(&[&["replay", "-r", "source", "--to", &to], flags].concat());
        assert_eq!((outcome.code, outcome.err.contains("sampled")), (Some(0), warns), "{rate}");
    }
}
