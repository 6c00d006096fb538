//! Summaries never change an answer.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::path::Path;
use std::time::Duration;

use colstore::{
    Anonymisation, CryptoPan, Disk, Effort, Log, Options, Retention, Snapshot, SummaryOptions,
    Writer,
};
use flow::synthetic::{Config, Traffic};
use flow::{Batch, Column, Field, Value};
use jiff::tz::{Offset, TimeZone};
use query::{Explanation, Filter, Grouping, Question, Searcher, Shortcut, Steps, Window};
use rand::prelude::*;

const DAY_MS: u64 = 86_400_000;
/// Three days before spans of 8 and of 64 days begin.
const FIRST_MS: u64 = (19_200 - 3) * DAY_MS;
const DAYS: u64 = 7;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Spread {
    Skewed,
    /// All counters are equal, and the keys nearly so.
    Flat,
    /// A few flows are far larger than all others together.
    Bursts,
    NearOverflow,
    Gaps,
}

fn address(host: u64) -> IpAddr {
    match host % 7 {
        3 => Ipv6Addr::from_bits(0x2001_0db8 << 96 | u128::from(host)).into(),
        5 => Ipv4Addr::from_bits(u32::MAX - host as u32).into(),
        _ => Ipv4Addr::from_bits(0x0a00_0000 + host as u32).into(),
    }
}

fn flows(dice: &mut StdRng, spread: Spread, day: u64, rows: usize) -> Batch {
    let skew = if spread == Spread::Flat { 1 } else { 6 };
    let key = |dice: &mut StdRng, values: f64| (dice.random::<f64>().powi(skew) * values) as u64;
    let counter = |dice: &mut StdRng| match spread {
        Spread::Flat => 100,
        Spread::Bursts if dice.random_ratio(1, 400) => 1 << dice.random_range(30..33),
        Spread::NearOverflow if dice.random_ratio(1, 300) => u64::MAX >> dice.random_range(0..4),
        _ => dice.random_range(0..2000),
    };
    let mut fields = vec![
        Field::START_MS,
        Field::END_MS,
        Field::SRC_IP,
        Field::DST_IP,
        Field::SRC_PORT,
        Field::DST_PORT,
        Field::PROTO,
        Field::EXPORTER,
        Field::IN_IF,
        Field::SRC_AS,
        Field::TCP_FLAGS,
        Field::PACKETS,
        Field::BYTES,
    ];
    if spread == Spread::Gaps && !day.is_multiple_of(3) {
        fields.extend([Field::OUT_BYTES, Field::FLOWS, Field::OUT_IF]);
    }
    let mut columns: Vec<Column> = fields.iter().map(|field| Column::new(field.kind())).collect();
    for row in 0..rows as u64 {
        let start = FIRST_MS + day * DAY_MS + row * (DAY_MS - 60_000) / rows as u64;
        for (&field, column) in fields.iter().zip(&mut columns) {
            let value = match field {
                Field::START_MS => Value::Int(start),
                Field::END_MS => Value::Int(start + dice.random_range(0..60_000)),
                Field::SRC_IP | Field::DST_IP if dice.random_ratio(1, 20) => {
                    Value::Addr(address(1000 * (day + 1) + key(dice, 50.0)))
                }
                Field::SRC_IP | Field::DST_IP => Value::Addr(address(key(dice, 400.0))),
                Field::EXPORTER => Value::Addr(address(dice.random_range(2..4))),
                Field::SRC_PORT | Field::DST_PORT | Field::SRC_AS => Value::Int(key(dice, 600.0)),
                Field::PROTO => Value::Int([6, 6, 17][dice.random_range(0..3)]),
                Field::IN_IF | Field::OUT_IF | Field::FLOWS => Value::Int(dice.random_range(0..3)),
                Field::TCP_FLAGS => Value::Int(1 << key(dice, 8.0)),
                _ => Value::Int(counter(dice)),
            };
            // A flow without both times would be as young as the test.
            let is_absent =
                spread == Spread::Gaps && field != Field::END_MS && dice.random_ratio(1, 30);
            column.push_option((!is_absent).then_some(value));
        }
    }
    let mut batch = Batch::with_rows(rows);
    fields.into_iter().zip(columns).for_each(|(field, column)| batch.insert(field, column));
    batch
}

fn write(folder: &Path, options: Options, batches: impl IntoIterator<Item = Batch>) {
    let mut writer = Writer::open(Disk::open(folder), options).unwrap();
    batches.into_iter().for_each(|flows| writer.append(&flows).unwrap());
    writer.finish().unwrap();
}

fn pick<T: Copy>(dice: &mut StdRng, among: &[T]) -> T {
    *among.choose(dice).unwrap()
}

fn random_question(dice: &mut StdRng) -> Question {
    let filters = [
        "proto tcp",
        "not proto tcp",
        "exporter 10.0.0.2",
        "in if 1",
        "dst port < 20",
        "bytes > 500",
        "bytes >= 0",
        "src net 10.0.0.0/26",
        "ip 10.0.3.233",
        "ip in [2001:db8::7d5 255.255.244.70 192.0.2.1]",
        "ip 10.0.7.208 and not dst ip 10.0.0.0",
    ];
    let filter = if dice.random() { "any" } else { pick(dice, &filters) };
    let mut question = Question::default().filter(filter.parse().unwrap());
    let from = FIRST_MS + dice.random_range(0..2 * DAY_MS);
    let to = from + dice.random_range(3 * DAY_MS..6 * DAY_MS);
    question = match dice.random_range(0..5) {
        0 => question.starting_from(from).starting_before(to),
        1 => question.within(Window::Between(from, Some(to))),
        _ => question,
    };
    if dice.random_ratio(1, 3) {
        question = question
            .fields([pick(dice, &[Field::BYTES, Field::FLOWS, Field::END_MS]), Field::TCP_FLAGS]);
    }
    if dice.random_ratio(1, 3) {
        let keys = pick(dice, &["proto", "exporter", "exporter,in_if", "proto,out_if", "dstport"]);
        let minutes = pick(dice, &[5, 7, 60, 360, 1440]);
        let zone =
            TimeZone::fixed(Offset::from_seconds(pick(dice, &[0, 3600, 19_800, -60])).unwrap());
        let grouping: Grouping = keys.parse().unwrap();
        return question.group_by(grouping.every(Duration::from_secs(60 * minutes), zone));
    }
    for _ in 0..pick(dice, &[1, 1, 1, 2]) {
        let words = [
            "srcip",
            "dstip",
            "ip",
            "srcport",
            "port",
            "srcas",
            "if",
            "proto",
            "exporter",
            "srcip4/28",
            "srcip,dstip",
        ];
        let word = pick(dice, &words);
        let grouping = Grouping::of_statistic(word).or_else(|_| word.parse()).unwrap();
        let grouping = if dice.random_ratio(1, 6) { grouping.per_protocol() } else { grouping };
        let order = pick(dice, &["bytes", "bytes", "packets", "flows", "ibyte", "obyte", "bps"]);
        question = question.rank(grouping, order.parse().unwrap());
    }
    question.limit(pick(dice, &[1, 3, 10, 10, 500]))
}

/// Counts in `seen` the lines of the explanations that show which ways were taken.
fn compare(folder: &Path, dice: &mut StdRng, seen: &mut BTreeMap<&str, usize>, context: &str) {
    let searcher = Searcher::open(folder).unwrap().allowing_missing_fields();
    let scanner = searcher.clone().without(Shortcut::Summaries);
    for _ in 0..14 {
        let question = random_question(dice);
        let explanation = Explanation::default();
        let found = searcher.clone().explain_in(&explanation).answer(&question).unwrap();
        let expected = scanner.answer(&question).unwrap();
        let context = format!("{context}\n{question:?}\n{explanation}");
        assert_eq!(found.totals, expected.totals, "{context}");
        assert_eq!(found.tables, expected.tables, "{context}");
        let text = explanation.to_string();
        let has_looked_up = text
            .lines()
            .any(|line| line.starts_with("Completed") && !line.ends_with(" 0 segments"));
        *seen.entry("looked up").or_default() += usize::from(has_looked_up);
        for words in ["From summaries", "candidates", "do not settle", "Days without"] {
            *seen.entry(words).or_default() += usize::from(text.contains(words));
        }
    }

    let steps = Steps::covering(FIRST_MS, FIRST_MS + DAYS * DAY_MS, 40, TimeZone::UTC);
    let by = pick(dice, &["proto", "dstip"]).parse().unwrap();
    let question = Question::default().rank(by, "packets".parse().unwrap()).limit(2);
    let [found, expected] = [searcher, scanner].map(|searcher| {
        let timeline = searcher.timeline(&question, &steps).unwrap();
        (timeline.groups, timeline.sums, timeline.rest, timeline.totals)
    });
    assert_eq!(found, expected, "{context}");
}

#[test]
fn answers_are_the_same_with_and_without_summaries_after_every_kind_of_upkeep() {
    let mut seen = BTreeMap::new();
    let spreads =
        [Spread::Skewed, Spread::Flat, Spread::Bursts, Spread::NearOverflow, Spread::Gaps];
    for seed in 0..15 {
        let dice = &mut StdRng::seed_from_u64(seed);
        let spread = spreads[seed as usize % 5];
        let summaries = SummaryOptions { min_rows: 400, space: [25, 60, 400][seed as usize % 3] };
        let options = Options::DEFAULT.with_segment_rows(1200).with_summaries(summaries);
        let folder = tempfile::tempdir().unwrap();
        let storage = Disk::open(folder.path());
        write(folder.path(), options, (0..DAYS).map(|day| flows(dice, spread, day, 2500)));
        let now_ms = FIRST_MS + DAYS * DAY_MS;
        let mut jobs = ["late", "log", "compact", "cold", "expire", "erase", "anonymise", "repair"];
        jobs.shuffle(dice);
        for job in ["nothing"].into_iter().chain(jobs.into_iter().take(4)) {
            match job {
                "late" => write(folder.path(), options, [flows(dice, spread, 2, 300)]),
                "log" => Log::open(storage.clone())
                    .unwrap()
                    .append(&flows(dice, spread, DAYS - 1, 300))
                    .unwrap(),
                "compact" => drop(
                    colstore::compact(&storage, options.with_segment_rows(4000), Effort::Full)
                        .unwrap(),
                ),
                "cold" => drop(
                    colstore::compact(
                        &storage,
                        options.with_cold_after(Some(Duration::ZERO)),
                        Effort::Full,
                    )
                    .unwrap(),
                ),
                "expire" => {
                    let keep = Duration::from_millis(DAYS * DAY_MS - DAY_MS / 3);
                    colstore::expire(&storage, &Retention::default().with_keep(Some(keep)), now_ms)
                        .unwrap();
                }
                "erase" => {
                    let question = Question::default()
                        .filter("dst ip 10.0.0.0".parse().unwrap())
                        .starting_from(now_ms - 2 * DAY_MS);
                    assert!(
                        Searcher::of_storages([storage.clone()]).erase(&question).unwrap()[0].flows
                            > 0
                    );
                }
                "anonymise" => {
                    let rule = Anonymisation::new(
                        Duration::from_millis(11 * DAY_MS / 2),
                        CryptoPan::parse(&[b'k'; 32]).unwrap(),
                    );
                    assert!(
                        colstore::anonymise(&storage, &rule, now_ms, Effort::Full).unwrap() > 0
                    );
                }
                "repair" => {
                    std::fs::remove_file(folder.path().join("manifest")).unwrap();
                    colstore::repair(&storage, false).unwrap();
                }
                _ => {}
            }
            if dice.random() {
                colstore::summarise(&storage, summaries, Effort::Full).unwrap();
            }
            assert!(Snapshot::take(storage.clone()).unwrap().verify_records().is_empty());
            compare(
                folder.path(),
                dice,
                &mut seen,
                &format!("seed {seed}, {spread:?}, after {job}"),
            );
        }
    }
    assert!(seen.values().all(|&questions| questions >= 10), "{seen:?}");
}

const SMALL: SummaryOptions = SummaryOptions { min_rows: 400, space: 60 };

fn summarised_week() -> tempfile::TempDir {
    let dice = &mut StdRng::seed_from_u64(1);
    let folder = tempfile::tempdir().unwrap();
    let options = Options::DEFAULT.with_segment_rows(1200).with_summaries(SMALL);
    write(folder.path(), options, (0..DAYS).map(|day| flows(dice, Spread::Skewed, day, 2500)));
    folder
}

fn summary_files(folder: &Path) -> Vec<std::path::PathBuf> {
    let files = folder.read_dir().unwrap().map(|file| file.unwrap().path());
    files.filter(|file| file.extension() == Some("summary".as_ref())).collect()
}

#[test]
fn a_damaged_summary_is_passed_over_reported_and_made_anew() {
    let folder = summarised_week();
    let storage = Disk::open(folder.path());
    let dice = &mut StdRng::seed_from_u64(2);
    let files = summary_files(folder.path());
    for file in &files {
        let mut bytes = std::fs::read(file).unwrap();
        let at = dice.random_range(0..bytes.len());
        bytes[at] ^= 1;
        std::fs::write(file, bytes).unwrap();
    }
    compare(folder.path(), dice, &mut BTreeMap::new(), "damaged");
    let copy = tempfile::tempdir().unwrap();
    assert_eq!(colstore::backup(&storage, &Disk::open(copy.path())).unwrap().flows, DAYS * 2500);
    assert!(Snapshot::take(Disk::open(copy.path())).unwrap().verify_records().is_empty());
    let faults = || Snapshot::take(storage.clone()).unwrap().verify_records().len();
    assert_eq!((faults(), files.len() as u64), (files.len(), DAYS + 3));
    assert_eq!(colstore::summarise(&storage, SMALL, Effort::Full).unwrap(), DAYS + 3);
    assert_eq!((faults(), summary_files(folder.path()).len()), (0, files.len()));
}

#[test]
fn erasing_removes_the_summaries_that_knew_the_flows_and_steps_leave_the_ends_alone() {
    let folder = summarised_week();
    let storage = Disk::open(folder.path());
    let copy = tempfile::tempdir().unwrap();
    let back_up = || {
        colstore::backup(&storage, &Disk::open(copy.path()))
            .map(|_| summary_files(copy.path()).len())
    };
    assert_eq!(back_up().unwrap() as u64, DAYS + 3);
    let question = Question::default().filter("ip 10.0.0.0".parse().unwrap());
    Searcher::of_storages([storage.clone()]).erase(&question).unwrap();
    assert!(summary_files(folder.path()).is_empty());
    assert_eq!(back_up().unwrap(), 0);
    while colstore::summarise(&storage, SMALL, Effort::Step).unwrap() == 1 {}
    assert_eq!(summary_files(folder.path()).len() as u64, DAYS - 2);
}

#[test]
fn compaction_adds_summaries_within_their_space_and_a_top_list_then_reads_no_segment() {
    let folder = tempfile::tempdir().unwrap();
    let storage = Disk::open(folder.path());
    let day = |day| {
        Traffic::new(Config {
            flows: 280_000,
            start_ms: FIRST_MS + day * DAY_MS,
            ..Config::default()
        })
    };
    write(
        folder.path(),
        Options::DEFAULT.with_summaries(SummaryOptions::NONE),
        (0..2).flat_map(day),
    );
    let question =
        Question::default().rank("dstport".parse().unwrap(), "flows".parse().unwrap()).limit(3);
    let ask = |question: &Question| {
        let explanation = Explanation::default();
        let answer = Searcher::open(folder.path())
            .unwrap()
            .explain_in(&explanation)
            .answer(question)
            .unwrap();
        (answer.tables, explanation)
    };
    let size = || {
        folder
            .path()
            .read_dir()
            .unwrap()
            .map(|file| file.unwrap().metadata().unwrap().len())
            .sum::<u64>()
    };
    let (scanned, explanation) = ask(&question);
    assert!(explanation.bytes_read() > 0);
    let before = size();

    assert_eq!(colstore::compact(&storage, Options::DEFAULT, Effort::Full).unwrap().merged, 2);
    assert_eq!(colstore::summarise(&storage, SummaryOptions::DEFAULT, Effort::Full).unwrap(), 3);
    let (summed, explanation) = ask(&question);
    assert_eq!((summed, explanation.bytes_read()), (scanned, 0), "{explanation}");
    assert!(size() < before * 107 / 100, "{} bytes after {before}", size());
    let absent: Filter = "ip 100.64.3.1".parse().unwrap();
    let (_, explanation) = ask(&Question::default().filter(absent));
    assert!(explanation.to_string().contains("Segments: 0 read"), "{explanation}");
}

#[test]
fn a_burst_is_looked_up_only_until_it_cannot_win() {
    // Port 1 has 640,000 bytes. Port 2 has 584,000 in one segment, and `trickle` in each of the 63
    // others, where that is too little for the summary.
    let winner_and_segments_read = |trickle: u64| {
        let segment = |number: u64| {
            let mut ports = Vec::from_iter((0..500).map(|row| 1000 + number * 500 + row));
            let mut bytes = vec![1000; 500];
            let mut counts = vec![2; 500];
            ports[..2].copy_from_slice(&[1, 2]);
            bytes[..2].copy_from_slice(&[10_000, if number == 0 { 584_000 } else { trickle }]);
            counts[1] = 1;
            let mut flows = Batch::with_rows(500);
            flows.insert(Field::START_MS, vec![FIRST_MS + number; 500].into());
            flows.insert(Field::DST_PORT, ports.into());
            flows.insert(Field::BYTES, bytes.into());
            flows.insert(Field::PACKETS, counts.clone().into());
            flows.insert(Field::FLOWS, counts.into());
            flows
        };
        let folder = tempfile::tempdir().unwrap();
        let options = Options::DEFAULT.with_segment_rows(500).with_summaries(SMALL);
        write(folder.path(), options, (0..64).map(segment));

        let question =
            Question::default().rank("dstport".parse().unwrap(), "bytes".parse().unwrap()).limit(1);
        let explanation = Explanation::default();
        let searcher = Searcher::open(folder.path()).unwrap().allowing_missing_fields();
        let table = searcher.explain_in(&explanation).answer(&question).unwrap().tables.remove(0);
        let text = explanation.to_string();
        let completed = text.lines().find(|line| line.starts_with("Completed")).expect(&text);
        let segments: usize = completed.rsplit(' ').nth(1).unwrap().parse().unwrap();
        let winner = [Field::DST_PORT, Field::BYTES].map(|field| table.column(field).unwrap());
        (winner.map(|column| column.ints()[0]), segments)
    };
    assert_eq!(winner_and_segments_read(1), ([1, 640_000], 8));
    assert_eq!(winner_and_segments_read(999), ([2, 584_000 + 63 * 999], 63));
}

#[test]
fn estimates_know_addresses_and_which_ports_go_with_a_protocol() {
    let dice = &mut StdRng::seed_from_u64(1);
    let fields = [Field::PROTO, Field::SRC_PORT, Field::DST_PORT, Field::SRC_IP, Field::BYTES];
    let mut columns = fields.map(|_| Vec::new());
    for _ in 0..200_000 {
        let service = if dice.random() { 53 } else { 443 };
        let proto = if service == 443 || dice.random_ratio(1, 50) { 6 } else { 17 };
        let mut ports = [dice.random_range(1024..65_536), service];
        ports.shuffle(dice);
        let source = if dice.random() {
            0x0a01_0000 + dice.random_range(0..2048)
        } else {
            dice.random_range(1 << 31..3 << 30)
        };
        let row = [proto, ports[0], ports[1], source, dice.random()];
        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
    }
    let mut batch = Batch::with_rows(200_000);
    fields
        .into_iter()
        .zip(columns)
        .for_each(|(field, values)| batch.insert(field, Column::narrow(field.kind(), values)));
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), Options::DEFAULT, [batch]);
    let searcher = Searcher::open(folder.path()).unwrap();
    for filter in [
        "proto tcp and dst port 53 and src port > 1023",
        "src net 10.1.2.0/24",
        "src net 128.0.0.0/4",
    ] {
        let question = Question::default().filter(filter.parse().unwrap());
        let estimate = searcher.estimate(&question).unwrap();
        let actual = searcher.count(&question).unwrap();
        let is_near = |rows: u64| rows.abs_diff(actual) < actual / 3;
        assert!(
            is_near(estimate.low) && is_near(estimate.high),
            "{filter}: {estimate} for {actual}"
        );
    }
    assert!(folder.path().join("asked").exists(), "the searcher has fed the tuning");
}

#[test]
fn adding_to_an_archive_without_summaries_does_not_summarise_its_history() {
    let dice = &mut StdRng::seed_from_u64(1);
    let folder = tempfile::tempdir().unwrap();
    let options = Options::DEFAULT.with_segment_rows(1200);
    write(folder.path(), options, (3..9).map(|day| flows(dice, Spread::Skewed, day, 2500)));
    write(folder.path(), options.with_summaries(SMALL), [flows(dice, Spread::Skewed, 9, 2500)]);
    assert_eq!(summary_files(folder.path()).len(), 2, "the new day, and the one before");
}
