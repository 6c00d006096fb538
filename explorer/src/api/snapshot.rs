//! The archive as one question sees it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use colstore::{Archive, Storage};
use flow::Field;
use query::{ArchiveSource, Filter, Join, Query, Steps};
use serde::Serialize;
use utoipa::ToSchema;

use super::scope::Scope;
use crate::Config;
use crate::problem::{Code, Problem};

pub(super) struct Snapshot<'a> {
    pub(super) archive: Arc<Archive>,
    pub(super) storage: Arc<dyn Storage>,
    pub(super) config: &'a Config,
    cancelled: Arc<AtomicBool>,
    began: Instant,
}

/// How an answer came about.
#[derive(Serialize, ToSchema)]
pub(super) struct Run {
    /// The time that the server worked on it.
    took_ms: f64,
    /// The sum of `flows` over all records that passed the filter and the time range.
    flows: u64,
    /// Commands for a POSIX shell that print the same figures.
    commands: Vec<String>,
}

impl<'a> Snapshot<'a> {
    pub(super) fn open(
        storage: Arc<dyn Storage>,
        config: &'a Config,
        cancelled: Arc<AtomicBool>,
    ) -> Result<Snapshot<'a>, Problem> {
        let (began, archive) = (Instant::now(), Archive::open(Arc::clone(&storage))?);
        Ok(Snapshot { archive: Arc::new(archive), storage, config, cancelled, began })
    }

    /// The flows that pass a filter, under the server's joins and limits.
    pub(super) fn query(&self, filter: Filter) -> Query<'static> {
        let query = Query::new(ArchiveSource::new(Arc::clone(&self.archive)), filter);
        let limited = query.memory(self.config.memory).cancel_on(Arc::clone(&self.cancelled));
        self.config.joins.iter().cloned().fold(limited, Query::join)
    }

    /// The same for a question that also reads `fields`. It is an error if that needs a tag, a
    /// location or an extra column that nothing gives.
    pub(super) fn flows(
        &self,
        scope: &Scope,
        fields: impl IntoIterator<Item = Field>,
    ) -> Result<Query<'static>, Problem> {
        let mut doubtful = scope.filter.fields();
        doubtful.extend(fields);
        doubtful.retain(|&it| it.is_extra() || Join::address_of(it).is_some());
        doubtful.retain(|&field| !self.joined().any(|joined| joined == field));
        if !doubtful.is_empty() && self.archive.rows() > 0 {
            let known = self.fields()?;
            if let Some(field) = doubtful.iter().find(|field| !known.contains(field)) {
                let cause = match field {
                    _ if field.is_extra() => "is no column of this archive",
                    _ if field.is_tag() => "needs a server that has it from --tags FILE",
                    _ => "needs a server that has it from -G FILE",
                };
                return Err(Problem::new(Code::BadParameter, format!("{field} {cause}")));
            }
        }
        Ok(self.query(scope.filter.clone()))
    }

    pub(super) fn joined(&self) -> impl Iterator<Item = Field> {
        self.config.joins.iter().flat_map(Join::fields)
    }

    /// The fields that flows may have: stored, joined or worked out.
    pub(super) fn fields(&self) -> Result<BTreeSet<Field>, Problem> {
        let derived = [Field::START_MS, Field::DURATION_MS, Field::FLOWS];
        Ok(self.archive.fields()?.into_iter().chain(self.joined()).chain(derived).collect())
    }

    /// The least time range that holds the start of every flow, as far as a range can.
    pub(super) fn span(&self) -> Option<(u64, u64)> {
        let (first, last) = self.archive.bounds(Field::START_MS).narrow?;
        Some((first.min(Steps::LAST_MS), last.min(Steps::LAST_MS) + 1))
    }

    /// About `most` buckets over a question's time range, whose open ends are the archive's.
    pub(super) fn steps(&self, scope: &Scope, most: usize) -> Steps {
        let (from, to) = self.span().unwrap_or((0, 1));
        let from = scope.from.unwrap_or(from);
        Steps::covering(from, scope.to.unwrap_or(to.max(from + 1)) - 1, most, scope.zone.clone())
    }

    /// Each command is a subcommand of `netfli` and its own arguments.
    pub(super) fn run(&self, scope: &Scope, flows: u64, commands: &[Vec<&str>]) -> Run {
        let reads_clock = |words: &[&str]| {
            let is_time = |field: &Field| field.kind() == flow::Kind::Time;
            words.contains(&"--every") || scope.filter.fields().iter().any(is_time)
        };
        let path = self.path();
        let spell = |words: &Vec<&str>| {
            let mut all = vec!["netfli", words[0], "-r", &path];
            all.extend(self.config.arguments.iter().map(String::as_str));
            all.extend(["--tz", &scope.zone_name].into_iter().filter(|_| reads_clock(words)));
            all.extend(&words[1..]);
            all.extend(Some(scope.text.as_str()).filter(|text| !text.is_empty()));
            shell_words::join(all)
        };
        Run { took_ms: self.took_ms(), flows, commands: commands.iter().map(spell).collect() }
    }

    /// That of an answer about the whole archive.
    pub(super) fn run_of_info(&self) -> Run {
        let command = shell_words::join(["netfli", "info", "-r", &self.path()]);
        Run { took_ms: self.took_ms(), flows: self.archive.rows(), commands: vec![command] }
    }

    fn path(&self) -> String {
        self.storage.locate("").components().as_path().to_string_lossy().into_owned()
    }

    fn took_ms(&self) -> f64 {
        self.began.elapsed().as_micros() as f64 / 1000.0
    }
}

/// Fields as `--fields` takes them.
pub(super) fn list(fields: impl IntoIterator<Item = Field>) -> String {
    fields.into_iter().map(|field| field.to_string()).collect::<Vec<_>>().join(",")
}

/// The length of the buckets as `--every` takes it.
pub(super) fn every(steps: &Steps) -> String {
    let length = steps.length().as_millis();
    let units = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000)];
    let whole = units.into_iter().find(|&(_, size)| length.is_multiple_of(size));
    let (unit, size) = whole.unwrap_or(("ms", 1));
    format!("{}{unit}", length / size)
}
