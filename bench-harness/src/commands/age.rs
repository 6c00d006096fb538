//! `age`: what a narrow query and a commit cost as an archive gathers segments and inputs.
//!
//! Each segment has one flow, so that only their number counts. They come at a steady rate, so an hour
//! has as many at every size.

use std::fs;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use anyhow::{Result, ensure};
use bench_harness::{Netfli, Output, Report, Run, Scratch, Table};
use colstore::{Disk, Ingest, Lock, LockMode, Options, Origin, ReadAt, Storage, WriteFile};
use flow::{Batch, Field};

const HOUR_MS: u64 = 3_600_000;
/// The start of 2020, and the second hour of that year as `-t` takes it.
const FIRST_MS: u64 = 1_577_836_800_000;
const WINDOW: &str = "2020/01/01.01-2020/01/01.01:59:59.999";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The numbers of segments at which to measure. The archive knows as many inputs
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "10000,1000000")]
    segments: Vec<u64>,
    /// Segments in an hour; the default makes a million in a year
    #[arg(long, value_name = "N", default_value_t = 114)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=HOUR_MS))]
    per_hour: u64,
    /// How often each command is run
    #[arg(long, value_name = "N", default_value_t = 41)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    #[command(flatten)]
    scratch: Scratch,
    #[command(flatten)]
    netfli: Netfli,
    #[command(flatten)]
    output: Output,
}

impl Args {
    fn time_of(&self, segment: u64) -> u64 {
        FIRST_MS + segment * HOUR_MS / self.per_hour
    }

    fn grow(&self, folder: &Path, segments: Range<u64>) -> Result<()> {
        let storage = Arc::new(Unsynced(Disk::create(folder)?));
        let mut ingest = Ingest::open(storage, Options::DEFAULT.with_segment_rows(1), || ())?;
        for first in segments.clone().step_by(2048) {
            let numbers = first..segments.end.min(first + 2048);
            let mut flows = Batch::with_rows(numbers.clone().count());
            let times: Vec<u64> = numbers.clone().map(|number| self.time_of(number)).collect();
            flows.insert(Field::START_MS, times.clone().into());
            flows.insert(Field::END_MS, times.into());
            flows.insert(Field::BYTES, Vec::from_iter(numbers.clone()).into());
            // The other inputs are empty, since an input with flows would need a commit of its own.
            for number in numbers {
                ingest.begin(Origin::new(&number.to_le_bytes(), Some(b"")), false);
                if number == first {
                    ingest.append(&flows)?;
                }
                ingest.end()?;
            }
        }
        ingest.finish()?;
        rustix::fs::sync();
        Ok(())
    }
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let netfli = args.netfli.path()?;
    let is_long_enough = args.segments.first().is_some_and(|&first| first >= 2 * args.per_hour);
    ensure!(
        is_long_enough && args.segments.is_sorted(),
        "--segments must rise, from two hours' worth"
    );
    let scratch = args.scratch.folder("age-")?;
    for (number, &segments) in args.segments.iter().enumerate() {
        args.grow(&scratch.path().join(number.to_string()), 0..segments)?;
    }

    // The archives take turns, so that a slow moment of the machine slows them alike.
    let mut results = vec![[(Vec::new(), 0f64), (Vec::new(), 0f64)]; args.segments.len()];
    for round in 0..args.runs {
        for (number, &segments) in args.segments.iter().enumerate() {
            let archive = number.to_string();
            let time = args.time_of(segments);
            fs::write(
                scratch.path().join("new.csv"),
                format!("start_ms,end_ms,bytes\n{time},{time},{round}\n"),
            )?;
            let commands = [
                vec![
                    "query", "-r", &archive, "--tz", "UTC", "-t", WINDOW, "-q", "--fields", "bytes",
                ],
                vec!["ingest", "-w", &archive, "new.csv"],
            ];
            for (words, (times, peak)) in commands.iter().zip(&mut results[number]) {
                let (run, mib) =
                    Run::with_peak(Command::new(&netfli).args(words).current_dir(scratch.path()))?;
                let expected = if words[0] == "query" { args.per_hour } else { 0 };
                ensure!(
                    run.text.lines().count() as u64 == expected,
                    "{} gives a wrong answer",
                    words[0]
                );
                times.push(run.seconds * 1000.0);
                *peak = peak.max(mib);
            }
        }
    }

    let mut table = Table::new(
        "age",
        "Whole process: the median time, and the highest resident memory",
        "Segments",
    )
    .columns(["One hour, ms".to_owned(), "One more file, ms".to_owned()], 1)
    .columns(["One hour, MiB".to_owned(), "One more file, MiB".to_owned()], 0);
    for (segments, [(mut query, query_mib), (mut commit, commit_mib)]) in
        args.segments.iter().zip(results)
    {
        let median = |times: &mut Vec<f64>| {
            times.sort_by(f64::total_cmp);
            times[times.len() / 2]
        };
        table.row(
            segments.to_string(),
            [median(&mut query), median(&mut commit), query_mib, commit_mib],
        );
    }
    let mut report = Report::new("age", "Cost with age", "synthetic segments of one flow");
    report.note(format!("{} segments an hour", args.per_hour));
    report.push(table);
    report.publish(&args.output, out)
}

/// A folder that never syncs, in which a million files are made in minutes.
struct Unsynced(Arc<dyn Storage>);

struct UnsyncedFile(Box<dyn WriteFile>);

impl Storage for Unsynced {
    fn locate(&self, name: &str) -> PathBuf {
        self.0.locate(name)
    }

    fn list(&self) -> io::Result<Vec<String>> {
        self.0.list()
    }

    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        self.0.open(name)
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>> {
        Ok(Box::new(UnsyncedFile(self.0.create(name)?)))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.0.rename(from, to)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.0.remove(name)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        self.0.lock(name, mode)
    }
}

impl WriteFile for UnsyncedFile {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.append(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        Ok(())
    }
}
