//! `netfli replay`.

use std::io::{self, ErrorKind, Write};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};
use collector::Replay;
use colstore::{Disk, Snapshot};
use flow::Field;
use formats::capture::Datagrams;
use formats::wire::Protocol;
use indicatif::ProgressBar;

use crate::endpoint;
use crate::exit::{Usage, complain};
use crate::print::units::plural;

/// About the same load, and one that any collector takes.
const FLOWS_PER_SECOND: NonZeroU64 = NonZeroU64::new(50_000).unwrap();
const DATAGRAMS_PER_SECOND: NonZeroU64 = NonZeroU64::new(2000).unwrap();

/// Send an archive's flows, or a capture's datagrams, to a collector
///
/// An archive goes out as IPFIX. Of a pcap or pcapng file, the NetFlow, IPFIX and sFlow datagrams
/// go out as they are. Both use UDP, and flows keep their times.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive or capture
    #[arg(short = 'r', value_name = "PATH")]
    source: PathBuf,

    /// The collector, such as 127.0.0.1:2055 or [::1]:2055
    #[arg(long, value_name = "HOST:PORT")]
    to: String,

    /// Flows a second from an archive [default: 50000], or datagrams from a capture [default: 2000]
    #[arg(long, value_name = "N")]
    rate: Option<NonZeroU64>,

    /// Send an archive's sampled flows with their counters multiplied and without a sampling rate, for a
    /// collector that ignores a rate within a flow, as nfcapd does
    #[arg(long)]
    scaled: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let to = endpoint::resolve("--to", &args.to)?;
    let blame = |error: io::Error| match error.kind() {
        ErrorKind::ConnectionRefused => anyhow!("nothing listens on udp {to}"),
        _ => anyhow!("cannot send to {to}: {error}"),
    };
    let sent = if args.source.is_dir() {
        archive(
            &args.source,
            Replay::new(to, args.rate.unwrap_or(FLOWS_PER_SECOND)),
            args.scaled,
            blame,
        )?
    } else if args.scaled {
        return Err(Usage::error(
            "--scaled needs an archive; a capture's datagrams go out as they are",
        ));
    } else {
        capture(&args.source, Replay::new(to, args.rate.unwrap_or(DATAGRAMS_PER_SECOND)), blame)?
    };
    Ok(writeln!(io::stdout(), "Sent {sent} to {to}")?)
}

fn archive(
    path: &Path,
    mut replay: Replay,
    is_scaled: bool,
    blame: impl Fn(io::Error) -> anyhow::Error,
) -> anyhow::Result<String> {
    let archive = Snapshot::take(Disk::open(path))?;
    let mut has_warned = false;
    let bar = ProgressBar::new(archive.rows());
    for segments in archive.segment_lists() {
        for info in segments?.iter() {
            for flows in archive.open_segment(info)?.batches() {
                let mut flows = flows?;
                if is_scaled {
                    for field in
                        [Field::RAW_PACKETS, Field::RAW_BYTES, Field::SAMPLING, Field::SAMPLER_ID]
                    {
                        flows.remove(field);
                    }
                }
                let rates = flows.column(Field::SAMPLING);
                if !has_warned
                    && rates.is_some_and(|rates| rates.ints().iter().any(|&rate| rate > 1))
                {
                    has_warned = true;
                    complain(
                        "sampled flows go out with their rates, which nfcapd ignores; --scaled applies them",
                    );
                }
                replay.flows(&flows).map_err(&blame)?;
                bar.set_position(replay.sent().flows);
            }
        }
    }
    bar.finish_and_clear();
    let sent = replay.sent();
    Ok(format!("{} in {}", plural(sent.flows, "flow"), plural(sent.datagrams, "datagram")))
}

fn capture(
    path: &Path,
    mut replay: Replay,
    blame: impl Fn(io::Error) -> anyhow::Error,
) -> anyhow::Result<String> {
    for datagram in Datagrams::open(path)? {
        let datagram = datagram?;
        if Protocol::of(&datagram.payload).is_ok() {
            replay.datagram(datagram.from, &datagram.payload).map_err(&blame)?;
        }
    }
    let sent = replay.sent().datagrams;
    ensure!(sent > 0, "{}: there is no NetFlow, IPFIX or sFlow datagram in it", path.display());
    Ok(plural(sent, "datagram"))
}
