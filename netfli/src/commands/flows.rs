//! The flows that a question is about: archives, or flow files.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::bail;
use colstore::{Archive, Disk};
use flow::{Bounds, Field};
use formats::ReadOptions;
use query::{ArchiveSource, BadWord, BatchSource, Estimate, Filter, Join, Query};

use super::joins;
use crate::exit::{Usage, from_query};
use crate::inputs::{self, Inputs};

pub(super) struct Flows {
    origin: Origin,
    joins: Vec<Join>,
}

enum Origin {
    Archives(Vec<Arc<Archive>>),
    Files(Vec<PathBuf>, ReadOptions),
}

impl Origin {
    /// Opens archives, or files and folders.
    fn open(paths: Vec<PathBuf>, reading: ReadOptions) -> anyhow::Result<Origin> {
        let (archives, others): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|path| inputs::is_archive(path));
        match (archives.first(), others.first()) {
            (None, _) => {
                let files = others.iter().flat_map(|path| inputs::files(path));
                Ok(Origin::Files(files.collect::<Result<_, _>>()?, reading))
            }
            (Some(_), None) => {
                let open = |path: &PathBuf| Archive::open(Disk::open(path)).map(Arc::new);
                Ok(Origin::Archives(archives.iter().map(open).collect::<Result<_, _>>()?))
            }
            (Some(archive), Some(other)) => Err(Usage::error(format_args!(
                "{} is an archive and {} is not; a question reads either archives or files",
                archive.display(),
                other.display()
            ))),
        }
    }
}

impl Flows {
    pub(super) fn open(
        paths: Vec<PathBuf>,
        reading: ReadOptions,
        joins: Vec<Join>,
    ) -> anyhow::Result<Flows> {
        Ok(Flows { origin: Origin::open(paths, reading)?, joins })
    }

    /// The flows of one archive, with no joins.
    pub(super) fn of_archive(archive: Archive) -> Flows {
        Flows { origin: Origin::Archives(vec![Arc::new(archive)]), joins: Vec::new() }
    }

    /// None, if the flows are those of files.
    pub(super) fn archives(&self) -> &[Arc<Archive>] {
        if let Origin::Archives(archives) = &self.origin { archives } else { &[] }
    }

    fn archive_source(&self) -> ArchiveSource {
        self.archives().iter().cloned().collect()
    }

    pub(super) fn query(&self, filter: Filter) -> Query<'static> {
        let query = match &self.origin {
            Origin::Archives(_) => Query::new(self.archive_source(), filter),
            Origin::Files(files, reading) => {
                let items =
                    Inputs::new(files.iter().cloned().map(Ok).collect(), reading.clone()).flatten();
                Query::new(BatchSource::new(items.map(|item| Ok(item?.0))), filter)
            }
        };
        self.joins.iter().cloned().fold(query, Query::join)
    }

    pub(super) fn estimate(&self, filter: &Filter) -> anyhow::Result<Estimate> {
        if self.archives().is_empty() {
            return Err(Usage::error("--estimate needs an archive; other files have no synopses"));
        }
        self.archive_source().estimate(filter, &self.joins).map_err(from_query)
    }

    /// Tells the archives what was asked, so that `compact` can tune their synopses to it.
    pub(super) fn remember(&self, filter: &Filter) {
        self.archive_source().remember(filter);
    }

    /// The fields that the joins give.
    pub(super) fn joined(&self) -> Vec<Field> {
        self.joins.iter().flat_map(Join::fields).collect()
    }

    /// The fields of the archives.
    fn stored(&self) -> impl Iterator<Item = Field> {
        self.archives().iter().flat_map(|archive| archive.fields().unwrap_or_default())
    }

    /// Fails for a tag or a location that no join gives, unless an archive has it as a column; and
    /// for an extra column that archives with flows do not have.
    pub(super) fn ensure_given(
        &self,
        fields: impl IntoIterator<Item = Field>,
    ) -> anyhow::Result<()> {
        let joined = self.joined();
        for field in fields {
            let is_stored = || self.stored().any(|stored| stored == field);
            if Join::address_of(field).is_some() && !joined.contains(&field) && !is_stored() {
                return Err(joins::missing(field, &self.joins));
            } else if field.is_extra() && !is_stored() && self.stored().next().is_some() {
                let what = "a column of the archive, which `netfli info` lists";
                let extras = self.stored().filter(|it| it.is_extra()).collect::<BTreeSet<_>>();
                return Err(Usage::error(BadWord::unknown(&field.to_string(), what, extras)));
            }
        }
        Ok(())
    }

    /// Fails for a pipe, saying that `what` needs more than one reading.
    pub(super) fn ensure_rereadable(&self, what: &str) -> anyhow::Result<()> {
        if let Origin::Files(files, _) = &self.origin
            && let Some(pipe) = files.iter().find(|file| !file.is_file())
        {
            bail!(
                "{}: {what} reads the flows more than once, so they cannot come from a pipe",
                pipe.display()
            );
        }
        Ok(())
    }

    /// The earliest start and the latest end. Files have to be read for it.
    pub(super) fn span(&self) -> anyhow::Result<(u64, u64)> {
        self.ensure_rereadable("a window that starts with + or -")?;
        let (start, end) = match &self.origin {
            Origin::Archives(archives) => {
                let span = |field| {
                    let each = archives.iter().map(|archive| archive.bounds(field));
                    each.fold(Bounds::default(), Bounds::union).narrow
                };
                (span(Field::START_MS).map(|it| it.0), span(Field::END_MS).map(|it| it.1))
            }
            Origin::Files(..) => {
                let all = self.query(Filter::default()).aggregate(&[], &[Field::DURATION_MS]);
                let totals = all.map_err(from_query)?.totals;
                (totals.start_ms, totals.end_ms)
            }
        };
        Ok((start.unwrap_or(0), end.unwrap_or(0)))
    }
}
