//! Every encoding of time.

use super::*;

/// The start and the end of the only flow, relative to the export time.
fn span(wire: &mut Wire) -> [i64; 2] {
    let batch = wire.decoder.take();
    assert_eq!(batch.rows(), 1);
    [Field::START_MS, Field::END_MS]
        .map(|field| batch.column(field).unwrap().ints()[0] as i64 - NOW as i64)
}

fn ntp(unix_secs: u64, fraction: u64) -> u64 {
    (unix_secs + 2_208_988_800) << 32 | fraction
}

#[test]
fn uptimes_are_subtracted_as_signed_32_bit_numbers() {
    for (uptime, first, last, want) in [
        (1000, u32::MAX - 999, 500, [-2000, -500]),
        (1000, 900, 1003, [-100, 3]),
        (u32::MAX, u32::MAX - 10, 4, [-10, 5]),
    ] {
        let flow = [int(22, 4, first.into()), int(21, 4, last)];
        let message = Head { uptime, ..HEAD }.v9(&[template(0, 256, &flow), data(256, &[&flow])]);
        assert_eq!(span(Wire::new().send(&message)), want);
    }
}

#[test]
fn every_absolute_encoding_is_read_and_the_finest_wins() {
    let secs = u64::from(SECS);
    let seconds = [int(150, 4, secs - 9), int(151, 4, secs - 8)];
    let millis = [int(152, 8, NOW - 7), int(153, 8, NOW - 6)];
    for (flow, want) in [
        (seconds.to_vec(), [-9000, -8000]),
        ([seconds, millis].concat(), [-7, -6]),
        (
            vec![int(154, 8, ntp(secs - 1, 1 << 31)), int(155, 8, ntp(secs, 0xffff_ffff))],
            [-500, 999],
        ),
        (vec![int(156, 8, ntp(secs, 0)), int(157, 8, ntp(secs, 1 << 30))], [0, 250]),
        (vec![int(158, 4, 3_000_000), int(159, 4, 1500)], [-3000, -2]),
        (vec![int(152, 8, NOW - 50), int(161, 4, 20)], [-50, -30]),
        (vec![int(153, 8, NOW - 50), int(162, 4, 20_000)], [-70, -50]),
        (vec![int(152, 8, NOW - 50), int(323, 8, NOW - 1)], [-50, -1]),
        (vec![int(152, 8, NOW - 50)], [-50, -50]),
        (vec![int(152, 8, NOW), int(153, 8, NOW - 1)], [0, -1]),
    ] {
        let mut wire = Wire::new();
        assert_eq!(span(wire.send(&ipfix(&[&flow]))), want);
        assert_eq!(span(wire.send(&v9(&[&flow]))), want);
        assert_eq!(wire.stats().dated_by_export, 0);
    }
}

#[test]
fn ntp_times_go_on_after_2036() {
    let message = ipfix(&[&[int(154, 8, ntp(2_100_000_000, 0))]]);
    assert_eq!(flows(&message, "start_ms"), ["2100000000000"]);
}

#[test]
fn ipfix_uptimes_count_from_the_start_in_the_record_or_in_options() {
    let (mut wire, flow) = (Wire::new(), [int(22, 4, 1000), int(21, 4, 3000)]);
    let own = [&flow[..], &[int(160, 8, NOW - 5000)]].concat();
    assert_eq!(span(wire.send(&ipfix(&[&own]))), [-4000, -2000]);

    for wraps in [0, 1, 3] {
        let init = [int(149, 4, 0), int(160, 8, NOW - 4000 - (wraps << 32))];
        wire.send(&HEAD.ipfix(&[ipfix_options(&[&init])]));
        assert_eq!(span(wire.send(&ipfix(&[&flow]))), [-3000, -1000]);
    }
}

#[test]
fn without_a_base_a_flow_ends_at_its_export_and_is_counted() {
    let mut wire = Wire::new();
    assert_eq!(span(wire.send(&ipfix(&[&[int(22, 4, 1000), int(21, 4, 3000)]]))), [-2000, 0]);
    assert_eq!(span(wire.send(&ipfix(&[&[int(4, 1, 6)]]))), [0, 0]);
    assert_eq!(wire.stats().dated_by_export, 2);
}

#[test]
fn a_wrong_clock_is_kept_beside_the_right_one_and_shown() {
    let (mut wire, flow) = (Wire::new(), [int(21, 4, UPTIME.into())]);
    wire.send(&Head { secs: 500, ..HEAD }.v9(&[template(0, 256, &flow), data(256, &[&flow])]));
    assert_eq!(wire.flows("end_ms received_ms"), [format!("500000 {NOW}")]);
    assert_eq!(wire.stats().clock_skew_ms, Some(500_000 - NOW as i64));
}
