//! An archive's files. One is the input, and the others are sound.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use std::{fs, io};

use colstore::{
    Archive, Disk, Effort, Encoding, Indexing, Ingest, Lock, LockMode, Log, Options, Origin,
    ReadAt, Storage, SummaryOptions, WriteFile,
};
use flow::{Batch, Field};
use query::{ArchiveSource, Grouping, MEASURES, Metric, Query, Ranking};

use crate::{Target, inspect, joined, next_part, traffic};

const SUMMARISED: Options =
    Options::DEFAULT.with_summaries(SummaryOptions { min_rows: 1, space: 200 });

/// The input is a manifest's entry, and then the segment.
pub(crate) const SEGMENT: Target = Target {
    name: "segment",
    run: |mut input| {
        let entry = next_part(&mut input)?;
        let files = Arc::new(Files { segment: input.into(), ..Files::default() });
        read(Archive::of_segments(files, [entry]).ok()?)
    },
    seeds: || {
        let forced = Encoding::ALL.iter().map(|&it| Options::DEFAULT.with_encoding(Some(it)));
        let exact = Options::DEFAULT.with_index(Indexing::Exact);
        let cold = Options::DEFAULT.with_cold_after(Some(Duration::ZERO));
        let mut long = Batch::with_rows(9000);
        for (field, period) in [(Field::DST_PORT, 3000), (Field::PACKETS, 7), (Field::BYTES, 700)] {
            long.insert(
                field,
                (0..9000).map(|row| row / period % 40 * period).collect::<Vec<_>>().into(),
            );
        }
        let mut seeds: Vec<_> = forced.map(|options| segment(&traffic(60), options)).collect();
        for flows in [traffic(60), flow::synthetic::awkward(4, 40), long] {
            seeds.extend([SUMMARISED, exact, cold].map(|options| segment(&flows, options)));
        }
        seeds
    },
};

pub(crate) const MANIFEST: Target = Target {
    name: "manifest",
    run: |input| {
        read(Archive::open(Arc::new(Files { manifest: input.into(), ..SOUND.clone() })).ok()?)
    },
    seeds: || vec![SOUND.manifest.to_vec()],
};

pub(crate) const PARTITION: Target = Target {
    name: "partition",
    run: |input| {
        read(Archive::open(Arc::new(Files { partition: input.into(), ..SOUND.clone() })).ok()?)
    },
    seeds: || vec![SOUND.partition.to_vec()],
};

pub(crate) const SUMMARY: Target = Target {
    name: "summary",
    run: |input| {
        let archive =
            Archive::open(Arc::new(Files { summary: input.into(), ..SOUND.clone() })).ok()?;
        let is_sound = archive.verify_records().is_empty();
        read(archive).filter(|()| is_sound)
    },
    seeds: || vec![SOUND.summary.to_vec()],
};

pub(crate) const INPUTS: Target = Target {
    name: "inputs",
    run: |input| repair(Files { inputs: input.into(), ..SOUND.clone() }),
    seeds: || vec![SOUND.inputs.to_vec()],
};

/// A segment that only its own description and lineage account for. Its name is that of the seed.
pub(crate) const UNLISTED: Target = Target {
    name: "unlisted",
    run: |mut input| {
        let names = vec![String::from_utf8_lossy(next_part(&mut input)?).into_owned()];
        repair(Files { names, segment: input.into(), ..Files::default() })
    },
    seeds: || {
        let name = SOUND.names.iter().find(|name| name.ends_with(".segment")).expect("a segment");
        vec![[joined(&[name]), SOUND.segment.to_vec()].concat()]
    },
};

/// The collector's history of its exporters.
pub(crate) const EXPORTERS: Target = Target {
    name: "exporters",
    run: |input| collector::ExporterHistory::parse(input).ok().map(drop),
    seeds: || vec![vec![1, 1, 0, 192, 0, 2, 1, 1, 0, 5, 9, 1, 0, 1, 10, 0, 0, 0, 4, 1, 3, 0]],
};

/// Plans a repair. `None` if that leaves out a segment, or finds damage in another file.
fn repair(files: Files) -> Option<()> {
    let repaired = colstore::repair(&(Arc::new(files) as Arc<dyn Storage>), true).ok()?;
    let is_damage = |fault: &colstore::Error| matches!(fault, colstore::Error::Damaged { .. });
    (repaired.flows > 0 && repaired.inputs > 0 && !repaired.faults.iter().any(is_damage))
        .then_some(())
}

pub(crate) const LOG: Target = Target {
    name: "log",
    run: |input| read(Archive::open(Arc::new(Files { log: input.into(), ..SOUND.clone() })).ok()?),
    seeds: || vec![SOUND.log.to_vec()],
};

/// Queries take paths that `verify` does not, so both run whatever the other finds.
fn read(archive: Archive) -> Option<()> {
    let archive = Arc::new(archive);
    let mut outcomes = vec![archive.fields().is_ok()];
    for info in archive.segments().iter().take(4) {
        let segment = archive.open_segment(info).map_err(|it| it.to_string()).ok()?;
        outcomes.push(segment.verify().is_ok());
        outcomes.push(segment.read_block(0).map(|flows| inspect(&flows)).is_ok());
    }
    let groupings = ["dst_port", "src_ip"].map(|keys| keys.parse::<Grouping>().expect("a key"));
    for filter in [
        "",
        "dst port < 1000 and not net 10.0.0.0/8",
        "flags S or bytes > 700 or ipv6",
        "net 10.1.0.0/20",
    ] {
        let query = || {
            Query::new(ArchiveSource::new(Arc::clone(&archive)), filter.parse().expect("a filter"))
        };
        outcomes.push(query().aggregate(&groupings, &MEASURES).is_ok());
        let rankings = groupings.clone().map(|by| Ranking::new(by, Some(Metric::Flows), 2));
        outcomes.push(query().top(&rankings, &MEASURES).is_ok());
        outcomes.push(query().limit(50).list_whole(|flows, ()| inspect(flows), Ok).is_ok());
    }
    outcomes.iter().all(|&it| it).then_some(())
}

fn write(folder: &Path, flows: &Batch, options: Options) -> Arc<dyn Storage> {
    let storage = Disk::create(folder).unwrap();
    let mut ingest = Ingest::open(Arc::clone(&storage), options, || ()).unwrap();
    ingest.begin(Origin::new(b"flows", Some(b"")), false);
    ingest.append(flows).unwrap();
    ingest.mark_unfinished();
    ingest.end().and_then(|_| ingest.finish()).unwrap();
    if options.cold_after.is_some() {
        colstore::compact(&storage, options, Effort::Full).unwrap();
    }
    storage
}

fn segment(flows: &Batch, options: Options) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let archive = Archive::open(write(folder.path(), flows, options)).unwrap();
    let info = &archive.segments()[0];
    [joined(&[info.describe()]), fs::read(folder.path().join(info.name())).unwrap()].concat()
}

static SOUND: LazyLock<Files> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let mut log = Log::open(write(folder.path(), &traffic(30), SUMMARISED)).unwrap();
    [3, 9].into_iter().for_each(|flows| log.append(&traffic(flows)).unwrap());
    let file = |ending: &str| {
        let mut paths = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
        fs::read(paths.find(|path| path.to_string_lossy().ends_with(ending)).unwrap())
            .unwrap()
            .into()
    };
    Files {
        names: Disk::open(folder.path()).list().unwrap(),
        manifest: file("manifest"),
        partition: file(".partition"),
        inputs: file(".inputs"),
        segment: file(".segment"),
        log: file(".log"),
        summary: file(".summary"),
    }
});

/// Storage in memory that goes by the endings of names, whose beginnings differ in every run.
#[derive(Clone, Default)]
struct Files {
    names: Vec<String>,
    manifest: Arc<[u8]>,
    partition: Arc<[u8]>,
    inputs: Arc<[u8]>,
    segment: Arc<[u8]>,
    log: Arc<[u8]>,
    summary: Arc<[u8]>,
}

fn refused<T>() -> io::Result<T> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Storage for Files {
    fn locate(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.names.clone())
    }

    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        let files = [
            ("manifest", &self.manifest),
            (".partition", &self.partition),
            (".inputs", &self.inputs),
            (".segment", &self.segment),
            (".log", &self.log),
            (".summary", &self.summary),
        ];
        let (_, bytes) = files
            .into_iter()
            .find(|(ending, bytes)| name.ends_with(ending) && !bytes.is_empty())
            .ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(File(Arc::clone(bytes))))
    }

    fn create(&self, _: &str) -> io::Result<Box<dyn WriteFile>> {
        refused()
    }

    fn rename(&self, _: &str, _: &str) -> io::Result<()> {
        refused()
    }

    fn remove(&self, _: &str) -> io::Result<()> {
        refused()
    }

    fn sync(&self) -> io::Result<()> {
        refused()
    }

    fn lock(&self, _: &str, _: LockMode) -> io::Result<Option<Lock>> {
        Ok(Some(Box::new(())))
    }
}

struct File(Arc<[u8]>);

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        io::Read::read_exact(&mut self.0.get(offset as usize..).unwrap_or_default(), buffer)
    }
}
