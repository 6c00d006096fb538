use colstore::{Archive, Disk, Options};
use flow::synthetic::awkward;
use flow::{Batch, Field};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{archived, file_names, read_all, sorted, writer};

const SMALL: Options = Options::DEFAULT.with_segment_rows(100);

/// Besides its segments and partitions, an archive has a manifest, a lock, a pin and the list of writers.
fn assert_only_segments_are_left(folder: &std::path::Path, segments: u64) {
    let partitions = Archive::open(Disk::open(folder)).unwrap().snapshot().partitions().len();
    let names = file_names(folder);
    assert_eq!(names.len(), segments as usize + partitions + 4, "{names:?}");
}

#[test]
fn an_input_is_kept_whole_or_not_at_all() {
    for seed in 0..20 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let folder = tempfile::tempdir().unwrap();
        let mut writer = writer(folder.path(), SMALL);
        let mut kept = Vec::new();
        for _ in 0..8 {
            let sizes = [0, 1, 30, 100, 250];
            let input = [(); 2].map(|()| awkward(rng.random(), sizes[rng.random_range(0..5)]));
            input.iter().for_each(|batch| writer.append(batch).unwrap());
            if rng.random() {
                writer.end_input().unwrap();
                kept.extend(input);
            } else {
                writer.abandon_input().unwrap();
            }
        }
        let written = writer.finish().unwrap();
        assert!(sorted(&read_all(folder.path()).unwrap()) == sorted(&kept), "seed {seed}");
        assert_eq!(written.flows as usize, kept.iter().map(Batch::rows).sum::<usize>());
        assert_only_segments_are_left(folder.path(), written.segments);
    }
}

#[test]
fn two_writers_share_an_archive_and_a_dropped_one_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let flows = [awkward(1, 350), awkward(2, 350)];
    let mut writers = Vec::new();
    for batch in flows.iter().chain([&awkward(3, 350)]) {
        writers.push(writer(folder.path(), SMALL));
        writers.last_mut().unwrap().append(batch).unwrap();
    }
    assert!(read_all(folder.path()).unwrap().is_empty());
    writers.pop();
    let segments: u64 = writers.into_iter().map(|writer| writer.finish().unwrap().segments).sum();
    assert!(sorted(&read_all(folder.path()).unwrap()) == sorted(&flows));
    assert_only_segments_are_left(folder.path(), segments);
}

#[test]
fn days_get_segments_of_their_own_unless_they_are_small() {
    const DAY: u64 = 86_400_000;
    let mut flows = Batch::with_rows(1503);
    let starts = (0..1500).map(|row| (10 + row % 3) * DAY + row).chain([0, 20 * DAY, u64::MAX]);
    flows.insert(Field::START_MS, starts.collect::<Vec<_>>().into());
    let folder = archived(&[flows], Options::default().with_segment_rows(1600));
    let archive = Archive::open(Disk::open(folder.path())).unwrap();
    let rows: Vec<usize> = archive.segments().iter().map(|segment| segment.rows()).collect();
    assert_eq!(rows, [501, 500, 502]);
    assert_eq!(
        archive.segments()[1].bounds(Field::START_MS).narrow,
        Some((11 * DAY + 1, 11 * DAY + 1498))
    );
}

#[test]
fn long_strings_end_a_segment_early_and_come_back() {
    let payload: Vec<u8> = (0..60_000u32).map(|at| (at / 500) as u8).collect();
    let mut flows = flow::BatchBuilder::new();
    for row in 0..2500 {
        flows.set(Field::PAYLOAD, flow::Value::Bytes(&payload[row / 2000..]));
        flows.end_row();
    }
    let flows = [flows.finish()];
    let options = Options::DEFAULT
        .with_order(colstore::Order::Arrival)
        .with_encoding(Some(colstore::Encoding::RunLength));
    let blocks = read_all(archived(&flows, options).path()).unwrap();
    assert_eq!(blocks.len(), 9);
    assert!(sorted(&blocks) == sorted(&flows));
}

#[test]
fn a_segment_larger_than_the_cache_comes_back_in_any_order() {
    let flows: Vec<Batch> = (0..2).map(|seed| awkward(seed, 36_000)).collect();
    let options = Options::DEFAULT.with_order(colstore::Order::Address);
    let blocks = read_all(archived(&flows, options).path()).unwrap();
    assert!(sorted(&blocks) == sorted(&flows));
}
