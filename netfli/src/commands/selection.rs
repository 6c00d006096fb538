//! The flags that say which flows a question is about.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use colstore::Size;
use jiff::tz::TimeZone;
use query::{Filter, Question, Searcher, Window};

use super::criteria::Criteria;
use super::memory;
use super::sources::Sources;

#[derive(clap::Args)]
pub(super) struct Selection {
    #[command(flatten)]
    sources: Sources,

    #[command(flatten)]
    criteria: Criteria,
}

impl Selection {
    /// Rewords the help of `-t` and `--since` for a command that spreads flows over time.
    pub(super) fn for_rates(flag: clap::Arg) -> clap::Arg {
        match flag.get_id().as_str() {
            "window" => flag.help(
                "The time that counts: 2024/03/01.12:00:00[-2024/03/01.13:30], with any tail of a time \
                 left out; or the first (+10m) or last (-2h) stretch of all flows",
            ),
            "since" => flag.help("The time that counts is this long and ends now, such as 15m, 2h or 7d"),
            _ => flag,
        }
    }

    /// Checks the filter and the window, and then opens the flows. The question selects flows, and
    /// says nothing yet of what is made of them. `rereader` names a job that makes several passes.
    pub(super) fn resolve(
        &self,
        zone: &TimeZone,
        rereader: Option<&str>,
    ) -> anyhow::Result<(Searcher, Question)> {
        self.open(self.criteria.question(zone)?, zone, rereader)
    }

    fn open(
        &self,
        mut question: Question,
        zone: &TimeZone,
        mut rereader: Option<&str>,
    ) -> anyhow::Result<(Searcher, Question)> {
        if question.range.window.is_some_and(Window::is_relative) {
            rereader = Some("a window that starts with + or -");
        }
        let joins = self.criteria.joins.open()?;
        let (searcher, part) = self.sources.open(zone, rereader)?;
        question.filters.extend(part);
        Ok((searcher.with_joins(joins), question))
    }

    /// The same for rates, which apply `--once` to each direction of a record by themselves. So it is
    /// not among the filters, and the last value says whether it was given.
    pub(super) fn resolve_for_rates(
        &self,
        zone: &TimeZone,
        command: &str,
        memory: Option<Size>,
    ) -> anyhow::Result<(Searcher, Question, bool)> {
        let question = self.criteria.question_of_all_records(zone)?;
        let (searcher, question) = self.open(question, zone, Some(command))?;
        let memory = memory.map_or_else(memory::default_limit, |Size(bytes)| bytes);
        Ok((searcher.with_memory(memory as usize), question, self.criteria.once))
    }

    /// The archives, folders and files that the flags name.
    pub(super) fn paths(&self, zone: &TimeZone) -> anyhow::Result<Vec<PathBuf>> {
        Ok(self.sources.paths.resolve(zone)?.0)
    }

    /// The number of records that the filter chooses from. For files, it is right once they are read.
    pub(super) fn records(
        &self,
        searcher: &Searcher,
        zone: &TimeZone,
    ) -> anyhow::Result<Arc<AtomicU64>> {
        if searcher.archives()?.is_empty() {
            return Ok(self.sources.records_read.clone());
        }
        let mut named = Question::default();
        named.filters.extend(self.sources.paths.resolve(zone)?.1);
        Ok(Arc::new(searcher.count(&named)?.into()))
    }

    /// The filter alone, without the window.
    pub(super) fn filter(&self, zone: &TimeZone) -> anyhow::Result<Filter> {
        self.criteria.filter(zone)
    }
}
