//! `archive`: what each choice of the store costs and saves, on all cores.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use bench_harness::{Input, best_of};
use colstore::{
    Archive, Cursor, Disk, Effort, Encoding, Indexing, Options, Order, Segment, Writer,
};
use flow::{Batch, Column, Field};
use rayon::prelude::*;

/// The papers' twelve attributes; the end stands for the duration.
const TWELVE: [Field; 12] = [
    Field::START_MS,
    Field::END_MS,
    Field::SRC_IP,
    Field::DST_IP,
    Field::SRC_PORT,
    Field::DST_PORT,
    Field::PROTO,
    Field::TCP_FLAGS,
    Field::PACKETS,
    Field::BYTES,
    Field::SRC_AS,
    Field::DST_AS,
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let dataset = args.input.load()?;
    ensure!(!dataset.flows.is_empty(), "{}: no flows", dataset.label);
    writeln!(out, "{}: {} flows", dataset.label, dataset.flows.rows())?;
    writeln!(
        out,
        "Whole archives; M flows/s in, and out with all fields, on {} cores\n",
        rayon::current_num_threads()
    )?;
    writeln!(out, "{:32} bytes/flow  index %      in     out", "")?;

    let (hot, cold) = (Options::DEFAULT, Options::DEFAULT.with_cold_after(Some(Duration::ZERO)));
    let mut cases = vec![("hot".to_owned(), hot), ("cold".to_owned(), cold)];
    cases.push(("index exact".to_owned(), hot.with_index(Indexing::Exact)));
    for order in [Order::Service, Order::Address, Order::Reply, Order::Olsh, Order::Arrival] {
        cases.push((format!("order {order:?}").to_lowercase(), hot.with_order(order)));
    }
    for &encoding in Encoding::ALL {
        cases.push((format!("encoding {encoding}"), hot.with_encoding(Some(encoding))));
    }
    for (name, options) in cases {
        writeln!(out, "{name:32} {}", measure(&dataset.flows, options)?)?;
    }
    let twelve = twelve_attributes(&dataset.flows);
    for (tier, options) in [("hot", hot), ("cold", cold)].into_iter().filter(|_| !twelve.is_empty())
    {
        writeln!(
            out,
            "{:32} {}",
            format!("twelve attributes, IPv4, {tier}"),
            measure(&twelve, options)?
        )?;
    }
    Ok(())
}

fn twelve_attributes(flows: &Batch) -> Batch {
    let is_v4 = |&row: &u32| {
        flows.column(Field::SRC_IP).is_some_and(|it| !it.addrs().v6.contains(row as usize))
    };
    let mut twelve = flows.gather(&(0..flows.rows() as u32).filter(is_v4).collect::<Vec<_>>());
    flows
        .columns()
        .filter(|(field, _)| !TWELVE.contains(field))
        .for_each(|(field, _)| drop(twelve.remove(field)));
    twelve
}

/// For the cold tier, "in" is the move from the hot one, with its reading back.
fn measure(flows: &Batch, options: Options) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let mut began = Instant::now();
    let mut writer = Writer::open(Disk::open(folder.path()), options)?;
    writer.append(flows)?;
    writer.finish()?;
    if options.cold_after.is_some() {
        began = Instant::now();
        colstore::compact(&Disk::open(folder.path()), options, Effort::Full)?;
    }
    let writing = began.elapsed();

    let archive = Archive::open(Disk::open(folder.path()))?;
    let segments: Vec<_> =
        archive.segments().iter().map(|it| archive.open_segment(it)).collect::<Result<_, _>>()?;
    let blocks: Vec<_> =
        segments.iter().flat_map(|it| (0..it.blocks()).map(move |block| (it, block))).collect();
    let read = |cursor: &mut Cursor, &(segment, block): &(&Segment, usize)| -> Result<usize> {
        let fields: Vec<Field> = segment.fields().collect();
        let mut columns: Vec<_> = fields.iter().map(|field| Column::new(field.kind())).collect();
        cursor.read(segment, block, &fields, None, &mut columns)?;
        Ok(segment.block_rows(block))
    };
    let read_all = || -> Result<()> {
        let rows: usize = blocks.par_iter().map_init(Cursor::default, read).sum::<Result<_>>()?;
        ensure!(rows == flows.rows(), "flows are missing");
        Ok(())
    };
    let reading = best_of(3, read_all)?;

    let mut size = 0;
    for entry in folder.path().read_dir()? {
        size += entry?.metadata()?.len();
    }
    let index: u64 =
        segments.iter().flat_map(|segment| segment.usage()).map(|column| column.index).sum();
    let rate = |time: Duration| flows.rows() as f64 / time.as_secs_f64() / 1e6;
    let (per_flow, share) = (size as f64 / flows.rows() as f64, 100.0 * index as f64 / size as f64);
    Ok(format!("{per_flow:10.2} {share:8.1} {:7.2} {:7.1}", rate(writing), rate(reading)))
}
