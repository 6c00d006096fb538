//! Every way of announcing sampling.

use flow::Prefix;

use super::*;

const TOTALS: &str = "sampling raw_packets packets";

#[test]
fn every_form_counts_in_options_and_in_the_flow_itself() {
    for form in [
        vec![int(34, 4, 100)],
        vec![int(34, 4, 0), int(50, 4, 100)],
        vec![int(305, 4, 2), int(306, 4, 198)],
        vec![int(305, 4, 100)],
        vec![int(305, 4, 1), int(309, 4, 1), int(310, 4, 100)],
        vec![int(307, 4, 10), int(308, 4, 990)],
        vec![int(311, 8, 0.01f64.to_bits())],
        vec![int(311, 4, 0.01f32.to_bits().into())],
    ] {
        let flow = [int(2, 4, 3)];
        assert_eq!(flows(&ipfix(&[&[&flow, &form[..]].concat()]), TOTALS), ["100 3 300"]);

        let mut wire = Wire::new();
        wire.send(&HEAD.ipfix(&[ipfix_options(&[&[&[int(149, 4, 0)], &form[..]].concat()])]));
        assert_eq!(wire.send(&ipfix(&[&flow])).flows(TOTALS), ["100 3 300"]);
        assert_eq!(wire.stats().sampling, Some(100));
    }
}

#[test]
fn each_flow_gets_its_own_sampler_and_none_multiplies_by_zero() {
    let mut wire = Wire::new();
    let sampler = |id, rate| [int(1, 4, 0), int(48, 2, id), int(50, 4, rate)];
    wire.send(&HEAD.v9(&[v9_options(&[&sampler(1, 2000), &sampler(2, 0), &sampler(3, 10)])]));
    let flow = |id| [int(48, 2, id), int(2, 4, 3), int(24, 4, 1)];
    wire.send(&v9(&[&flow(1), &flow(2), &flow(3), &flow(4)]));
    let want = ["2000 3 6000 2000", "- 3 3 1", "10 3 30 10", "- 3 3 1"];
    assert_eq!(wire.flows("sampling raw_packets packets out_packets"), want);
}

#[test]
fn flows_that_name_no_sampler_get_the_rate_that_all_agree_on() {
    let mut wire = Wire::new();
    for (id, rate, want) in [(1, 10, "10"), (1, 20, "20"), (2, 20, "20"), (3, 30, "-")] {
        wire.send(&HEAD.ipfix(&[ipfix_options(&[&[int(302, 4, id), int(34, 4, rate)]])]));
        assert_eq!(wire.send(&ipfix(&[&[int(2, 4, 1)]])).flows("sampling"), [want]);
    }
}

#[test]
fn the_most_specific_announcement_wins() {
    let mut wire = Wire::new();
    let flow = |own, interface| [int(34, 4, own), int(10, 4, interface)];
    let message = v9(&[&flow(0, 1), &flow(0, 7), &flow(5, 7)]);
    for (scope, rate, want) in [
        (int(1, 4, 0), 100, ["100", "100", "5"]),
        (int(5, 2, 256), 200, ["200", "200", "5"]),
        (int(2, 4, 7), 300, ["200", "300", "5"]),
    ] {
        wire.send(&HEAD.v9(&[v9_options(&[&[scope, int(34, 4, rate)]])]));
        assert_eq!(wire.send(&message).flows("sampling"), want);
    }
}

#[test]
fn a_rate_for_one_domain_leaves_the_others_alone() {
    let mut wire = Wire::new();
    let options = ipfix_options(&[&[int(149, 4, 1), int(34, 4, 100)]]);
    wire.send(&Head { domain: 1, ..HEAD }.ipfix(&[options]));
    assert_eq!(wire.send(&ipfix(&[&[int(2, 4, 3)]])).flows(TOTALS), ["- 3 3"]);
}

#[test]
fn the_longest_override_replaces_what_is_announced() {
    let network = |bits| Prefix::new("192.0.2.1".parse().unwrap(), bits).unwrap();
    let sampling = vec![(network(32), 7), (network(16), 9), (network(24), 0)];
    let mut settings = Settings::default();
    settings.sampling = sampling;
    let mut wire = Wire::with(settings);
    for sender in [ROUTER, "192.0.2.2:1", "192.0.3.1:1", "10.0.0.1:1"] {
        wire.from(sender).send(&v9(&[&[int(2, 4, 3), int(34, 4, 100)]]));
    }
    assert_eq!(wire.flows(TOTALS), ["7 3 21", "100 3 300", "9 3 27", "100 3 300"]);
}

#[test]
fn a_total_too_large_for_64_bits_saturates() {
    let message = ipfix(&[&[int(1, 8, u64::MAX / 2), int(34, 4, 3)]]);
    assert_eq!(flows(&message, "bytes"), [u64::MAX.to_string()]);
}
