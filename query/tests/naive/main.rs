//! Random questions, answered by the crate and by plain loops over the rows.

mod aggregates;
mod filters;
mod follow;
mod joins;
mod listings;
mod mmdb;
mod network;
mod planner;
mod rankings;
mod rates;
mod searcher;
mod serialising;
mod spilling;
mod summaries;
mod syntax;
mod timeline;
mod trace;

use std::sync::Arc;
use std::time::Duration;

use colstore::{Archive, Disk, Effort, Encoding, Indexing, Options, Order, Writer};
use flow::synthetic::awkward;
use flow::{Batch, Field, Value};
use query::{ArchiveSource, BatchSource, Filter, Query};
use tempfile::TempDir;

const ORDERS: [Order; 6] =
    [Order::Auto, Order::Olsh, Order::Service, Order::Address, Order::Reply, Order::Arrival];

/// The same flows as batches and as an archive, whose order, index, encoding and tier depend on the seed.
struct World {
    batches: Vec<Batch>,
    all: Batch,
    archive: Arc<Archive>,
    _folder: TempDir,
}

impl World {
    fn new(seed: u64) -> World {
        let options = Options::DEFAULT
            .with_order(ORDERS[seed as usize / 2 % 6])
            .with_index([Indexing::Coarse, Indexing::Exact][seed as usize % 2])
            .with_segment_rows([9000, 2000, 1 << 20][seed as usize % 3])
            .with_encoding(Encoding::ALL.get(seed as usize % 13).copied())
            .with_cold_after((seed % 4 == 3).then_some(Duration::ZERO));
        World::with(options, (0..3).map(|part| awkward(seed * 3 + part, 3500)).collect())
    }

    fn with(options: Options, batches: Vec<Batch>) -> World {
        let folder = tempfile::tempdir().unwrap();
        let mut writer = Writer::open(Disk::open(folder.path()), options).unwrap();
        let mut all = Batch::default();
        for batch in &batches {
            writer.append(batch).unwrap();
            all.append(batch);
        }
        writer.finish().unwrap();
        if options.cold_after.is_some() {
            colstore::compact(&Disk::open(folder.path()), options, Effort::Full).unwrap();
        }
        let archive = Arc::new(Archive::open(Disk::open(folder.path())).unwrap());
        World { batches, all, archive, _folder: folder }
    }

    fn queries(&self, filter: &Filter) -> [Query<'_>; 2] {
        [
            Query::new(ArchiveSource::new(Arc::clone(&self.archive)), filter.clone()),
            Query::new(BatchSource::new(self.batches.iter().cloned().map(Ok)), filter.clone()),
        ]
    }

    /// A value, with the derived fields worked out.
    fn get(&self, field: Field, row: usize) -> Option<Value<'_>> {
        let int = |field| self.all.get(field, row)?.as_int();
        match field {
            Field::FLOWS => Some(Value::Int(int(field).unwrap_or(1))),
            Field::DURATION_MS => {
                Some(Value::Int(int(Field::END_MS)?.saturating_sub(int(Field::START_MS)?)))
            }
            _ => self.all.get(field, row),
        }
    }

    fn int(&self, field: Field, row: usize) -> Option<u64> {
        self.get(field, row)?.as_int()
    }
}

fn cells<'a>(batch: &'a Batch, fields: &[Field]) -> Vec<Vec<Option<Value<'a>>>> {
    (0..batch.rows())
        .map(|row| fields.iter().map(|&field| batch.get(field, row)).collect())
        .collect()
}

fn listed(query: Query<'_>, fields: &[Field]) -> Batch {
    let mut all = Batch::default();
    let emit = |part: Batch| {
        all.append(&part);
        Ok(())
    };
    query.list(fields, |batch, part: &mut Batch| part.append(batch), emit).unwrap();
    all
}
