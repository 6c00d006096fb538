//! The thread that turns messages into batches, and decides when they are written.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use formats::wire::{Decoder, ExporterStats};

use crate::journal::Topic;
use crate::monitor::Shared;
use crate::queue::{Budget, Share};
use crate::receive::{Delivery, Parcel};
use crate::write::Job;
use crate::{Config, lock};

/// How long flows and templates gather before they are written. The rest of the second within
/// which they must be safe is left to the disk.
const GATHER: Duration = Duration::from_millis(400);

/// How soon to look again whether the writer is free.
const RETRY: Duration = Duration::from_millis(10);

/// Memory for batches that are being written, or wait for it.
const QUEUE_BYTES: usize = 48 << 20;

struct Stage<'a> {
    shared: &'a Shared,
    decoder: Decoder,
    /// The settings whose sampling rates and assumptions the decoder has.
    config: Option<Arc<Config>>,
    writer: &'a Sender<(Job, Share)>,
    budget: Arc<Budget>,
    saved_version: u64,
    /// Whether a full batch has gone out since the last flush.
    has_sent: bool,
}

/// Runs until the receivers are gone and all that they sent has been passed on.
pub(crate) fn run(
    shared: &Shared,
    decoder: Decoder,
    inbox: &Receiver<Delivery>,
    writer: &Sender<(Job, Share)>,
) {
    let (budget, saved_version) = (Budget::new(QUEUE_BYTES), decoder.knowledge_version());
    let mut stage =
        Stage { shared, decoder, config: None, writer, budget, saved_version, has_sent: false };
    let mut due: Option<Instant> = None;
    loop {
        let wait = due.map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()));
        match inbox.recv_timeout(wait) {
            Ok((parcel, _share)) => {
                due.get_or_insert_with(|| Instant::now() + GATHER);
                stage.decode(&parcel);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return stage.flush(),
        }
        let now = Instant::now();
        if due.is_some_and(|due| due <= now) {
            // A slow disk gets fewer and larger batches, not a backlog of small ones. One that
            // has been kept busy by full batches must not hold up the rest for ever.
            let waits = stage.budget.used() > 0 && !stage.has_sent;
            due = waits.then_some(now + RETRY);
            if !waits {
                stage.flush();
            }
        }
    }
}

impl Stage<'_> {
    fn decode(&mut self, parcel: &Parcel) {
        let config = self.shared.config();
        if self.config.as_ref().is_none_or(|known| !Arc::ptr_eq(known, &config)) {
            self.decoder.set_sampling(config.decoding.sampling.clone());
            self.decoder.set_assumptions(config.decoding.assumptions.clone());
            self.config = Some(config);
        }
        for (from, message) in parcel.messages() {
            let outcome = self.decoder.decode(message, from, parcel.transport, parcel.received_ms);
            if let Err(fault) = outcome {
                self.shared.journal.say(Topic::Malformed, format_args!("{}: {fault}", from.ip()));
            }
            while self.decoder.is_full() {
                self.send_flows();
                self.has_sent = true;
            }
        }
        if let Some(from) = parcel.closed {
            self.decoder.end_session(from);
        }
    }

    fn flush(&mut self) {
        self.has_sent = false;
        // Templates first: once a flow can be seen, a restart can also decode the next one.
        if self.decoder.knowledge_version() != self.saved_version {
            self.saved_version = self.decoder.knowledge_version();
            let saved = self.decoder.save();
            self.send(saved.len(), Job::Templates(saved));
        }
        while self.decoder.rows() > 0 {
            self.send_flows();
        }
        let readings = self.decoder.take_port_readings();
        if !readings.is_empty() {
            self.send(size_of_val(&readings[..]), Job::Readings(readings));
        }
        self.publish();
    }

    fn send_flows(&mut self) {
        let flows = self.decoder.take();
        self.send(flows.memory(), Job::Flows(flows));
    }

    fn send(&self, bytes: usize, job: Job) {
        // Without a writer the collector is already stopping.
        let _ = self.writer.send((job, self.budget.take(size_of::<Job>() + bytes)));
    }

    /// Shows the decoder's counts to the other threads, and reports what is new in them.
    fn publish(&self) {
        let now = Arc::new(self.decoder.exporters());
        let before = std::mem::replace(&mut *lock(&self.shared.exporters), Arc::clone(&now));
        self.shared.count(|totals| {
            totals.datagrams_refused = self.decoder.refused();
            totals.exporters_evicted = self.decoder.exporters_evicted();
        });
        for stats in now.iter() {
            let known = before.binary_search_by_key(&stats.address, |it| it.address);
            let unknown = ExporterStats::new(stats.address);
            self.report(known.map_or(&unknown, |at| &before[at]), stats);
        }
    }

    fn report(&self, before: &ExporterStats, now: &ExporterStats) {
        let (journal, address) = (&self.shared.journal, now.address);
        if before.flows == 0 && now.flows > 0 {
            let protocols: Vec<_> = now.protocols.iter().map(ToString::to_string).collect();
            let protocols = protocols.join(", ");
            journal.say(Topic::Exporter, format_args!("{address}: first flows, in {protocols}"));
        }
        for guess in now.guesses.iter().filter(|guess| !before.guesses.contains(guess)) {
            let line = format_args!("{address}: guessing {guess}; --assume overrides that");
            journal.say(Topic::Exporter, line);
        }
        if now.sets_dropped > before.sets_dropped {
            let line = format_args!("{address}: dropping data whose template has not come");
            journal.say(Topic::Template, line);
        } else if before.sets_held == 0 && now.sets_held > 0 {
            let line = format_args!("{address}: holding data until its template comes");
            journal.say(Topic::Template, line);
        }
    }
}
