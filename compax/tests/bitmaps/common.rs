//! The naive model, a `BTreeSet`, and generators that reach every word type.

use std::collections::BTreeSet;

use compax::{Bitmap, BitmapBuilder, Codebook};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub(crate) type Set = BTreeSet<u32>;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(crate) set: Set,
    pub(crate) universe: u32,
    pub(crate) codebook: Codebook,
}

impl Model {
    pub(crate) fn bitmap(&self) -> Bitmap {
        let mut builder = BitmapBuilder::new(self.codebook);
        self.set.iter().for_each(|&position| builder.push(position).unwrap());
        builder.finish(self.universe).unwrap()
    }
}

/// Alternating gaps and runs: short, of whole chunks, or near the longest fill of a packed word.
pub(crate) fn model() -> impl Strategy<Value = Model> {
    let length = |long| {
        prop_oneof![
            20 => 0..3u32,
            10 => 0..70u32,
            10 => (1..4u32).prop_map(|chunks| chunks * 31),
            long => 254 * 31..258 * 31u32,
        ]
    };
    let codebook = prop_oneof![Just(Codebook::Compax), Just(Codebook::Compax2)];
    (prop::collection::vec((length(6), length(1)), 0..12), length(6), codebook).prop_map(
        |(pieces, tail, codebook)| {
            let (mut set, mut end) = (Set::new(), 0);
            for (gap, run) in pieces {
                set.extend(end + gap..end + gap + run);
                end += gap + run;
            }
            Model { set, universe: end + tail, codebook }
        },
    )
}
