//! Packet captures and their flags.

use etherparse::PacketBuilder;

use super::Desk;

/// With a `capture` of UDP packets, each at a second and to a port.
fn with_capture(packets: &[(u32, u16)], payload: &[u8]) -> Desk {
    let mut file = [0xa1b2_c3d4, 4 << 16 | 2, 0, 0, 65_535, 101].map(u32::to_le_bytes).concat();
    for &(second, port) in packets {
        let packet = PacketBuilder::ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64).udp(1, port);
        let length = packet.size(payload.len()) as u32;
        file.extend([second, 0, length, length].map(u32::to_le_bytes).concat());
        packet.write(&mut file, payload).unwrap();
    }
    let desk = Desk::new();
    desk.write("capture", file);
    desk
}

fn packets_per_flow(desk: &Desk, flags: &[&str]) -> String {
    let printed = desk.ok(&[&["query", "-r", "capture", "--fields", "packets"], flags].concat());
    printed.lines().skip(1).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_timeouts_and_the_room_for_flows_have_flags() {
    let desk = with_capture(&[(0, 53), (10, 53), (20, 69), (40, 53), (50, 53)], b"");
    assert_eq!(packets_per_flow(&desk, &[]), "1 4");
    assert_eq!(packets_per_flow(&desk, &["--idle-timeout", "15"]), "2 1 2");
    assert_eq!(packets_per_flow(&desk, &["--active-timeout", "0.75min"]), "3 1 1");
    assert_eq!(packets_per_flow(&desk, &["--max-flows", "1"]), "2 1 2");
    desk.fails(&["query", "-r", "capture", "--idle-timeout", "0"], 2, "a time above 0");
    desk.ok(&["ingest", "-w", "archive", "--idle-timeout", "5s", "capture"]);
    assert_eq!(desk.query("--fields packets"), "packets\n1\n1\n1\n1\n1\n");
}

#[test]
fn exports_are_read_unasked_and_as_packets_on_request() {
    let mut v5 = [0; 72];
    (v5[1], v5[3], v5[43]) = (5, 1, 7);
    let desk = with_capture(&[(1, 2055)], &v5);
    assert_eq!(packets_per_flow(&desk, &[]), "7");
    assert_eq!(packets_per_flow(&desk, &["--pcap", "packets"]), "1");
    let warning = desk.run(&["ingest", "-w", "archive", "--pcap", "packets", "capture"]).err;
    assert!(
        warning.contains("capture: NetFlow") && warning.contains("--pcap exports"),
        "{warning}"
    );
}
