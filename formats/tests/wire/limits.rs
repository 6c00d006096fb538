//! No sender can exhaust memory, or lock others out for ever.

use super::*;

fn sender(n: u32) -> String {
    format!("10.0.{}.{}:1", n / 256, n % 256)
}

#[test]
fn a_full_table_of_exporters_refuses_until_one_is_idle() {
    let (mut wire, flow) = (Wire::limited(|it| it.exporters = 2), v9(&[&[int(4, 1, 6)]]));
    wire.from(&sender(1)).send(&flow).from(&sender(2)).send(&flow);
    assert_eq!(wire.from(ROUTER).offer(&flow), Err(WireError::TooManyExporters));
    wire.now += Limits::default().idle_ms;
    wire.from(&sender(1)).send(&flow).from(ROUTER).send(&flow);
    let kept: Vec<_> = wire.decoder.exporters().iter().map(|it| it.address.to_string()).collect();
    assert_eq!(kept, ["10.0.0.1", "192.0.2.1"]);
    assert_eq!(wire.decoder.refused(), 1);
}

#[test]
fn exporters_within_the_limit_keep_their_templates_when_more_come() {
    let mut wire = Wire::limited(|limits| limits.exporters = 40);
    let flow = [int(4, 1, 6)];
    for round in 0..10 {
        let set = if round == 0 { template(0, 256, &flow) } else { data(256, &[&flow]) };
        for number in 0..45 {
            let outcome = wire.from(&sender(number)).offer(&HEAD.v9(std::slice::from_ref(&set)));
            assert_eq!(outcome.is_ok(), number < 40);
        }
        wire.now += 20_000;
    }
    assert_eq!(wire.decoder.exporters().iter().map(|stats| stats.flows).sum::<u64>(), 9 * 40);
    assert_eq!((wire.decoder.refused(), wire.decoder.exporters_evicted()), (10 * 5, 0));

    // Those that a restart has restored are not yet idle either.
    let saved = wire.decoder.save();
    let mut wire = Wire::limited(|limits| limits.exporters = 40);
    wire.decoder.restore(&saved).unwrap();
    assert_eq!(wire.from(&sender(44)).offer(&v9(&[&flow])), Err(WireError::TooManyExporters));
}

#[test]
fn senders_of_noise_make_room_at_once() {
    let mut wire = Wire::limited(|it| it.exporters = 1);
    assert_eq!(wire.from(&sender(1)).offer(b"hello"), Err(WireError::Version(0x6865)));
    assert_eq!(wire.stats().malformed, 1);
    assert_eq!(wire.from(ROUTER).send(&v9(&[&[int(4, 1, 6)]])).flows("proto"), ["6"]);
}

#[test]
fn a_flood_of_templates_spares_the_one_in_use() {
    let mut wire = Wire::limited(|it| it.templates = 16);
    wire.send(&v9(&[&[int(4, 1, 6)]]));
    for id in 300..400 {
        wire.send(&HEAD.v9(&[template(0, id, &[int(7, 2, 0)]), set(256, &[6])]));
    }
    let stats = wire.stats();
    assert!(stats.templates <= 16);
    assert_eq!((stats.flows, stats.templates + stats.evicted), (101, 101));
}

#[test]
fn the_exporter_that_takes_most_memory_is_the_one_to_forget() {
    let mut wire = Wire::limited(|it| it.knowledge_bytes = 100_000);
    wire.send(&HEAD.v9(&[template(0, 256, &[int(4, 1, 0)])])).from(&sender(1));
    for n in 0..2000 {
        let name = ipfix_options(&[&[int(10, 4, n.into()), raw(82, &[b'x'; 100])]]);
        wire.send(&Head { domain: n, ..HEAD }.ipfix(&[name]));
    }
    assert!(wire.stats().evicted > 0 && wire.decoder.save().len() < 100_000);
    assert_eq!(wire.from(ROUTER).send(&HEAD.v9(&[set(256, &[6])])).flows("proto"), ["6"]);
}

#[test]
fn a_refused_template_takes_the_old_one_with_it() {
    let mut wire = Wire::limited(|it| it.fields = 2);
    wire.send(&HEAD.v9(&[template(0, 256, &[int(4, 1, 6)])]));
    let refusal = wire.offer(&v9(&[&[int(4, 1, 6), int(5, 1, 0), int(6, 1, 0)]]));
    assert_eq!(refusal, Err(WireError::TooManyFields { id: 256, fields: 3 }));
    assert!(wire.offer(&v9(&[&[raw(4, &[])]])).is_err());
    assert_eq!((wire.decoder.rows(), wire.stats().malformed), (0, 2));
}

#[test]
fn columns_are_bounded_across_batches_until_they_are_idle() {
    let limits = |it: &mut Limits| (it.columns, it.columns_per_exporter) = (3, 2);
    let flow = |ids: &[u16]| {
        let items = ids.iter().chain(&[4]).map(|&id| int(id, 1, 6));
        v9(&[&items.collect::<Vec<_>>()])
    };
    let (mut wire, fields) = (Wire::limited(limits), "proto ie_901 ie_902 ie_903 ie_904");
    assert_eq!(wire.send(&flow(&[901, 902, 903])).flows(fields), ["6 6 6 - -"]);
    assert_eq!(wire.from(&sender(1)).send(&flow(&[903, 904])).flows(fields), ["6 - - 6 -"]);
    assert_eq!(wire.stats().values_dropped, 1);
    wire.now += Limits::default().idle_ms;
    assert_eq!(wire.send(&flow(&[903, 904])).flows(fields), ["6 - - 6 6"]);
}

#[test]
fn held_data_gives_way_to_newer_and_to_time() {
    let limits = |it: &mut Limits| (it.held_bytes, it.held_bytes_per_exporter) = (4000, 2500);
    let mut wire = Wire::limited(limits);
    for (from, want) in [(sender(1), (2, 3)), (sender(2), (1, 4))] {
        for n in 0..5 {
            wire.from(&from).send(&HEAD.v9(&[set(256, &[n; 1000])]));
        }
        assert_eq!((wire.stats().sets_held, wire.stats().sets_dropped), want);
    }
    wire.from(&sender(1)).send(&HEAD.v9(&[template(0, 256, &[int(4, 1, 0), raw(210, &[0; 999])])]));
    assert_eq!(wire.flows("proto"), ["3", "4"]);
    wire.now += Limits::default().held_ms + 1;
    wire.send(&HEAD.v9(&[])).from(&sender(2));
    assert_eq!((wire.stats().sets_held, wire.stats().sets_dropped), (0, 5));
}

#[test]
fn tiny_records_under_many_columns_come_out_in_bounded_batches() {
    let mut wire = Wire::new();
    for _ in 0..2 {
        wire.send(&HEAD.v9(&[set(257, &[6; 60_000])]));
    }
    let wide: Vec<Item> = (1000..1250).map(|id| int(id, 1, 1)).collect();
    wire.send(&v9(&[&wide])).send(&HEAD.v9(&[template(0, 257, &[int(4, 1, 0)])]));
    assert!(wire.decoder.is_full());
    let mut rows = 0;
    while wire.decoder.rows() > 0 {
        let batch = wire.decoder.take();
        assert!(batch.rows() <= 65_536 && batch.memory() <= 48 << 20);
        rows += batch.rows();
    }
    assert_eq!((rows, wire.stats().flows), (120_001, 120_001));
}

#[test]
fn a_recycled_batch_leaves_no_trace() {
    let mut wire = Wire::new();
    wire.send(&v9(&[&[int(4, 1, 6)]])).send(&v9(&[&[
        ip(27, "2001:db8::1"),
        int(7, 2, 1),
        raw(999, b"a"),
    ]]));
    let spent = wire.decoder.take();
    wire.decoder.recycle(spent);
    let next = [v9(&[&[ip(8, "10.0.0.1"), raw(999, b"b")]]), v9(&[&[int(4, 1, 17)]])];
    let fresh = Wire::new().send(&next[0]).send(&next[1]).decoder.take();
    assert_eq!(wire.send(&next[0]).send(&next[1]).decoder.take(), fresh);
}
