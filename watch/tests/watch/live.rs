use std::collections::{HashMap, HashSet};

use query::colstore::{self, Effort, Options};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use watch::{Measure, Status};

use crate::site::{Flow, HOUR, MINUTE, NOON, Site, WEEK, flow, row, rows};

const KINDS: [&str; 6] = [
    "by = ['dst_ip']\nevery = '10s'\nwhen = 'bps > 5k'",
    "by = ['srcip4/31']\nevery = '20s'\nwhen = 'pps > 0.4 or flows >= 5'\nfor = '1m'\nfilter = 'dst port 443'",
    "by = ['src_ip']\nevery = '30s'\ndistinct = ['dst_ip']\nwhen = 'distinct > 2'",
    "by = ['dst_ip']\nevery = '30s'\nwhen = 'bytes > 3 * usual and bytes > 9k'",
    "every = '10s'\nwhen = 'bps < 9k'",
    "list = 'list.txt'\nevery = '15s'",
];

const SPAN: u64 = 10 * MINUTE;

fn random_flow(random: &mut StdRng, from: u64) -> Flow {
    let start = from + random.random_range(0..SPAN - MINUTE);
    let mut flow = flow(
        start,
        random.random_range(0..4),
        random.random_range(0..4),
        random.random_range(1..20_000),
    );
    flow.end += if random.random() { random.random_range(0..MINUTE) } else { 0 };
    flow.packets = random.random_range(1..5);
    flow.reply = if random.random_ratio(1, 4) { random.random_range(1..20_000) } else { 0 };
    flow
}

#[test]
fn flows_that_come_late_and_out_of_order_across_restarts_end_in_the_alerts_of_a_trial() {
    let rule = |(number, kind)| {
        format!("[[rule]]\nname = '{number}'\nlate = '2m'\nresolve_after = '20s'\n{kind}\n")
    };
    let rules: String = KINDS.iter().enumerate().map(rule).collect();
    let mut found = HashMap::<String, usize>::new();
    for seed in 0..6 {
        let random = &mut StdRng::seed_from_u64(seed);
        // A kill between saving a notice and reporting it hides that one from this test's view.
        let kills_at_any_time = seed % 2 == 1;
        let mut site = Site::new(&rules);
        site.write("list.txt", "10.0.0.3");
        site.add(&[flow(NOON - WEEK, 9, seed % 4, 900_000), flow(NOON, 9, 9, 99_000)]);
        let mut coming: Vec<(u64, Flow)> =
            (0..150).map(|_| random_flow(random, NOON)).map(|flow| (0, flow)).collect();
        coming.push((0, flow(NOON + SPAN - 1, 9, 9, 99_000)));
        coming
            .iter_mut()
            .for_each(|(arrival, flow)| *arrival = flow.end + random.random_range(0..40_000));

        site.start();
        site.settle();
        while site.now < NOON + SPAN + 5 * MINUTE {
            site.now += random.random_range(1..15_000);
            let now = site.now;
            site.add(&Vec::from_iter(
                coming.extract_if(.., |(arrival, _)| *arrival <= now).map(|(_, flow)| flow),
            ));
            match random.random_range(0..30) {
                0 | 1 => site.watcher = None,
                2 => site.stop(),
                3..6 => site.start(),
                6 | 7 => {
                    site.log.rotate().unwrap();
                    colstore::seal(&site.storage, Options::default()).unwrap();
                }
                8 => {
                    _ = colstore::compact(&site.storage, Options::default(), Effort::Full).unwrap()
                }
                _ => {}
            }
            if kills_at_any_time { _ = site.step() } else { site.settle() }
        }
        site.start();
        site.settle();
        site.wait(5 * MINUTE, MINUTE);

        let mut history = site.history();
        assert_eq!(
            history.iter().map(|alert| alert.id).collect::<HashSet<_>>().len(),
            history.len()
        );
        // The rule with a ceiling also fires, rightly, before the first flow and after the last.
        history.retain(|alert| alert.start_ms >= NOON && alert.end_ms <= NOON + SPAN);
        assert!(history.iter().all(|alert| !alert.is_open));
        assert_eq!(rows(&history), rows(&site.trial(NOON..NOON + SPAN)), "seed {seed}");
        history.iter().for_each(|alert| *found.entry(alert.rule.clone()).or_default() += 1);
        assert_eq!(site.problem(), None);

        let mut firing = HashMap::new();
        for notice in site.notices.iter().filter(|_| !kills_at_any_time) {
            let subject = (&notice.alert.rule, &notice.alert.group);
            match notice.status {
                Status::Firing => {
                    assert_eq!(firing.insert(subject, notice.alert.id), None, "seed {seed}")
                }
                Status::Resolved => {
                    assert_eq!(firing.remove(&subject), Some(notice.alert.id), "seed {seed}")
                }
                _ => {}
            }
        }
        assert!(firing.keys().all(|(rule, _)| *rule == "4"), "seed {seed}: {firing:?}");
    }
    assert!(found.len() == KINDS.len() && found.values().all(|&count| count > 5), "{found:?}");
}

const HEAVY: &str = "[[rule]]\nname = 'heavy'\nby = ['dst_ip']\nwhen = 'bytes > 1000'\n";

#[test]
fn an_alert_fires_in_an_open_bucket_once_and_resolves_after_a_restart() {
    let mut site = Site::new(HEAVY);
    site.start();
    for (bytes, news) in [(600, &[][..]), (401, &["firing 10.0.0.2"]), (5, &[])] {
        site.add(&[flow(NOON, 1, 2, bytes)]);
        site.settle();
        assert_eq!(site.news(), news);
        site.start();
    }
    site.wait(3 * MINUTE, MINUTE);
    assert_eq!((site.news(), site.history()[0].is_open), (vec![], true));
    site.wait(MINUTE, MINUTE);
    assert_eq!(site.news(), ["resolved 10.0.0.2"]);
    assert_eq!(rows(&site.history()), [row("heavy", "10.0.0.2", [0, 1], 1006.0)]);
}

#[test]
fn what_happened_during_a_long_downtime_is_reported_as_past() {
    let mut site = Site::new(HEAVY);
    site.start();
    site.settle();
    site.stop();
    site.now += 30 * HOUR;
    site.add(&[flow(NOON + HOUR, 1, 2, 5000), flow(site.now, 1, 3, 5000)]);
    site.start();
    site.settle();
    let mut news = site.news();
    news.sort();
    assert_eq!(news, ["firing 10.0.0.3", "past 10.0.0.2"]);
}

#[test]
fn a_clock_that_jumps_ahead_and_back_leaves_the_rules_running() {
    let mut site = Site::new(HEAVY);
    site.start();
    for now in [NOON, NOON + 50 * WEEK, NOON + MINUTE] {
        site.now = now;
        site.settle();
    }
    site.add(&[flow(site.now, 1, 2, 5000), flow(NOON - WEEK, 1, 3, 5000)]);
    site.settle();
    assert_eq!(site.news(), ["firing 10.0.0.2"]);
    assert!(
        site.lines.iter().any(|line| line.contains("too old or too far ahead")),
        "{:?}",
        site.lines
    );
}

#[test]
fn a_faulty_edit_keeps_the_old_rules_and_a_sound_one_takes_over() {
    let mut site = Site::new("[[rule]");
    site.add(&[flow(NOON, 1, 2, 1)]);
    site.start();
    site.settle();
    assert!(site.problem().unwrap().contains("no rules are running"));
    site.edit("rules.toml", HEAVY);
    assert_eq!(site.problem(), None);

    for faulty in
        [HEAVY.replace("bytes", "bites"), HEAVY.replace("dst_ip", "dst_tag_site"), String::new()]
    {
        site.edit("rules.toml", &faulty);
        assert!(site.problem().unwrap().contains("the old rules stay"), "{faulty}");
    }
    site.add(&[flow(NOON, 1, 2, 5000), flow(NOON, 1, 3, 500)]);
    site.settle();
    assert_eq!(site.news(), ["firing 10.0.0.2"]);
    site.edit("rules.toml", &HEAVY.replace("1000", "100"));
    assert_eq!((site.news(), site.problem()), (vec!["firing 10.0.0.3".to_owned()], None));
    site.edit("rules.toml", &HEAVY.replace("heavy", "other").replace("1000", "1G"));
    assert_eq!(site.news(), ["resolved 10.0.0.2", "resolved 10.0.0.3"]);
    assert_eq!(site.history().len(), 2);
}

#[test]
fn spoofed_sources_do_not_push_a_rule_past_its_memory_or_hide_a_heavy_one() {
    let mut site =
        Site::new("[[rule]]\nname = 'r'\nby = ['src_ip']\nwhen = 'bytes > 95k'\nmemory = '256K'");
    site.start();
    site.settle();
    for wave in 0..10 {
        let spoofed = (0..10_000).map(|number| flow(NOON, 100 + wave * 10_000 + number, 2, 40));
        site.add(&Vec::from_iter(spoofed.chain([flow(NOON, 1, 2, 10_000)])));
        site.settle();
        let metrics = site.watcher.as_ref().unwrap().health().metrics();
        let memory = metrics
            .lines()
            .find_map(|line| line.strip_prefix("netfli_watch_memory_bytes{rule=\"r\"} "));
        assert!((1..=256 << 10).contains(&memory.unwrap().parse::<u64>().unwrap()));
    }
    assert_eq!(site.news(), ["firing 10.0.0.1"]);
}

#[test]
fn a_store_takes_one_watcher_and_survives_damaged_files() {
    let mut site = Site::new(HEAVY);
    site.start();
    site.add(&[flow(NOON, 1, 2, 5000)]);
    site.settle();
    site.wait(HOUR, 10 * MINUTE);
    let options = watch::WatchOptions::new(site.path("rules.toml"), site.store());
    let second =
        watch::Watcher::open(query::Searcher::of_storages([site.storage.clone()]), options);
    assert!(matches!(second, Err(watch::Error::Busy(_))));

    site.stop();
    let day = "archive/alerts/2024-03-01.jsonl";
    site.write(day, &(std::fs::read_to_string(site.path(day)).unwrap() + "{\"id\":"));
    site.write("archive/alerts/state.json", "{\"rules\":");
    site.start();
    site.add(&[flow(site.now, 1, 3, 5000)]);
    site.settle();
    site.wait(HOUR, 10 * MINUTE);
    let stored = site.store().alerts(0..u64::MAX, usize::MAX).unwrap();
    assert_eq!((stored.alerts.len(), stored.warnings.len()), (2, 1));
    assert!(site.lines.iter().any(|line| line.contains("state.damaged")));

    site.now += 60 * WEEK;
    site.settle();
    assert_eq!(site.history(), []);
}

#[test]
fn a_rule_whose_field_turns_out_to_be_missing_shows_in_the_health_and_stops_no_other() {
    let mut site = Site::new(&format!(
        "{HEAVY}[[rule]]\nname = 'r'\nfilter = 'customer acme or tag site lab'\nwhen = 'bps > 1'"
    ));
    site.start();
    site.settle();
    site.add(&[flow(NOON, 1, 2, 5000)]);
    site.wait(MINUTE, MINUTE);
    assert_eq!(site.news(), ["firing 10.0.0.2"]);
    assert!(site.problem().unwrap().contains("tag_site"));
}

#[test]
fn flows_that_are_too_late_for_one_rule_are_reported_though_another_takes_them() {
    let mut site =
        Site::new(&format!("{HEAVY}[[rule]]\nname = 'slow'\nevery = '1h'\nwhen = 'bytes > 1G'"));
    site.start();
    site.settle();
    for (age, is_reported) in [(30 * MINUTE, false), (50 * MINUTE, true)] {
        site.add(&[flow(NOON - age, 1, 2, 5)]);
        site.settle();
        assert_eq!(site.lines.iter().any(|line| line.contains("too old")), is_reported);
    }
}

#[test]
fn a_flow_that_is_dated_ahead_fires_once_and_hides_no_flood() {
    let mut site = Site::new(HEAVY);
    site.start();
    site.add(&[flow(NOON + 25 * MINUTE, 1, 2, 9000)]);
    site.settle();
    site.wait(5 * MINUTE, MINUTE);
    assert_eq!(site.news(), ["firing 10.0.0.2", "resolved 10.0.0.2"]);
    site.add(&[flow(site.now, 1, 2, 5000)]);
    site.wait(HOUR, MINUTE);
    assert_eq!(site.notices.last().map(|notice| notice.alert.peak), Some(5000.0));
    assert_eq!(site.news(), ["firing 10.0.0.2", "resolved 10.0.0.2"]);
}

#[test]
fn a_rule_that_changes_its_measure_starts_new_alerts() {
    let mut site = Site::new(HEAVY);
    site.start();
    site.add(&[flow(NOON, 1, 2, 5000)]);
    site.settle();
    site.edit("rules.toml", &HEAVY.replace("bytes > 1000", "packets > 0"));
    site.wait(HOUR, 10 * MINUTE);
    let peaks = Vec::from_iter(site.history().iter().map(|alert| (alert.measure, alert.peak)));
    assert_eq!(peaks.len(), 2);
    assert!(peaks.contains(&(Measure::Bytes, 5000.0)) && peaks.contains(&(Measure::Packets, 1.0)));
}

#[test]
fn a_list_that_is_faulty_at_the_start_stops_no_other_rule_and_is_searched_once_it_is_mended() {
    let mut site = Site::new(&format!("{HEAVY}[[rule]]\nname = 'listed'\nlist = 'list.txt'"));
    site.write("list.txt", "");
    site.start();
    site.add(&[flow(NOON, 1, 2, 5000), flow(NOON - WEEK, 1, 3, 5)]);
    site.settle();
    assert_eq!(site.news(), ["firing 10.0.0.2"]);
    assert!(site.problem().unwrap().contains("that list counts as empty"));
    site.edit("list.txt", "10.0.0.3");
    assert_eq!((site.news(), site.problem()), (vec!["past 10.0.0.1 10.0.0.3".to_owned()], None));
}

#[test]
fn the_earlier_waves_of_a_flood_are_not_its_normal_traffic() {
    let mut site = Site::new("[[rule]]\nname = 'r'\nby = ['dst_ip']\nwhen = 'packets > 1000'");
    let normal = (0..100).map(|minute| flow(NOON - HOUR + minute * MINUTE, 1, 2, 500));
    site.add(&Vec::from_iter(normal));
    site.start();
    for pause in [0, 12, 5] {
        site.wait(pause * MINUTE, MINUTE);
        let wave = flow(site.now, 3, 2, 468 * 5000);
        site.add(&[Flow { proto: 17, ports: [123, 4000], flags: 0, packets: 5000, ..wave }]);
        site.wait(4000, 1000);
    }
    for alerts in [site.history(), site.trial(NOON..NOON + HOUR)] {
        let harms = alerts.iter().map(|alert| alert.signature.as_ref()?.normal_share);
        assert_eq!(Vec::from_iter(harms), [Some(0.0); 3]);
    }
}
