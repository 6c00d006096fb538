//! Property tests of the columnar types against naive models, and tests of the synthetic traffic.

mod batch;
mod column;
mod row_set;
#[cfg(feature = "synthetic")]
mod synthetic;
mod values;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
