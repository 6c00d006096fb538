//! Bringing an archive's copy in a bucket up to date.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use colstore::{Partition, ReadAt, Replica, SegmentInfo, Snapshot, Storage};
use datafusion::error::{DataFusionError, Result};
use object_store::{ObjectStoreExt, WriteMultipart};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Bucket, wait};
use crate::external;
use crate::place::Place;

const RECORD: &str = "sync.json";

/// Longer files go up in parts of this size, each of which is tried again by itself.
const PART_BYTES: usize = 8 << 20;

/// The settings of [`sync`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SyncOptions {
    /// How long a file stays after it has left the manifest, for statements that still read it.
    /// A day by default.
    pub grace: Duration,
    /// Whether the copy of another archive may be replaced.
    pub take_over: bool,
}

impl Default for SyncOptions {
    fn default() -> SyncOptions {
        SyncOptions { grace: Duration::from_secs(86_400), take_over: false }
    }
}

/// What [`sync`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Synced {
    /// The files that were uploaded, without the manifest.
    pub uploaded: usize,
    /// Their bytes.
    pub bytes: u64,
    /// The files that were removed, after their grace.
    pub removed: usize,
    /// The flows of the copy.
    pub flows: u64,
    /// The flows that were left out, since a collector has not sealed them yet.
    pub unsealed: u64,
}

/// What one run leaves in the bucket for the next.
#[derive(Default, Serialize, Deserialize)]
struct Record {
    /// The machine and folder of the original.
    source: String,
    /// The files that have left the manifest, each with the second by which it had.
    retired: BTreeMap<String, u64>,
}

/// Makes the `s3://` URL a copy of the archive in a folder, and blocks until it is.
///
/// New segments are verified and uploaded first and the manifest last, so readers always see a
/// whole archive, and a run that failed is resumed by the next. Run one at a time for each URL.
pub fn sync(folder: &Path, url: &str, options: &SyncOptions) -> Result<Synced> {
    let (place, bucket) = (Place::folder(folder)?, Bucket::connect(&url.parse()?)?);
    let storage = place.storage()?;
    let archive = Snapshot::take(Arc::clone(&storage)).map_err(external)?;
    // A manifest that has lost flows would take them out of the copy too.
    if let Some(unlisted) = colstore::unlisted_files(&*storage).map_err(external)?.pop() {
        return Err(external(unlisted));
    }
    let listing = bucket.clone();
    let there = wait(async move { listing.sizes().await }).map_err(blame(&bucket, ""))?;
    let source = format!("{}:{place}", rustix::system::uname().nodename().to_string_lossy());
    let mut record = claim(&bucket, &there, source, options.take_over)?;

    let replica = archive.replica().map_err(external)?;
    let listed: HashSet<&String> = replica.files.iter().collect();
    // Before the manifest names a file again, it must be safe from the next run.
    record.retired.retain(|name, _| there.contains_key(name) && !listed.contains(name));
    record.store(&bucket)?;

    // A name never stands for other bytes, and an object is never there in part.
    let mut missing: HashSet<&String> =
        listed.iter().copied().filter(|&name| !there.contains_key(name)).collect();
    let copy = |name: &String| -> Result<u64> {
        let file = archive.open_file(name).map_err(external)?;
        let bytes = read(&*file).map_err(blame(&*storage, name))?;
        let size = bytes.len() as u64;
        bucket.upload(name, bytes).map(|()| size)
    };
    let copy_segment = |segment: &SegmentInfo| {
        archive.open_segment(segment).and_then(|open| open.verify()).map_err(external)?;
        copy(&segment.name())
    };
    let (unsealed, sealed): (Vec<_>, Vec<_>) =
        archive.partitions().iter().partition(|part| part.is_logged());
    let mut sizes = Vec::new();
    for partition in &sealed {
        let segments = archive.segments_of(partition).map_err(external)?;
        let new: Vec<_> =
            segments.iter().filter(|segment| missing.remove(&segment.name())).collect();
        sizes.extend(new.into_par_iter().map(copy_segment).collect::<Result<Vec<_>>>()?);
    }
    sizes.extend(missing.into_par_iter().map(copy).collect::<Result<Vec<_>>>()?);
    bucket.upload(Replica::MANIFEST, replica.manifest.clone())?;

    let left = there.keys().filter(|name| Replica::could_hold(name) && !listed.contains(name));
    let removed = record.retire(&bucket, left, options.grace)?;
    let rows = |partitions: &[&Partition]| partitions.iter().map(|part| part.rows()).sum();
    Ok(Synced {
        uploaded: sizes.len(),
        bytes: sizes.iter().sum(),
        removed,
        flows: rows(&sealed),
        unsealed: rows(&unsealed),
    })
}

fn blame<'a>(
    storage: &'a dyn Storage,
    name: &'a str,
) -> impl Fn(io::Error) -> DataFusionError + 'a {
    move |cause| external(colstore::Error::Io { path: storage.locate(name), cause })
}

fn read(file: &dyn ReadAt) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; file.size()? as usize];
    file.read_at(0, &mut bytes).map(|()| bytes)
}

/// The record of the bucket, unless that holds something else than a copy of `source`.
fn claim(
    bucket: &Bucket,
    there: &HashMap<String, u64>,
    source: String,
    take_over: bool,
) -> Result<Record> {
    let record: Option<Record> = match there.contains_key(RECORD) {
        true => serde_json::from_slice(&bucket.fetch(RECORD).map_err(blame(bucket, RECORD))?).ok(),
        false => None,
    };
    let holds = match &record {
        Some(record) if record.source != source => format!("a copy of {}", record.source),
        None if !there.is_empty() => "other files".into(),
        _ => String::new(),
    };
    if !holds.is_empty() && !take_over {
        let advice = "give each archive a URL of its own, or replace that with --take-over";
        return Err(external(format!("{}: it holds {holds}; {advice}", bucket.location)));
    }
    Ok(Record { source, ..record.unwrap_or_default() })
}

impl Record {
    fn store(&self, bucket: &Bucket) -> Result<()> {
        bucket.upload(RECORD, serde_json::to_vec(self).map_err(external)?)
    }

    /// Notes the files that have left, and removes those whose grace is over.
    fn retire<'a>(
        &mut self,
        bucket: &Bucket,
        left: impl Iterator<Item = &'a String>,
        grace: Duration,
    ) -> Result<usize> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let mut removed = 0;
        for name in left {
            let since = *self.retired.entry(name.clone()).or_insert(now);
            if now.saturating_sub(since) > grace.as_secs() {
                let (store, path) = (Arc::clone(&bucket.store), bucket.path(name));
                wait(async move { store.delete(&path).await }).map_err(blame(bucket, name))?;
                self.retired.remove(name);
                removed += 1;
            }
        }
        self.store(bucket).map(|()| removed)
    }
}

impl Bucket {
    fn upload(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let (store, path) = (Arc::clone(&self.store), self.path(name));
        let upload = async move {
            if bytes.len() <= PART_BYTES {
                return store.put(&path, bytes.into()).await;
            }
            let mut parts =
                WriteMultipart::new_with_chunk_size(store.put_multipart(&path).await?, PART_BYTES);
            for part in bytes.chunks(PART_BYTES) {
                if let Err(error) = parts.wait_for_capacity(2).await {
                    // The first failure is the one to tell.
                    let _ = parts.abort().await;
                    return Err(error);
                }
                parts.write(part);
            }
            parts.finish().await
        };
        wait(upload).map(drop).map_err(blame(self, name))
    }
}
