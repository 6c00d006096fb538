//! The flags that say where a question's flows come from.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::bail;
use jiff::tz::TimeZone;
use query::{BatchSource, Filter, Searcher};

use super::paths::Paths;
use crate::exit::Usage;
use crate::inputs::{self, Inputs};
use crate::reading::Reading;

#[derive(clap::Args)]
pub(super) struct Sources {
    #[command(flatten)]
    pub(super) paths: Paths,

    #[command(flatten)]
    reading: Reading,

    /// The records of files that the latest pass has read.
    #[arg(skip)]
    pub(super) records_read: Arc<AtomicU64>,
}

impl Sources {
    /// Opens the flows. The filter is there if the paths name only a part of an archive. `rereader`
    /// names a job that makes several passes.
    pub(super) fn open(
        &self,
        zone: &TimeZone,
        rereader: Option<&str>,
    ) -> anyhow::Result<(Searcher, Option<Filter>)> {
        let (paths, part) = self.paths.resolve(zone)?;
        Ok((self.open_paths(paths, zone, rereader)?, part))
    }

    /// Opens archives, or files and folders.
    fn open_paths(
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
}
