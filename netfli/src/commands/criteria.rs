//! The flags that choose among flows: a filter, a time window, and the tables that the filter needs.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::Context;
use flow::Field;
use jiff::tz::TimeZone;
use query::{Filter, Question, Window};

use super::joins::Joins;
use crate::exit::Usage;

#[derive(clap::Args)]
pub(super) struct Criteria {
    /// Only flows that lie wholly in 2024/03/01.12:00:00[-2024/03/01.13:30], with any tail of a
    /// time left out; or in the first (+10m) or last (-2h) stretch of all flows
    #[arg(short = 't', value_name = "WINDOW", allow_hyphen_values = true)]
    window: Option<String>,

    /// Only flows that started at most this long before now, such as 15m, 2h or 7d
    #[arg(long, value_name = "LENGTH", value_parser = query::parse_duration)]
    since: Option<Duration>,

    #[command(flatten)]
    pub(super) joins: Joins,

    /// Count a flow that several routers export once: where it enters the network or, if it starts
    /// inside, where it leaves. The network file says where that is
    #[arg(long, requires = "network")]
    pub(super) once: bool,

    /// Read the filter from a file, unless one is given as an argument
    #[arg(short = 'f', value_name = "FILE")]
    filter_file: Option<PathBuf>,

    /// A filter such as 'proto tcp and dst net 10.0.0.0/8'
    #[arg(value_name = "FILTER")]
    filter: Vec<String>,
}

impl Criteria {
    /// A question that selects flows, and says nothing yet of what is made of them.
    pub(super) fn question(&self, zone: &TimeZone) -> anyhow::Result<Question> {
        let mut question = self.question_of_all_records(zone)?;
        question.filters.extend(self.once.then(|| Filter::between(Field::COUNTS_ONCE, 1..=1)));
        Ok(question)
    }

    /// The same as if `--once` had not been given.
    pub(super) fn question_of_all_records(&self, zone: &TimeZone) -> anyhow::Result<Question> {
        let mut question = Question::default().filter(self.filter(zone)?);
        if let Some(text) = &self.window {
            let window = Window::parse(text, zone)
                .map_err(|error| Usage::error(format_args!("-t: {error}")))?;
            question = question.within(window);
        }
        if let Some(since) = self.since {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
            question = question.starting_from(now.saturating_sub(since).as_millis() as u64);
        }
        Ok(question)
    }

    /// Whether a filter was given, even one that all flows pass.
    pub(super) fn has_filter(&self) -> anyhow::Result<bool> {
        let text = self.filter_text()?;
        Ok(text.lines().any(|line| !line.trim().is_empty() && !line.trim().starts_with('#')))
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
