//! Rates, against plain loops over one-way flows.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use colstore::{Options, SummaryOptions};
use flow::{Batch, BatchBuilder, Field, Value};
use query::{
    Earlier, Every, Explanation, Question, RateOptions, Rates, SearchError, Searcher, Shortcut,
    parse_zone,
};
use rand::prelude::*;

use super::World;

const HOUR: u64 = 3_600_000;
const DAY: u64 = 24 * HOUR;

/// Zones, each with a time at which its clock changes.
const CHANGES: [(&str, u64); 4] = [
    ("Europe/Oslo", 1_729_990_800_000),
    ("Europe/Oslo", 1_711_846_800_000),
    ("Australia/Lord_Howe", 1_712_415_600_000),
    ("America/Santiago", 1_725_768_000_000),
];

#[derive(Clone, Copy)]
struct OneWay {
    start: u64,
    end: u64,
    ports: [u64; 2],
    interfaces: [u64; 2],
    counters: [u64; 3],
    /// The input interface of the record that it is from.
    record_input: u64,
}

impl OneWay {
    fn turned(self) -> OneWay {
        let [ports, interfaces] = [self.ports, self.interfaces].map(|[one, other]| [other, one]);
        OneWay { ports, interfaces, ..self }
    }

    fn share_of(&self, from: u64, to: u64) -> f64 {
        if self.end <= self.start {
            return f64::from(u8::from((from..to).contains(&self.start)));
        }
        self.end.min(to).saturating_sub(self.start.max(from)) as f64
            / (self.end - self.start) as f64
    }
}

/// Records within a day and a half of a time, and the flows that they stand for.
fn traffic(dice: &mut StdRng, around: u64, ports: u64, scale: u64) -> (Batch, Vec<OneWay>) {
    let mut records = BatchBuilder::new();
    let mut flows = Vec::new();
    for _ in 0..3000 {
        let start = dice.random_range(around - 36 * HOUR..around + 36 * HOUR);
        let length = *[1, 1, 900, 60_000, 700_000, 2 * HOUR].choose(dice).unwrap();
        let end = start + dice.random_range(0..length) - 5 * u64::from(dice.random_bool(0.05));
        let count = if dice.random_bool(0.1) { 3 } else { 1 };
        let interfaces = [0; 2].map(|_| dice.random_range(1..4));
        let flow = OneWay {
            start,
            end,
            ports: [0; 2].map(|_| dice.random_range(0..ports)),
            interfaces,
            record_input: interfaces[0],
            counters: [dice.random_range(0..100_000) * scale, dice.random_range(0..90), count],
        };
        let mut values = vec![(Field::START_MS, start), (Field::END_MS, end)];
        values.extend([Field::SRC_PORT, Field::DST_PORT].into_iter().zip(flow.ports));
        values.extend([Field::IN_IF, Field::OUT_IF].into_iter().zip(flow.interfaces));
        let counters = [Field::BYTES, Field::PACKETS, Field::FLOWS].into_iter().zip(flow.counters);
        values.extend(counters.take(if count == 1 { 2 } else { 3 }));
        flows.push(flow);
        if dice.random_bool(0.3) {
            let counters = [dice.random_range(0..9000), dice.random_range(1..9), count];
            values.extend([Field::OUT_BYTES, Field::OUT_PACKETS].into_iter().zip(counters));
            flows.push(OneWay { counters, ..flow.turned() });
        }
        values.into_iter().for_each(|(field, int)| records.set(field, Value::Int(int)));
        records.end_row();
    }
    (records.finish(), flows)
}

fn searcher_of(records: Batch) -> (World, Searcher) {
    let summaries = SummaryOptions { min_rows: 1, space: 2000 };
    let options = Options::DEFAULT.with_segment_rows(700).with_summaries(summaries);
    let world = World::with(options, vec![records]);
    let searcher = Searcher::of_snapshots([Arc::clone(world.archive.snapshot())]);
    (world, searcher)
}

fn csv(rates: &Rates) -> String {
    let mut text = Vec::new();
    rates.rows().write_csv(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[track_caller]
fn assert_near(got: f64, wanted: f64, slack: f64, case: &str) {
    assert!((got - wanted).abs() <= slack + wanted * 1e-9, "{case}: {got}, not {wanted}");
}

#[test]
fn rates_are_those_of_plain_loops_and_add_up_to_the_flows_for_any_window_and_bucket() {
    type Key = fn(&OneWay) -> u64;
    type Test = fn(&OneWay) -> bool;
    let keys: [(&str, Key); 3] = [
        ("dstport", |flow| flow.ports[1]),
        ("inif", |flow| flow.interfaces[0]),
        ("out_interface", |flow| flow.interfaces[1]),
    ];
    let filters: [(&str, Test); 5] = [
        ("any", |_| true),
        ("out if 2", |flow| flow.interfaces[1] == 2),
        ("not in_interface 3", |flow| flow.interfaces[0] != 3),
        ("not src port 1", |flow| flow.ports[0] != 1),
        ("packets > 4 and dst port < 9", |flow| flow.counters[1] > 4 && flow.ports[1] < 9),
    ];
    let records: [(&str, Test); 4] = [
        ("any", |_| true),
        ("any", |_| true),
        ("not in if 1", |flow| flow.record_input != 1),
        ("in if 2 and flows > 0", |flow| flow.record_input == 2),
    ];
    let mut summarised = 0;
    for seed in 0..8 {
        let dice = &mut StdRng::seed_from_u64(seed);
        let (zone, change) = CHANGES[seed as usize % 4];
        let (batch, flows) =
            traffic(dice, change, [5, 400][seed as usize / 4], [1, 1, 1 << 47][seed as usize % 3]);
        let (_world, searcher) = searcher_of(batch);
        for round in 0..20 {
            let grain = *[1, 300_000, 300_000].choose(dice).unwrap();
            let from = (change - dice.random_range(1..40 * HOUR)) / grain * grain;
            let to = (change + dice.random_range(HOUR..40 * HOUR)) / grain * grain;
            let &(word, key) = keys.choose(dice).unwrap();
            let &(filter, passes) = filters.choose(dice).unwrap();
            let mut question = Question::default().filter(filter.parse().unwrap());
            question.limit = *[None, Some(2)].choose(dice).unwrap();
            if round > 0 {
                question = question.starting_from(from).starting_before(to);
            }
            let mut options = RateOptions::default();
            options.keys = word.parse().unwrap();
            options.zone = parse_zone(zone).unwrap();
            options.in_and_out = dice.random();
            let (records, is_chosen) = *records.choose(dice).unwrap();
            options.records = records.parse().unwrap();
            let measure = dice.random_range(0..3);
            options.ranked_by = [Field::BYTES, Field::PACKETS, Field::FLOWS][measure];
            let every = ["25m", "1h", "97m", "2h", "1d", "1w", "month"].choose(dice).unwrap();
            options.every = every.parse().unwrap();
            let case = format!("{seed}: {from}..{to} by {word} every {every}, {filter}, {records}");

            let explanation = Explanation::default();
            let rates =
                searcher.clone().explain_in(&explanation).rates(&question, &options).unwrap();
            summarised += usize::from(explanation.bytes_read() == 0);
            let scanned = searcher.clone().without(Shortcut::Summaries).rates(&question, &options);
            assert_eq!(csv(&rates), csv(&scanned.unwrap()), "{case}");

            let buckets: Vec<_> =
                (0..rates.buckets()).map(|bucket| rates.bucket_ms(bucket)).collect();
            assert!(buckets.is_sorted_by(|one, next| one.end == next.start), "{case}");
            let shown = buckets[0].start..buckets[buckets.len() - 1].end;
            assert!(round == 0 || shown == (from..to), "{case}");
            let groups: BTreeMap<String, usize> = (0..rates.groups())
                .map(|group| (rates.key_cells(group)[0].to_string(), group))
                .collect();

            let mut weights = BTreeMap::<u64, f64>::new();
            for direction in 0..rates.directions() {
                let mut bytes = vec![vec![0.0; buckets.len()]; rates.groups()];
                let mut totals = [0.0; 3];
                let seen =
                    flows.iter().map(|flow| if direction == 1 { flow.turned() } else { *flow });
                for flow in seen.filter(passes).filter(is_chosen) {
                    let share = flow.share_of(shown.start, shown.end);
                    assert!(round > 0 || share == 1.0, "{case}");
                    if share == 0.0 {
                        continue;
                    }
                    (0..3).for_each(|at| totals[at] += flow.counters[at] as f64 * share);
                    *weights.entry(key(&flow)).or_default() +=
                        flow.counters[measure] as f64 * share;
                    let group =
                        groups.get(&key(&flow).to_string()).or(groups.get("others")).unwrap();
                    for (sum, time) in bytes[*group].iter_mut().zip(&buckets) {
                        *sum += flow.counters[0] as f64 * flow.share_of(time.start, time.end);
                    }
                }
                for (group, own) in bytes.iter().enumerate() {
                    for (bucket, (&wanted, time)) in own.iter().zip(&buckets).enumerate() {
                        let got = rates.bps(group, direction, bucket) / 8000.0
                            * (time.end - time.start) as f64;
                        assert_near(got, wanted, 0.5, &case);
                    }
                }
                for (at, wanted) in totals.into_iter().enumerate() {
                    let got: u128 =
                        (0..rates.groups()).map(|group| rates.totals(group, direction)[at]).sum();
                    assert_near(got as f64, wanted, 0.5 + rates.groups() as f64 / 2.0, &case);
                }
            }
            // Groups often have the same number of flows.
            let most = weights.values().copied().fold(0.0, f64::max);
            let first = weights.iter().find(|(key, _)| groups.get(&key.to_string()) == Some(&0));
            assert_near(first.map_or(0.0, |(_, &weight)| weight), most, 0.05, &case);
        }
    }
    assert!(summarised >= 15, "only {summarised} questions were answered from summaries");
}

#[test]
fn a_window_may_end_anywhere_between_segments_and_still_take_their_summaries() {
    // Three bursts within the same five minutes, each in a segment of its own.
    let first = CHANGES[0].1 + 10_000;
    let burst = |number: u64| {
        let mut records = BatchBuilder::new();
        for row in 0..700 {
            let start = first + number * 60_000 + row;
            let values = [Field::START_MS, Field::END_MS, Field::IN_IF, Field::BYTES];
            for (field, int) in values.into_iter().zip([start, start + row % 2 * 5000, 1, 1000]) {
                records.set(field, Value::Int(int));
            }
            records.end_row();
        }
        records.finish()
    };
    let summaries = SummaryOptions { min_rows: 1, space: 2000 };
    let options = Options::DEFAULT.with_segment_rows(700).with_summaries(summaries);
    let world = World::with(options, (0..3).map(burst).collect());
    let searcher = Searcher::of_snapshots([Arc::clone(world.archive.snapshot())]);
    let times = [0, 1, 698, 699, 700, 5698, 5699, 5700, 30_000, 60_000, 60_001, 65_699, 125_699];
    for (from, to) in times.into_iter().flat_map(|from| times.map(|to| (from, to))) {
        if from >= to {
            continue;
        }
        let question = Question::default().starting_from(first + from).starting_before(first + to);
        let explanation = Explanation::default();
        let [summarised, scanned] = [
            searcher.clone().explain_in(&explanation),
            searcher.clone().without(Shortcut::Summaries),
        ]
        .map(|searcher| csv(&searcher.rates(&question, &RateOptions::default()).unwrap()));
        assert_eq!(summarised, scanned, "{from}..{to}");
        if [from, to].iter().all(|time| [0, 30_000, 60_000, 125_699].contains(time)) {
            assert_eq!(explanation.bytes_read(), 0, "{from}..{to}");
        }
    }
}

#[test]
fn the_leaders_are_the_same_in_little_memory_and_all_groups_are_refused_there() {
    let (records, _) = traffic(&mut StdRng::seed_from_u64(1), CHANGES[0].1, 60_000, 1);
    let (_world, searcher) = searcher_of(records);
    let mut options = RateOptions::default();
    options.keys = "srcport,dstport".parse().unwrap();
    options.every = "12h".parse().unwrap();
    let leaders = Question::default().limit(3);
    let small = searcher.clone().with_memory(20_000 * (rayon::current_num_threads() + 1));
    let wanted = csv(&searcher.rates(&leaders, &options).unwrap());
    assert_eq!(csv(&small.rates(&leaders, &options).unwrap()), wanted);
    assert!(matches!(small.rates(&Question::default(), &options), Err(SearchError::OverLimit(_))));
}

#[test]
fn days_follow_the_clock_and_an_earlier_day_has_that_day_s_rates() {
    let change = CHANGES[0].1;
    let (records, _) = traffic(&mut StdRng::seed_from_u64(2), change, 3, 1);
    let (_world, searcher) = searcher_of(records);
    let mut options = RateOptions::default();
    options.zone = parse_zone("Europe/Oslo").unwrap();
    options.every = Every::Length(Duration::from_millis(DAY));
    let days = searcher.rates(&Question::default(), &options).unwrap();
    let hours = (0..3).map(|day| days.bucket_ms(day)).map(|time| (time.end - time.start) / HOUR);
    assert_eq!(Vec::from_iter(hours), [24, 24, 25]);

    let noon = change + 10 * HOUR;
    let from = |start| Question::default().starting_from(start).starting_before(start + 3 * HOUR);
    options.every = "1h".parse().unwrap();
    let before = searcher.rates(&from(noon - 25 * HOUR), &options).unwrap();
    options.compare = Some(Earlier::Day);
    let both = searcher.rates(&from(noon), &options).unwrap();
    for hour in 0..3 {
        assert_eq!(both.earlier_bps(0, 0, hour), Some(before.bps(0, 0, hour)));
        assert_ne!(both.bps(0, 0, hour), before.bps(0, 0, hour));
    }
    options.compare = Some(Earlier::Period);
    let next = searcher.rates(&from(noon + 3 * HOUR), &options).unwrap();
    assert!((0..3).all(|hour| next.earlier_bps(0, 0, hour) == Some(both.bps(0, 0, hour))));
}
