//! `netfli watch`.

use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::ensure;
use colstore::Size;
use colstore::ledger::DAY_MS;
use jiff::tz::TimeZone;
use query::{JoinFile, Question, Searcher, WatchedJoin, Window};
use watch::{
    Alert, AlertStore, Notice, Progress, Rules, TrialOptions, WatchOptions, WatchThread, Watcher,
    now_ms,
};

use super::Zone;
use super::joins::Joins;
use super::sources::Sources;
use crate::exit::{Usage, complain, note};
use crate::print::alerts;

const EXAMPLES: &str = "\
Examples:
  netfli watch -r flows --rules rules.toml -t -90d     what the rules would have raised
  netfli watch --rules rules.toml --test               a trial message to each receiver
  netfli watch -r flows --rules rules.toml             follow the archive, and notify
  netfli watch -r flows --history --since 7d           what has been raised";

/// Run rules on an archive as it grows, or try them on its history
///
/// With -t or --since it prints the alerts that the rules would have raised, and notifies no one.
/// Otherwise it follows the archive until SIGTERM or SIGINT. `netfli collect --rules` does the same in
/// the collector's process.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    sources: Sources,

    /// The rules and their receivers, in TOML
    #[arg(long, value_name = "FILE", required_unless_present = "history")]
    rules: Option<PathBuf>,

    /// The time to look at, as for `netfli query`; a rule takes the buckets that it touches
    #[arg(short = 't', value_name = "WINDOW", allow_hyphen_values = true)]
    window: Option<String>,

    /// The same for so long before now, such as 2h or 90d
    #[arg(long, value_name = "LENGTH", value_parser = query::parse_duration, conflicts_with = "window")]
    since: Option<Duration>,

    /// List the alerts that have been raised
    #[arg(long, conflicts_with = "rules")]
    history: bool,

    /// Check the rules, and send a trial message to each receiver
    #[arg(long, conflicts_with_all = ["window", "since", "history"])]
    test: bool,

    /// The folder of the alerts and their state [default: alerts, in the first archive]
    #[arg(long, value_name = "FOLDER")]
    alerts: Option<PathBuf>,

    /// With -t, find signatures for so many of each rule's alerts, those with the highest peaks
    #[arg(long, value_name = "N", default_value_t = 3)]
    signatures: usize,

    /// With -t, the memory for a rule's sums; with less, it takes more passes [default: 128M]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,

    /// The output format
    #[arg(short = 'o', value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    joins: Joins,

    #[command(flatten)]
    zone: Zone,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    /// A table, or a line for each notice
    #[default]
    Text,
    /// A row for each alert or notice
    Csv,
    /// A list of alerts, or an object on a line for each notice
    Json,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let zone = args.zone.get();
    let window = args.window.as_ref().map(|text| Window::parse(text, &zone)).transpose();
    let window = window.map_err(|error| Usage::error(format_args!("-t: {error}")))?;
    let since = |length: Duration| {
        Window::Between(now_ms().saturating_sub(length.as_millis() as u64), None)
    };
    let window = window.or(args.since.map(since));
    let Some(path) = &args.rules else { return list_history(&args, window, &zone) };

    let rules = Rules::read(path)?;
    match window {
        _ if args.test => send_tests(&rules),
        Some(window) => try_on_history(&args, &rules, window, &zone),
        None => follow(&args, path, &rules, zone),
    }
}

/// A relative window needs the flows. An open one reaches past the present, since clocks may be ahead.
fn time_of(
    window: Window,
    open: impl FnOnce() -> anyhow::Result<Searcher>,
) -> anyhow::Result<Range<u64>> {
    Ok(match window {
        Window::Between(from, to) => from..to.unwrap_or(from.max(now_ms()) + DAY_MS),
        _ => open()?.time_of(&Question::default().within(window))?,
    })
}

fn try_on_history(
    args: &Args,
    rules: &Rules,
    window: Window,
    zone: &TimeZone,
) -> anyhow::Result<()> {
    rules.warnings().for_each(complain);
    let (mut searcher, part) = args.sources.open(zone, Some("a trial of rules"))?;
    searcher = searcher.with_joins(args.joins.open()?);
    let searcher = part.into_iter().fold(searcher, Searcher::restricted_to);
    let mut options = TrialOptions::default();
    options.zone = zone.clone();
    options.signatures = args.signatures;
    options.memory = args.memory.map_or(options.memory, |Size(bytes)| bytes as usize);
    let time = time_of(window, || Ok(searcher.clone()))?;
    print(&watch::try_rules(&searcher, rules, time, &options)?, args.format, zone)
}

/// The archives that the flags name, of which there is at least one.
fn archives(args: &Args, zone: &TimeZone) -> anyhow::Result<Vec<PathBuf>> {
    let (paths, part) = args.sources.paths.resolve(zone)?;
    if part.is_some() {
        return Err(Usage::error("this needs whole archives, not the names of files in them"));
    }
    for path in &paths {
        let advice = "rules on files need -t, and `netfli ingest` makes an archive of them";
        ensure!(crate::inputs::is_archive(path), "{}: not an archive; {advice}", path.display());
    }
    Ok(paths)
}

fn list_history(args: &Args, window: Option<Window>, zone: &TimeZone) -> anyhow::Result<()> {
    let open = || Ok(Searcher::open_all(archives(args, zone)?)?);
    let time = window.map_or(Ok(0..u64::MAX), |window| time_of(window, open))?;
    let stores = match &args.alerts {
        Some(folder) => vec![AlertStore::at(folder)],
        None => archives(args, zone)?.iter().map(|path| AlertStore::of_archive(path)).collect(),
    };
    if !stores.iter().any(|store| store.folder().is_dir()) {
        note(format_args!("No watcher has kept alerts in {}.", stores[0].folder().display()));
    }
    let mut all = Vec::new();
    for store in stores {
        let stored = store.alerts(time.clone(), usize::MAX)?;
        stored.warnings.iter().for_each(complain);
        all.extend(stored.alerts);
    }
    all.sort_by_key(|alert| alert.start_ms);
    print(&all, args.format, zone)
}

fn print(alerts: &[Alert], format: Format, zone: &TimeZone) -> anyhow::Result<()> {
    let out = &mut BufWriter::new(io::stdout().lock());
    match format {
        Format::Text => alerts::write(out, alerts, zone)?,
        Format::Csv => Alert::rows(alerts).write_csv(out)?,
        Format::Json => {
            let objects: Vec<String> =
                alerts.iter().map(|alert| format!("\n{}", alert.to_json())).collect();
            writeln!(out, "[{}\n]", objects.join(","))?;
        }
    }
    Ok(out.flush()?)
}

fn send_tests(rules: &Rules) -> anyhow::Result<()> {
    rules.warnings().for_each(complain);
    let receivers = rules.receivers();
    ensure!(
        !receivers.is_empty(),
        "the rules are sound, but the file has no [[notify]] to send to"
    );
    let mut failures = 0;
    for receiver in receivers {
        match receiver.send_test() {
            Ok(()) => writeln!(io::stdout(), "{}: sent", receiver.name())?,
            Err(error) => {
                complain(error);
                failures += 1;
            }
        }
    }
    ensure!(failures == 0, "{failures} of {} receivers did not take the message", receivers.len());
    Ok(())
}

fn follow(args: &Args, path: &Path, rules: &Rules, zone: TimeZone) -> anyhow::Result<()> {
    let stop = crate::process::stop_flag()?;
    // The files are read again when they change, so a service manager's reload has nothing to do.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, std::sync::Arc::default())?;
    let archives = archives(args, &zone)?;
    let Joins { tags, geo, network } = &args.joins;
    let fixed = Joins { tags: tags.clone(), geo: geo.clone(), network: None };
    let mut searcher = Searcher::open_all(&archives)?.with_joins(fixed.open()?);
    searcher.release();

    let store =
        args.alerts.as_ref().map_or_else(|| AlertStore::of_archive(&archives[0]), AlertStore::at);
    let mut options = WatchOptions::new(path, store);
    options.zone = zone.clone();
    let watched =
        |path: &PathBuf| WatchedJoin::open(JoinFile::Network(path.clone()), |line| note(line));
    options.network = network.as_ref().map(watched).transpose()?.map(Arc::new);
    rules.check(
        &searcher.clone().with_joins(options.network.iter().map(|network| network.current())),
    )?;

    let format = args.format;
    let watcher = Watcher::open(searcher, options)?;
    if format == Format::Csv {
        writeln!(io::stdout(), "status,{}", Alert::rows(&[]).columns.join(","))?;
    }
    // Notifications go on even if no one reads the output any more.
    let report = move |progress: Progress| {
        progress.lines.iter().for_each(note);
        let _ = progress.notices.iter().try_for_each(|notice| print_notice(notice, format, &zone));
    };
    let _running = WatchThread::start(watcher, report)?;
    while !stop.load(Ordering::Relaxed) {
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

fn print_notice(notice: &Notice, format: Format, zone: &TimeZone) -> io::Result<()> {
    let out = &mut io::stdout().lock();
    match format {
        Format::Text => writeln!(out, "{}", alerts::notice_line(notice, zone)),
        Format::Csv => {
            let mut table = Vec::new();
            Alert::rows(std::slice::from_ref(&notice.alert)).write_csv(&mut table)?;
            let row = table.splitn(2, |&byte| byte == b'\n').last().unwrap_or_default();
            write!(out, "{},", notice.status.word()).and_then(|()| out.write_all(row))
        }
        Format::Json => {
            let mut object = notice.alert.to_json();
            object["status"] = notice.status.word().into();
            writeln!(out, "{object}")
        }
    }
}
