//! The folder in which a watcher keeps its alerts and its state.
//!
//! | File | Contents |
//! |---|---|
//! | `state.json` | The alerts that may still change, and the notices that have not arrived |
//! | `DATE.jsonl` | The alerts that were finished on a day, a line each |
//! | `RULE.list` | The entries of a rule's list for which history has been searched |
//!
//! An alert is added to its day before it leaves the state. After a crash it may be in both, and its id
//! tells that it is one.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use flow::Prefix;
use query::colstore::ledger::DAY_MS;
use serde::{Deserialize, Serialize};

use crate::runs::Runs;
use crate::{Alert, Error, Notice, alert, utc_text};

const STATE: &str = "state.json";
const DAY_ENDING: &str = ".jsonl";

/// A folder of alerts. Any number of processes can read it while one watcher writes.
#[derive(Clone, Debug)]
pub struct AlertStore {
    folder: PathBuf,
}

/// What a watcher needs to go on where it stopped.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct State {
    pub(crate) heartbeat: Heartbeat,
    pub(crate) last_id: u64,
    pub(crate) rules: BTreeMap<String, RuleState>,
    /// The notices that wait for each receiver.
    pub(crate) waiting: BTreeMap<String, Vec<Notice>>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct RuleState {
    /// The buckets before this time have been judged for good.
    pub(crate) settled_ms: Option<u64>,
    pub(crate) runs: Runs,
}

/// A watcher's last sign of life.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Heartbeat {
    /// When it last saved its state, which a running one does every minute.
    pub updated_ms: u64,
    /// Why it was unhealthy then, if it was.
    pub problem: Option<String>,
}

/// The result of [`AlertStore::alerts`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StoredAlerts {
    /// The alerts, by their start.
    pub alerts: Vec<Alert>,
    /// Whether older ones were left out because of the limit.
    pub is_cut: bool,
    /// `None` if no watcher has used the folder.
    pub heartbeat: Option<Heartbeat>,
    /// A line for each file that has damaged lines, which were passed over.
    pub warnings: Vec<String>,
}

impl AlertStore {
    /// The store in a folder. This does not touch the file system.
    pub fn at(folder: impl Into<PathBuf>) -> AlertStore {
        AlertStore { folder: folder.into() }
    }

    /// The usual store of an archive: the folder `alerts` in it.
    pub fn of_archive(archive: &Path) -> AlertStore {
        AlertStore::at(archive.join("alerts"))
    }

    /// Where it lies.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The alerts that touch a time: all that may still change, and of the others those that were
    /// finished last, until there are `most`.
    pub fn alerts(&self, time_ms: Range<u64>, most: usize) -> Result<StoredAlerts, Error> {
        let state = self.load()?;
        let mut found = StoredAlerts::default();
        let is_shown = |alert: &Alert| {
            alert.raised_ms.is_some()
                && alert.start_ms < time_ms.end
                && (alert.is_open || alert.end_ms > time_ms.start)
        };
        if let Some(state) = state {
            let runs = state.rules.into_values().flat_map(|rule| Vec::from(rule.runs));
            found.alerts.extend(runs.map(|run| run.alert).filter(is_shown));
            found.heartbeat = Some(state.heartbeat);
        }
        let mut seen: HashSet<u64> = found.alerts.iter().map(|alert| alert.id).collect();
        let first_day = day_name(time_ms.start);
        for name in self.days()?.iter().rev().take_while(|name| **name >= first_day) {
            let mut of_day = self.read_day(name, &mut found.warnings)?;
            of_day.reverse();
            of_day.retain(|alert| is_shown(alert) && seen.insert(alert.id));
            let room = most.saturating_sub(found.alerts.len());
            found.is_cut = of_day.len() > room;
            found.alerts.extend(of_day.into_iter().take(room));
            if found.is_cut {
                break;
            }
        }
        alert::sort(&mut found.alerts);
        Ok(found)
    }

    /// Keeps the alerts of a trial, as if each had been raised at its start. No watcher may be running.
    pub fn import(&self, mut alerts: Vec<Alert>, now_ms: u64) -> Result<(), Error> {
        let _sole = self.claim()?;
        for (alert, id) in alerts.iter_mut().zip(now_ms * 1000..) {
            alert.id = id;
            alert.raised_ms = Some(alert.start_ms);
        }
        self.finish(&alerts, now_ms)
    }

    /// Makes the folder, and takes the lock that keeps a second watcher out of it.
    pub(crate) fn claim(&self) -> Result<File, Error> {
        let path = self.folder.join("lock");
        fs::create_dir_all(&self.folder).map_err(Error::io(&self.folder))?;
        let file =
            File::options().create(true).append(true).open(&path).map_err(Error::io(&path))?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => Err(Error::Busy(self.folder.clone())),
            Err(TryLockError::Error(cause)) => Err(Error::Io { path, cause }),
        }
    }

    /// `None` if no state has been saved. A damaged one is an error of the kind `InvalidData`.
    pub(crate) fn load(&self) -> Result<Option<State>, Error> {
        let path = self.folder.join(STATE);
        let parse = |bytes: Vec<u8>| {
            serde_json::from_slice(&bytes)
                .map_err(|cause| io::Error::new(ErrorKind::InvalidData, cause))
        };
        unless_missing(fs::read(&path).and_then(parse)).map_err(Error::io(&path))
    }

    /// Keeps a damaged state for inspection, and returns its new path.
    pub(crate) fn set_state_aside(&self) -> Result<PathBuf, Error> {
        let aside = self.folder.join("state.damaged");
        fs::rename(self.folder.join(STATE), &aside).map_err(Error::io(&aside)).map(|()| aside)
    }

    pub(crate) fn save(&self, state: &State) -> Result<(), Error> {
        let bytes = serde_json::to_vec(state).map_err(io::Error::from);
        self.replace(STATE, &bytes.map_err(Error::io(&self.folder))?)
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let path = self.folder.join(name);
        let next = self.folder.join("next");
        let write = || {
            let mut file = File::create(&next)?;
            file.write_all(bytes)?;
            file.sync_all()?;
            fs::rename(&next, &path)?;
            File::open(&self.folder)?.sync_all()
        };
        write().map_err(Error::io(&path))
    }

    /// Adds alerts that will not change any more.
    pub(crate) fn finish(&self, alerts: &[Alert], now_ms: u64) -> Result<(), Error> {
        let path = self.folder.join(day_name(now_ms));
        let append = || {
            // A crash may have left half a line, which must not spoil the next.
            let mut lines = vec![b'\n'];
            for alert in alerts {
                serde_json::to_writer(&mut lines, alert)?;
                lines.push(b'\n');
            }
            let mut file = File::options().create(true).append(true).open(&path)?;
            file.write_all(&lines)?;
            file.sync_all()
        };
        append().map_err(Error::io(&path))
    }

    /// Removes the days before a time.
    pub(crate) fn forget_before(&self, time_ms: u64) -> Result<(), Error> {
        let first_kept = day_name(time_ms);
        for name in self.days()?.iter().take_while(|name| **name < first_kept) {
            let path = self.folder.join(name);
            fs::remove_file(&path).map_err(Error::io(&path))?;
        }
        Ok(())
    }

    /// The names of the days' files, in ascending order.
    fn days(&self) -> Result<Vec<String>, Error> {
        let list = || {
            let entries = unless_missing(fs::read_dir(&self.folder))?.into_iter().flatten();
            entries
                .map(|entry| Ok(entry?.file_name().display().to_string()))
                .collect::<io::Result<Vec<_>>>()
        };
        let mut names = list().map_err(Error::io(&self.folder))?;
        names.retain(|name| {
            name.strip_suffix(DAY_ENDING)
                .is_some_and(|date| date.parse::<jiff::civil::Date>().is_ok())
        });
        names.sort_unstable();
        Ok(names)
    }

    fn read_day(&self, name: &str, warnings: &mut Vec<String>) -> Result<Vec<Alert>, Error> {
        let path = self.folder.join(name);
        let Some(file) = unless_missing(File::open(&path)).map_err(Error::io(&path))? else {
            return Ok(Vec::new());
        };
        let mut alerts = Vec::new();
        let mut damaged = 0;
        for line in BufReader::new(file).split(b'\n') {
            let line = line.map_err(Error::io(&path))?;
            match serde_json::from_slice(&line) {
                Ok(alert) => alerts.push(alert),
                Err(_) => damaged += usize::from(!line.is_empty()),
            }
        }
        warnings.extend(
            (damaged > 0)
                .then(|| format!("{}: damaged lines passed over: {damaged}", path.display())),
        );
        Ok(alerts)
    }

    /// A list that cannot be read counts as empty, so history is searched for all of it again.
    pub(crate) fn searched_list(&self, rule: &str) -> Vec<Prefix> {
        let text = fs::read_to_string(self.folder.join(list_name(rule))).unwrap_or_default();
        text.lines().filter_map(|line| line.parse().ok()).collect()
    }

    pub(crate) fn save_searched_list(&self, rule: &str, networks: &[Prefix]) -> Result<(), Error> {
        let lines: String = networks.iter().map(|network| format!("{network}\n")).collect();
        self.replace(&list_name(rule), lines.as_bytes())
    }
}

fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn day_name(time_ms: u64) -> String {
    let midnight = utc_text(time_ms / DAY_MS * DAY_MS);
    format!("{}{DAY_ENDING}", midnight.split('T').next().unwrap_or_default())
}

/// A slash is the only sign of a rule's name that a file's cannot have, and a rule's has no `%`.
fn list_name(rule: &str) -> String {
    format!("{}.list", rule.replace('/', "%"))
}
