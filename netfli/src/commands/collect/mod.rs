//! `netfli collect`.

mod settings;
pub(super) mod status;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use collector::{Collector, Monitor};
use colstore::Disk;
use explorer::{Listener, Probe};
use signal_hook::consts::{SIGINT, SIGTERM};

use self::settings::Settings;
use super::web;
use crate::exit::{Usage, note};

/// Receive NetFlow v5 and v9, IPFIX and sFlow into an archive
///
/// Any protocol may come to any port. A flow is on disk and can be queried within a second.
/// Runs until SIGTERM or SIGINT, and recovers by itself from any other end.
#[derive(clap::Args)]
pub(super) struct Args {
    /// Read settings from a TOML file, whose keys are the long flags; flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(flatten)]
    settings: Settings,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let settings = match &args.config {
        Some(path) => args.settings.over(Settings::read(path)?),
        None => args.settings,
    };
    let nowhere = || Usage::error("no archive: give -w ARCHIVE, or `archive` in the --config file");
    let archive = settings.archive.as_ref().ok_or_else(nowhere)?;

    // Before any port is open, so that whoever sees one can stop us in good order.
    let stop = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&stop))?;
    for signal in [SIGTERM, SIGINT] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }

    let listener =
        settings.http.map(|at| web::bind(at, settings.explorer.config()?)).transpose()?;
    let storage = Disk::create(archive)?;
    let collector = Collector::open(storage.clone(), settings.config())?;
    let watched = |it: Listener| it.watching(Arc::new(Watched(collector.monitor()))).serve(storage);
    let server = listener.map(watched).transpose()?;
    if let Some(server) = &server {
        note(format_args!("serving http://{}/, /metrics and /health", server.address()));
    }
    note(status::summary(&collector.run(&stop, |line| note(line))?));
    Ok(())
}

struct Watched(Monitor);

impl Probe for Watched {
    fn metrics(&self) -> String {
        self.0.metrics()
    }

    fn problem(&self) -> Option<String> {
        self.0.problem()
    }
}
