//! A real exporter.

use etherparse::PacketBuilder;

use test_support::installed;

use super::messages::{capture, frame};
use super::running::eventually;
use crate::desk::Desk;

const FLOWS: u16 = 300;

/// Frames of UDP flows, every third over IPv6, and each flow's `src_port,dst_ip,packets,bytes`.
fn traffic() -> (Vec<Vec<u8>>, Vec<String>) {
    let (mut frames, mut flows) = (Vec::new(), Vec::new());
    for n in 0..FLOWS {
        let (src_port, packets, payload) =
            (10_000 + n, usize::from(1 + n % 5), vec![0; 40 + usize::from(n)]);
        let (dst, packet) = if n % 3 == 0 {
            let [src, dst] = [1, 2].map(|host: u128| (0x2001_0db8 << 96 | host).to_be_bytes());
            let mut packet = Vec::new();
            let builder = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv6(src, dst, 64);
            builder.udp(src_port, 53).write(&mut packet, &payload).unwrap();
            ("2001:db8::2", packet)
        } else {
            ("192.0.2.99", frame([10, 0, 0, n as u8], (src_port, 53), &payload))
        };
        flows.push(format!("{src_port},{dst},{packets},{}", packets * (packet.len() - 14)));
        frames.extend(vec![packet; packets]);
    }
    (frames, flows)
}

#[test]
fn every_flow_that_softflowd_exports_arrives_with_its_packets_and_bytes() {
    if !installed("softflowd") {
        return;
    }
    for (version, transport) in [("5", "udp"), ("9", "udp"), ("10", "udp"), ("10", "tcp")] {
        let desk = Desk::new();
        let (frames, mut flows) = traffic();
        desk.write("traffic.pcap", capture(&frames));
        let collector = desk.collect("");
        let to = collector.addresses[0].to_string();
        let args = ["-r", "traffic.pcap", "-n", &to, "-v", version, "-P", transport];
        let mut command = desk.command("softflowd", &args);
        command.args(["-d", "-c", "none", "-p", "softflowd.pid"]);
        let log = std::fs::File::create(desk.path("softflowd.log")).unwrap();
        let mut exporter = command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        assert!(eventually("softflowd", || exporter.try_wait().unwrap()).success());
        collector.stop();

        flows.retain(|flow| version != "5" || !flow.contains(':'));
        assert_eq!(desk.rows("src_port,dst_ip,packets,bytes"), flows, "{version} over {transport}");
        let saved = desk.exporter();
        for fault in ["malformed", "lost_datagrams", "lost_records", "sets_held"] {
            assert_eq!(saved[fault], 0, "{version} over {transport}: {saved}");
        }
    }
}
