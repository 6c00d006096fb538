//! One program for all tests, since linking the engines takes longer than running them.

mod bucket;
#[cfg(feature = "cluster")]
mod cluster;
mod command;
mod desk;
mod groups;
mod pushdown;
mod questions;
mod s3;
mod table;
