//! `collect`: the highest rate that a collector holds over loopback without losing a flow.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::collect_sender::Sender;
use super::collect_trial::{Peer, Setup, Trial};

/// Where the search starts, and where it gives up, in flows a second.
const FIRST_RATE: u64 = 1_000_000;
const LOWEST_RATE: u64 = 10_000;

const SHORT_TRIALS: usize = 6;
const LONG_TRIALS: usize = 3;

/// Beyond its long trials, each collector gets this long. With the default, two fit in 5 minutes.
const SPARE_TIME: Duration = Duration::from_secs(52);

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How long a rate must be held
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    seconds: u64,
    /// Make one trial at this many flows a second, and no search
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    rate: Option<u64>,
    /// Measure just this collector
    #[arg(long, value_name = "NAME")]
    only: Option<Peer>,
    /// The netfli binary [default: the one beside this program]
    #[arg(long, value_name = "PATH")]
    netfli: Option<PathBuf>,
    /// The socket buffer for both; nfcapd gets no more than net.core.rmem_max
    #[arg(long, value_name = "BYTES", default_value_t = 4 << 20)]
    buffer: usize,
    /// Write here, which should be a real disk [default: beside this program]
    #[arg(long, value_name = "FOLDER")]
    scratch: Option<PathBuf>,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let beside = std::env::current_exe()?.parent().context("no folder")?.to_owned();
    let netfli = args.netfli.clone().unwrap_or(beside.join("netfli"));
    let has_netfli = netfli.exists() || args.only == Some(Peer::Nfcapd);
    ensure!(has_netfli, "{} is missing: build it, or give --netfli", netfli.display());
    let scratch = args.scratch.clone().unwrap_or(beside);
    let setup = Setup { netfli, buffer: args.buffer, scratch, rules: None };

    let mut sender = Sender::new(args.rate.map_or(u64::MAX, |rate| rate * args.seconds));
    let cores = std::thread::available_parallelism()?;
    writeln!(out, "{sender}")?;
    writeln!(out, "{cores} cores, shared with the sender; socket buffer {} bytes\n", args.buffer)?;
    writeln!(out, "collector  seconds  flows/s sent       lost   unsealed  peak MiB  by thirds")?;

    let (long, mut verdicts) = (Duration::from_secs(args.seconds), Vec::new());
    for peer in [Peer::Netfli, Peer::Nfcapd] {
        if args.only.is_some_and(|only| only != peer) {
            continue;
        }
        let Some(version) = peer.version(&setup) else {
            verdicts.push(format!("{peer}: skipped: not installed"));
            continue;
        };
        let mut trial = |rate, time| {
            let trial = Trial::run(peer, &setup, &mut sender, rate, time, &mut |_| 0)?;
            writeln!(out, "{peer:<9}  {:>7}  {trial}", time.as_secs())?;
            Ok(trial.held())
        };
        let best = match args.rate {
            Some(rate) => trial(rate, long)?.then_some(rate),
            None => search(long, &mut trial)?,
        };
        let best = best.map_or("none of these rates".to_owned(), |rate| format!("{rate} flows/s"));
        verdicts.push(format!("{version}: held {best} for {} s without loss", args.seconds));
    }
    Ok(writeln!(out, "\n{}", verdicts.join("\n"))?)
}

/// The highest rate found that is held for `long`.
fn search(
    long: Duration,
    mut holds: impl FnMut(u64, Duration) -> Result<bool>,
) -> Result<Option<u64>> {
    let deadline = Instant::now() + LONG_TRIALS as u32 * long + SPARE_TIME;
    let (mut bracket, mut rate) = (Bracket::default(), FIRST_RATE);
    for _ in 0..SHORT_TRIALS {
        rate = bracket.next(rate, holds(rate, long.min(Duration::from_secs(2)))?, 2.0);
    }
    // Queues hide a deficit for a short while, so the long trials start afresh, a little lower.
    let (mut rate, mut bracket) = (bracket.held.unwrap_or(rate) * 4 / 5, Bracket::default());
    for _ in 0..LONG_TRIALS {
        if Instant::now() + long < deadline {
            let held = holds(rate, long)?;
            rate = bracket.next(rate, held, if held { 1.2 } else { 1.5 });
        }
    }
    Ok(bracket.held)
}

/// The highest rate that was held, and the lowest that was not.
#[derive(Default)]
struct Bracket {
    held: Option<u64>,
    failed: Option<u64>,
}

impl Bracket {
    /// Notes an outcome, and gives the rate to try next.
    fn next(&mut self, rate: u64, held: bool, step: f64) -> u64 {
        *(if held { &mut self.held } else { &mut self.failed }) = Some(rate);
        let next = match (self.held, self.failed) {
            (Some(held), Some(failed)) => held.midpoint(failed),
            _ => (rate as f64 * if held { step } else { 1.0 / step }) as u64,
        };
        (next / LOWEST_RATE).max(1) * LOWEST_RATE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_reports_only_a_rate_that_was_held_for_the_long_time() {
        let long = Duration::from_secs(30);
        for limit in [200_000, 900_000, 2_500_000, 7_000_000] {
            let with_queue = |time| if time == long { limit } else { limit * 3 / 2 };
            let found = search(long, |rate, time| Ok(rate <= with_queue(time))).unwrap().unwrap();
            assert!((limit * 3 / 4..=limit).contains(&found), "{found} for {limit}");
        }
        assert_eq!(search(long, |_, time| Ok(time < long)).unwrap(), None);
    }
}
