//! Which element goes into which field.

use super::packets::*;
use super::*;

pub(crate) fn v5_record() -> Vec<u8> {
    let addresses = ["10.0.0.1", "10.0.0.2", "10.0.0.3"].map(octets).concat();
    let counters = words(&[7, 700, UPTIME - 3000, UPTIME - 1000]);
    let rest = shorts(&[1024, 80, 0x001b, 0x0620, 64500, 64501, 0x1810, 0]);
    [addresses, shorts(&[3, 4]), counters, rest].concat()
}

#[test]
fn v5_gives_every_field_of_its_record_and_header() {
    let message = HEAD.v5(0x4000 | 100, &[v5_record()]);
    let fields = "src_ip dst_ip next_hop in_if out_if src_port dst_port tcp_flags proto tos";
    assert_eq!(flows(&message, fields), ["10.0.0.1 10.0.0.2 10.0.0.3 3 4 1024 80 27 6 32"]);
    let fields = "src_as dst_as src_mask dst_mask engine_type engine_id exporter export_version";
    assert_eq!(flows(&message, fields), ["64500 64501 24 16 1 2 192.0.2.1 5"]);
    let fields = "raw_packets raw_bytes sampling packets bytes start_ms end_ms received_ms";
    let want = format!("7 700 100 700 70000 {} {} {NOW}", NOW - 2750, NOW - 750);
    assert_eq!(flows(&message, fields), [want]);
}

#[test]
fn a_mapped_sender_is_an_ipv4_exporter_and_an_ipv6_one_stays() {
    let (mut wire, message) = (Wire::new(), v9(&[&[int(4, 1, 6)]]));
    for sender in ["[::ffff:192.0.2.9]:1", "[2001:db8::9]:1", "192.0.2.9:1"] {
        wire.from(sender).send(&message);
    }
    assert_eq!(wire.flows("exporter"), ["192.0.2.9", "2001:db8::9", "192.0.2.9"]);
    assert_eq!(wire.decoder.exporters().len(), 2);
}

#[test]
fn numbers_may_have_any_width() {
    for len in 1..=8 {
        let message = ipfix(&[&[int(16, len, 200), int(1, len, 201), int(10, len, 202)]]);
        assert_eq!(flows(&message, "src_as bytes in_if"), ["200 201 202"]);
    }
    let message = v9(&[&[int(16, 2, 64500), int(17, 4, 4_200_000_000)]]);
    assert_eq!(flows(&message, "src_as dst_as"), ["64500 4200000000"]);
}

#[test]
fn of_two_families_the_pair_that_is_not_zero_counts() {
    let flow = |[a, b, c, d]: [&str; 4]| [ip(27, c), ip(28, d), ip(8, a), ip(12, b)];
    let message = v9(&[
        &flow(["10.0.0.1", "10.0.0.2", "::", "::"]),
        &flow(["0.0.0.0", "0.0.0.0", "::", "ff02::1"]),
        &flow(["0.0.0.0", "255.255.255.255", "::", "::"]),
        &flow(["10.0.0.1", "10.0.0.2", "::1", "::2"]),
    ]);
    let tunnel = format!("10.0.0.1 10.0.0.2 0x{:032x}", 2);
    let want = ["10.0.0.1 10.0.0.2 -", ":: ff02::1 -", "0.0.0.0 255.255.255.255 -", &tunnel];
    assert_eq!(flows(&message, "src_ip dst_ip ie_28"), want);
}

#[test]
fn icmp_type_and_code_become_the_destination_port() {
    let flow = |proto, port, icmp| [int(4, 1, proto), int(11, 2, port), int(32, 2, icmp)];
    let message = v9(&[&flow(1, 0, 0x0303), &flow(6, 80, 0x0303), &flow(1, 0x0800, 0)]);
    assert_eq!(flows(&message, "dst_port"), ["771", "80", "2048"]);
    let message = ipfix(&[&[int(4, 1, 58), int(178, 1, 128), int(179, 1, 1)]]);
    assert_eq!(flows(&message, "dst_port"), ["32769"]);
    let message = ipfix(&[&[int(180, 2, 53), int(182, 2, 0), int(181, 2, 0), int(183, 2, 22)]]);
    assert_eq!(flows(&message, "src_port dst_port"), ["53 22"]);
}

#[test]
fn deltas_come_before_totals_and_the_loser_is_kept() {
    let message = ipfix(&[&[int(85, 8, 9000), int(1, 4, 100), int(86, 8, 9)]]);
    assert_eq!(flows(&message, "bytes packets ie_85"), ["100 9 9000"]);
}

#[test]
fn a_biflow_has_counters_and_flags_for_both_directions() {
    let forward = [int(1, 4, 100), int(2, 4, 2), int(6, 1, 2), int(5, 1, 0)];
    let reverse = [int(1, 4, 900), int(2, 4, 3), int(6, 1, 18), int(5, 1, 8)];
    let message = ipfix(&[&[forward, reverse.map(|item| vendor(29305, item))].concat()]);
    let fields = "bytes packets out_bytes out_packets out_tcp_flags ie_29305_5";
    assert_eq!(flows(&message, fields), ["100 2 900 3 18 8"]);
}

#[test]
fn firewall_events_count_both_directions_or_not_at_all() {
    let fields = "fw_event bytes out_bytes packets out_packets";
    let counters = [int(231, 4, 10), int(232, 4, 20), int(298, 8, 1), int(299, 8, 2)];
    assert_eq!(
        flows(&v9(&[&[&counters[..], &[int(233, 1, 2)]].concat()]), fields),
        ["2 10 20 1 2"]
    );
    assert_eq!(flows(&v9(&[&[int(40005, 1, 3)]]), fields), ["3 - - - -"]);

    let event = [raw(33000, &words(&[1, 2, 3])), int(33002, 2, 1001), raw(40000, b"eve\0\0\0")];
    let fields = "in_acl in_ace in_ext_ace fw_ext_event user_name";
    assert_eq!(flows(&v9(&[&event]), fields), ["1 2 3 1001 eve"]);
}

#[test]
fn a_nat_event_leads_from_a_port_block_to_its_subscriber() {
    let block = [int(230, 1, 16), int(361, 2, 2048), int(363, 2, 1), int(364, 2, 512)];
    let who = [ip(8, "100.64.0.7"), ip(225, "198.51.100.1"), vendor(637, variable(93, b"sub-7"))];
    let message = ipfix(&[&[&block[..], &who, &[int(323, 8, NOW - 5)]].concat()]);
    let fields = "src_ip nat_src_ip nat_event port_block_start port_block_end nat_subscriber";
    assert_eq!(flows(&message, fields), ["100.64.0.7 198.51.100.1 16 2048 2559 sub-7"]);
    assert_eq!(flows(&message, "event_ms start_ms end_ms"), [format!("{0} {0} {0}", NOW - 5)]);
}

#[test]
fn mpls_vlan_and_mac_are_taken_apart() {
    let stack = [int(70, 3, 16 << 4 | 5 << 1), int(71, 3, 17 << 4 | 1), int(72, 3, 0)];
    let fields = "mpls_label1 mpls_exp1 mpls_label2 mpls_label3 mpls_bottom";
    assert_eq!(flows(&v9(&[&stack]), fields), ["16 5 17 - 2"]);
    let link = [int(58, 2, 10), int(59, 2, 20), int(56, 6, 0x0200_0000_00aa), int(80, 6, 1)];
    let want = ["10 20 02:00:00:00:00:aa 00:00:00:00:00:01"];
    assert_eq!(flows(&v9(&[&link]), "src_vlan dst_vlan src_mac dst_mac"), want);
}

#[test]
fn unknown_and_misshapen_elements_are_kept_as_sent() {
    let flow = [int(999, 2, 7), vendor(9, variable(12, &[0xab; 9])), int(8, 3, 5), int(210, 2, 0)];
    let batch = Wire::new().send(&ipfix(&[&flow])).decoder.take();
    let want = ["7 0xababababababababab 5 - -"];
    assert_eq!(show(&batch, "ie_999 ie_9_12 ie_8 src_ip ie_210"), want);
    assert_eq!(batch.get(Field::element(0, 999), 0), Some(flow::Value::Bytes(&[0, 7])));
    assert_eq!(flows(&v9(&[&[int(57590, 2, 7), raw(0, &[])]]), "ie_57590 ie_0"), ["7 -"]);
}

#[test]
fn fields_after_variable_ones_are_found_in_every_record() {
    let flow =
        |name: &[u8], n| [int(7, 2, n), variable(371, name), variable(1, &[9]), int(11, 2, n)];
    let message = ipfix(&[&flow(b"a", 1), &flow(b"", 2), &flow(&[b'x'; 300], 3)]);
    let long = format!("3 {} 9 3", "x".repeat(300));
    assert_eq!(flows(&message, "src_port user_name bytes dst_port"), ["1 a 9 1", "2 - 9 2", &long]);
}

#[test]
fn a_frame_in_element_315_gives_what_the_template_lacks() {
    let frame = ethernet(&[30], 0x0800, &ipv4(6, 0, &tcp()));
    let flow =
        |frame: &[u8]| [int(312, 2, 1500), int(34, 4, 10), int(5, 1, 1), variable(315, frame)];
    let message = ipfix(&[&flow(&frame), &flow(&frame[..20])]);
    let fields = "src_ip dst_port tcp_flags src_vlan tos raw_packets packets bytes";
    let want = ["10.0.0.1 50000 18 30 1 1 10 15000", "- - - 30 1 1 10 15000"];
    assert_eq!(flows(&message, fields), want);
}

#[test]
fn interfaces_get_their_names_from_options_of_any_domain() {
    let mut wire = Wire::new();
    let name = |index, name: &[u8]| [int(10, 4, index), raw(82, name), raw(83, b"uplink")];
    let names = ipfix_options(&[&name(1, b"ge0\0"), &name(2, b"\0\0\0\0")]);
    wire.send(&Head { domain: 6, ..HEAD }.ipfix(&[names]));
    wire.send(&ipfix(&[&[int(10, 4, 1), int(14, 4, 2)], &[int(10, 4, 3), int(14, 4, 1)]]));
    assert_eq!(wire.flows("in_if_name out_if_name"), ["ge0 uplink", "- ge0"]);

    wire.send(&HEAD.v9(&[v9_options(&[&[int(2, 4, 3), raw(82, b"xe3")]])]));
    assert_eq!(wire.send(&v9(&[&[int(10, 2, 3)]])).flows("in_if_name"), ["xe3"]);
}
