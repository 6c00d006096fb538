//! Prints the hosts that sent the most bytes over TCP.
//!
//! Give it the path of an archive. Without one, it makes a small archive of synthetic flows.

use std::error::Error;
use std::path::Path;

use query::colstore::{self, Disk, Options, Writer};
use query::flow::{Batch, Column, Field, Kind, spell};
use query::{Metric, Question, SearchError, Searcher, Side};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let outcome = match std::env::args_os().nth(1) {
        Some(path) => print_top_talkers(path.as_ref()),
        None => {
            write_synthetic_flows(folder.path())?;
            print_top_talkers(folder.path())
        }
    };
    match outcome {
        Err(SearchError::Archive(colstore::Error::NotAnArchive { path })) => {
            Err(format!("{} is not an archive; `netfli ingest` makes one", path.display()).into())
        }
        other => Ok(other?),
    }
}

fn print_top_talkers(archive: &Path) -> Result<(), SearchError> {
    let searcher = Searcher::open(archive)?;
    let tcp = Question::default().filter("proto tcp".parse()?);

    let mut records = 0;
    for batch in searcher.batches(&tcp.clone().fields([Field::SRC_IP]))? {
        records += batch?.rows();
    }
    println!("{records} TCP flows");

    let top = tcp.group_by("srcip".parse()?).order_by(Metric::Bytes(Side::Both)).limit(5);
    let answer = searcher.answer(&top)?;
    let columns = [Field::SRC_IP, Field::FLOWS, Field::BYTES];
    let mut csv = spell::csv_header(&columns).into_bytes();
    spell::csv_rows(&answer.tables[0], &columns, &mut csv);
    print!("{}", String::from_utf8_lossy(&csv));
    Ok(())
}

fn write_synthetic_flows(folder: &Path) -> Result<(), colstore::Error> {
    const ROWS: u64 = 10_000;
    let column = |value: fn(u64) -> u64| (0..ROWS).map(value).collect::<Vec<_>>();
    let mut flows = Batch::with_rows(ROWS as usize);
    flows
        .insert(Field::SRC_IP, Column::narrow(Kind::Address, column(|row| 0x0a00_0001 + row % 20)));
    flows.insert(Field::PROTO, column(|row| if row % 3 == 0 { 17 } else { 6 }).into());
    flows.insert(Field::BYTES, column(|row| 40 + 100 * (row % 20)).into());

    let mut writer = Writer::open(Disk::create(folder)?, Options::default())?;
    writer.append(&flows)?;
    writer.finish().map(drop)
}
