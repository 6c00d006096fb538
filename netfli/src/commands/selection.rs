//! The flags that say which flows a question is about.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, bail};
use jiff::tz::TimeZone;
use query::{BatchSource, Filter, Question, Searcher, Window};

use super::joins::Joins;
use super::paths::Paths;
use crate::exit::Usage;
use crate::inputs::{self, Inputs};
use crate::reading::Reading;

#[derive(clap::Args)]
pub(super) struct Selection {
    #[command(flatten)]
    paths: Paths,

    /// Only flows that lie wholly in 2024/03/01.12:00:00[-2024/03/01.13:30], with any tail of a
    /// time left out; or in the first (+10m) or last (-2h) stretch of all flows
    #[arg(short = 't', value_name = "WINDOW", allow_hyphen_values = true)]
    window: Option<String>,

    /// Only flows that started at most this long before now, such as 15m, 2h or 7d
    #[arg(long, value_name = "LENGTH", value_parser = query::parse_duration)]
    since: Option<Duration>,

    #[command(flatten)]
    joins: Joins,

    /// Read the filter from a file, unless one is given as an argument
    #[arg(short = 'f', value_name = "FILE")]
    filter_file: Option<PathBuf>,

    /// A filter such as 'proto tcp and dst net 10.0.0.0/8'
    #[arg(value_name = "FILTER")]
    filter: Vec<String>,

    #[command(flatten)]
    reading: Reading,
}

impl Selection {
    /// Checks the filter and the window, and then opens the flows. The question selects flows, and
    /// says nothing yet of what is made of them. `rereader` names a job that makes several passes.
    pub(super) fn resolve(
        &self,
        zone: &TimeZone,
        mut rereader: Option<&str>,
    ) -> anyhow::Result<(Searcher, Question)> {
        let mut question = Question::default().filter(self.filter(zone)?);
        if let Some(text) = &self.window {
            let window = Window::parse(text, zone)
                .map_err(|error| Usage::error(format_args!("-t: {error}")))?;
            if window.is_relative() {
                rereader = Some("a window that starts with + or -");
            }
            question = question.within(window);
        }
        if let Some(since) = self.since {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
            question = question.starting_from(now.saturating_sub(since).as_millis() as u64);
        }
        let paths = self.paths.resolve()?;
        let joins = self.joins.open()?;
        Ok((self.open(paths, zone, rereader)?.with_joins(joins), question))
    }

    /// Opens archives, or files and folders.
    fn open(
        &self,
        paths: Vec<PathBuf>,
        zone: &TimeZone,
        rereader: Option<&str>,
    ) -> anyhow::Result<Searcher> {
        let (archives, others): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|path| inputs::is_archive(path));
        match (archives.first(), others.first()) {
            (None, _) => {}
            (Some(_), None) => return Ok(Searcher::open_all(archives)?),
            (Some(archive), Some(other)) => {
                return Err(Usage::error(format_args!(
                    "{} is an archive and {} is not; a question reads either archives or files",
                    archive.display(),
                    other.display()
                )));
            }
        }

        let files = others.iter().flat_map(|path| inputs::files(path));
        let mut files: Vec<PathBuf> = files.collect::<Result<_, _>>()?;
        if self.paths.may_overlap() {
            let mut seen = HashSet::new();
            files.retain(|file| seen.insert(file.canonicalize().unwrap_or(file.clone())));
        }
        if let Some(rereader) = rereader
            && let Some(pipe) = files.iter().find(|file| !file.is_file())
        {
            bail!(
                "{}: {rereader} reads the flows more than once, so they cannot come from a pipe",
                pipe.display()
            );
        }
        let options = self.reading.clone().options(zone);
        Ok(Searcher::of_source(move || {
            let inputs =
                Inputs::<()>::new(files.iter().cloned().map(Ok).collect(), options.clone());
            BatchSource::new(inputs.flatten().map(|item| Ok(item?.0)))
        }))
    }

    /// The archives, folders and files that the flags name.
    pub(super) fn paths(&self) -> anyhow::Result<Vec<PathBuf>> {
        self.paths.resolve()
    }

    /// The filter alone, without the window.
    pub(super) fn filter(&self, zone: &TimeZone) -> anyhow::Result<Filter> {
        Filter::parse(&self.filter_text()?, zone).map_err(Usage::error)
    }

    fn filter_text(&self) -> anyhow::Result<String> {
        let text = match &self.filter_file {
            Some(path) if self.filter.is_empty() => {
                read_filter(path).with_context(|| path.display().to_string())?
            }
            _ => self.filter.join(" "),
        };
        Filter::expand_includes(&text, &|name| read_filter(name.as_ref())).map_err(Usage::error)
    }
}

/// Reads no more than is needed to see that a filter is too long.
fn read_filter(path: &Path) -> io::Result<String> {
    let text = io::read_to_string(File::open(path)?.take(32 << 20))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
