use colstore::{Archive, Cursor, Disk, Encoding, Indexing, Options, Order};
use flow::synthetic::{Config, Traffic, awkward};
use flow::{Batch, Column, Field};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{archived, read_all, sorted, verify};

const ORDERS: [Order; 6] =
    [Order::Auto, Order::Olsh, Order::Service, Order::Address, Order::Reply, Order::Arrival];

#[test]
fn every_value_comes_back_under_every_order_and_index() {
    for seed in 0..36 {
        let batches = [awkward(seed, 1), awkward(seed + 100, 5000), awkward(seed + 200, 700)];
        let options = Options::DEFAULT
            .with_order(ORDERS[seed as usize / 6 % 6])
            .with_index([Indexing::Coarse, Indexing::Exact][seed as usize % 2])
            .with_segment_rows([1 << 20, 4096, 1000][seed as usize % 3]);
        let folder = archived(&batches, options);
        assert!(sorted(&read_all(folder.path()).unwrap()) == sorted(&batches), "seed {seed}");
        verify(folder.path()).unwrap();
    }
}

#[test]
fn selected_rows_equal_those_of_the_whole_block() {
    let mut cursor = Cursor::default();
    for seed in 0..40 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let encoding = Encoding::ALL.get(seed as usize % 10).copied();
        let order = if seed % 3 == 0 { Order::Reply } else { Order::Arrival };
        let options = Options::default().with_order(order).with_encoding(encoding);
        let folder = archived(&[awkward(seed, 6000)], options);
        let archive = Archive::open(Disk::open(folder.path())).unwrap();
        let segment = archive.open_segment(&archive.segments()[0]).unwrap();
        let mut fields: Vec<Field> = segment.fields().collect();
        fields.reverse();
        let mut columns: Vec<_> = fields.iter().map(|field| Column::new(field.kind())).collect();
        for (block, share) in [(0, 0.001), (1, 0.05), (0, 0.9), (1, 0.0)] {
            let whole = segment.read_block(block).unwrap();
            let rows: Vec<u32> =
                (0..whole.rows() as u32).filter(|_| rng.random_bool(share)).collect();
            cursor.read(&segment, block, &fields, Some(&rows), &mut columns).unwrap();
            let expected = whole.gather(&rows);
            for (&field, column) in fields.iter().zip(&columns) {
                assert!(expected.column(field) == Some(column), "seed {seed}, {field}");
            }
        }
    }
}

#[test]
fn flows_without_any_value_are_kept() {
    let folder = archived(&[Batch::with_rows(5000)], Options::default());
    assert_eq!(read_all(folder.path()).unwrap(), [Batch::with_rows(4096), Batch::with_rows(904)]);
}

#[test]
fn reordering_makes_synthetic_traffic_smaller() {
    let flows: Vec<Batch> = Traffic::new(Config { flows: 100_000, ..Config::default() }).collect();
    let sizes = |encoding| {
        ORDERS.map(|order| {
            let folder =
                archived(&flows, Options::default().with_order(order).with_encoding(encoding));
            let archive = Archive::open(Disk::open(folder.path())).unwrap();
            let segment = archive.open_segment(&archive.segments()[0]).unwrap();
            segment.usage().map(|column| column.data + column.index).sum::<u64>()
        })
    };
    let [auto, olsh, service, address, reply, arrival] = sizes(None);
    assert!(olsh < arrival && service < arrival && address < arrival);
    assert!([service, address, reply].contains(&auto) && auto <= service.min(reply) * 102 / 100);
    let [_, _, service, _, reply, _] = sizes(Some(colstore::Encoding::Zstd));
    assert!(reply < service, "replies should repeat their requests");
}
