//! What the tests of several crates share.

mod peers;
mod questions;

pub use peers::{installed, lacks_peer, skip};
pub use questions::{COUNTRIES, LISTED, RandomQuestion, SUMS, TAGS};
