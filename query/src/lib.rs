#![doc = include_str!("../README.md")]
//!
//! ## The engine
//!
//! A [`Searcher`] answers a [`Question`] by running a [`Query`]: a [`Filter`] and an operator over a
//! [`Source`] of flows. Use a query directly to read a source that borrows its flows, or that can be
//! read only once. Its methods return the boxed [`Error`].
//!
//! ```
//! use flow::{Batch, Field};
//! use query::{BatchSource, Query};
//!
//! let mut flows = Batch::with_rows(3);
//! flows.insert(Field::DST_PORT, vec![22, 443, 443].into());
//!
//! let source = BatchSource::new([Ok(flows)]);
//! assert_eq!(Query::new(source, "dst port 443".parse()?).count()?, 2);
//! # Ok::<(), query::Error>(())
//! ```

mod aggregate;
mod bill;
mod error;
mod file_stamp;
mod filter;
mod in_order;
mod join;
mod kernels;
mod list;
mod memory;
mod metric;
mod nat;
mod operator;
mod plan;
mod query;
mod question;
mod rates;
mod report;
mod runs;
mod schedule;
mod searcher;
mod sort;
mod source;
mod spill;
pub mod time_text;
mod totals;
mod trace;
mod window;
mod zone;

pub use aggregate::{Aggregates, Grouping, Key, MEASURES, Orientation, Ranking, Steps, Timeline};
pub use bill::{Bill, BillLine, BillOptions, Billed, Gap, GapCause};
/// The archive, for programs that depend on this crate alone.
pub use colstore;
pub use error::{BadWord, Cancelled, Error, parse_field};
pub use file_stamp::FileStamp;
pub use filter::{Filter, FilterError};
/// Fields, values and batches, for programs that depend on this crate alone.
pub use flow;
pub use join::{BadJoinFile, BadTable, Join, JoinFile, WatchedJoin};
pub use memory::OverLimit;
pub use metric::{Direction, Metric, Side};
pub use nat::{Doubt, Holding, NatAnswer};
/// The network file, for programs that depend on this crate alone.
pub use network;
pub use plan::{Estimate, Explanation, Pass};
pub use query::Query;
pub use question::{GroupBy, Question, TimeRange};
pub use rates::{Earlier, Every, OneWayFlows, RateKeys, RateOptions, RateSummary, Rates};
pub use report::{Cell, Report};
pub use searcher::{Answer, Batches, SearchError, Searcher, StreamedAnswer};
pub use sort::rank;
pub use source::{ArchiveSource, BatchSource, Block, Position, Shortcut, Source, Stripe, Summary};
pub use spill::SpillError;
pub use totals::Totals;
pub use trace::{Reached, Trace};
pub use window::{Window, parse_duration};
pub use zone::{local_zone, parse_zone};
