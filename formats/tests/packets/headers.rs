//! From the link layer to the ports.

use super::*;

const TUPLE: &str = "src_ip dst_ip proto src_port dst_port tcp_flags tos packets bytes";

#[test]
fn every_link_type_of_both_formats_gives_the_same_flow() {
    for (ip, want) in [
        (v4(6, &tcp(50_000, 443, 2)), "10.0.0.1 10.0.0.2 6 50000 443 2 40 1 40"),
        (v6(17, &udp(50_000, 53, b"abc")), "fd00::1 fd00::2 17 50000 53 - 40 1 51"),
    ] {
        for (link, frame) in wrappings(&ip) {
            let padded = [frame, vec![0; 7]].concat();
            for capture in [pcapng(&[(link, padded.clone())]), pcap(link, &[padded])] {
                let flows = read(&capture);
                assert_eq!((flows.format, flows.warnings.len()), (Format::CapturedPackets, 0));
                assert_eq!(flows.show(TUPLE), [want], "link type {link}");
            }
        }
    }
}

#[test]
fn a_flow_has_the_link_layer_of_its_first_packet_and_the_range_of_all_ttls() {
    let head = ethernet(&[0x88a8, 0xe005, 0x8100, 6, 0x8847, 1, 0x0640, 2, 0x0140]);
    let mut frames = [(); 3].map(|()| [&head[..], &v4(17, &udp(1, 2, b""))].concat());
    (frames[1][11], frames[1][head.len() + 8], frames[2][head.len() + 8]) = (0xff, 3, 200);
    let fields = "src_mac dst_mac src_vlan customer_vlan ether_type mpls_label1 mpls_exp1 \
                  mpls_label2 mpls_bottom min_ttl max_ttl packets";
    let want = "02:00:00:00:00:0a 02:00:00:00:00:0b 5 6 34887 16 3 32 2 3 200 3";
    assert_eq!(read(&pcap(ETHERNET, &frames)).show(fields), [want]);
}

#[test]
fn the_same_tuple_in_two_vlans_is_two_flows() {
    let frame = |vlan| [ethernet(&[0x8100, vlan, 0x0800]), v4(17, &udp(1, 2, b""))].concat();
    let flows = read(&pcap(ETHERNET, &[5, 6, 6].map(frame)));
    assert_eq!(flows.show("src_vlan packets"), ["5 1", "6 2"]);
}

#[test]
fn icmp_has_type_and_code_as_its_port_and_a_tunnel_has_none() {
    let inner = v4(17, &udp(1, 2, b""));
    let packets = [v4(1, &[3, 1, 0, 0]), v6(58, &[128, 0, 0, 0]), v4(4, &inner), v6(50, &[1; 24])];
    let want = ["1 0 769", "58 0 32768", "4 - -", "50 - -"];
    assert_eq!(read(&pcap(RAW, &packets)).show("proto src_port dst_port"), want);
}

#[test]
fn ports_are_found_behind_ipv6_extension_headers_and_ipv4_options() {
    let segment = tcp(1, 2, 16);
    let chain = v6(0, &extension(43, &extension(60, &extension(6, &segment))));
    let mut options = v4(6, &[&[1; 8], &segment[..]].concat());
    options[0] = 0x47;
    let flows = read(&pcap(RAW, &[chain, options]));
    assert_eq!(flows.show("proto src_port dst_port bytes"), ["6 1 2 108", "6 1 2 48"]);
}

#[test]
fn at_any_snap_length_a_packet_counts_with_all_its_bytes() {
    let segment = [tcp(1, 2, 16), vec![0; 100]].concat();
    let mut options = v4(6, &[&[1; 8], &segment[..]].concat());
    options[0] = 0x47;
    for (ip, fixed, all) in [(options, 20, 28), (v6(0, &extension(6, &segment)), 40, 56)] {
        let frames =
            [(0, [&ethernet(&[if fixed == 20 { 0x0800 } else { 0x86dd }]), &ip[..]].concat())];
        for kept in 0..=ip.len() {
            let flows = read(&snapped(ETHERNET, 14 + kept, &frames));
            let from = |least, value| if kept >= least { value } else { "-" };
            let (ttl, port, flags) = (from(fixed, "64"), from(all + 4, "2"), from(all + 14, "16"));
            let want = format!("1 {} {ttl} {port} {flags}", ip.len());
            assert_eq!(flows.show("packets bytes min_ttl dst_port tcp_flags"), [want]);
            assert_eq!(flows.warnings.len(), usize::from(kept < fixed));
        }
    }
}

#[test]
fn a_length_of_zero_from_offloading_gives_way_to_that_on_the_wire() {
    let (mut four, mut six) = (v4(6, &tcp(1, 2, 16)), v6(6, &tcp(1, 2, 16)));
    four[2..4].fill(0);
    six[4..6].fill(0);
    four.resize(70_000, 0);
    six.resize(80_000, 0);
    let empty_and_padded = [v6(59, &[]), vec![0; 6]].concat();
    let flows = read(&snapped(RAW, 96, &[(0, four), (0, six), (0, empty_and_padded)]));
    assert_eq!(flows.show("dst_port bytes"), ["2 70000", "2 80000", "- 40"]);
}

#[test]
fn what_is_passed_over_is_counted() {
    let ip = v4(17, &udp(1, 2, b""));
    let flows = read(&pcapng(&[
        (ETHERNET, ethernet(&[0x0806, 1, 0x0800])),
        (ETHERNET, ethernet(&[0x8847, 1, 0x0140, 0, 0])),
        (0, [&[16, 0, 0, 0], &ip[..]].concat()),
        (105, ip.clone()),
        (105, ip.clone()),
        (ETHERNET, ethernet(&[0x0800, 0x4100, 40, 0, 0, 0, 0, 0, 0, 0, 0])),
        (RAW, ip),
    ]));
    assert_eq!(flows.show("src_ip packets bytes"), ["- 1 20", "10.0.0.1 1 28"]);
    let want = [
        "packets with a cut or invalid IP header, counted without addresses: 1",
        "packets that are not IP: 3",
        "packets of unknown link type 105: 2",
    ];
    assert_eq!(flows.warnings, want);
}

#[test]
fn a_capture_of_nothing_but_an_unknown_link_type_is_refused() {
    let error = Outcome::read(&pcap(105, &[vec![0; 40]]), &ReadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("link type 105"), "{error}");
}
