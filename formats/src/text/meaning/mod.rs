//! Named cells to flows. What a producer calls things, and what is peculiar to it, is data in
//! [`producers`]; what anyone may call them is in [`spellings`].

mod cell;
mod column;
mod counters;
mod dialect;
mod flows;
mod layout;
mod parts;
mod producers;
mod roles;
mod spellings;

pub(super) use self::dialect::{Role, key};
pub(super) use self::flows::{Flows, Sample, Slots};
pub(super) use self::layout::Layout;
pub(super) use self::producers::{implied_header, is_other_event, tuple_names};
