#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! A [`Writer`] orders flows, cuts them into blocks, encodes and indexes each column, and commits
//! whole segments. An [`Archive`] is a snapshot for reading: skip segments by their bounds, ask a
//! [`Segment`] for the [`Candidates`] of a [`Probe`], and decode just those rows with a
//! [`Cursor`]. [`Ingest`] adds files exactly once, and a [`Log`] takes live flows. [`seal`],
//! [`compact`], [`expire`], [`erase`], [`anonymise`] and [`backup`] maintain the archive. All of these
//! can run at the same time. [`repair`] rebuilds everything but the segments.
//!
//! For a large or changing archive, a [`Reader`] takes one [`Snapshot`] after another, and each reads
//! only the [`Partition`]s that it is asked for. [`Snapshot::since`] finds the flows that arrived
//! between two. A [`Summary`] has the sums of a segment or a [`Span`] of days. `docs/format.md` describes the file format.

mod age;
mod archive;
mod arrivals;
mod buffer;
mod builder;
mod cache;
mod catalog;
mod encoding;
mod error;
mod file_id;
mod index;
mod ingest;
pub mod ledger;
mod log;
mod manifest;
mod note;
mod order;
mod pin;
mod reader;
mod repair;
mod segment;
mod snapshot;
mod storage;
mod subtract;
mod summary;
mod synopsis;
mod transfer;
mod tuples;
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
pub use manifest::Partition;
pub use note::{Note, read_note};
pub use order::Order;
pub use reader::Reader;
pub use repair::{Repaired, repair};
pub use segment::{BLOCK_ROWS, ColumnUsage, Cursor, Segment, SegmentInfo, Tier};
pub use snapshot::{CLOCK_SLACK_MS, Snapshot, unlisted_files};
pub use storage::{Disk, Lock, LockMode, ReadAt, Storage, WriteFile};
pub use summary::{
    Family, LinkCell, LinkTraffic, SUMMED, Span, Summary, SummaryOptions, SummaryTable, TableHead,
    TableKind, Weights,
};
pub use synopsis::{AddressSynopsis, PortSynopses, Synopses, tune};
pub use transfer::Replica;
pub use upkeep::{
    Age, Anonymisation, BackedUp, BadKey, BadLimit, Compacted, CryptoPan, Effort, Erased, Expired,
    Leftovers, Retention, Sealed, Sealer, Size, anonymise, backup, compact, discard_damaged, erase,
    expire, expire_counting, last_trusted_time, leftovers, noted_time, seal, summarise,
    trust_clock,
};
pub use wire::FORMAT_VERSION;
pub use writer::{Options, Writer, Written};
