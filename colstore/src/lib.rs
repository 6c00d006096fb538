#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! A [`Writer`] orders flows, cuts them into blocks, encodes and indexes each column, and commits
//! whole segments. An [`Archive`] is a snapshot for reading: skip segments by their bounds, ask a
//! [`Segment`] for the [`Candidates`] of a [`Probe`], and decode just those rows with a
//! [`Cursor`]. [`Ingest`] adds files exactly once, and a [`Log`] takes live flows. [`seal`],
//! [`compact`] and [`expire`] maintain the archive. All of these can run at the same time.
//! A [`Reader`] takes one snapshot after another cheaply, and [`Archive::since`] finds the flows
//! that arrived between two. `docs/format.md` describes the file format.

mod age;
mod archive;
mod arrivals;
mod buffer;
mod builder;
mod catalog;
mod encoding;
mod error;
mod index;
mod ingest;
mod log;
mod manifest;
mod note;
mod order;
mod pin;
mod reader;
mod segment;
mod storage;
mod synopsis;
mod transfer;
mod upkeep;
mod wire;
mod word;
mod writer;

pub use archive::Archive;
pub use encoding::Encoding;
pub use error::Error;
pub use index::{Candidates, Indexing, Probe};
pub use ingest::{Added, Ingest, Origin, PreparedFlows, Preparer};
pub use log::Log;
pub use manifest::SegmentInfo;
pub use note::{Note, read_note};
pub use order::Order;
pub use reader::Reader;
pub use segment::{BLOCK_ROWS, ColumnUsage, Cursor, Segment, Tier};
pub use storage::{Disk, Lock, LockMode, ReadAt, Storage, WriteFile};
pub use synopsis::{Synopses, tune};
pub use transfer::Replica;
pub use upkeep::{
    Age, BadLimit, Compacted, Effort, Expired, Retention, Sealed, Sealer, Size, compact,
    discard_damaged, expire, seal,
};
pub use wire::FORMAT_VERSION;
pub use writer::{Options, Writer, Written};
