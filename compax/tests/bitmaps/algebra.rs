//! Bitmaps against a plain set.

use std::ops::Range;

use crate::common::{Model, Set, model, seeded};
use compax::{Bitmap, BitmapBuilder, Codebook, Error};
use proptest::prelude::*;

fn runs(set: &Set) -> Vec<Range<u32>> {
    let positions = Vec::from_iter(set.iter().copied());
    positions.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[run.len() - 1] + 1).collect()
}

/// A result must hold `set`, in the very words that building it afresh gives.
#[track_caller]
fn check(result: &Bitmap, set: Set, universe: u32) {
    assert!(result.iter().eq(set.iter().copied()));
    assert_eq!(result.universe(), universe);
    let fresh = Model { set, universe, codebook: Codebook::Compax2 }.bitmap();
    assert_eq!(result.words(), fresh.words());
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn queries_agree_with_a_set(model in model()) {
        let (bitmap, set) = (model.bitmap(), &model.set);
        assert!(bitmap.iter().eq(set.iter().copied()));
        assert_eq!(Vec::from_iter(bitmap.ranges()), runs(set));
        assert_eq!(bitmap.count(), set.len() as u64);
        assert_eq!(bitmap.is_empty(), set.is_empty());
        assert_eq!(bitmap.is_full(), set.len() == model.universe as usize);
        assert_eq!((bitmap.min(), bitmap.max()), (set.first().copied(), set.last().copied()));
        for run in runs(set) {
            for position in [run.start.wrapping_sub(1), run.start, run.end - 1, run.end] {
                assert_eq!(bitmap.contains(position), set.contains(&position));
            }
        }
    }

    #[test]
    fn ranges_and_positions_build_the_same_words(model in model()) {
        let mut builder = BitmapBuilder::new(model.codebook);
        for run in runs(&model.set) {
            builder.push(run.start).unwrap();
            builder.push_range(run.clone()).unwrap();
            builder.push(run.end - 1).unwrap();
        }
        assert_eq!(builder.finish(model.universe).unwrap().words(), model.bitmap().words());
    }

    #[test]
    fn words_and_codebooks_round_trip(model in model()) {
        let bitmap = model.bitmap();
        let words = bitmap.words().iter().copied();
        assert_eq!(Bitmap::from_words(words, model.universe).unwrap(), bitmap);
        assert_eq!(bitmap.to_codebook(Codebook::Compax), bitmap);
        check(&bitmap.to_codebook(Codebook::Compax2), model.set, model.universe);
    }

    #[test]
    fn operations_agree_with_a_set(a in model(), b in model()) {
        let (x, y, universe) = (a.bitmap(), b.bitmap(), a.universe.max(b.universe));
        check(&(&x & &y), &a.set & &b.set, universe);
        check(&(&x | &y), &a.set | &b.set, universe);
        check(&(&x ^ &y), &a.set ^ &b.set, universe);
        check(&(&x - &y), &a.set - &b.set, universe);
        check(&!&x, &Set::from_iter(0..a.universe) - &a.set, a.universe);
        assert_eq!(x.and_count(&y), (&a.set & &b.set).len() as u64);
        assert_eq!(x.is_disjoint(&y), a.set.is_disjoint(&b.set));
        assert_eq!(x.is_subset(&y), a.set.is_subset(&b.set));
        assert_eq!(x.is_superset(&y), a.set.is_superset(&b.set));
        assert_eq!(x == y, a.set == b.set && a.universe == b.universe);
    }

    #[test]
    fn union_all_agrees_with_a_set(models in prop::collection::vec(model(), 0..10)) {
        let bitmaps: Vec<_> = models.iter().map(Model::bitmap).collect();
        let universe = models.iter().map(|model| model.universe).max().unwrap_or(0);
        let set = models.into_iter().flat_map(|model| model.set).collect();
        check(&Bitmap::union_all(&bitmaps), set, universe);
    }
}

#[test]
fn the_largest_universe_is_never_expanded() {
    let ends = Bitmap::from_sorted_iter([0, u32::MAX - 1], u32::MAX).unwrap();
    let middle = ends.not();
    assert_eq!(middle.words().len(), 3);
    assert_eq!(middle.count(), u64::from(u32::MAX) - 2);
    assert_eq!(middle.ranges().next(), Some(1..u32::MAX - 1));
    assert_eq!(ends.max(), Some(u32::MAX - 1));
    assert!(ends.and(&middle).is_empty());
    assert!(Bitmap::union_all([&ends, &middle, &middle]).is_full());
}

#[test]
fn a_builder_refuses_going_back_and_carries_on() {
    let mut builder = BitmapBuilder::default();
    builder.push_range(5..10).unwrap();
    assert_eq!(builder.push(8), Err(Error::PositionOutOfOrder { position: 8, previous: 9 }));
    assert!(builder.push_range(8..20).is_err());
    builder.push_range(0..0).unwrap();
    builder.push(11).unwrap();
    assert!(builder.finish(12).unwrap().ranges().eq([5..10, 11..12]));
}

#[test]
fn a_position_must_be_below_the_universe() {
    for position in [0, 31, u32::MAX] {
        let error = Error::OutsideUniverse { position, universe: position };
        assert_eq!(Bitmap::from_sorted_iter([position], position), Err(error));
    }
}

#[test]
fn malformed_words_are_refused() {
    for (word, universe, why) in [
        (0x0000_0000, 99, "a fill of no chunks"),
        (0x6000_0002, 61, "a fill past the universe"),
        (0x8000_0020, 5, "a literal past the universe"),
        (0x3880_0101, 99, "a 32nd bit in a chunk"),
    ] {
        assert!(matches!(Bitmap::from_words([word], universe), Err(Error::Corrupt(_))), "{why}");
    }
}
