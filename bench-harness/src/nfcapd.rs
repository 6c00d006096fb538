//! Synthetic traffic as the files of nfdump 1.7, with LZ4, which both netfli and nfdump read.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use anyhow::{Context, Result};
use flow::synthetic::{Config, Traffic};
use flow::{Batch, Data, Field};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

/// About what a busy collector writes in five minutes.
const FILE_FLOWS: usize = 250_000;

/// Writes the traffic into `folder`, as files whose names sort by time, and shows `each` every
/// batch. The files have no `sampling`; counters are scaled already.
pub fn write_nfcapd(config: Config, folder: &Path, mut each: impl FnMut(&Batch)) -> Result<()> {
    write_changed(config, folder, |batch| each(batch))
}

/// Like [`write_nfcapd`], but every IPv4 flow has a random source, as in a spoofed flood.
pub fn write_spoofed_nfcapd(config: Config, folder: &Path) -> Result<()> {
    let mut random = StdRng::seed_from_u64(config.seed);
    write_changed(config, folder, |batch| {
        let Some(mut sources) = batch.remove(Field::SRC_IP) else { return };
        if let Data::Addrs(addrs) = &mut sources.data {
            let v4_rows = (0..addrs.low.len()).filter(|&row| !addrs.v6.contains(row));
            v4_rows.for_each(|row| addrs.low[row] = random.random::<u32>().into());
        }
        batch.insert(Field::SRC_IP, sources);
    })
}

fn write_changed(config: Config, folder: &Path, mut change: impl FnMut(&mut Batch)) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let (mut traffic, mut number) = (Traffic::new(config).peekable(), 0);
    while traffic.peek().is_some() {
        let path = folder.join(format!("nfcapd.{}.{number:06}", config.start_ms / 1000));
        let mut write = || -> io::Result<()> {
            let (mut file, mut flows) = (formats::write::nfcapd(File::create(&path)?, 0)?, 0);
            while let Some(mut batch) = traffic.next_if(|_| flows < FILE_FLOWS) {
                change(&mut batch);
                batch.remove(Field::SAMPLING);
                file.write(&batch)?;
                flows += batch.rows();
            }
            file.finish().map(drop)
        };
        write().with_context(|| format!("cannot write {}", path.display()))?;
        number += 1;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use flow::synthetic::Shape;

    use super::*;
    use crate::Dataset;

    #[test]
    fn the_files_read_back_as_the_traffic() {
        let config = Config { shape: Shape::Backbone, flows: 270_000, ..Config::default() };
        let (folder, mut written) = (tempfile::tempdir().unwrap(), Batch::default());
        write_nfcapd(config, folder.path(), |batch| written.append(batch)).unwrap();
        assert_eq!((folder.path().read_dir().unwrap().count(), written.rows()), (2, 270_000));

        let read = Dataset::read(&[folder.path().into()], usize::MAX).unwrap().flows;
        for (field, column) in written.columns().filter(|(field, _)| *field != Field::SAMPLING) {
            assert!(read.column(field) == Some(column), "{field}");
        }
    }
}
