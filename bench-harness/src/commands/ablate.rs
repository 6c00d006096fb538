//! `ablate`: what an archive and its questions cost without each paper's technique.
//!
//! Every figure is a ratio to the default, so that above 1 the technique pays. The two sides of a ratio
//! take turns, and must give the same answers.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bench_harness::{Input, Output, Report, Scratch, Table, disk_bytes};
use colstore::{Archive, Disk, Effort, Encoding, Log, Options, Order, SummaryOptions, Writer};
use flow::{Batch, Field, Value};
use query::{Grouping, Question, Searcher, Shortcut};

/// The flows of one record of a log, at 10,000 flows a second, and of a log at five minutes.
const RECORD_ROWS: usize = 4000;
const LOG_ROWS: usize = 500_000;

const KINDS: [&str; 7] =
    ["Address", "Port", "Scan", "Filtered sums", "Filtered top", "Top", "Series"];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// How often each question is timed; the best run counts
    #[arg(long, value_name = "N", default_value_t = 15)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    #[command(flatten)]
    scratch: Scratch,
    #[command(flatten)]
    output: Output,
}

/// An archive on disk.
struct Built {
    searcher: Searcher,
    bytes: f64,
    seconds: f64,
}

impl Built {
    fn of(folder: &Path, write: impl FnOnce() -> Result<()>) -> Result<Built> {
        let began = Instant::now();
        write()?;
        let seconds = began.elapsed().as_secs_f64();
        Ok(Built { searcher: Searcher::open(folder)?, bytes: disk_bytes(folder)? as f64, seconds })
    }

    fn archive(folder: &Path, flows: &Batch, options: Options) -> Result<Built> {
        Built::of(folder, || {
            let storage = Disk::create(folder)?;
            let mut writer = Writer::open(storage.clone(), options)?;
            writer.append(flows)?;
            writer.finish()?;
            if options.cold_after.is_some() {
                colstore::compact(&storage, options, Effort::Full)?;
                colstore::summarise(&storage, options.summaries, Effort::Full)?;
            }
            Ok(())
        })
    }

    /// The first flows as a collector logs them and, with `seals`, as it first seals them.
    fn collected(folder: &Path, flows: &Batch, order: Order, seals: bool) -> Result<Built> {
        Built::of(folder, || {
            let storage = Disk::create(folder)?;
            let mut log = Log::open(storage.clone())?.with_order(order);
            for rows in Vec::from_iter(0..flows.rows().min(LOG_ROWS) as u32).chunks(RECORD_ROWS) {
                log.append(&flows.gather(rows))?;
            }
            if seals {
                log.rotate()?;
                colstore::seal(&storage, Options::DEFAULT.with_order(order))?;
            }
            Ok(std::fs::remove_file(folder.join("reserve"))?)
        })
    }

    /// The same files, less `bytes` that only a shortcut needs.
    fn without(&self, shortcut: Shortcut, bytes: u64) -> Built {
        let searcher = self.searcher.clone().without(shortcut);
        Built { searcher, bytes: self.bytes - bytes as f64, seconds: f64::NAN }
    }
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let dataset = args.input.load()?;
    let flows = &dataset.flows;
    let questions = questions(flows).with_context(|| dataset.label.clone())?;
    let scratch = args.scratch.folder("ablate-")?;
    let folder = |name: &str| scratch.path().join(name);
    let build = |name: &str, options| Built::archive(&folder(name), flows, options);
    let avoiding = |mut options: Options, encoding| {
        options.avoided = Some(encoding);
        options
    };
    let cold_options = Options::DEFAULT.with_cold_after(Some(Duration::ZERO));
    let hot = build("hot", Options::DEFAULT)?;
    let cold = build("cold", cold_options)?;
    let (index_bytes, synopses_bytes) = index_and_synopses(&folder("hot"))?;

    let mut table =
        Table::new("ablation", "Cost without each technique, where the default is 1", "Without")
            .columns(["Size", "Writing"], 3)
            .columns(KINDS, 2);
    let mut row = |name: &str, default: &Built, other: Built| -> Result<()> {
        let times =
            questions.iter().map(|question| slowdown([default, &other], question, args.runs));
        let times: Vec<f64> = times.collect::<Result<_>>().with_context(|| name.to_owned())?;
        table.row(
            name,
            [other.bytes / default.bytes, other.seconds / default.seconds].into_iter().chain(times),
        );
        Ok(())
    };
    row(
        "RasterZip",
        &hot,
        build("no-rasterzip", avoiding(Options::DEFAULT, Encoding::RasterZip))?,
    )?;
    row("Partial decoding", &hot, hot.without(Shortcut::PartialDecoding, 0))?;
    row("COMPAX", &hot, hot.without(Shortcut::Index, index_bytes))?;
    for (name, seals) in [("oLSH, in the log", false), ("oLSH, once sealed", true)] {
        let collected =
            |order| Built::collected(&folder(&format!("{name} {order:?}")), flows, order, seals);
        row(name, &collected(Order::Olsh)?, collected(Order::Arrival)?)?;
    }
    row(
        "RadixZip, in the cold tier",
        &cold,
        build("no-radixzip", avoiding(cold_options, Encoding::RadixZip))?,
    )?;
    row("Wavelet synopses", &hot, hot.without(Shortcut::Synopses, synopses_bytes))?;
    row("Operators on compressed data", &hot, hot.without(Shortcut::CompressedOperators, 0))?;
    row("Summaries", &hot, build("plain", Options::DEFAULT.with_summaries(SummaryOptions::NONE))?)?;
    row(
        "Summaries, in the cold tier",
        &cold,
        build("plain-cold", cold_options.with_summaries(SummaryOptions::NONE))?,
    )?;

    let mut report = Report::new("ablate", "Without each technique", &dataset.label);
    report.note(format!("{} flows", flows.rows()));
    for (kind, question) in KINDS.iter().zip(&questions) {
        for filter in &question.filters {
            report.note(format!("{kind}: {}", filter.describe()));
        }
    }
    report.push(table);
    report.publish(&args.output, out)
}

fn index_and_synopses(folder: &Path) -> Result<(u64, u64)> {
    let archive = Archive::open(Disk::open(folder))?;
    let mut sizes = (0, 0);
    for info in archive.segments() {
        let segment = archive.open_segment(info)?;
        sizes.0 += segment.usage().map(|column| column.index).sum::<u64>();
        sizes.1 += segment.synopses_size();
    }
    Ok(sizes)
}

/// One question of each of [`KINDS`].
fn questions(flows: &Batch) -> Result<[Question; 7]> {
    let rows = flows.rows().min(LOG_ROWS);
    let nearest = |field: Field, wanted: usize| {
        let mut counts = BTreeMap::<Value<'_>, usize>::new();
        (0..rows)
            .filter_map(|row| flows.get(field, row))
            .for_each(|value| *counts.entry(value).or_default() += 1);
        let nearest = counts.into_iter().min_by_key(|(_, count)| count.abs_diff(wanted));
        nearest.map(|(value, _)| value).with_context(|| format!("no flow has {field}"))
    };
    let Value::Addr(address) = nearest(Field::SRC_IP, 10)? else {
        unreachable!("it is an address field")
    };
    let port = nearest(Field::DST_PORT, rows / 100)?.as_int().unwrap_or(0);
    let mut sizes =
        flows.column(Field::BYTES).context("no flow has bytes")?.ints()[..rows].to_vec();
    let large = *sizes.select_nth_unstable(rows - 1 - rows / 10_000).1;

    let filtered =
        |filter: &str| Ok::<_, anyhow::Error>(Question::default().filter(filter.parse()?));
    let listed = [
        Field::START_MS,
        Field::SRC_IP,
        Field::DST_IP,
        Field::SRC_PORT,
        Field::DST_PORT,
        Field::BYTES,
    ];
    let top = |filter: &str, key: &str| {
        Ok::<_, anyhow::Error>(filtered(filter)?.rank(key.parse()?, "bytes".parse()?).limit(10))
    };
    let series =
        "proto".parse::<Grouping>()?.every(Duration::from_secs(3600), query::parse_zone("UTC")?);
    Ok([
        filtered(&format!("ip {address}"))?.fields(listed),
        top(&format!("dst port {port}"), "srcip")?,
        filtered(&format!("packets > 1 and src port > 1023 and bytes > {large}"))?.fields(listed),
        filtered("src port > 1023")?
            .group_by("proto".parse()?)
            .fields([Field::PACKETS, Field::BYTES]),
        top("proto tcp and packets > 3", "dstip")?,
        top("any", "dstip")?,
        filtered("any")?.group_by(series).fields([Field::BYTES]),
    ])
}

/// The time of a question on the second archive over that on the first.
fn slowdown(archives: [&Built; 2], question: &Question, runs: u32) -> Result<f64> {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..runs {
        let mut answers = Vec::new();
        for (built, best) in archives.iter().zip(&mut best) {
            let began = Instant::now();
            let answer = built.searcher.answer(question)?;
            *best = best.min(began.elapsed().as_secs_f64());
            answers.push((answer.totals, answer.tables[0].rows()));
        }
        ensure!(answers[0] == answers[1], "the answers differ");
    }
    Ok(best[1] / best[0])
}
