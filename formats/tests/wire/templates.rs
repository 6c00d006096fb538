//! Whose template holds, and for how long.

use formats::wire::ipfix_message_len;

use super::*;

const PORTS: &str = "src_port dst_port";

fn announce(head: Head, element: u16) -> Vec<u8> {
    head.ipfix(&[template(2, 256, &[int(element, 2, 0)])])
}

fn port(head: Head) -> Vec<u8> {
    head.ipfix(&[set(256, &[0, 80])])
}

#[test]
fn addresses_domains_and_protocols_have_their_own_ids() {
    let (mut wire, other) = (Wire::new(), Head { domain: 1, ..HEAD });
    wire.send(&announce(HEAD, 7)).send(&announce(other, 11));
    wire.send(&HEAD.v9(&[template(0, 256, &[int(10, 2, 0)])]));
    wire.from("192.0.2.2:50000").send(&announce(HEAD, 11)).send(&port(HEAD));
    wire.from(ROUTER).send(&port(HEAD)).send(&port(other));
    assert_eq!(wire.flows(PORTS), ["- 80", "80 -", "- 80"]);
}

#[test]
fn the_same_source_port_is_preferred_and_another_gets_the_newest() {
    let mut wire = Wire::new();
    wire.send(&announce(HEAD, 7)).from("192.0.2.1:2").send(&announce(HEAD, 11));
    wire.from(ROUTER).send(&port(HEAD)).from("192.0.2.1:3").send(&port(HEAD));
    assert_eq!(wire.flows(PORTS), ["80 -", "- 80"]);
}

#[test]
fn a_redefinition_holds_from_its_place_in_the_message() {
    let define = |element| template(2, 256, &[int(element, 2, 0)]);
    let message = HEAD.ipfix(&[define(7), set(256, &[0, 1]), define(11), set(256, &[0, 2])]);
    assert_eq!(flows(&message, PORTS), ["1 -", "- 2"]);
}

#[test]
fn early_data_waits_and_keeps_its_own_times_but_gets_the_rate() {
    let (mut wire, flow) = (Wire::new(), [int(2, 4, 3), int(21, 4, UPTIME.into())]);
    wire.send(&HEAD.v9(&[data(256, &[&flow])]));
    assert_eq!((wire.decoder.rows(), wire.stats().sets_held), (0, 1));
    wire.now += 60_000;
    let sets = [template(0, 256, &flow), v9_options(&[&[int(1, 0, 0), int(34, 4, 10)]])];
    wire.send(&Head { secs: SECS + 60, ..HEAD }.v9(&sets));
    assert_eq!(wire.flows("packets end_ms received_ms"), [format!("30 {NOW} {NOW}")]);
    assert_eq!((wire.stats().sets_held, wire.stats().flows), (0, 1));
}

#[test]
fn padding_of_any_length_is_no_fault() {
    let flow = [ip(8, "10.0.0.1"), ip(27, "::"), int(1, 4, 5)];
    let padded = |bytes: &[u8], zeros| [bytes, &vec![0; zeros]].concat();
    let templates = set(0, &padded(&template(0, 256, &flow)[4..], 40));
    let message = HEAD.v9(&[templates, set(256, &padded(&record(&flow), 23)), vec![0; 1000]]);
    assert_eq!(flows(&message, "src_ip bytes"), ["10.0.0.1 5"]);
}

#[test]
fn reserved_sets_are_skipped_and_joined_messages_are_all_read() {
    let first = HEAD.ipfix(&[set(99, &[1, 2, 3]), template(2, 256, &[int(7, 2, 0)])]);
    assert_eq!(flows(&[first, port(HEAD), port(HEAD)].concat(), PORTS), ["80 -", "80 -"]);
}

#[test]
fn a_withdrawal_holds_on_tcp_and_is_ignored_on_udp() {
    for id in [256, 2] {
        for (transport, want) in [(Transport::Tcp, 0), (Transport::Udp, 1)] {
            let mut wire = Wire { transport, ..Wire::new() };
            wire.send(&announce(HEAD, 7)).send(&HEAD.ipfix(&[template(2, id, &[])]));
            wire.send(&port(HEAD)).send(&announce(HEAD, 11));
            assert_eq!(
                (wire.flows(PORTS).len(), wire.stats().sets_dropped),
                (want, 1 - want as u64)
            );
            assert_eq!(wire.send(&port(HEAD)).flows(PORTS), ["- 80"]);
        }
    }
}

#[test]
fn a_connection_has_its_own_templates_which_end_with_it() {
    let mut wire = Wire { transport: Transport::Tcp, ..Wire::new() };
    wire.send(&announce(HEAD, 7)).from("192.0.2.1:2").send(&port(HEAD));
    wire.decoder.end_session(wire.from);
    assert_eq!(wire.from(ROUTER).send(&port(HEAD)).flows(PORTS), ["80 -"]);
    wire.decoder.end_session(wire.from);
    assert_eq!(wire.send(&port(HEAD)).decoder.rows(), 0);
    assert_eq!((wire.stats().templates, wire.stats().sets_dropped), (0, 1));
}

#[test]
fn a_stream_is_framed_by_its_first_four_bytes() {
    assert_eq!(ipfix_message_len(&[0, 10, 0]), Ok(None));
    assert_eq!(ipfix_message_len(&[0, 10, 1, 0]), Ok(Some(256)));
    assert_eq!(ipfix_message_len(&[0, 9]), Err(WireError::NotIpfix(9)));
    assert!(ipfix_message_len(&[0, 10, 0, 15]).is_err());
}

fn announcements(init_ms: u64) -> [Vec<u8>; 4] {
    [
        ipfix_options(&[&[int(302, 4, 1), int(34, 4, 10)]]),
        ipfix_options(&[&[int(10, 4, 1), variable(82, b"ge0")]]),
        ipfix_options(&[&[int(149, 4, 0), int(160, 8, init_ms)]]),
        template(2, 256, &[int(302, 1, 0), int(10, 1, 0), int(21, 1, 0)]),
    ]
    .map(|sets| HEAD.ipfix(&[sets]))
}

#[test]
fn knowledge_survives_a_restart_with_another_source_port() {
    let (mut before, mut after) = (Wire::new(), Wire::new());
    for message in announcements(NOW - 9) {
        before.send(&message);
    }
    after.decoder.restore(&before.decoder.save()).unwrap();
    assert_eq!(after.decoder.exporters(), []);
    after.from("192.0.2.1:2").send(&HEAD.ipfix(&[set(256, &[1, 1, 4])]));
    assert_eq!(after.flows("sampling in_if_name end_ms"), [format!("10 ge0 {}", NOW - 5)]);
}

#[test]
fn damaged_knowledge_is_refused() {
    let saved = Wire::new().send(&announce(HEAD, 7)).decoder.save();
    for at in 0..saved.len() {
        let mut flipped = saved.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(Wire::new().decoder.restore(&flipped).is_err());
        assert!(Wire::new().decoder.restore(&saved[..at]).is_err());
    }
}

#[test]
fn the_knowledge_version_moves_with_news_but_not_with_repetition() {
    for (message, again) in announcements(NOW).iter().zip(announcements(NOW + 1)) {
        let mut wire = Wire::new();
        let before = wire.decoder.knowledge_version();
        let after = wire.send(message).decoder.knowledge_version();
        assert_ne!(before, after);
        wire.send(&again).from("192.0.2.1:2").send(&again);
        assert_eq!(wire.decoder.knowledge_version(), after);
    }
}

#[test]
fn a_new_rate_under_an_old_template_is_news() {
    let rate = |rate| HEAD.ipfix(&[ipfix_options(&[&[int(302, 4, 1), int(34, 4, rate)]])]);
    let mut wire = Wire::new();
    let before = wire.send(&rate(10)).decoder.knowledge_version();
    assert_ne!(wire.send(&rate(20)).decoder.knowledge_version(), before);
}
