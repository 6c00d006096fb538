//! Bad messages never panic, and never leave half a row.

use super::fields::v5_record;
use super::packets::*;
use super::*;

fn specimens() -> Vec<Vec<u8>> {
    let frame =
        ethernet(&[10], 0x86dd, &ipv6(44, &[&[6, 0, 0, 1, 0, 0, 0, 1], &tcp()[..]].concat()));
    let odd = [
        variable(315, &frame),
        vendor(9, variable(1, b"abc")),
        ip(8, "10.0.0.1"),
        ip(27, "::1"),
        int(70, 3, 257),
        int(176, 1, 3),
        int(361, 2, 9),
        int(364, 2, 9),
        int(154, 8, u64::MAX),
        int(21, 4, 5),
        int(160, 8, u64::MAX),
        int(305, 8, u64::MAX),
        int(306, 8, u64::MAX),
    ];
    let flow = router_flow(1);
    let sampler = [int(1, 4, 0), int(48, 2, 1), int(50, 4, 10), int(10, 4, 1), raw(82, b"ge0")];
    vec![
        HEAD.v5(0, &[v5_record(), v5_record()]),
        HEAD.v9(&[data(256, &[&flow]), v9_options(&[&sampler]), template(0, 256, &flow)]),
        HEAD.ipfix(&[ipfix_options(&[&sampler]), template(2, 256, &odd), data(256, &[&odd, &odd])]),
        sflow::datagram(1, &[sflow::sample(4, &[sflow::header(1, &frame), sflow::gateway()])]),
    ]
}

/// Decodes `bad`, then checks that a good flow after it is as it would be alone.
fn survives(bad: &[u8], transport: Transport) -> Result<(), WireError> {
    let good = v9(&[&[int(4, 1, 6)]]);
    let mut wire = Wire { transport, ..Wire::new() };
    let outcome = wire.offer(bad);
    let counted: u64 = wire.decoder.exporters().iter().map(|stats| stats.flows).sum();
    let batch = wire.from("203.0.113.77:1").send(&good).decoder.take();
    let alone = Wire::new().from("203.0.113.77:1").send(&good).decoder.take();
    assert_eq!(batch.rows() as u64, counted + 1);
    assert!(batch.row(batch.rows() - 1).eq(alone.row(0)));
    outcome
}

#[test]
fn a_message_may_be_cut_at_any_length() {
    for whole in specimens() {
        assert_eq!(survives(&whole, Transport::Udp), Ok(()));
        for len in 0..whole.len() {
            let outcome = survives(&whole[..len], Transport::Udp);
            // Only NetFlow v9 has neither a length nor a count to be trusted.
            assert!(outcome.is_err() || whole[1] == 9, "{len}");
        }
    }
}

#[test]
fn any_bit_may_be_flipped() {
    for whole in specimens() {
        let mut faults = 0;
        for bit in 0..whole.len() * 8 {
            let mut bad = whole.clone();
            bad[bit / 8] ^= 1 << (bit % 8);
            let transport = if bit % 3 == 0 { Transport::Tcp } else { Transport::Udp };
            faults += usize::from(survives(&bad, transport).is_err());
        }
        assert!(faults > 0);
    }
}

#[test]
fn any_element_may_have_any_length() {
    for len in [0, 1, 3, 4, 6, 8, 9, 12, 16, 17] {
        for is_variable in [false, true] {
            let item = |id| Item { is_variable, ..raw(id, &vec![0xff; len]) };
            let flow: Vec<Item> = (1..500).map(item).chain([int(999, 1, 1)]).collect();
            let sets = [ipfix_options(&[&flow]), template(2, 256, &flow), data(256, &[&flow])];
            assert_eq!(survives(&HEAD.ipfix(&sets), Transport::Udp), Ok(()));
        }
    }
}

#[test]
fn flows_before_a_fault_are_kept_and_the_fault_is_counted() {
    let (mut wire, flow) = (Wire::new(), [variable(371, b"eve")]);
    let message = HEAD.ipfix(&[template(2, 256, &flow), set(256, b"\x03eve\x09bob")]);
    assert_eq!(wire.offer(&message), Err(WireError::Cut("a record")));
    assert_eq!(wire.offer(&HEAD.v5(0, &[v5_record(), vec![1]])), Err(WireError::Cut("a record")));
    assert_eq!(wire.flows("user_name dst_port"), ["eve -", "- 80"]);
    assert_eq!((wire.stats().datagrams, wire.stats().malformed), (2, 2));
}
