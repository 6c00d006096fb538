//! The files that hold the records of inputs. Each is a hash table, so that looking an input up reads
//! only a few kilobytes of it.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::record::{InputRecord, Origin};
use crate::catalog::{Catalog, Change};
use crate::error::{Fault, ensure};
use crate::file_id::{FileId, FileKind};
use crate::manifest::RunFile;
use crate::wire::{self, Extent, Magic, Sections, Tag};
use crate::{Error, ReadAt, Storage};

const MAGIC: Magic = b"netfli-i";
const BUCKETS: Tag = 2;

/// The average number of records in a bucket.
const BUCKET_RECORDS: usize = 64;

#[derive(Default, Serialize, Deserialize)]
struct Bucket {
    /// The origins whose names hash to this bucket.
    origins: Vec<Origin>,
    /// The records whose heads hash to it.
    records: Vec<InputRecord>,
}

fn bucket_of_origin(origin: Origin, buckets: usize) -> usize {
    (u64::from_le_bytes(origin.name) % buckets as u64) as usize
}

fn bucket_of_head(head: Digest, buckets: usize) -> usize {
    (head.mixed() % buckets as u64) as usize
}

fn encode(records: &[InputRecord]) -> Vec<u8> {
    let count = records.len().div_ceil(BUCKET_RECORDS).max(1);
    let mut buckets: Vec<Bucket> = (0..count).map(|_| Bucket::default()).collect();
    for &record in records {
        buckets[bucket_of_origin(record.origin, count)].origins.push(record.origin);
        buckets[bucket_of_head(record.head, count)].records.push(record);
    }
    let mut file = wire::header(MAGIC);
    let extents: Vec<Extent> =
        buckets.iter().map(|bucket| Extent::append_record(&mut file, bucket)).collect();
    let mut footer = Vec::new();
    wire::put_section(&mut footer, BUCKETS, &extents);
    wire::append_footer(&mut file, &footer);
    file
}

/// An open file of inputs. It stays readable after a merge has removed it.
pub(super) struct InputsFile {
    id: FileId,
    file: Box<dyn ReadAt>,
    size: u64,
    buckets: Vec<(Extent, OnceLock<Bucket>)>,
}

impl InputsFile {
    pub(super) fn open(storage: &dyn Storage, id: FileId) -> Result<InputsFile, Error> {
        let file = id.open(storage)?;
        let read = || Ok::<_, Fault>((file.size()?, list_buckets(&*file)?));
        let (size, buckets) = read().map_err(storage.blame(&id.name()))?;
        Ok(InputsFile { id, file, size, buckets })
    }

    fn bucket(&self, storage: &dyn Storage, at: usize) -> Result<&Bucket, Error> {
        let (extent, bucket) = &self.buckets[at];
        if let Some(bucket) = bucket.get() {
            return Ok(bucket);
        }
        let read = extent.read(&*self.file, self.size).and_then(|bytes| wire::parse(&bytes));
        let read = read.map_err(storage.blame(&self.id.name()))?;
        Ok(bucket.get_or_init(|| read))
    }

    pub(super) fn has(&self, storage: &dyn Storage, origin: Origin) -> Result<bool, Error> {
        let bucket = self.bucket(storage, bucket_of_origin(origin, self.buckets.len()))?;
        Ok(bucket.origins.contains(&origin))
    }

    /// The records of the inputs that start with the same flow.
    pub(super) fn with_head(
        &self,
        storage: &dyn Storage,
        head: Digest,
    ) -> Result<impl Iterator<Item = InputRecord>, Error> {
        let bucket = self.bucket(storage, bucket_of_head(head, self.buckets.len()))?;
        Ok(bucket.records.iter().copied().filter(move |record| record.head == head))
    }
}

fn list_buckets(file: &dyn ReadAt) -> Result<Vec<(Extent, OnceLock<Bucket>)>, Fault> {
    if wire::peek_version(file)? == 1 {
        return Ok(vec![(Extent::default(), parse_version_1(&file.read_all()?)?.into())]);
    }
    // The manifest has been read, so a version that is too new here is damage.
    let header = file.read_first(wire::HEADER_LEN as u64)?;
    wire::after_header(MAGIC, &header).map_err(|_| Fault::damaged("wrong header"))?;
    let (_, footer) = wire::find_footer(file)?;
    let sections = Sections::parse(wire::strip_trailer(&footer)?, &[BUCKETS])?;
    let extents: Vec<Extent> = sections.require(BUCKETS)?;
    let is_in_order = extents.is_sorted_by(|earlier, later| earlier.end() <= later.offset);
    ensure(is_in_order && !extents.is_empty(), "impossible buckets")?;
    Ok(extents.into_iter().map(|extent| (extent, OnceLock::new())).collect())
}

/// Version 1 is one list, and is read as one bucket.
fn parse_version_1(file: &[u8]) -> Result<Bucket, Fault> {
    let old: Vec<(Origin, Digest, Digest)> = wire::unseal(MAGIC, file)?;
    let convert = |(number, (origin, head, digest))| InputRecord {
        sequence: (0, number),
        nonce: [0; 4],
        origin,
        head,
        digest,
        known: None,
        unfinished: None,
    };
    let records: Vec<InputRecord> = (0..).zip(old).map(convert).collect();
    Ok(Bucket { origins: records.iter().map(|record| record.origin).collect(), records })
}

/// All records of a file. This checks every byte of it.
pub(crate) fn read_inputs(storage: &dyn Storage, id: FileId) -> Result<Vec<InputRecord>, Error> {
    let file = InputsFile::open(storage, id)?;
    let mut records = Vec::new();
    for at in 0..file.buckets.len() {
        records.extend_from_slice(&file.bucket(storage, at)?.records);
    }
    Ok(records)
}

/// Stages files that hold `records`.
pub(crate) fn stage_inputs(
    catalog: &Catalog,
    records: &[InputRecord],
) -> Result<Vec<RunFile>, Error> {
    let stage = |records: &[InputRecord]| {
        let id = catalog.next_id(FileKind::Inputs);
        catalog.stage_file(id, &encode(records)).map(|()| RunFile { id, entries: records.len() })
    };
    records.chunks(RunFile::MAX_ENTRIES).map(stage).collect()
}

/// Adds records to the manifest, in a file that also takes those of the smallest earlier files.
pub(crate) fn add_inputs(change: &mut Change<'_>, new: &[InputRecord]) -> Result<(), Error> {
    let mut records = new.to_vec();
    for file in RunFile::take_absorbed(&mut change.manifest.inputs, new.len()) {
        records.extend(read_inputs(&*change.catalog.storage, file.id)?);
    }
    change.manifest.inputs.extend(stage_inputs(change.catalog, &records)?);
    Ok(())
}
