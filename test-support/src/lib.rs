//! What the tests of several crates share.

mod peers;
mod questions;
mod webhook;

pub use peers::{installed, lacks_peer, skip};
pub use questions::{COUNTRIES, LISTED, RandomQuestion, SUMS, TAGS};
pub use webhook::{Posted, Webhook};
