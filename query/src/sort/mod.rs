//! Sorting flows and groups, in bounded memory.
//!
//! Each thread collects rows in a [`SortBuffer`]. With a limit on rows, the buffer keeps only those
//! that can still make the list. A buffer that outgrows its memory writes its rows to disk as a
//! sorted run, and the runs are merged while the result is read.

mod buffer;
mod flows;
mod merge;
mod order;

use flow::Batch;

pub(crate) use buffer::SortBuffer;
pub(crate) use order::RowOrder;
pub use order::rank;

use crate::Error;

/// The rows of a table, in order. There is at least one batch, and an error is the last item.
pub(crate) type SortedRows = Box<dyn Iterator<Item = Result<Batch, Error>> + Send>;
