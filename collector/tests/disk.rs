//! A collector over a disk that is full or hangs.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream, UdpSocket};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, RwLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use collector::{Collector, Config, Monitor, Status, Tcp};
use colstore::{Archive, Disk, Lock, LockMode, ReadAt, Storage, WriteFile};
use flow::{Batch, Field};
use formats::wire::Encoder;

/// Picks files by name.
type Files = fn(&str) -> bool;

#[derive(Default)]
struct Faults {
    /// The files that have no room.
    full: RwLock<Option<Files>>,
    hangs: AtomicBool,
}

struct Faulty(Arc<dyn Storage>, Arc<Faults>);

struct FaultyFile(Box<dyn WriteFile>, String, Arc<Faults>);

impl Storage for Faulty {
    fn locate(&self, name: &str) -> PathBuf {
        self.0.locate(name)
    }
    fn list(&self) -> io::Result<Vec<String>> {
        self.0.list()
    }
    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        self.0.open(name)
    }
    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>> {
        Ok(Box::new(FaultyFile(self.0.create(name)?, name.to_owned(), Arc::clone(&self.1))))
    }
    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.0.rename(from, to)
    }
    fn remove(&self, name: &str) -> io::Result<()> {
        self.0.remove(name)
    }
    fn sync(&self) -> io::Result<()> {
        self.0.sync()
    }
    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        self.0.lock(name, mode)
    }
}

impl WriteFile for FaultyFile {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.2.full.read().unwrap().is_some_and(|is_full| is_full(&self.1)) {
            self.0.append(&bytes[..bytes.len() / 2])?;
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.0.append(bytes)
    }
    fn sync(&mut self) -> io::Result<()> {
        while self.2.hangs.load(SeqCst) {
            thread::sleep(Duration::from_millis(5));
        }
        self.0.sync()
    }
}

struct Rig {
    disk: Arc<dyn Storage>,
    faults: Arc<Faults>,
    monitor: Monitor,
    address: SocketAddr,
    router: UdpSocket,
    encoder: Encoder,
    stop: Arc<AtomicBool>,
    thread: JoinHandle<(Status, String)>,
    _folder: tempfile::TempDir,
}

impl Rig {
    fn new(change: impl FnOnce(&mut Config)) -> Rig {
        let _folder = tempfile::tempdir().unwrap();
        let (disk, faults) = (Disk::open(_folder.path()), Arc::<Faults>::default());
        let storage = Arc::new(Faulty(Arc::clone(&disk), Arc::clone(&faults)));
        let mut config = Config::default();
        config.bind = vec![Ipv4Addr::LOCALHOST.into()];
        (config.ports, config.tcp) = (vec![0], Tcp::On);
        change(&mut config);
        // A port that is free for UDP may be taken for TCP.
        let collector = (0..10).find_map(|_| Collector::open(storage.clone(), config.clone()).ok());
        let (collector, stop) = (collector.unwrap(), Arc::<AtomicBool>::default());
        let (monitor, stopped) = (collector.monitor(), Arc::clone(&stop));
        let thread = thread::spawn(move || {
            let mut log = String::new();
            (collector.run(&stopped, |line| log += &format!("{line}\n")).unwrap(), log)
        });
        let address = monitor.status().listeners[0].address;
        let (router, encoder) = (UdpSocket::bind("127.0.0.1:0").unwrap(), Encoder::new());
        Rig { disk, faults, monitor, address, router, encoder, stop, thread, _folder }
    }

    fn fill(&self, files: Option<Files>) {
        *self.faults.full.write().unwrap() = files;
    }

    /// Sends flows, and returns the number of datagrams.
    fn send(&mut self, rows: usize) -> u64 {
        let mut datagrams = 0;
        self.encoder.encode(&flows(rows), 0, |datagram, _| {
            self.router.send_to(datagram, self.address).unwrap();
            datagrams += 1;
        });
        datagrams
    }

    /// The limit is there only to end a test that fails.
    #[track_caller]
    fn wait(&self, holds: impl Fn(collector::Totals) -> bool) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while !holds(self.monitor.status().totals) {
            assert!(Instant::now() < deadline, "{:?}", self.monitor.status());
            thread::sleep(Duration::from_millis(1));
        }
    }

    /// Stops, and checks that the archive is sound and holds just the flows counted as written.
    fn finish(self) -> (Status, String) {
        self.stop.store(true, SeqCst);
        let (status, log) = self.thread.join().unwrap();
        let archive = Archive::open(self.disk).unwrap();
        for info in archive.segments() {
            archive.open_segment(info).unwrap().verify().unwrap();
        }
        assert!(archive.verify_records().is_empty());
        assert_eq!(archive.rows(), status.totals.flows_written);
        (status, log)
    }
}

fn flows(rows: usize) -> Batch {
    let mut flows = Batch::with_rows(rows);
    flows.insert(Field::DST_PORT, vec![443; rows].into());
    flows
}

#[test]
fn a_full_disk_gives_counted_drops_and_bad_health_until_there_is_room() {
    let mut rig = Rig::new(|_| ());
    rig.send(1);
    rig.wait(|totals| totals.flows_written == 1);
    assert_eq!(rig.monitor.problem(), None);

    rig.fill(Some(|_| true));
    for dropped in [10, 20] {
        rig.send(10);
        rig.wait(|totals| totals.flows_dropped == dropped);
    }
    assert!(rig.monitor.problem().unwrap().starts_with("cannot write flows"));
    assert!(rig.monitor.metrics().contains("\nnetfli_healthy 0\n"));
    assert_eq!(Archive::open(Arc::clone(&rig.disk)).unwrap().rows(), 1);

    rig.fill(None);
    rig.send(100);
    rig.wait(|totals| totals.flows_written == 101 && rig.monitor.problem().is_none());
    let (status, log) = rig.finish();
    assert_eq!((status.totals.flows_sealed, status.totals.flows_dropped), (101, 20));
    assert!(log.contains("cannot write flows") && log.contains("writing flows again"), "{log}");
}

#[test]
fn a_stop_on_a_full_disk_leaves_a_sound_archive() {
    let mut rig = Rig::new(|_| ());
    rig.send(1);
    rig.wait(|totals| totals.flows_written == 1);
    rig.fill(Some(|_| true));
    rig.send(10);
    let totals = rig.finish().0.totals;
    assert_eq!((totals.flows_written, totals.flows_dropped), (1, 10));
}

#[test]
fn templates_that_could_not_be_saved_are_saved_later_unasked() {
    let mut rig = Rig::new(|_| ());
    let saved = |rig: &Rig| colstore::read_note(&*rig.disk, colstore::Note::Templates).unwrap();
    rig.fill(Some(|name| name.starts_with("templates")));
    rig.send(1);
    rig.wait(|totals| totals.flows_written == 1);
    assert!(saved(&rig).is_none() && rig.monitor.problem().is_some());
    rig.fill(None);
    rig.wait(|_| rig.monitor.problem().is_none());
    assert!(saved(&rig).is_some());
    rig.finish();
}

#[test]
fn sealing_that_fails_is_tried_again_and_does_not_stop_collecting() {
    let mut rig = Rig::new(|it| it.seal_after = Duration::ZERO);
    rig.fill(Some(|name| name.contains(".segment")));
    rig.send(1);
    rig.wait(|_| rig.monitor.problem().is_some_and(|problem| problem.starts_with("cannot seal")));
    rig.fill(None);
    rig.send(2);
    rig.wait(|totals| totals.flows_sealed == 3 && rig.monitor.problem().is_none());
    assert!(rig.finish().1.contains("cannot seal, will try again"));
}

#[test]
fn a_disk_that_hangs_blocks_no_receiving_and_every_drop_is_counted() {
    const QUEUE: u64 = 64 << 10;
    let mut rig = Rig::new(|it| it.queue_bytes = QUEUE as usize);
    rig.faults.hangs.store(true, SeqCst);
    let (mut datagrams, mut flows) = (0, 0);
    while rig.monitor.status().totals.datagrams_dropped == 0 {
        assert!(flows < 20_000_000, "the queues have no bound");
        (datagrams, flows) = (datagrams + rig.send(10_000), flows + 10_000);
        rig.wait(|totals| totals.datagrams == datagrams);
        assert!(rig.monitor.status().totals.queue_bytes <= QUEUE);
    }
    rig.faults.hangs.store(false, SeqCst);
    let (status, log) = rig.finish();
    assert_eq!(status.kernel_drops().unwrap_or(0), 0);
    assert_eq!(status.exporters[0].datagrams + status.totals.datagrams_dropped, datagrams);
    assert_eq!(status.exporters[0].flows, status.totals.flows_written);
    assert!(log.contains("dropping datagrams"), "{log}");
}

#[test]
fn a_tcp_exporter_is_made_to_wait_for_the_disk_and_loses_nothing() {
    const FLOWS: usize = 2_000_000;
    let rig = Rig::new(|it| it.queue_bytes = 1);
    rig.faults.hangs.store(true, SeqCst);
    let mut stream = TcpStream::connect(rig.address).unwrap();
    let exporter = thread::spawn(move || {
        Encoder::new().encode(&flows(FLOWS), 0, |message, _| stream.write_all(message).unwrap());
    });
    rig.wait(|totals| totals.datagrams > 2000);
    rig.faults.hangs.store(false, SeqCst);
    exporter.join().unwrap();
    rig.wait(|totals| totals.flows_written == FLOWS as u64);
    assert_eq!(rig.finish().0.totals.datagrams_dropped, 0);
}
