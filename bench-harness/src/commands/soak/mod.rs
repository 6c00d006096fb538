//! `soak`: a collector on loopback, beside queries, compaction, expiry and kills.
//!
//! The collector is killed at random in the first half. One process then lives through the second,
//! so that a leak would show. `compact` and `expire` are killed throughout.

mod feed;
mod ledger;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use bench_harness::{Netfli, Output, Process, Report, Run, Table, target_folder};
use flow::synthetic::{Config, Traffic};
use rand::prelude::*;

use self::feed::{Feed, LOT};
use self::ledger::Ledger;

const KEEP: Duration = Duration::from_secs(120);
const LOT_TIME: Duration = Duration::from_millis(20);

/// The second half is reported in so many parts.
const PARTS: u32 = 5;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How long it runs
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=100_000))]
    minutes: u64,
    /// Flows a second
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(50..=400_000))]
    rate: u64,
    /// Picks the traffic, and the times of the kills
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    netfli: Netfli,
    #[command(flatten)]
    output: Output,
}

struct Soak {
    netfli: PathBuf,
    folder: PathBuf,
    ledger: Mutex<Ledger>,
    /// The explorer of a collector that will not be killed.
    lasting: Mutex<Option<SocketAddr>>,
    is_over: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Soak {
    fn netfli(&self, words: &str) -> Command {
        let mut command = Command::new(&self.netfli);
        command.args(words.split_whitespace()).current_dir(&self.folder);
        command
    }

    fn start(&self) -> Result<Feed> {
        let collect = format!(
            "collect -w flows --seal-after 10s --cold-after 60s --keep {}s",
            KEEP.as_secs()
        );
        let log = File::options().create(true).append(true).open(self.folder.join("log"))?;
        Feed::start(self.netfli(&collect), log)
    }

    /// Sends and kills. Gives the kills, and the peaks of [`Feed::usage`] in each part.
    fn feed(&self, mut feed: Feed, args: &Args) -> Result<(u32, [[u64; 2]; PARTS as usize])> {
        let (mut dice, began, half) = (
            StdRng::seed_from_u64(args.seed),
            Instant::now(),
            Duration::from_secs(30 * args.minutes),
        );
        let (mut next_kill, mut kills, mut peaks) = (Duration::ZERO, 0, [[0; 2]; PARTS as usize]);
        let rows = (args.rate as f64 * LOT_TIME.as_secs_f64()) as usize;
        let config =
            Config { seed: args.seed, flows: args.rate * 60 * args.minutes, ..Config::default() };
        for flows in Traffic::new(config) {
            for rows in (0..flows.rows() as u32).collect::<Vec<_>>().chunks(rows) {
                if self.is_over.load(Ordering::Relaxed) || began.elapsed() > 2 * half {
                    return feed.collector.stop().map(|()| (kills, peaks));
                }
                if next_kill < half && began.elapsed() > next_kill {
                    drop(feed);
                    lock(&self.ledger).killed(Instant::now());
                    (feed, kills) = (self.start()?, kills + 1);
                    next_kill =
                        began.elapsed() + Duration::from_millis(dice.random_range(500..30_000));
                    *lock(&self.lasting) = (next_kill >= half).then_some(feed.http);
                }
                let (mut ledger, now) = (lock(&self.ledger), Instant::now());
                let sent = feed.send(flows.gather(rows), ledger.next())?;
                ledger.add(sent, now);
                drop(ledger);
                let part = began
                    .elapsed()
                    .checked_sub(half)
                    .map(|it| it.div_duration_f64(half / PARTS) as usize);
                if let Some(peaks) = part.and_then(|part| peaks.get_mut(part)) {
                    peaks
                        .iter_mut()
                        .zip(feed.usage()?)
                        .for_each(|(peak, now)| *peak = now.max(*peak));
                }
                sleep(LOT_TIME);
            }
        }
        feed.collector.stop().map(|()| (kills, peaks))
    }

    fn audit(&self) -> Result<()> {
        let began = Instant::now();
        let answer = Run::of(
            &mut self.netfli(&format!("query -r flows -A {LOT} --fields {LOT},flows,bytes")),
        )?;
        let parse = |line: &str| match line
            .split(',')
            .map(str::parse)
            .collect::<Result<Vec<u64>, _>>()?[..]
        {
            [lot, flows, bytes] => Ok((lot, (flows, bytes))),
            _ => Err(anyhow!("not a lot: {line}")),
        };
        let shown: BTreeMap<_, _> =
            answer.text.lines().skip(1).map(parse).collect::<Result<_>>()?;
        lock(&self.ledger).check(&shown, [began, Instant::now()])
    }

    /// Runs upkeep, and audits the archive meanwhile. Gives the audits, and the jobs that were killed.
    fn disturb(&self, seed: u64) -> Result<(u32, u32)> {
        let (mut dice, mut audits, mut kills) = (StdRng::seed_from_u64(!seed), 0, 0);
        let expire = format!("expire -w flows --keep {}s", KEEP.as_secs());
        while !self.is_over.load(Ordering::Relaxed) {
            let jobs =
                ["compact -w flows", "compact -w flows --cold --older-than 30s", &expire, &expire];
            let words = jobs[dice.random_range(0..jobs.len())];
            let mut job = Process(self.netfli(words).stdout(Stdio::null()).spawn()?);
            if dice.random_bool(0.5) {
                sleep(Duration::from_millis(dice.random_range(0..300)));
                job.0.kill()?;
            }
            self.audit()?;
            match job.0.wait()?.code() {
                Some(code) => ensure!(code == 0, "{words} failed"),
                None => kills += 1,
            }
            let lasting = *lock(&self.lasting);
            if let Some(server) = lasting {
                let outcome = feed::get(server, "/api/top?by=dst_ip");
                // It is stopped at the end.
                sleep(Duration::from_secs(if outcome.is_err() { 10 } else { 0 }));
                outcome.or_else(|error| {
                    self.is_over.load(Ordering::Relaxed).then_some(()).ok_or(error)
                })?;
            }
            audits += 1;
            sleep(Duration::from_secs(2));
        }
        Ok((audits, kills))
    }

    /// Ends the other thread too.
    fn ending<T>(&self, outcome: Result<T>) -> Result<T> {
        self.is_over.store(true, Ordering::Relaxed);
        outcome.with_context(|| {
            format!("the archive and the collector's log are in {}", self.folder.display())
        })
    }
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let soak = Soak {
        netfli: args.netfli.path()?,
        folder: tempfile::TempDir::with_prefix_in("soak-", target_folder()?)?.keep(),
        ledger: Mutex::new(Ledger::new(KEEP)),
        lasting: Mutex::new(None),
        is_over: AtomicBool::new(false),
    };
    let first = soak.start()?;
    let (fed, disturbed) = thread::scope(|scope| {
        let disturbing = scope.spawn(|| soak.ending(soak.disturb(args.seed)));
        (soak.ending(soak.feed(first, args)), disturbing.join())
    });
    let ((kills, peaks), (audits, job_kills)) =
        (fed?, disturbed.map_err(|_| anyhow!("a thread panicked"))??);
    soak.ending(soak.audit().and_then(|()| Run::of(&mut soak.netfli("verify -r flows"))))?;
    let [sent, seen, taken] = lock(&soak.ledger).totals();
    soak.ending(
        (sent == seen + taken)
            .then_some(())
            .with_context(|| format!("{} flows never showed", sent - seen - taken)),
    )?;
    std::fs::remove_dir_all(&soak.folder)?;

    let mut report =
        Report::new("soak", "A collector under strain", "synthetic enterprise traffic");
    report.note(format!(
        "{sent} flows sent, {seen} found, {taken} lost in the last moments before a kill"
    ));
    report.note(format!(
        "{audits} audits; {kills} kills of the collector, and {job_kills} of upkeep"
    ));
    let mut table = Table::new("usage", "The collector's peaks in the second half", "Part")
        .columns(["Anonymous memory, MiB", "Open files"], 0);
    peaks.iter().zip(1..).for_each(|(peaks, part)| table.row(part, peaks.map(|it| it as f64)));
    report.push(table);
    report.publish(&args.output, out)
}
