//! Indexes against a map of sets, and damaged indexes.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use crate::common::{Set, model, seeded};
use compax::{Bitmap, Error, Index, IndexBuilder, IndexWriter, Layout};
use proptest::prelude::*;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

fn write(bitmaps: &[(u64, Bitmap)], universe: u32, layout: Layout) -> Vec<u8> {
    let mut writer = IndexWriter::with_layout(universe, layout);
    for (key, bitmap) in bitmaps {
        writer.push(*key, bitmap).unwrap();
    }
    let estimate = writer.size();
    let bytes = writer.finish();
    assert!(estimate.abs_diff(bytes.len()) < 256, "{estimate} for {}", bytes.len());
    bytes
}

fn layout() -> impl Strategy<Value = Layout> {
    prop_oneof![3 => Just(Layout::Compact), 1 => Just(Layout::Words)]
}

fn key() -> impl Strategy<Value = u64> {
    prop_oneof![
        0..8u64,
        0..300u64,
        any::<u64>(),
        any::<u8>().prop_map(|high| u64::from(high) << 56),
        u64::MAX - 2..=u64::MAX,
    ]
}

fn single(position: u32, universe: u32) -> Bitmap {
    Bitmap::from_sorted_iter([position], universe).unwrap()
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_stream_is_read_back_as_a_map_of_sets(
        stream in prop::collection::vec((key(), prop_oneof![0..2u32, 0..2u32, 0..99u32]), 0..900),
        [low, high] in [key(), key()],
        layout in layout(),
    ) {
        let (mut builder, mut map) = (IndexBuilder::default(), BTreeMap::<u64, Set>::new());
        let mut position = 0;
        for (key, step) in stream {
            position += step;
            builder.insert(key, position).unwrap();
            map.entry(key).or_default().insert(position);
        }
        let bitmaps = builder.finish(position + 1).unwrap();
        assert!(bitmaps.iter().map(|(key, b)| (*key, Set::from_iter(b))).eq(map.clone()));

        let bytes = write(&bitmaps, position + 1, layout);
        let index = Index::open(&bytes).unwrap();
        assert_eq!((index.len(), index.universe()), (map.len(), position + 1));
        assert_eq!(index.iter().collect::<Result<Vec<_>, _>>().unwrap(), bitmaps);
        for key in map.keys().flat_map(|&key| [key.wrapping_sub(1), key, key.wrapping_add(1)]) {
            assert_eq!(index.get(key).unwrap().map(|b| Set::from_iter(&b)).as_ref(), map.get(&key));
            assert_eq!(index.contains_key(key).unwrap(), map.contains_key(&key));
        }
        let union = |wanted: &dyn Fn(u64) -> bool| -> Set {
            map.iter().filter(|(key, _)| wanted(**key)).flat_map(|(_, set)| set).copied().collect()
        };
        let found = |bitmap: compax::Result<Bitmap>| Set::from_iter(&bitmap.unwrap());
        assert_eq!(found(index.union(low..=high)), union(&|key| low <= key && key <= high));
        assert_eq!(found(index.union(..high)), union(&|key| key < high));
        assert_eq!(found(index.union((Excluded(low), Unbounded))), union(&|key| key > low));
    }

    #[test]
    fn bitmaps_of_any_shape_and_universe_round_trip(
        models in prop::collection::btree_map(key(), model(), 0..8),
        layout in layout(),
    ) {
        let all: Set = models.values().flat_map(|model| model.set.iter().copied()).collect();
        let universe = all.last().map_or(0, |last| last + 1);
        let bitmaps: Vec<_> = models.iter().map(|(&key, model)| (key, model.bitmap())).collect();
        let bytes = write(&bitmaps, universe, layout);
        let index = Index::open(&bytes).unwrap();
        for (key, model) in models {
            let bitmap = index.get(key).unwrap().unwrap();
            assert_eq!((Set::from_iter(&bitmap), bitmap.universe()), (model.set, universe));
        }
        assert_eq!(Set::from_iter(&index.union(..).unwrap()), all);
    }
}

#[test]
fn extreme_keys_and_positions_round_trip() {
    let last = single(u32::MAX - 1, u32::MAX);
    let bitmaps = [(0, last.not()), (u64::MAX, last)];
    let bytes = write(&bitmaps, u32::MAX, Layout::Compact);
    let index = Index::open(&bytes).unwrap();
    assert!(index.iter().map(Result::unwrap).eq(bitmaps));
    assert!(index.union(..).unwrap().is_full());
}

#[test]
fn sparse_keys_cost_little_more_than_their_information() {
    let mut rng = StdRng::seed_from_u64(1);
    let mut entry = || (rng.random_range(0..1 << 32), single(rng.random_range(0..256), 256));
    let bitmaps = Vec::from_iter(BTreeMap::from_iter((0..1 << 14).map(|_| entry())));
    let bits_per_key = write(&bitmaps, 256, Layout::Compact).len() * 8 / bitmaps.len();
    // A gap between 2^14 of 2^32 keys holds 19.4 bits, and a position 8.
    assert!(bits_per_key <= 30, "{bits_per_key}");
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let mut builder = IndexBuilder::default();
    builder.insert(1, 5).unwrap();
    assert_eq!(builder.insert(2, 4), Err(Error::PositionOutOfOrder { position: 4, previous: 5 }));
    assert_eq!(builder.len(), 1);
    assert_eq!(builder.finish(5), Err(Error::OutsideUniverse { position: 5, universe: 5 }));

    let mut writer = IndexWriter::new(10);
    writer.push(7, &single(1, 10)).unwrap();
    assert_eq!(writer.push(7, &single(2, 10)), Err(Error::KeyOutOfOrder { key: 7, previous: 7 }));
    assert!(matches!(writer.push(8, &single(10, 11)), Err(Error::OutsideUniverse { .. })));
    assert_eq!(writer.finish(), write(&[(7, single(1, 10))], 10, Layout::Compact));
}

/// One bitmap in each stored form.
fn every_form() -> Vec<(u64, Bitmap)> {
    let lists: [Vec<u32>; 5] = [
        vec![9],
        vec![9],
        vec![3, 200, 700],
        (40..300).chain(500..900).collect(),
        (0..62).step_by(2).collect(),
    ];
    let bitmaps = lists.map(|list| Bitmap::from_sorted_iter(list, 1000).unwrap());
    [256, 512, 1024, 1280, 65_536].into_iter().zip(bitmaps).collect()
}

#[test]
fn version_1_bytes_stay_readable() {
    let index = Index::open(include_bytes!("../data/every-form.v1")).unwrap();
    assert!(index.iter().map(Result::unwrap).eq(every_form()));
}

fn two_groups() -> Vec<u8> {
    let mut bitmaps = every_form();
    bitmaps.extend((0..130).map(|i| (70_000 + u64::from(i * i), single(i / 3, 1000))));
    write(&bitmaps, 1000, Layout::Compact)
}

#[test]
fn a_cut_at_any_length_is_an_error() {
    let bytes = two_groups();
    for len in 0..bytes.len() {
        assert!(matches!(Index::open(&bytes[..len]), Err(Error::Corrupt(_))), "{len}");
    }
}

#[test]
fn a_flip_of_any_bit_gives_an_error_or_valid_bitmaps() {
    for intact in [two_groups(), write(&every_form(), 1000, Layout::Words)] {
        for bit in 0..intact.len() * 8 {
            let mut bytes = intact.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            let Ok(index) = Index::open(&bytes) else { continue };
            let entries: Vec<_> = index.iter().flatten().collect();
            assert!(entries.is_sorted_by(|a, b| a.0 < b.0));
            let found = [1280, 70_000, 86_641].map(|key| index.get(key).ok().flatten());
            let listed = entries.into_iter().map(|(_, bitmap)| bitmap);
            for bitmap in listed.chain(found.into_iter().flatten()).chain(index.union(..)) {
                assert!(bitmap.words().len() <= bytes.len());
                let words = bitmap.words().iter().copied();
                assert_eq!(Bitmap::from_words(words, index.universe()), Ok(bitmap));
            }
        }
    }
}

#[test]
fn a_later_format_is_named_in_the_error() {
    let mut bytes = IndexWriter::new(0).finish();
    bytes[2] = 2;
    assert_eq!(Index::open(&bytes).unwrap_err(), Error::UnsupportedVersion(2));
}
