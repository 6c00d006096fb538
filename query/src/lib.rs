//! Questions about flows: a [`Filter`] in nfdump's language, and a [`Query`] that counts, lists,
//! sorts or aggregates the flows of a [`Source`] which pass it.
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
mod error;
mod filter;
mod in_order;
mod join;
mod kernels;
mod list;
mod memory;
mod metric;
mod operator;
mod plan;
mod query;
mod rank;
mod runs;
mod schedule;
mod sorted;
mod source;
mod totals;
mod trace;
mod window;

pub use aggregate::{Aggregates, Grouping, Key, MEASURES, Orientation, Ranking, Steps, Timeline};
pub use error::{BadWord, Cancelled, Error, parse_field};
pub use filter::{Filter, FilterError};
pub use join::{BadTable, Join};
pub use memory::OverLimit;
pub use metric::{Direction, Metric, Side};
pub use plan::{Estimate, Explanation, Pass};
pub use query::Query;
pub use rank::rank;
pub use source::{ArchiveSource, BatchSource, Block, Source, Stripe, Summary};
pub use totals::Totals;
pub use trace::{Reached, Trace};
pub use window::{Window, parse_duration, parse_zone};
