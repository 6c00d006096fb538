//! sFlow version 5.

use super::packets::*;
use super::*;

fn opaque(bytes: &[u8]) -> Vec<u8> {
    [&words(&[bytes.len() as u32]), bytes, &vec![0; bytes.len().wrapping_neg() % 4]].concat()
}

fn tagged(format: u32, body: &[u8]) -> Vec<u8> {
    [words(&[format]), opaque(body)].concat()
}

/// From agent 192.0.2.1.
pub(crate) fn datagram(sequence: u32, samples: &[Vec<u8>]) -> Vec<u8> {
    let head = words(&[5, 1, 0xc000_0201, 0, sequence, UPTIME, samples.len() as u32]);
    [head, samples.concat()].concat()
}

/// One in 512, from interface 3.
pub(crate) fn sample(output: u32, records: &[Vec<u8>]) -> Vec<u8> {
    tagged(
        1,
        &[words(&[1, 3, 512, 0, 0, 3, output, records.len() as u32]), records.concat()].concat(),
    )
}

/// Of a frame of 1,000 bytes.
pub(crate) fn header(protocol: u32, bytes: &[u8]) -> Vec<u8> {
    tagged(1, &[words(&[protocol, 1000, 4]), opaque(bytes)].concat())
}

pub(crate) fn gateway() -> Vec<u8> {
    let path = [2, 2, 2, 64510, 64511, 1, 1, 4_200_000_000];
    tagged(
        1003,
        &[words(&[1, 0x0a00_0009, 64500, 64501, 64502]), words(&path), words(&[0, 0])].concat(),
    )
}

fn one(records: &[Vec<u8>], fields: &str) -> String {
    flows(&datagram(1, &[sample(4, records)]), fields).concat()
}

#[test]
fn a_sample_is_one_packet_from_its_agent_at_the_time_received() {
    let frame = ethernet(&[10, 20], 0x0800, &ipv4(6, 0, &tcp()));
    let mut wire = Wire::new();
    wire.from("10.9.9.9:1").send(&datagram(1, &[sample(4, &[header(1, &frame)])]));
    let batch = wire.decoder.take();
    let fields = "src_ip dst_ip proto src_port dst_port tcp_flags tos ttl src_vlan customer_vlan";
    assert_eq!(show(&batch, fields), ["10.0.0.1 10.0.0.2 6 443 50000 18 32 64 10 20"]);
    let fields = "exporter src_mac in_if out_if raw_packets raw_bytes packets bytes end_ms";
    let want = format!("192.0.2.1 02:00:00:00:00:01 3 4 1 1000 512 512000 {NOW}");
    assert_eq!(show(&batch, fields), [want]);
    assert_eq!(wire.from(ROUTER).stats().sampling, Some(512));
}

#[test]
fn the_outermost_ip_header_is_found_and_read_as_far_as_it_goes() {
    let fields = "src_ip proto dst_port tcp_flags mpls_label2";
    let labelled = [words(&[16 << 12, 17 << 12 | 0x100]), ipv4(6, 0, &tcp())].concat();
    let options = [&[58, 0, 0, 0, 0, 0, 0, 0][..], &[128, 0]].concat();
    for (protocol, bytes, want) in [
        (1, ethernet(&[], 0x8847, &labelled), "10.0.0.1 6 50000 18 17"),
        (11, ipv4(6, 0, &tcp())[..25].to_vec(), "10.0.0.1 6 50000 - -"),
        (11, ipv4(6, 100, &tcp()), "10.0.0.1 6 - - -"),
        (11, ipv4(41, 0, &ipv6(6, &tcp())), "10.0.0.1 41 - - -"),
        (12, ipv6(0, &options), "2001:db8::1 58 32768 - -"),
        (1, ethernet(&[], 0x0806, &[0; 28]), "- - - - -"),
    ] {
        assert_eq!(one(&[header(protocol, &bytes)], fields), want);
    }
}

#[test]
fn extended_records_add_routing_and_translation() {
    let fields = "bgp_next_hop src_as prev_as next_as dst_as";
    assert_eq!(one(&[gateway(), header(1, &[])], fields), "10.0.0.9 64501 64502 64510 4200000000");
    let records = [
        tagged(1001, &words(&[7, 0, u32::MAX, 0])),
        tagged(1002, &words(&[1, 0x0a00_0008, 24, 16])),
        tagged(1007, &words(&[1, 0x0a00_0007, 0])),
        tagged(4413 << 12 | 1, &[1; 5]),
        header(1, &ethernet(&[10], 0x0806, &[])),
    ];
    let fields = "src_vlan dst_vlan next_hop src_mask dst_mask nat_src_ip nat_dst_ip";
    assert_eq!(one(&records, fields), "7 - 10.0.0.8 24 16 10.0.0.7 -");
}

#[test]
fn a_summary_stands_in_for_a_missing_header() {
    let summary = tagged(3, &words(&[60, 17, 0x0a00_0005, 0x0a00_0006, 53, 54, 0, 0]));
    let fields = "src_ip proto dst_port raw_bytes";
    assert_eq!(one(std::slice::from_ref(&summary), fields), "10.0.0.5 17 54 60");
    assert_eq!(one(&[header(11, &ipv4(6, 0, &tcp())), summary], fields), "10.0.0.1 6 50000 1000");
}

#[test]
fn interfaces_have_formats_and_counters_are_no_flows() {
    let packet = [header(1, &[])];
    let expanded = words(&[1, 0, 3, 512, 0, 0, 0, 3, 0, 0x7000_0000, 1]);
    let expanded = tagged(3, &[expanded, packet.concat()].concat());
    let samples =
        [sample(1 << 30 | 258, &packet), tagged(2, &[0; 12]), sample(2 << 30, &packet), expanded];
    let want = ["3 - 128", "3 - -", "3 1879048192 -"];
    assert_eq!(flows(&datagram(1, &samples), "in_if out_if fwd_status"), want);
}

#[test]
fn a_broken_sample_leaves_nothing_in_the_next() {
    let samples = [sample(4, &[gateway(), tagged(1002, &[0; 2])]), sample(5, &[header(1, &[])])];
    let mut wire = Wire::new();
    assert_eq!(wire.offer(&datagram(1, &samples)), Err(WireError::Cut("a flow record")));
    assert_eq!(wire.flows("out_if src_as"), ["5 -"]);
}
