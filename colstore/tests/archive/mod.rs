//! Archives, through the crate's public items.

mod accidents;
mod cold;
mod damage;
mod encodings;
mod index;
mod live;
mod once;
mod partitions;
mod round_trip;
mod writer;

use std::path::Path;
use std::time::Duration;

use colstore::{Archive, Disk, Effort, Error, Options, Segment, Writer};
use flow::{Batch, Field, Value};
use tempfile::TempDir;

fn writer(folder: &Path, options: Options) -> Writer {
    Writer::open(Disk::create(folder).unwrap(), options).unwrap()
}

fn archived(batches: &[Batch], options: Options) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = writer(folder.path(), options);
    batches.iter().for_each(|batch| writer.append(batch).unwrap());
    writer.finish().unwrap();
    folder
}

/// Moves all flows to the cold tier.
fn freeze(folder: &Path) {
    let options = Options::DEFAULT.with_cold_after(Some(Duration::ZERO));
    colstore::compact(&Disk::open(folder), options, Effort::Full).unwrap();
}

fn only_segment(folder: &Path) -> Segment {
    let archive = Archive::open(Disk::open(folder)).unwrap();
    assert_eq!(archive.segments().len(), 1);
    archive.open_segment(&archive.segments()[0]).unwrap()
}

fn read_all(folder: &Path) -> Result<Vec<Batch>, Error> {
    let archive = Archive::open(Disk::open(folder))?;
    let mut blocks = Vec::new();
    for info in archive.segments() {
        let segment = archive.open_segment(info)?;
        for block in 0..segment.blocks() {
            blocks.push(segment.read_block(block)?);
        }
    }
    Ok(blocks)
}

fn verify(folder: &Path) -> Result<(), Error> {
    let archive = Archive::open(Disk::open(folder))?;
    archive.segments().iter().try_for_each(|info| archive.open_segment(info)?.verify())
}

/// The flows of some batches, in an order that does not depend on theirs.
fn sorted(batches: &[Batch]) -> Vec<Vec<(Field, Value<'_>)>> {
    let mut flows: Vec<Vec<_>> = batches
        .iter()
        .flat_map(|batch| (0..batch.rows()).map(|row| batch.row(row).collect()))
        .collect();
    flows.sort();
    flows
}

fn file_names(folder: &Path) -> Vec<String> {
    Disk::open(folder).list().unwrap()
}
