//! Tests of the real binary.

mod cli;
mod collect;
mod desk;
