//! An archive with a rule file, a collector's log, and a watcher that can be restarted.

use std::fs;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use flow::{Batch, BatchBuilder, Field, Value};
use query::colstore::{Disk, Log, Storage};
use query::{BatchSource, JoinFile, Searcher, WatchedJoin};
use tempfile::TempDir;
use watch::{Alert, AlertStore, Notice, Rules, TrialOptions, WatchOptions, Watcher};

/// 2024-03-01 12:00:00 UTC.
pub(crate) const NOON: u64 = 1_709_294_400_000;
pub(crate) const MINUTE: u64 = 60_000;
pub(crate) const HOUR: u64 = 60 * MINUTE;
pub(crate) const WEEK: u64 = 7 * 24 * HOUR;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) ends: [IpAddr; 2],
    pub(crate) ports: [u64; 2],
    pub(crate) proto: u64,
    pub(crate) flags: u64,
    pub(crate) packets: u64,
    pub(crate) bytes: u64,
    /// The bytes of the reply, which is one packet. There is none if this is 0.
    pub(crate) reply: u64,
}

/// An address in 10.0.0.0/8.
pub(crate) fn host(number: u64) -> IpAddr {
    Ipv4Addr::from_bits(10 << 24 | number as u32).into()
}

/// One TCP packet.
pub(crate) fn flow(start: u64, source: u64, destination: u64, bytes: u64) -> Flow {
    let ends = [source, destination].map(host);
    Flow {
        start,
        end: start,
        ends,
        ports: [40_000, 443],
        proto: 6,
        flags: 0x18,
        packets: 1,
        bytes,
        reply: 0,
    }
}

pub(crate) fn batch(flows: &[Flow]) -> Batch {
    let mut batch = BatchBuilder::new();
    for flow in flows {
        batch.set(Field::SRC_IP, Value::Addr(flow.ends[0]));
        batch.set(Field::DST_IP, Value::Addr(flow.ends[1]));
        batch.set(Field::EXPORTER, Value::Addr(host(254)));
        let reply = [(Field::OUT_PACKETS, 1), (Field::OUT_BYTES, flow.reply)];
        let own = [
            (Field::START_MS, flow.start),
            (Field::END_MS, flow.end),
            (Field::SRC_PORT, flow.ports[0]),
            (Field::DST_PORT, flow.ports[1]),
            (Field::PROTO, flow.proto),
            (Field::TCP_FLAGS, flow.flags),
            (Field::PACKETS, flow.packets),
            (Field::BYTES, flow.bytes),
        ];
        for (field, int) in own.into_iter().chain(reply.into_iter().filter(|_| flow.reply > 0)) {
            batch.set(field, Value::Int(int));
        }
        batch.end_row();
    }
    batch.finish()
}

pub(crate) fn searcher_of(flows: Batch) -> Searcher {
    Searcher::of_source(move || BatchSource::new([Ok(flows.clone())]))
}

/// The rule, the group, the start, the end and the peak.
pub(crate) type Row = (String, String, u64, u64, f64);

pub(crate) fn rows(alerts: &[Alert]) -> Vec<Row> {
    let row = |alert: &Alert| {
        (alert.rule.clone(), alert.group.to_string(), alert.start_ms, alert.end_ms, alert.peak)
    };
    alerts.iter().map(row).collect()
}

pub(crate) fn row(rule: &str, group: &str, minutes: [u64; 2], peak: f64) -> Row {
    (
        rule.to_owned(),
        group.to_owned(),
        NOON + minutes[0] * MINUTE,
        NOON + minutes[1] * MINUTE,
        peak,
    )
}

pub(crate) struct Site {
    pub(crate) watcher: Option<Watcher>,
    pub(crate) log: Log,
    pub(crate) storage: Arc<dyn Storage>,
    pub(crate) now: u64,
    pub(crate) notices: Vec<Notice>,
    pub(crate) lines: Vec<String>,
    folder: TempDir,
}

impl Site {
    /// No watcher runs yet.
    pub(crate) fn new(rules: &str) -> Site {
        let folder = tempfile::tempdir().unwrap();
        let storage = Disk::create(folder.path().join("archive")).unwrap();
        let log = Log::open(storage.clone()).unwrap();
        let site = Site {
            watcher: None,
            log,
            storage,
            now: NOON,
            notices: Vec::new(),
            lines: Vec::new(),
            folder,
        };
        site.write("rules.toml", rules);
        site.write("network.toml", "");
        site
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::write(self.path("next"), text).unwrap();
        fs::rename(self.path("next"), self.path(name)).unwrap();
    }

    fn network(&self) -> WatchedJoin {
        WatchedJoin::open(JoinFile::Network(self.path("network.toml")), |_| {}).unwrap()
    }

    pub(crate) fn store(&self) -> AlertStore {
        AlertStore::of_archive(&self.path("archive"))
    }

    /// A watcher that was running is killed.
    pub(crate) fn start(&mut self) {
        self.watcher = None;
        let mut options = WatchOptions::new(self.path("rules.toml"), self.store());
        options.network = Some(Arc::new(self.network()));
        self.watcher =
            Some(Watcher::open(Searcher::of_storages([self.storage.clone()]), options).unwrap());
    }

    pub(crate) fn stop(&mut self) {
        self.watcher.take().map(|watcher| watcher.close(self.now));
    }

    pub(crate) fn add(&mut self, flows: &[Flow]) {
        self.log.append_at(&batch(flows), self.now).unwrap();
    }

    /// Returns whether the watcher is still busy.
    pub(crate) fn step(&mut self) -> bool {
        let Some(watcher) = &mut self.watcher else { return false };
        let progress = watcher.step(self.now);
        self.notices.extend(progress.notices);
        self.lines.extend(progress.lines);
        progress.is_busy
    }

    /// Steps, with the clock standing still, until something holds.
    #[track_caller]
    pub(crate) fn step_until(&mut self, holds: impl Fn(&Site, bool) -> bool) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while let is_busy = self.step()
            && !holds(self, is_busy)
        {
            assert!(Instant::now() < deadline, "waited in vain: {:?}", self.lines);
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub(crate) fn settle(&mut self) {
        self.step_until(|_, is_busy| !is_busy);
    }

    /// Lets some time pass, in steps of a given length.
    pub(crate) fn wait(&mut self, length: u64, step: u64) {
        for _ in 0..length / step {
            self.now += step;
            self.settle();
        }
    }

    /// Replaces a file, and lets the watcher notice.
    pub(crate) fn edit(&mut self, name: &str, text: &str) {
        self.write(name, text);
        self.wait(2000, 1000);
    }

    pub(crate) fn problem(&self) -> Option<String> {
        self.watcher.as_ref().unwrap().health().problem()
    }

    /// The status and the group of each notice since the last call.
    pub(crate) fn news(&mut self) -> Vec<String> {
        self.notices
            .drain(..)
            .map(|notice| format!("{} {}", notice.status.word(), notice.alert.group))
            .collect()
    }

    pub(crate) fn history(&self) -> Vec<Alert> {
        self.store().alerts(0..u64::MAX, usize::MAX).unwrap().alerts
    }

    pub(crate) fn trial(&self, time: std::ops::Range<u64>) -> Vec<Alert> {
        let searcher =
            Searcher::of_storages([self.storage.clone()]).with_joins([self.network().current()]);
        let rules = Rules::read(&self.path("rules.toml")).unwrap();
        let mut options = TrialOptions::default();
        options.signatures = 3;
        watch::try_rules(&searcher, &rules, time, &options).unwrap()
    }
}
