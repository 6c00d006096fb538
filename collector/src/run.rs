//! Starting the threads, watching them, and ending them in order.

use std::net::UdpSocket;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use colstore::{Log, Note, Storage};
use formats::wire::Decoder;

use crate::clock::Clock;
use crate::history::Roster;
use crate::journal::{Journal, Topic};
use crate::monitor::Shared;
use crate::receive::{Sockets, kernel_drops, tcp, udp};
use crate::write::Writer;
use crate::{
    Config, Error, ExporterHistory, Monitor, Reloader, Status, decode, forward, housekeeping, lock,
};

/// How soon a request to stop is noticed.
const TICK: Duration = Duration::from_millis(20);

const DROPS_EVERY: Duration = Duration::from_secs(1);

/// How long a stop waits for housekeeping. Flows that it has not sealed by then are safe, and
/// can be queried, in their logs.
const LAST_SEAL: Duration = Duration::from_secs(5);

/// A collector that has its ports and its archive. Datagrams gather in the kernel until it runs.
pub struct Collector {
    shared: Arc<Shared>,
    lines: Receiver<String>,
    sockets: Sockets,
    storage: Arc<dyn Storage>,
    log: Log,
    decoder: Decoder,
    roster: Roster,
}

impl Collector {
    /// Opens the sockets, and the archive, which is made if the folder is empty.
    pub fn open(storage: Arc<dyn Storage>, config: Config) -> Result<Collector, Error> {
        let mut sockets = Sockets::open(&config)?;
        let log = Log::open(Arc::clone(&storage))?;
        let mut decoder = Decoder::new(config.decoding.clone());
        if let Err(cause) = restore(&mut decoder, &*storage) {
            sockets.remarks.push(format!("starting without templates: {cause}"));
        }
        let history = ExporterHistory::read(&*storage).unwrap_or_else(|cause| {
            sockets.remarks.push(format!("starting without the history of exporters: {cause}"));
            Vec::new()
        });
        let last_status = Status::read(&*storage).ok().flatten().unwrap_or_default();
        let roster = Roster::new(history, &last_status.exporters);

        let trusted_ms = colstore::last_trusted_time(&storage)?;
        if let Some(trusted_ms) = trusted_ms.filter(|_| colstore::noted_time(&*storage).is_none()) {
            // From now on flows are added by a clock that may be wrong. Housekeeping tries again.
            let _ = colstore::trust_clock(&*storage, trusted_ms);
        }
        let clock = Clock::new(trusted_ms, config.shortest_life());
        let (journal, lines) = Journal::new();
        let shared = Arc::new(Shared::new(config, clock, journal, sockets.listeners.clone()));
        *lock(&shared.remembered) = Arc::new(roster.last_heard());
        note_drops(&shared, &sockets.udp);
        Ok(Collector { shared, lines, sockets, storage, log, decoder, roster })
    }

    /// A view of its counts and its health.
    pub fn monitor(&self) -> Monitor {
        Monitor(Arc::clone(&self.shared))
    }

    /// A way to change its settings while it runs.
    pub fn reloader(&self) -> Reloader {
        Reloader(Arc::clone(&self.shared))
    }

    /// Collects until `stop` is set, then drains the sockets and queues, seals, and returns the
    /// last counts. `say` gets the lines for the operator, on this thread and at a limited rate.
    ///
    /// Housekeeping that takes more than five seconds to finish is left to run in the background.
    /// The process may exit under it.
    pub fn run(self, stop: &AtomicBool, mut say: impl FnMut(&str)) -> Result<Status, Error> {
        let Collector { shared, lines, sockets, storage, log, decoder, roster } = self;
        let _stop_on_error = StopOnDrop(&shared);
        let (to_decoder, parcels) = mpsc::channel();
        let (to_writer, jobs) = mpsc::channel();
        let (to_housekeeping, calls) = mpsc::sync_channel(1);
        let (udp_sockets, tcp_sockets) = (Arc::new(sockets.udp), sockets.tcp);

        let (own_sockets, also_to_decoder) = (Arc::clone(&udp_sockets), to_decoder.clone());
        let (outbox, to_forward) = forward::Outbox::new();
        let intake = [
            Worker::spawn("udp", &shared, move |it| {
                udp::run(&it, &own_sockets, &to_decoder, &outbox)
            })?,
            Worker::spawn("tcp", &shared, move |it| tcp::run(&it, &tcp_sockets, &also_to_decoder))?,
            Worker::spawn("decode", &shared, move |it| {
                decode::run(&it, decoder, &parcels, &to_writer)
            })?,
            Worker::spawn("forward", &shared, move |shared| forward::run(&shared, &to_forward))?,
        ];
        let own_storage = Arc::clone(&storage);
        let writer = Worker::spawn("write", &shared, move |it| {
            let mut writer = Writer::new(it, own_storage, log, roster);
            writer.run(&jobs, &to_housekeeping);
            writer
        })?;
        let keeper = Worker::spawn("housekeeping", &shared, move |it| {
            housekeeping::run(&it, &storage, &calls)
        })?;

        sockets.remarks.iter().for_each(|line| say(line));
        let mut drops_due = Instant::now();
        let mut attend_until = |is_over: &dyn Fn() -> bool| {
            while !is_over() {
                lines.recv_timeout(TICK).iter().for_each(|line| say(line));
                if Instant::now() >= drops_due {
                    note_drops(&shared, &udp_sockets);
                    drops_due = Instant::now() + DROPS_EVERY;
                }
            }
        };
        attend_until(&|| {
            stop.load(Ordering::Acquire) || intake.iter().any(Worker::is_over) || writer.is_over()
        });

        // Each thread ends when the one before it has.
        shared.stop();
        attend_until(&|| intake[0].is_over());
        // Later drops are only for want of a reader.
        note_drops(&shared, &udp_sockets);
        let mut writer = writer.join()?;
        let deadline = Instant::now() + LAST_SEAL;
        drop(udp_sockets);
        while !keeper.is_over() && Instant::now() < deadline {
            lines.recv_timeout(TICK).iter().for_each(|line| say(line));
        }
        let ended = intake.into_iter().try_for_each(Worker::join);
        let status = Status { stopped: ended.is_ok(), ..shared.status() };
        writer.save_status(&status);
        lines.try_iter().for_each(|line| say(&line));
        ended.map(|()| status)
    }
}

fn restore(decoder: &mut Decoder, storage: &dyn Storage) -> Result<(), Box<dyn std::error::Error>> {
    let saved = colstore::read_note(storage, Note::Templates)?;
    Ok(saved.map_or(Ok(()), |saved| decoder.restore(&saved))?)
}

fn note_drops(shared: &Shared, sockets: &[UdpSocket]) {
    let counts = kernel_drops(sockets);
    for (listener, drops) in lock(&shared.listeners).iter_mut().zip(counts) {
        let Some(drops) = drops else { continue };
        let new = drops.saturating_sub(listener.kernel_drops.replace(drops).unwrap_or(0));
        if new > 0 {
            let line = format_args!("{}: the kernel dropped {new} datagrams", listener.address);
            shared.journal.say(Topic::Socket, line);
        }
    }
}

/// However [`Collector::run`] returns, its threads end.
struct StopOnDrop<'a>(&'a Shared);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}

struct Worker<T> {
    name: &'static str,
    thread: JoinHandle<T>,
}

impl<T: Send + 'static> Worker<T> {
    fn spawn(
        name: &'static str,
        shared: &Arc<Shared>,
        work: impl FnOnce(Arc<Shared>) -> T + Send + 'static,
    ) -> Result<Worker<T>, Error> {
        let shared = Arc::clone(shared);
        match thread::Builder::new().name(name.to_owned()).spawn(|| work(shared)) {
            Ok(thread) => Ok(Worker { name, thread }),
            Err(cause) => Err(Error::Thread { name, cause: cause.to_string() }),
        }
    }

    fn is_over(&self) -> bool {
        self.thread.is_finished()
    }

    fn join(self) -> Result<T, Error> {
        let name = self.name;
        self.thread.join().map_err(|_| Error::Thread { name, cause: "it panicked".to_owned() })
    }
}
