//! `operators`: each operator on compressed blocks, beside the same on blocks that are decoded first.

use std::io::Write;
use std::sync::Arc;

use anyhow::{Error, Result, ensure};
use bench_harness::{Input, best_of};
use colstore::{Archive, Disk, Encoding, Options, Order, Writer};
use flow::{Batch, Bounds, Column, Field, RowSet};
use query::{
    ArchiveSource, Block, Filter, MEASURES, Metric, Query, Ranking, Side, Source, Stripe, rank,
};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use tempfile::TempDir;

const COLUMN_ROWS: usize = 4 << 20;

/// Encoding, number of values, and length of their runs.
const COLUMNS: [(Encoding, u64, usize); 6] = [
    (Encoding::RunLength, 20, 50),
    (Encoding::RunLength, 20, 500),
    (Encoding::Dictionary, 4, 1),
    (Encoding::Dictionary, 40, 1),
    (Encoding::BitVector, 4, 1),
    (Encoding::BitVector, 20, 1),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
}

pub(super) fn run(args: &Args, out: &mut (impl Write + Send)) -> Result<()> {
    let dataset = args.input.load()?;
    ensure!(!dataset.flows.is_empty(), "{}: no flows", dataset.label);
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    writeln!(out, "Times the speed of decoding first, on one core")?;
    one_core.install(|| columns(out).and_then(|()| flows(&dataset.label, &dataset.flows, out)))
}

/// The experiment of "Integrating Compression and Execution in Column-Oriented Database Systems".
fn columns(out: &mut impl Write) -> Result<()> {
    writeln!(out, "\nSynthetic columns of {COLUMN_ROWS} rows")?;
    writeln!(out, "{:12} values    run   filter    group      sum", "encoding")?;
    for (encoding, values, run) in COLUMNS {
        let rng = &mut SmallRng::seed_from_u64(0);
        let runs = std::iter::repeat_with(|| rng.random_range(0..values).pow(2) * 37 + 1);
        let column: Vec<u64> =
            runs.flat_map(|it| std::iter::repeat_n(it, run)).take(COLUMN_ROWS).collect();
        let mut flows = Batch::with_rows(COLUMN_ROWS);
        flows.insert(Field::DST_PORT, column.clone().into());
        flows.insert(Field::BYTES, column.into());
        let options = Options::DEFAULT.with_order(Order::Arrival).with_encoding(Some(encoding));
        let stored = Stored::new(&flows, options)?;
        let filter = stored.gain("bytes = 38", count)?;
        let group = stored.gain("", top("dstport", None, &[Field::FLOWS]))?;
        let sum = stored.gain("", top("proto", None, &[Field::BYTES]))?;
        writeln!(out, "{encoding:12} {values:6} {run:6} {filter:8.1} {group:8.1} {sum:8.1}")?;
    }
    Ok(())
}

fn flows(label: &str, flows: &Batch, out: &mut impl Write) -> Result<()> {
    writeln!(out, "\n{label}: {} flows, as a hot archive", flows.rows())?;
    let stored = Stored::new(flows, Options::DEFAULT)?;
    let bytes = Metric::Bytes(Side::Both);
    let listed =
        [&MEASURES[..], &[Field::SRC_IP, Field::DST_IP, Field::SRC_PORT, Field::DST_PORT]].concat();
    let largest = |query: Query<'_>| Ok(query.sorted(&listed, bytes, 10)?.0);
    let largest_of_all = |query: Query<'_>| {
        let mut best = Batch::default();
        query.list(
            &listed,
            |flows, part: &mut Batch| part.append(flows),
            |part| {
                best.append(&part);
                best = rank(&best, Some(bytes), 10);
                Ok(())
            },
        )?;
        Ok(best)
    };
    for (question, gain) in [
        ("--count 'packets > 3'", stored.gain("packets > 3", count)?),
        ("-A proto", stored.gain("", top("proto", None, &MEASURES))?),
        (
            "-A dstport --fields dst_port,flows",
            stored.gain("", top("dstport", None, &[Field::FLOWS]))?,
        ),
        ("-s srcip/bytes", stored.gain("", top("srcip", Some(bytes), &MEASURES))?),
        (
            "-A srcip,dstip -s record/bytes",
            stored.gain("", top("srcip,dstip", Some(bytes), &MEASURES))?,
        ),
        ("-O bytes -n 10", stored.compare("", largest, largest_of_all)?),
    ] {
        writeln!(out, "{question:36} {gain:8.1}")?;
    }
    Ok(())
}

type Answer = Result<Batch, query::Error>;

fn count(query: Query<'_>) -> Answer {
    Ok(Batch::with_rows(query.count()? as usize))
}

fn top(keys: &str, order: Option<Metric>, fields: &[Field]) -> impl Fn(Query<'_>) -> Answer + Copy {
    move |query| {
        let ranking = Ranking::new(keys.parse()?, order, order.map_or(usize::MAX, |_| 10));
        Ok(query.top(&[ranking], fields)?.tables.remove(0))
    }
}

struct Stored {
    archive: Arc<Archive>,
    _folder: TempDir,
}

impl Stored {
    fn new(flows: &Batch, options: Options) -> Result<Stored> {
        let options = options.with_summaries(colstore::SummaryOptions::NONE);
        let folder = tempfile::tempdir()?;
        let mut writer = Writer::open(Disk::open(folder.path()), options)?;
        writer.append(flows)?;
        writer.finish()?;
        Ok(Stored { archive: Arc::new(Archive::open(Disk::open(folder.path()))?), _folder: folder })
    }

    fn gain(&self, filter: &str, ask: impl Fn(Query<'_>) -> Answer + Copy) -> Result<f64> {
        self.compare(filter, ask, ask)
    }

    /// How many times quicker `ask` is than `ask_plainly` on decoded blocks.
    fn compare(
        &self,
        filter: &str,
        ask: impl Fn(Query<'_>) -> Answer,
        ask_plainly: impl Fn(Query<'_>) -> Answer,
    ) -> Result<f64> {
        let (filter, source): (Filter, _) =
            (filter.parse()?, || ArchiveSource::new(Arc::clone(&self.archive)));
        let direct = || ask(Query::new(source(), filter.clone())).map_err(Error::from_boxed);
        let plain = || {
            ask_plainly(Query::new(DecodeFirst(source()), filter.clone()))
                .map_err(Error::from_boxed)
        };
        ensure!(direct()? == plain()?, "the answers differ");
        Ok(best_of(5, plain)?.as_secs_f64() / best_of(5, direct)?.as_secs_f64())
    }
}

/// Offers no runs, codes, summaries or second pass. Bounds and indexes stay.
struct DecodeFirst<T>(T);

impl Source for DecodeFirst<ArchiveSource> {
    fn next_stripes(
        &mut self,
        filter: &Filter,
    ) -> Result<Option<Vec<Box<dyn Stripe>>>, query::Error> {
        let hide = |stripe| Box::new(DecodeFirst(stripe)) as _;
        Ok(self.0.next_stripes(filter)?.map(|stripes| stripes.into_iter().map(hide).collect()))
    }
}

impl Stripe for DecodeFirst<Box<dyn Stripe>> {
    fn scan(
        &self,
        visit: &mut dyn FnMut(&mut dyn Block) -> Result<(), query::Error>,
    ) -> Result<(), query::Error> {
        self.0.scan(&mut |block| visit(&mut DecodeFirst(block)))
    }

    fn filter(&self) -> Option<&Filter> {
        self.0.filter()
    }
}

impl Block for DecodeFirst<&mut dyn Block> {
    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn fields(&self) -> Vec<Field> {
        self.0.fields()
    }

    fn candidates(&self) -> (RowSet, bool) {
        self.0.candidates()
    }

    fn bounds(&self, field: Field) -> Result<Bounds, query::Error> {
        self.0.bounds(field)
    }

    fn read(
        &mut self,
        fields: &[Field],
        rows: Option<&[u32]>,
        out: &mut [Column],
    ) -> Result<(), query::Error> {
        self.0.read(fields, rows, out)
    }
}
