//! The flags that say which flows a question is about.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::bail;
use jiff::tz::TimeZone;
use query::{BatchSource, Filter, Question, Searcher, Window};

use super::criteria::Criteria;
use super::paths::Paths;
use crate::exit::Usage;
use crate::inputs::{self, Inputs};
use crate::reading::Reading;

#[derive(clap::Args)]
pub(super) struct Selection {
    #[command(flatten)]
    paths: Paths,

    #[command(flatten)]
    criteria: Criteria,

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
        let question = self.criteria.question(zone)?;
        if question.range.window.is_some_and(Window::is_relative) {
            rereader = Some("a window that starts with + or -");
        }
        let paths = self.paths.resolve()?;
        let joins = self.criteria.joins.open()?;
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
        self.criteria.filter(zone)
    }
}
