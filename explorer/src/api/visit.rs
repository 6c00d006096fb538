//! What one request works with, and the account that it gives of its answer.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Instant;

use colstore::Snapshot;
use flow::Field;
use query::{BadWord, Question, Searcher, Steps};
use serde::Serialize;
use utoipa::ToSchema;

use super::scope::Scope;
use crate::Config;
use crate::access::Identity;
use crate::problem::Problem;

/// One request's turn at the archives.
pub(super) struct Visit<'a> {
    /// It has the user's bound, sees the archives as they were when the turn began, and stops if the
    /// request is dropped.
    pub(super) searcher: Searcher,
    pub(super) identity: Identity,
    /// The name and the folder of each archive that is served.
    pub(super) sites: Vec<(String, PathBuf)>,
    /// The folders of those that are asked.
    pub(super) folders: Vec<PathBuf>,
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
    /// Commands for a POSIX shell that print the same figures. A bounded user gets none.
    pub(super) commands: Vec<String>,
}

impl<'a> Visit<'a> {
    pub(super) fn begin(
        searcher: Searcher,
        config: &'a Config,
        identity: Identity,
        site: Option<String>,
    ) -> Result<Visit<'a>, Problem> {
        let began = Instant::now();
        let mut searcher =
            searcher.with_joins(config.network.iter().map(|network| network.current()));
        searcher.refresh()?;
        let mut archives = searcher.archives()?;
        let sites = sites_of(archives.iter().map(|archive| path(archive).into()));
        if let Some(name) = site {
            let unknown = || {
                Problem::parameter(
                    "site",
                    BadWord::unknown(&name, "a site", sites.iter().map(|(name, _)| name)),
                )
            };
            archives = vec![archives.swap_remove(
                sites.iter().position(|(known, _)| *known == name).ok_or_else(unknown)?,
            )];
            searcher = searcher.among(archives.clone());
        }
        let folders = archives.iter().map(|archive| path(archive).into()).collect();
        if let Some(bound) = &identity.bound {
            searcher = bound.restrict(searcher);
        }
        Ok(Visit { searcher, identity, sites, folders, config, began })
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
        let paths: Vec<String> =
            self.folders.iter().map(|folder| folder.display().to_string()).collect();
        let spell = |arguments: &Vec<String>| {
            let mut words = vec!["netfli", command];
            words.extend(paths.iter().flat_map(|path| ["-r", path]));
            words.extend(self.config.arguments.iter().map(String::as_str));
            words.extend(flags);
            words.extend(arguments.iter().map(String::as_str));
            shell_words::join(words)
        };
        let arguments = question.arguments(&scope.zone).filter(|_| !self.searcher.is_restricted());
        let commands = arguments.iter().flatten().map(spell).collect();
        Run { took_ms: self.took_ms(), flows, commands }
    }

    /// The same for a command whose `-t` is the time that it shows.
    pub(super) fn run_over(
        &self,
        command: &str,
        flags: &[&str],
        scope: &Scope,
        time: &Range<u64>,
        flows: u64,
    ) -> Run {
        let window = window_text(time);
        let mut all = vec!["-t", &window];
        let mut question = Question::default();
        question.filters.clone_from(&scope.question.filters);
        // A filter with times names the zone itself.
        let names_zone =
            question.arguments(&scope.zone).iter().flatten().flatten().any(|word| word == "--tz");
        all.extend(
            ["--tz", scope.zone.iana_name().unwrap_or("UTC")].into_iter().filter(|_| !names_zone),
        );
        all.extend(flags);
        self.run_of(command, &all, scope, &question, flows)
    }

    /// The account of an answer about the archives as a whole.
    pub(super) fn run_of_info(&self, flows: u64) -> Run {
        let info = |folder: &PathBuf| {
            shell_words::join(["netfli", "info", "-r", &folder.to_string_lossy()])
        };
        Run { took_ms: self.took_ms(), flows, commands: self.folders.iter().map(info).collect() }
    }

    fn took_ms(&self) -> f64 {
        self.began.elapsed().as_micros() as f64 / 1000.0
    }
}

pub(super) fn path(archive: &Snapshot) -> String {
    archive.storage().locate("").components().as_path().to_string_lossy().into_owned()
}

/// A time as `-t` takes it, whatever the zone.
pub(super) fn window_text(time: &Range<u64>) -> String {
    let text = |ms: u64| {
        let instant =
            jiff::Timestamp::from_millisecond(ms.min(Steps::LAST_MS) as i64).unwrap_or_default();
        instant.strftime(if ms.is_multiple_of(1000) { "%FT%TZ" } else { "%FT%T%.3fZ" }).to_string()
    };
    format!("{}-{}", text(time.start), text(time.end))
}

/// A site has the name of its folder. Where those are equal, the folders above tell them apart.
fn sites_of(folders: impl Iterator<Item = PathBuf>) -> Vec<(String, PathBuf)> {
    let folders: Vec<PathBuf> = folders.collect();
    let tail = |folder: &PathBuf, length: usize| {
        let skipped = folder.components().count().saturating_sub(length);
        PathBuf::from_iter(folder.components().skip(skipped)).display().to_string()
    };
    let name = |folder: &PathBuf| {
        let is_unique = |&length: &usize| {
            folders.iter().filter(|other| tail(other, length) == tail(folder, length)).count() == 1
        };
        tail(folder, (1..folder.components().count()).find(is_unique).unwrap_or(usize::MAX))
    };
    folders.iter().map(|folder| (name(folder), folder.clone())).collect()
}
