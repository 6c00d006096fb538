//! `netfli collect`.

mod rules;
mod settings;
pub(super) mod status;
mod traffic;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use collector::{Collector, Monitor, Reloaded, Reloader};
use colstore::Disk;
use explorer::Probe;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use watch::{Health, WatchThread};

use self::settings::Settings;
use self::traffic::TrafficMeter;
use super::web;
use crate::exit::{Usage, note};

/// Receive NetFlow v5 and v9, IPFIX and sFlow into an archive
///
/// Any protocol may come to any port. A flow is on disk and can be queried within a second.
/// Runs until SIGTERM or SIGINT, and recovers by itself from any other end. SIGHUP reloads
/// the --config file.
#[derive(clap::Args)]
pub(super) struct Args {
    /// Read settings from a TOML file, whose keys are the long flags; flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(flatten)]
    settings: Settings,
}

impl Args {
    fn resolve(&self) -> anyhow::Result<Settings> {
        let flags = self.settings.clone();
        Ok(match &self.config {
            Some(path) => flags.over(Settings::read(path)?),
            None => flags,
        })
    }

    /// Reads the settings again, and says what came of it. `started` are those of the start.
    fn reload(&self, started: &Settings, reloader: &Reloader) -> anyhow::Result<String> {
        let settings = self.resolve()?;
        let Reloaded { applied, mut need_restart, .. } = reloader.reload(settings.config()?);
        let others = [
            ("archive", settings.archive != started.archive),
            ("http", settings.http != started.http),
            ("rules", settings.rules != started.rules),
            ("explorer", settings.explorer != started.explorer),
        ];
        need_restart.extend(others.iter().filter(|(_, differs)| *differs).map(|(name, _)| name));
        let mut line = match (&applied[..], &self.config) {
            ([], None) => "reloaded: nothing has changed, as there is no --config file".to_owned(),
            ([], Some(_)) => "reloaded: nothing has changed".to_owned(),
            _ => format!("reloaded: {}", applied.join(", ")),
        };
        if !need_restart.is_empty() {
            line += &format!("; a restart is needed for: {}", need_restart.join(", "));
        }
        Ok(line)
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let settings = args.resolve()?;
    let config = settings.config()?;
    let nowhere = || Usage::error("no archive: give -w ARCHIVE, or `archive` in the --config file");
    let archive = settings.archive.as_ref().ok_or_else(nowhere)?;

    // Before any port is open, so that whoever sees one can stop us in good order.
    let stop = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&stop))?;
    for signal in [SIGTERM, SIGINT] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    let hung_up = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGHUP, Arc::clone(&hung_up))?;

    let has_readers = settings.http.is_some() || settings.rules.is_some();
    if !has_readers && settings.explorer.network.is_some() {
        note("the network file is not used: only --http and --rules read it");
    }
    let explorer = has_readers.then(|| settings.explorer.config()).transpose()?.unwrap_or_default();
    let listener = settings.http.map(|at| web::bind(at, explorer.clone())).transpose()?;
    let storage = Disk::create(archive)?;
    let collector = Collector::open(storage.clone(), config)?;
    let network = explorer.network.clone().filter(|_| listener.is_some());
    let traffic =
        network.map(|network| TrafficMeter::start(storage.clone(), network)).transpose()?;
    let watcher = settings
        .rules
        .as_ref()
        .map(|path| rules::start(path, storage.clone(), &explorer))
        .transpose()?;
    let rules = watcher.as_ref().map(WatchThread::health);
    let probe = Arc::new(Watched { monitor: collector.monitor(), traffic, rules });
    let server = listener.map(|listener| listener.watching(probe).serve(storage)).transpose()?;
    if let Some(server) = &server {
        note(format_args!("serving {}, /metrics and /health", server.url()));
    }
    let reloader = collector.reloader();
    thread::Builder::new().name("reload".to_owned()).spawn(move || {
        loop {
            if hung_up.swap(false, Ordering::Relaxed) {
                let kept = |error| format!("not reloaded, the old settings stay: {error:#}");
                note(args.reload(&settings, &reloader).unwrap_or_else(kept));
            }
            thread::sleep(Duration::from_millis(100));
        }
    })?;
    note(status::summary(&collector.run(&stop, |line| note(line))?));
    Ok(())
}

struct Watched {
    monitor: Monitor,
    traffic: Option<TrafficMeter>,
    rules: Option<Health>,
}

impl Probe for Watched {
    fn metrics(&self) -> String {
        self.monitor.metrics()
            + &self.traffic.as_ref().map(TrafficMeter::metrics).unwrap_or_default()
            + &self.rules.as_ref().map(Health::metrics).unwrap_or_default()
    }

    fn problem(&self) -> Option<String> {
        self.monitor.problem().or_else(|| self.rules.as_ref()?.problem())
    }
}
