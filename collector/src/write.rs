//! The thread that owns the log. It alone, and housekeeping, wait for the disk.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use colstore::{Log, Note, Storage};
use flow::Batch;
use formats::wire::PortReading;

use crate::accounts::Accounts;
use crate::history::Roster;
use crate::journal::Topic;
use crate::monitor::Shared;
use crate::queue::Share;
use crate::{Status, lock, now_ms};

/// A log is closed once it has this many flows. One batch adds at most 65,536, so the log still fits
/// in one segment of 1,048,576, which then needs no compaction.
const LOG_ROWS: usize = (1 << 20) - (1 << 16);

const STATUS_EVERY: Duration = Duration::from_secs(5);

const HISTORY_EVERY: Duration = Duration::from_secs(300);

/// A collector that is killed seems to have been down for up to this much longer.
const LEDGER_EVERY: Duration = Duration::from_secs(60);

/// How often an idle writer looks at the clock, and retries what failed.
const TICK: Duration = Duration::from_millis(500);

pub(crate) enum Job {
    Flows(Batch),
    Templates(Vec<u8>),
    Readings(Vec<PortReading>),
}

/// Each kind fails and recovers by itself: a disk may have room for a note and not for flows.
#[derive(Clone, Copy)]
enum Kind {
    Flows,
    Templates,
    Status,
    History,
    Manifest,
    Ledger,
}

pub(crate) struct Writer {
    shared: Arc<Shared>,
    log: Log,
    /// When the log got its first flows.
    begun: Option<Instant>,
    /// Templates that are still to be saved.
    templates: Option<Vec<u8>>,
    roster: Roster,
    history_due: Instant,
    storage: Arc<dyn Storage>,
    accounts: Accounts,
    ledger_due: Instant,
}

impl Writer {
    pub(crate) fn new(
        shared: Arc<Shared>,
        storage: Arc<dyn Storage>,
        log: Log,
        roster: Roster,
    ) -> Writer {
        Writer {
            accounts: Accounts::open(&*storage, now_ms()),
            shared,
            log,
            begun: None,
            templates: None,
            roster,
            history_due: Instant::now(),
            storage,
            ledger_due: Instant::now(),
        }
    }

    /// Runs until the decoder is gone and all that it sent has been written.
    pub(crate) fn run(&mut self, jobs: &Receiver<(Job, Share)>, housekeeping: &SyncSender<()>) {
        let mut status_due = Instant::now();
        let mut config = self.shared.config();
        loop {
            if Instant::now() >= status_due {
                self.update_history();
                self.update_ledger();
                self.save_status(&self.shared.status());
                self.save_templates();
                status_due = Instant::now() + STATUS_EVERY;
            }
            match jobs.recv_timeout(TICK) {
                Ok((Job::Flows(flows), _share)) => self.append(&flows),
                Ok((Job::Templates(templates), _share)) => {
                    self.templates = Some(templates);
                    self.save_templates();
                }
                Ok((Job::Readings(readings), _share)) => {
                    readings.into_iter().for_each(|reading| self.accounts.add_reading(reading));
                }
                Err(RecvTimeoutError::Timeout) => self.save_templates(),
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.tend_log();
            let earlier = std::mem::replace(&mut config, self.shared.config());
            let is_old = |begun: Instant| begun.elapsed() >= config.seal_after;
            let is_due = self.log.rows() >= LOG_ROWS || self.begun.is_some_and(is_old);
            if is_due && self.rotate() || !Arc::ptr_eq(&earlier, &config) {
                // If this fails, housekeeping has been called already.
                let _ = housekeeping.try_send(());
            }
        }
        self.save_templates();
        self.history_due = Instant::now();
        self.update_history();
        self.ledger_due = Instant::now();
        self.update_ledger();
        self.rotate();
        self.report_accidents();
    }

    fn tend_log(&mut self) {
        self.attempt(Kind::Manifest, Log::tend);
        self.report_accidents();
    }

    fn report_accidents(&mut self) {
        for accident in self.log.take_accidents() {
            self.shared.journal.say(Topic::Accident, format_args!("{accident}"));
        }
    }

    /// Adds the latest counts to the history of exporters. Saves it now and then, and when it has grown.
    fn update_history(&mut self) {
        let heard = Arc::clone(&lock(&self.shared.exporters));
        let has_grown = self.roster.update(&heard, &self.shared.config());
        *lock(&self.shared.remembered) = Arc::new(self.roster.last_heard());
        if has_grown || Instant::now() >= self.history_due {
            let note = self.roster.to_note();
            let is_saved = self.attempt(Kind::History, |log| log.save_note(Note::Exporters, &note));
            self.history_due =
                Instant::now() + if is_saved { HISTORY_EVERY } else { Duration::ZERO };
        }
    }

    fn update_ledger(&mut self) {
        let heard = Arc::clone(&lock(&self.shared.exporters));
        self.accounts.update(&heard, now_ms());
        if Instant::now() < self.ledger_due {
            return;
        }
        let kept = self.shared.config().keep.zip(self.shared.clock.trusted_ms().ok());
        let kept_from = kept.map(|(keep, now_ms)| now_ms.saturating_sub(keep.as_millis() as u64));
        let outcome = busy(&self.shared, || self.accounts.save(&*self.storage, kept_from));
        if self.note_outcome(Kind::Ledger, outcome) {
            self.ledger_due = Instant::now() + LEDGER_EVERY;
        }
    }

    pub(crate) fn save_status(&mut self, status: &Status) {
        self.attempt(Kind::Status, |log| log.save_note(Note::Status, &status.to_note()));
    }

    fn append(&mut self, flows: &Batch) {
        let rows = flows.rows() as u64;
        let now_ms = self.shared.clock.now_ms();
        if self.attempt(Kind::Flows, |log| log.append_at(flows, now_ms)) {
            self.begun.get_or_insert_with(Instant::now);
            self.shared.count(|totals| totals.flows_written += rows);
        } else {
            self.shared.count(|totals| totals.flows_dropped += rows);
        }
    }

    /// After a failure `begun` stays, so that the log is closed in time even if no more flows come.
    fn rotate(&mut self) -> bool {
        let outcome = busy(&self.shared, || self.log.rotate());
        match &outcome {
            Ok(()) => self.begun = None,
            Err(error) => {
                self.shared.count(|totals| totals.write_errors += 1);
                self.shared
                    .journal
                    .say(Topic::Notes, format_args!("cannot close the log: {error}"));
            }
        }
        outcome.is_ok()
    }

    fn save_templates(&mut self) {
        if let Some(templates) = self.templates.take()
            && !self.attempt(Kind::Templates, |log| log.save_note(Note::Templates, &templates))
        {
            self.templates = Some(templates);
        }
    }

    /// Writes, and keeps the health up to date. True on success.
    fn attempt(
        &mut self,
        kind: Kind,
        write: impl FnOnce(&mut Log) -> Result<(), colstore::Error>,
    ) -> bool {
        let outcome = busy(&self.shared, || write(&mut self.log));
        self.note_outcome(kind, outcome)
    }

    fn note_outcome(&self, kind: Kind, outcome: Result<(), colstore::Error>) -> bool {
        let (what, topic) = match kind {
            Kind::Flows => ("flows", Topic::Flows),
            Kind::Templates => ("templates", Topic::Notes),
            Kind::Status => ("the status", Topic::Notes),
            Kind::History => ("the history of exporters", Topic::Notes),
            Kind::Ledger => ("the ledger", Topic::Notes),
            Kind::Manifest => ("to the archive", Topic::Notes),
        };
        let failure = outcome.err().map(|error| format!("cannot write {what}: {error}"));
        let Shared { writes, journal, .. } = &*self.shared;
        let before = std::mem::replace(&mut lock(writes).failures[kind as usize], failure.clone());
        if let Some(failure) = &failure {
            self.shared.count(|totals| totals.write_errors += 1);
            journal.say(topic, format_args!("{failure}"));
        } else if before.is_some() {
            journal.say(Topic::Recovery, format_args!("writing {what} again"));
        }
        failure.is_none()
    }
}

/// Runs a write, so that the health shows it if it hangs.
fn busy<T>(shared: &Shared, write: impl FnOnce() -> T) -> T {
    lock(&shared.writes).busy_since = Some(Instant::now());
    let outcome = write();
    lock(&shared.writes).busy_since = None;
    outcome
}
