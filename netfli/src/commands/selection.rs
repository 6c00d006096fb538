//! The flags that say which flows a question is about.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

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

    /// The records of files that the latest pass has read.
    #[arg(skip)]
    records_read: Arc<AtomicU64>,
}

impl Selection {
    /// Checks the filter and the window, and then opens the flows. The question selects flows, and
    /// says nothing yet of what is made of them. `rereader` names a job that makes several passes.
    pub(super) fn resolve(
        &self,
        zone: &TimeZone,
        mut rereader: Option<&str>,
    ) -> anyhow::Result<(Searcher, Question)> {
        let mut question = self.criteria.question(zone)?;
        if question.range.window.is_some_and(Window::is_relative) {
            rereader = Some("a window that starts with + or -");
        }
        let (paths, part) = self.paths.resolve(zone)?;
        question.filters.extend(part);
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
        let records_read = self.records_read.clone();
        Ok(Searcher::of_source(move || {
            let records_read = records_read.clone();
            records_read.store(0, Ordering::Relaxed);
            let inputs =
                Inputs::<()>::new(files.iter().cloned().map(Ok).collect(), options.clone());
            BatchSource::new(inputs.flatten().map(move |item| {
                let (flows, _) = item?;
                records_read.fetch_add(flows.rows() as u64, Ordering::Relaxed);
                Ok(flows)
            }))
        }))
    }

    /// The archives, folders and files that the flags name.
    pub(super) fn paths(&self, zone: &TimeZone) -> anyhow::Result<Vec<PathBuf>> {
        Ok(self.paths.resolve(zone)?.0)
    }

    /// The number of records that the filter chooses from. For files, it is right once they are read.
    pub(super) fn records(
        &self,
        searcher: &Searcher,
        zone: &TimeZone,
    ) -> anyhow::Result<Arc<AtomicU64>> {
        if searcher.archives()?.is_empty() {
            return Ok(self.records_read.clone());
        }
        let mut named = Question::default();
        named.filters.extend(self.paths.resolve(zone)?.1);
        Ok(Arc::new(searcher.count(&named)?.into()))
    }

    /// The filter alone, without the window.
    pub(super) fn filter(&self, zone: &TimeZone) -> anyhow::Result<Filter> {
        self.criteria.filter(zone)
    }
}
