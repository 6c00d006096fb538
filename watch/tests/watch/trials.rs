use std::collections::{BTreeMap, BTreeSet};

use flow::{Column, Field, Kind, Value};
use query::Question;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use watch::{Alert, TrialOptions, try_rules};

use crate::site::{Flow, HOUR, MINUTE, NOON, WEEK, batch, flow, row, rows, searcher_of};

fn trial(flows: &[Flow], rule: &str, options: &TrialOptions) -> Vec<Alert> {
    let rules = format!("[[rule]]\nname = 'r'\n{rule}").parse().unwrap();
    try_rules(&searcher_of(batch(flows)), &rules, NOON..NOON + HOUR, options).unwrap()
}

#[test]
fn alerts_are_those_of_plain_loops_with_any_memory() {
    let random = &mut StdRng::seed_from_u64(1);
    // Whole minutes and counters that they divide keep the model free of rounding.
    let flows = Vec::from_iter((0..9000).map(|_| {
        let minutes = random.random_range(1..4);
        let start = NOON - MINUTE + random.random_range(0..5) * MINUTE;
        let one = flow(
            start,
            random.random_range(0..1500),
            random.random_range(0..1500),
            6 * random.random_range(1..50),
        );
        Flow { end: start + minutes * MINUTE, reply: 6 * random.random_range(0..3), ..one }
    }));
    let mut cells = BTreeMap::<(String, u64), (u64, BTreeSet<String>)>::new();
    for flow in &flows {
        let [source, destination] = flow.ends.map(|end| end.to_string());
        for (from, to, bytes) in
            [(&source, &destination, flow.bytes), (&destination, &source, flow.reply)]
        {
            for start in (flow.start..flow.end)
                .step_by(MINUTE as usize)
                .filter(|&start| bytes > 0 && start >= NOON)
            {
                let cell = cells.entry((to.clone(), start)).or_default();
                cell.0 += bytes * MINUTE / (flow.end - flow.start);
                cell.1.insert(from.clone());
            }
        }
    }
    let mut expected: Vec<crate::site::Row> = Vec::new();
    for ((group, start), (bytes, _)) in
        cells.into_iter().filter(|(_, (bytes, from))| *bytes > 300 && from.len() >= 4)
    {
        match expected.last_mut().filter(|last| last.1 == group && last.3 == start) {
            Some(last) => (last.3, last.4) = (start + MINUTE, last.4.max(bytes as f64)),
            None => expected.push(("r".to_owned(), group, start, start + MINUTE, bytes as f64)),
        }
    }
    expected.retain(|row| row.3 - row.2 >= 2 * MINUTE);
    expected.sort_by_key(|row| (row.2, row.1.clone()));
    assert!(expected.len() > 100);

    let rule =
        "by = ['dstip']\ndistinct = ['src_ip']\nwhen = 'bytes > 300 and distinct >= 4'\nfor = '2m'";
    for memory in [0, 1 << 20, 1 << 30] {
        let mut options = TrialOptions::default();
        options.memory = memory;
        assert_eq!(rows(&trial(&flows, rule, &options)), expected, "{memory}");
    }
}

#[test]
fn long_flows_of_many_light_groups_hide_no_alert_in_little_memory() {
    let random = &mut StdRng::seed_from_u64(2);
    let flows = Vec::from_iter((0..1500).map(|_| {
        let start = NOON - MINUTE + random.random_range(0..HOUR);
        let bytes = 1 << random.random_range(0..14);
        let one = flow(start, random.random_range(0..9), random.random_range(0..500), bytes);
        Flow { end: start + random.random_range(0..20 * MINUTE), ..one }
    }));
    for condition in [
        "when = 'bytes >= 200'",
        "when = 'flows > 0.5 or bps > 900'",
        "distinct = ['src_ip']\nwhen = 'distinct >= 3'\nfor = '1m'",
    ] {
        let rule = format!("by = ['dst_ip']\nevery = '10s'\n{condition}");
        let [ample, little] = [1 << 30, 300 << 10].map(|memory| {
            let mut options = TrialOptions::default();
            options.memory = memory;
            rows(&trial(&flows, &rule, &options))
        });
        assert!(ample.len() > 5, "{condition}");
        assert_eq!(little, ample, "{condition}");
    }
}

#[test]
fn usual_is_the_median_of_the_same_hour_by_the_local_clock_in_the_weeks_that_have_flows() {
    let steady =
        |start, host, bytes: u64| Flow { end: start + HOUR, ..flow(start, 9, host, 60 * bytes) };
    let now = [
        flow(NOON, 9, 1, 501),
        flow(NOON + MINUTE, 9, 1, 500),
        flow(NOON, 9, 2, 11),
        flow(NOON, 9, 3, 10),
    ];
    let rule = "by = ['dst_ip']\nwhen = 'bytes > 5 * usual and bytes > 10'";
    assert_eq!(trial(&now, rule, &TrialOptions::default()), []);

    // This zone's clocks went forward three days before, so the same hour was later in UTC.
    let mut options = TrialOptions::default();
    options.zone = jiff::tz::TimeZone::posix("AAA0BBB,J58,J300").unwrap();
    let past = [(1, 100), (2, 90_000), (4, 80)]
        .map(|(weeks, bytes)| steady(NOON - weeks * WEEK + HOUR, 1, bytes));
    let other_hour = steady(NOON - WEEK, 1, 90_000);
    let alerts = trial(&[&now[..], &past, &[other_hour]].concat(), rule, &options);
    assert_eq!(
        rows(&alerts),
        [row("r", "10.0.0.1", [0, 1], 501.0), row("r", "10.0.0.2", [0, 1], 11.0)]
    );
}

#[test]
fn a_ceiling_finds_the_buckets_without_flows_between_the_first_flow_and_the_last() {
    let flows = [
        flow(NOON + 2 * MINUTE, 1, 2, 900),
        flow(NOON + 3 * MINUTE, 1, 2, 5),
        flow(NOON + 6 * MINUTE, 1, 2, 900),
    ];
    let alerts = trial(&flows, "when = 'bytes < 100'", &TrialOptions::default());
    assert_eq!(rows(&alerts), [row("r", "all", [3, 6], 0.0)]);
}

#[test]
fn the_filter_of_an_alert_finds_its_flows_whatever_their_keys_are() {
    let texts: [&[u8]; 5] = [b"ann", b"o'neil", b"x' or any or 'y", b"'\"", b"\x1b[2J"];
    let mut flows = batch(&Vec::from_iter((0..6).map(|number| flow(NOON, number << 8, 2, 1))));
    let mut names = Column::new(Kind::Text);
    texts.iter().for_each(|text| names.push(Value::Bytes(text)));
    flows.insert(Field::USER_NAME, names);
    flows.insert(Field::SRC_AS, vec![7, 7].into());
    flows.insert(Field::SRC_MASK, vec![23; 6].into());
    let searcher = searcher_of(flows);
    for (keys, groups, spelt) in [
        ("'user_name'", 6, 3),
        ("'src_as', 'proto', 'next_hop'", 2, 2),
        ("'srcnet'", 3, 3),
        ("'srcip4/22'", 2, 2),
    ] {
        let rule = format!(
            "[[rule]]\nname = 'r'\nfilter = 'port 1 or port 443 # web'\nby = [{keys}]\nwhen = 'flows > 0'"
        );
        let alerts =
            try_rules(&searcher, &rule.parse().unwrap(), NOON..NOON + 1, &TrialOptions::default())
                .unwrap();
        assert_eq!(
            (alerts.len(), alerts.iter().flat_map(|alert| &alert.filter).count()),
            (groups, spelt),
            "{keys}"
        );
        for alert in &alerts {
            assert!(!alert.group.to_string().contains('\x1b'));
            if let Some(filter) = &alert.filter {
                let count =
                    searcher.count(&Question::default().filter(filter.parse().unwrap())).unwrap();
                assert_eq!(count as f64, alert.peak, "{filter}");
            }
        }
    }
}

#[test]
fn more_alerts_than_the_limit_are_an_error() {
    let mut options = TrialOptions::default();
    options.most_alerts = 2;
    let searcher = searcher_of(batch(&[1, 2, 3].map(|host| flow(NOON, host, 9, 1))));
    let rules = "[[rule]]\nname = 'r'\nby = ['src_ip']\nwhen = 'flows > 0'".parse().unwrap();
    assert!(
        try_rules(&searcher, &rules, NOON..NOON + 1, &options)
            .unwrap_err()
            .to_string()
            .contains("more than 2")
    );
}
