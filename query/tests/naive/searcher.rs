//! A searcher's snapshots, caches, restriction and errors.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use colstore::{Disk, Effort, Lock, LockMode, Log, Options, ReadAt, Storage, WriteFile, Writer};
use flow::synthetic::{Config, Traffic};
use flow::{Batch, Field};
use jiff::tz::TimeZone;
use query::{BatchSource, Join, Metric, Question, SearchError, Searcher, Steps, Trace, Window};

use crate::{World, cells};

fn traffic(seed: u64, flows: u64) -> Batch {
    let mut all = Batch::default();
    Traffic::new(Config { seed, flows, ..Config::default() }).for_each(|batch| all.append(&batch));
    all
}

fn ingest(folder: &Path, flows: &Batch, segment_rows: usize) {
    let options = Options::default().with_segment_rows(segment_rows);
    let mut writer = Writer::open(Disk::open(folder), options).unwrap();
    writer.append(flows).unwrap();
    writer.finish().unwrap();
}

fn count(searcher: &Searcher) -> usize {
    searcher.count(&Question::default()).unwrap() as usize
}

fn of_batch(flows: Batch) -> Searcher {
    Searcher::of_source(move || BatchSource::new([Ok(flows.clone())]))
}

#[test]
fn a_searcher_keeps_its_snapshot_until_it_is_refreshed_and_no_files_once_released() {
    let folder = tempfile::tempdir().unwrap();
    let flows = traffic(1, 1000);
    let segment_files = || {
        let names = Disk::open(folder.path()).list().unwrap();
        names.iter().filter(|name| name.ends_with(".segment")).count()
    };
    let compact =
        || colstore::compact(&Disk::open(folder.path()), Options::default(), Effort::Full);
    ingest(folder.path(), &flows, 1 << 20);
    let mut searcher = Searcher::open_all([folder.path(), &folder.path().join(".")]).unwrap();
    let clone = searcher.clone();

    ingest(folder.path(), &flows, 1 << 20);
    assert_eq!(count(&searcher), flows.rows());
    searcher.refresh().unwrap();
    assert_eq!([count(&searcher), count(&clone)], [2 * flows.rows(), flows.rows()]);
    drop(clone);

    let before = segment_files();
    compact().unwrap();
    assert!(segment_files() > before);
    assert_eq!(searcher.totals(&Question::default()).unwrap().flows, 2 * flows.rows() as u64);
    searcher.release();
    compact().unwrap();
    assert!(segment_files() < before);
    ingest(folder.path(), &flows, 1 << 20);
    assert_eq!(count(&searcher), 3 * flows.rows());
}

/// Counts the bytes that are read from a folder.
struct Metered<T>(T, Arc<AtomicU64>);

impl Storage for Metered<Arc<dyn Storage>> {
    fn locate(&self, name: &str) -> PathBuf {
        self.0.locate(name)
    }
    fn list(&self) -> io::Result<Vec<String>> {
        self.0.list()
    }
    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        Ok(Box::new(Metered(self.0.open(name)?, Arc::clone(&self.1))))
    }
    fn create(&self, _: &str) -> io::Result<Box<dyn WriteFile>> {
        unreachable!("a searcher only reads")
    }
    fn rename(&self, _: &str, _: &str) -> io::Result<()> {
        unreachable!("a searcher only reads")
    }
    fn remove(&self, _: &str) -> io::Result<()> {
        unreachable!("a searcher only reads")
    }
    fn sync(&self) -> io::Result<()> {
        unreachable!("a searcher only reads")
    }
    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        self.0.lock(name, mode)
    }
}

impl ReadAt for Metered<Box<dyn ReadAt>> {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.1.fetch_add(buffer.len() as u64, Ordering::Relaxed);
        self.0.read_at(offset, buffer)
    }
}

#[test]
fn manifests_logs_and_footers_are_read_once() {
    let folder = tempfile::tempdir().unwrap();
    let flows = traffic(1, 5000);
    ingest(folder.path(), &flows, 100);
    let record = flows.gather(&[0, 1, 2]);
    let mut log = Log::open(Disk::open(folder.path())).unwrap();
    (0..30).for_each(|_| log.append(&record).unwrap());

    let read = Arc::new(AtomicU64::new(0));
    let storage: Arc<dyn Storage> = Arc::new(Metered(Disk::open(folder.path()), Arc::clone(&read)));
    let searcher = Searcher::of_storages([storage]);
    // An unfiltered count opens every segment, but decodes none.
    let bytes_of_count = |records: usize| {
        assert_eq!(count(&searcher), flows.rows() + records * record.rows());
        read.swap(0, Ordering::Relaxed)
    };
    let first = bytes_of_count(30);
    assert!(first > 50_000, "{first}");
    assert!(bytes_of_count(30) <= 16);
    log.append(&record).unwrap();
    let with_one_more = bytes_of_count(31);
    assert!(with_one_more < first / 20, "{with_one_more} of {first}");
    log.rotate().unwrap();
    bytes_of_count(31);
}

#[test]
fn batches_are_the_listing_and_allow_other_questions_meanwhile() {
    let fields = [Field::SRC_IP, Field::DST_PORT, Field::DURATION_MS];
    for seed in 0..4 {
        let world = World::new(seed);
        let archives = [(); 3].map(|()| Arc::clone(&world.archive));
        let searcher =
            Searcher::of_snapshots(archives.map(|archive| Arc::clone(archive.snapshot())));
        for limit in [None, Some(0), Some(1), Some(9000)] {
            let mut question = Question::default().filter("not proto udp".parse().unwrap());
            question = question.fields(fields);
            question.limit = limit;
            let selected = searcher.count(&question).unwrap() as usize;

            let mut streamed = Batch::default();
            for batch in searcher.batches(&question).unwrap() {
                streamed.append(&batch.unwrap());
                assert_eq!(count(&searcher), 3 * world.all.rows());
            }
            let listed = &searcher.answer(&question).unwrap().tables[0];
            assert_eq!(streamed.rows(), selected.min(limit.unwrap_or(usize::MAX)));
            assert_eq!(cells(&streamed, &fields), cells(listed, &fields));
        }
    }
}

#[test]
fn a_restricted_searcher_answers_as_if_there_were_no_other_flows() {
    let folder = tempfile::tempdir().unwrap();
    let flows = traffic(3, 6000);
    ingest(folder.path(), &flows, 2000);
    let (first, last) =
        Searcher::open(folder.path()).unwrap().range_of(Field::START_MS).unwrap().unwrap();
    let restriction = format!("proto tcp and start_ms < {}", first.midpoint(last));
    let open = || Searcher::open(folder.path()).unwrap();
    let restricted = open().restricted_to(restriction.parse().unwrap());

    let own = Question::default().filter(restriction.parse().unwrap());
    let own = open().answer(&own).unwrap().tables.remove(0);
    let own_folder = tempfile::tempdir().unwrap();
    ingest(own_folder.path(), &own, 2000);
    let alone = Searcher::open(own_folder.path()).unwrap();

    let Some(flow::Value::Addr(origin)) = own.get(Field::SRC_IP, 0) else { panic!() };
    let steps = Steps::covering(first, last, 10, TimeZone::UTC);
    let answers = |searcher: &Searcher| {
        let all = Question::default();
        let latest = all.clone().within(Window::Last(3_600_000));
        let top = all.clone().group_by("dstport".parse().unwrap()).order_by(Metric::Flows).limit(3);
        let followed = searcher.follow(&mut Default::default()).unwrap();
        (
            [&all, &latest].map(|question| searcher.count(question).unwrap()),
            searcher.estimate(&all).unwrap(),
            searcher.range_of(Field::END_MS).unwrap(),
            searcher.answer(&top).unwrap().tables,
            searcher.timeline(&top, &steps).unwrap().rest,
            searcher.trace(&all, Trace { origin, backward: false, max_depth: Some(2) }).unwrap(),
            searcher.batches(&all).unwrap().map(|batch| batch.unwrap().rows()).sum::<usize>(),
            count(&followed),
        )
    };
    assert!((1..flows.rows() / 2).contains(&own.rows()));
    assert_eq!(answers(&restricted), answers(&alone));
}

#[test]
fn each_failure_has_a_variant_to_match_on() {
    let folder = tempfile::tempdir().unwrap();
    let opened = Searcher::open(folder.path());
    assert!(matches!(opened, Err(SearchError::Archive(colstore::Error::NotAnArchive { .. }))));

    let flows = traffic(1, 3000);
    ingest(folder.path(), &flows, 1 << 20);
    let searcher = Searcher::open(folder.path()).unwrap();
    let by_host = Question::default().group_by("srcip".parse().unwrap());
    let starved = searcher.clone().with_memory(100);
    for question in [&by_host, &Question::default()] {
        assert!(matches!(starved.answer(question), Err(SearchError::OverLimit(_))));
    }
    let cancelled = searcher.clone().cancel_on(Arc::new(AtomicBool::new(true)));
    assert!(matches!(cancelled.answer(&by_host), Err(SearchError::Cancelled(_))));
    let estimate = of_batch(flows).estimate(&by_host);
    assert!(matches!(estimate, Err(SearchError::Unsupported(_))));
    let refuse = |()| Err(io::Error::other("full").into());
    let listed = searcher.list(&Question::default(), |_, ()| (), refuse);
    assert!(matches!(listed, Err(SearchError::Other(error)) if error.is::<io::Error>()));

    let misspelt = Question::default().filter("src tag sight lab".parse().unwrap());
    let tagged = searcher.clone().with_joins([Join::tags("site", b"10.0.0.0/8\n").unwrap()]);
    let Err(SearchError::MissingField { field, alternatives, .. }) = tagged.count(&misspelt) else {
        panic!("the tag is not missed")
    };
    assert_eq!(field.to_string(), "src_tag_sight");
    assert_eq!(alternatives, Field::tags("site").unwrap());
    let restricted = tagged.clone().restricted_to(!misspelt.filters[0].clone());
    let restricted = restricted.allowing_missing_fields();
    let missed = |error| matches!(error, Some(SearchError::MissingField { .. }));
    assert!(missed(restricted.count(&Question::default()).err()));
    assert!(missed(restricted.range_of(Field::START_MS).err()));
    assert_eq!(tagged.allowing_missing_fields().count(&misspelt).unwrap(), 0);

    let segment =
        searcher.archives().unwrap()[0].segment_lists().next().unwrap().unwrap()[0].name();
    std::fs::write(folder.path().join(segment), b"cut").unwrap();
    let mut batches = searcher.batches(&Question::default()).unwrap();
    let damaged = batches.next().unwrap();
    assert!(matches!(damaged, Err(SearchError::Archive(colstore::Error::Damaged { .. }))));
    assert!(batches.next().is_none());
}

#[test]
fn flows_outside_an_archive_get_the_same_answers() {
    let folder = tempfile::tempdir().unwrap();
    let flows = traffic(2, 3000);
    ingest(folder.path(), &flows, 1000);
    let searchers = [Searcher::open(folder.path()).unwrap(), of_batch(flows)];
    for question in [
        Question::default().within(Window::First(7_200_000)).order_by(Metric::Start).limit(50),
        Question::default().within(Window::Last(7_200_000)).group_by("proto".parse().unwrap()),
    ] {
        let [archived, plain] =
            searchers.each_ref().map(|searcher| searcher.answer(&question).unwrap());
        assert!(!archived.tables[0].is_empty());
        assert_eq!(archived.totals, plain.totals);
        assert_eq!(archived.tables, plain.tables);
    }
}
