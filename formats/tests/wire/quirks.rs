//! What particular routers do that the protocols leave open or forbid.

use flow::Prefix;
use formats::wire::Assumption::{self, *};

use super::packets::{ethernet, ipv4, tcp};
use super::*;

fn assuming(assumption: Assumption) -> Wire {
    let mut settings = Settings::default();
    settings.assumptions =
        vec![(Prefix::IPV4, assumption.opposite()), ("192.0.2.1".parse().unwrap(), assumption)];
    Wire::with(settings)
}

#[test]
fn post_counters_are_the_reverse_direction_unless_they_repeat_the_forward_one() {
    let flow = |proto, bytes, post| [int(4, 1, proto), int(1, 4, bytes), int(23, 4, post)];
    let repeated = v9(&[&flow(6, 100, 100), &flow(17, 70, 70)]);
    let mut wire = Wire::new();
    assert_eq!(wire.send(&repeated).flows("bytes out_bytes"), ["100 -", "70 -"]);
    assert_eq!(wire.stats().guesses, [RepeatedCounters]);

    // An answered ping, and one chance hit, do not hide a true reverse direction.
    assert_eq!(flows(&v9(&[&flow(1, 84, 84)]), "out_bytes"), ["84"]);
    assert_eq!(flows(&v9(&[&flow(6, 100, 100), &flow(6, 100, 900)]), "out_bytes"), ["100", "900"]);

    let mut wire = assuming(ReverseCounters);
    assert_eq!(wire.send(&repeated).flows("out_bytes"), ["100", "70"]);
    assert_eq!(wire.stats().guesses, []);
}

#[test]
fn a_rate_in_the_wrong_byte_order_is_turned() {
    let flow = |rate: u32| v9(&[&[int(2, 4, 3), raw(34, &rate.to_le_bytes()), int(35, 1, 1)]]);
    for rate in [1, 100, 1000, 4096] {
        let mut wire = Wire::new();
        assert_eq!(wire.send(&flow(rate)).flows("packets"), [(3 * rate).to_string()]);
        assert_eq!(wire.stats().guesses, [LittleEndianRate]);
    }
    assert_eq!(flows(&flow(256), "sampling"), ["65536"]);
    assert_eq!(assuming(LittleEndianRate).send(&flow(256)).flows("sampling"), ["256"]);
    assert_eq!(assuming(BigEndianRate).send(&flow(1)).flows("sampling"), ["16777216"]);
}

#[test]
fn a_sampler_serves_other_domains_but_not_a_template_that_avoids_it() {
    let sampler = Head { domain: 7, ..HEAD }.v9(&[v9_options(&[&[
        int(1, 4, 0),
        int(48, 2, 1),
        int(50, 4, 10),
    ]])]);
    let unnamed = v9(&[&[int(2, 4, 3)]]);
    assert_eq!(Wire::new().send(&sampler).send(&unnamed).flows("packets"), ["30"]);

    let named = [int(2, 4, 3), int(48, 2, 1)];
    let naming = HEAD.v9(&[template(0, 257, &named), data(257, &[&named])]);
    let mut wire = Wire::new();
    assert_eq!(wire.send(&sampler).send(&naming).send(&unnamed).flows("packets"), ["30", "3"]);
    assert_eq!(wire.stats().guesses, [Unsampled]);
    assert_eq!(
        assuming(Sampled).send(&sampler).send(&naming).send(&unnamed).flows("packets"),
        ["30", "30"]
    );
}

#[test]
fn the_running_totals_of_a_long_flow_add_up_to_its_last() {
    let report = |start, end, bytes| {
        ipfix(&[&[ip(8, "10.0.0.1"), int(152, 8, start), int(153, 8, end), int(85, 8, bytes)]])
    };
    let reports = [report(1000, 2000, 100), report(1000, 3000, 250), report(5000, 6000, 300)];
    let read = |mut wire: Wire| {
        reports.iter().for_each(|report| wire.offer(report).unwrap());
        wire.flows("start_ms end_ms bytes")
    };
    assert_eq!(read(Wire::new()), ["1000 2000 100", "2000 3000 150", "5000 6000 300"]);
    assert_eq!(read(assuming(SeparateTotals))[1], "1000 3000 250");
}

#[test]
fn layer_2_octets_count_where_there_are_no_others() {
    assert_eq!(flows(&ipfix(&[&[int(352, 8, 118)]]), "bytes"), ["118"]);
    assert_eq!(flows(&ipfix(&[&[int(352, 8, 118), int(1, 8, 100)]]), "bytes"), ["100"]);
}

#[test]
fn zeros_after_the_last_flow_are_padding() {
    let flow = [ip(8, "10.0.0.1"), ip(12, "10.0.0.2"), int(1, 4, 256)];
    let padded = set(256, &[record(&flow), vec![0; 30]].concat());
    assert_eq!(flows(&HEAD.v9(&[template(0, 256, &flow), padded]), "bytes"), ["256"]);
}

#[test]
fn an_echo_reply_is_type_0_whatever_its_port() {
    let reply = [int(4, 1, 1), int(11, 2, 0x1234), int(176, 1, 0), int(177, 1, 0)];
    assert_eq!(flows(&v9(&[&reply]), "dst_port"), ["0"]);
}

#[test]
fn a_pseudowire_s_frame_is_not_taken_for_an_ip_packet() {
    for first_byte in [0x00, 0x45, 0x60, 0xa0] {
        for control_word in [&[][..], &[0; 4]] {
            let mut inner = ethernet(&[9], 0x0800, &ipv4(6, 0, &tcp()));
            inner[0] = first_byte;
            let frame = ethernet(
                &[],
                0x8847,
                &[&words(&[16 << 12 | 0x100]), control_word, &inner].concat(),
            );
            assert_eq!(
                flows(&ipfix(&[&[variable(315, &frame)]]), "src_ip dst_port"),
                ["10.0.0.1 50000"]
            );
        }
    }
}

#[test]
fn element_408_says_what_kind_of_frame_a_record_has() {
    let packet = ipv4(6, 0, &tcp());
    let wireless = [&[0x08, 0x01][..], &[0; 22], &[0xaa, 0xaa, 3, 0, 0, 0, 8, 0], &packet].concat();
    let wired = ethernet(&[], 0x0800, &packet);
    for (kind, frame, want) in
        [(1, &wired, "10.0.0.1"), (2, &wireless, "10.0.0.1"), (4, &wired, "-")]
    {
        assert_eq!(flows(&ipfix(&[&[int(408, 2, kind), variable(315, frame)]]), "src_ip"), [want]);
    }
}

#[test]
fn an_sflow_sample_needs_a_packet_and_the_device_itself_is_no_interface() {
    let packet = sflow::header(11, &ipv4(6, 0, &tcp()));
    let samples = [sflow::sample(4, &[sflow::gateway()]), sflow::sample(0x3fff_ffff, &[packet])];
    assert_eq!(flows(&sflow::datagram(1, &samples), "packets in_if out_if"), ["512 3 -"]);
}

#[test]
fn an_exporter_may_count_its_templates_in_the_sequence() {
    let message = |sequence| {
        Head { sequence, ..HEAD }.ipfix(&[template(2, 256, &[int(4, 1, 0)]), set(256, &[6; 3])])
    };
    let mut wire = Wire::new();
    assert_eq!(wire.send(&message(0)).send(&message(4)).send(&message(8)).stats().lost_records, 0);
    assert!(wire.send(&message(20)).stats().lost_records >= 8);
}
