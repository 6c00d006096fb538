//! Writes flows to an archive in a temporary folder, reopens it, and finds the flows of one host
//! with the help of the index.

use std::error::Error;
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;

use colstore::{Archive, Cursor, Disk, Options, Probe, Writer};
use flow::{BatchBuilder, Column, Field, Prefix, Value};

const FLOWS: u32 = 20_000;
const FLOWS_PER_HOST: u32 = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    write(folder.path())?;
    let matches = print_flows_from(folder.path(), "10.0.3.7".parse()?)?;
    assert_eq!(matches, FLOWS_PER_HOST);
    Ok(())
}

fn write(folder: &Path) -> Result<(), colstore::Error> {
    let mut flows = BatchBuilder::new();
    for number in 0..FLOWS {
        let host = Ipv4Addr::from_bits(0x0a00_0000 + number / FLOWS_PER_HOST);
        flows.set(Field::SRC_IP, Value::Addr(host.into()));
        flows.set(Field::BYTES, Value::Int(u64::from(40 + number % 1460)));
        flows.end_row();
    }

    let mut writer = Writer::open(Disk::create(folder)?, Options::default())?;
    writer.append(&flows.finish())?;
    let written = writer.finish()?;
    println!("wrote {} flows in {} bytes", written.flows, written.bytes);
    Ok(())
}

/// Prints the flows whose source is `host`, and returns how many there are.
fn print_flows_from(folder: &Path, host: IpAddr) -> Result<u32, colstore::Error> {
    let archive = Archive::open(Disk::open(folder))?;
    let probe = Probe::Nets(Field::SRC_IP, vec![Prefix::host(host)]);
    let fields = [Field::SRC_IP, Field::BYTES];
    let mut columns = fields.map(|field| Column::new(field.kind()));
    let mut cursor = Cursor::default();
    let mut matches = 0;

    for info in archive.segments() {
        let segment = archive.open_segment(info)?;
        let candidates = segment.candidates(&probe)?;
        for block in 0..segment.blocks() {
            let rows = candidates.in_block(block).to_vec();
            if rows.is_empty() {
                continue;
            }
            println!("reading block {block}, one of {}", segment.blocks());
            cursor.read(&segment, block, &fields, Some(&rows), &mut columns)?;

            // The default index finds whole blocks, so each candidate row is still checked.
            let [sources, bytes] = &columns;
            for row in 0..rows.len() {
                if sources.get(row) == Some(Value::Addr(host)) {
                    println!("{host} sent {} bytes", bytes.ints()[row]);
                    matches += 1;
                }
            }
        }
    }
    Ok(matches)
}
