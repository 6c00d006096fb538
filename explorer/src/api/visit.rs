//! What one request works with, and the account that it gives of its answer.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use colstore::Snapshot;
use flow::Field;
use query::{Question, Searcher, Steps};
use serde::Serialize;
use utoipa::ToSchema;

use super::scope::Scope;
use crate::Config;
use crate::problem::Problem;

/// One request's turn at the archives.
pub(super) struct Visit<'a> {
    /// It sees the archives as they were when the turn began, and stops if the request is dropped.
    pub(super) searcher: Searcher,
    pub(super) archives: Vec<Arc<Snapshot>>,
    pub(super) config: &'a Config,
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

impl<'a> Visit<'a> {
    pub(super) fn begin(
        searcher: Searcher,
        config: &'a Config,
        cancelled: Arc<AtomicBool>,
    ) -> Result<Visit<'a>, Problem> {
        let began = Instant::now();
        let network = config.network.iter().map(|network| network.current());
        let mut searcher = searcher.with_joins(network).cancel_on(cancelled);
        searcher.refresh()?;
        Ok(Visit { archives: searcher.archives()?, searcher, config, began })
    }

    /// The fields that the page may offer. It always needs a start time.
    pub(super) fn fields(&self) -> Result<BTreeSet<Field>, Problem> {
        let mut fields = self.searcher.fields()?;
        fields.insert(Field::START_MS);
        Ok(fields)
    }

    /// The least time range that holds the start of every flow, except starts in the future.
    pub(super) fn span(&self) -> Result<Option<(u64, u64)>, Problem> {
        let starts = self.searcher.span_of(Field::START_MS)?;
        Ok(starts.map(|(first, last)| (first.min(Steps::LAST_MS), last.min(Steps::LAST_MS) + 1)))
    }

    /// About `most` buckets over a question's time range, whose open ends are the archives'.
    pub(super) fn steps(&self, scope: &Scope, most: usize) -> Result<Steps, Problem> {
        let (earliest, end) = self.span()?.unwrap_or((0, 1));
        let from = scope.question.range.from.unwrap_or(earliest);
        let to = scope.question.range.to.unwrap_or(end.max(from + 1));
        Ok(Steps::covering(from, to - 1, most, scope.zone.clone()))
    }

    /// The account of an answer that `netfli query` gives for `question`.
    pub(super) fn run(&self, scope: &Scope, question: &Question, flows: u64) -> Run {
        self.run_of("query", &[], scope, question, flows)
    }

    /// The same for any command that selects flows, with some flags of its own.
    pub(super) fn run_of(
        &self,
        command: &str,
        flags: &[&str],
        scope: &Scope,
        question: &Question,
        flows: u64,
    ) -> Run {
        let paths: Vec<String> = self.archives.iter().map(|archive| path(archive)).collect();
        let spell = |arguments: &Vec<String>| {
            let mut words = vec!["netfli", command];
            words.extend(paths.iter().flat_map(|path| ["-r", path]));
            words.extend(self.config.arguments.iter().map(String::as_str));
            words.extend(flags);
            words.extend(arguments.iter().map(String::as_str));
            shell_words::join(words)
        };
        let commands = question.arguments(&scope.zone).iter().flatten().map(spell).collect();
        Run { took_ms: self.took_ms(), flows, commands }
    }

    /// The account of an answer about the archives as a whole.
    pub(super) fn run_of_info(&self) -> Run {
        let info =
            |archive: &Arc<Snapshot>| shell_words::join(["netfli", "info", "-r", &path(archive)]);
        Run {
            took_ms: self.took_ms(),
            flows: self.archives.iter().map(|archive| archive.rows()).sum(),
            commands: self.archives.iter().map(info).collect(),
        }
    }

    fn took_ms(&self) -> f64 {
        self.began.elapsed().as_micros() as f64 / 1000.0
    }
}

pub(super) fn path(archive: &Snapshot) -> String {
    archive.storage().locate("").components().as_path().to_string_lossy().into_owned()
}
