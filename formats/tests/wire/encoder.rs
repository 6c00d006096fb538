//! What the encoder writes, the decoder gives back.

use flow::synthetic::{Config, Shape, Traffic};
use flow::{BatchBuilder, Kind, Value};
use formats::wire::Encoder;

use super::*;

/// The flows after a round trip, and the length of the longest datagram.
fn round_trip(flows: &Batch) -> (Batch, usize) {
    let (mut wire, mut back, mut longest) = (Wire::new(), Batch::default(), 0);
    Encoder::new().encode(flows, SECS, |datagram, count| {
        let before = wire.decoder.rows();
        assert_eq!(wire.send(datagram).decoder.rows() - before, count);
        longest = longest.max(datagram.len());
    });
    back.append(&wire.decoder.take());
    let stats = wire.stats();
    assert_eq!((stats.lost_records, stats.restarts, stats.sets_held), (0, 0, 0));
    (back, longest)
}

fn is_carried(field: Field) -> bool {
    matches!(field, Field::PACKETS | Field::BYTES)
        || field.as_element().or(field.elements().first().copied()).is_some_and(|it| it.1 < 0x8000)
}

#[track_caller]
fn assert_comes_back(flows: &Batch) {
    let (back, longest) = round_trip(flows);
    assert!(longest <= 1400);
    assert_eq!(back.rows(), flows.rows());
    for row in 0..flows.rows() {
        for (field, value) in flows.row(row).filter(|(field, _)| is_carried(*field)) {
            assert_eq!(back.get(field, row), Some(value), "{field} of row {row}");
        }
    }
}

#[test]
fn synthetic_traffic_comes_back() {
    for shape in [Shape::Enterprise, Shape::Backbone] {
        Traffic::new(Config { shape, flows: 3000, ..Config::default() })
            .for_each(|flows| assert_comes_back(&flows));
    }
}

#[test]
fn every_field_with_an_element_comes_back_in_any_company() {
    let unnamed = [Field::element(0, 999), Field::element(9, 1)];
    let fields: Vec<Field> = Field::named().chain(unnamed).filter(|&it| is_carried(it)).collect();
    let mut flows = BatchBuilder::new();
    // More shapes than there are template ids.
    for row in 0..3000u64 {
        let dice = |at: u64| (row * 977 + at).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33;
        for (at, &field) in (0..).zip(&fields).filter(|(at, _)| row == 0 || dice(*at) % 3 == 0) {
            let value = match (field, field.kind()) {
                (Field::SAMPLING, _) => Value::Int(1),
                (Field::PACKETS | Field::BYTES | Field::RAW_PACKETS | Field::RAW_BYTES, _) => {
                    Value::Int(row << 30)
                }
                (_, Kind::Address) => {
                    Value::Addr(["10.0.0.1", "::1"][row as usize % 2].parse().unwrap())
                }
                (_, Kind::Text | Kind::Opaque) => Value::Bytes(&b"abcdef"[row as usize % 6..]),
                (_, kind) => {
                    Value::Int(dice(at).max(1) >> 31u32.saturating_sub(kind.bits().unwrap()) | 1)
                }
            };
            flows.set(field, value);
        }
        flows.end_row();
    }
    assert_comes_back(&flows.finish());
}

#[test]
fn totals_survive_even_if_their_rate_cannot() {
    let mut flows = BatchBuilder::new();
    for bytes in [3000, 3001] {
        flows.set(Field::BYTES, Value::Int(bytes));
        flows.set(Field::SAMPLING, Value::Int(100));
        flows.end_row();
    }
    flows.end_row();
    let (back, _) = round_trip(&flows.finish());
    assert_eq!(show(&back, "bytes raw_bytes sampling"), ["3000 30 100", "3001 3001 -", "- - -"]);
}

#[test]
fn a_large_flow_gets_a_large_datagram_but_never_one_beyond_udp() {
    for (len, fits) in [(5000, true), (70_000, false)] {
        let (mut flows, payload) = (BatchBuilder::new(), vec![7; len]);
        flows.set(Field::PAYLOAD, Value::Bytes(&payload));
        flows.end_row();
        let (back, longest) = round_trip(&flows.finish());
        assert_eq!(back.get(Field::PAYLOAD, 0), fits.then_some(Value::Bytes(&payload)));
        assert_eq!(longest > 1400, fits);
    }
}

#[test]
fn a_collector_that_starts_late_gets_the_templates_again() {
    let mut flows = Batch::with_rows(20_000);
    flows.insert(Field::START_MS, vec![NOW; 20_000].into());
    let (mut wire, mut first) = (Wire::new(), None);
    Encoder::new().encode(&flows, SECS, |datagram, count| match first {
        None => first = Some(count),
        Some(_) => wire.offer(datagram).unwrap(),
    });
    assert_eq!(wire.decoder.rows(), 20_000 - first.unwrap());
}
