//! Batches to files: Parquet, Arrow IPC, IPFIX and nfcapd. Each [`Writer`] takes any number of
//! flows in bounded memory, and counts the values that its format could not hold.
//!
//! ```
//! use flow::{Batch, Field};
//!
//! let mut flows = Batch::with_rows(2);
//! flows.insert(Field::DST_PORT, vec![22, 443].into());
//! flows.insert(Field::RECEIVED_MS, vec![1000, 2000].into());
//!
//! let mut file = Vec::new();
//! let mut writer = formats::write::ipfix(&mut file, 1_700_000_000);
//! writer.write(&flows)?;
//! let losses = writer.finish()?;
//! assert_eq!(losses.iter().collect::<Vec<_>>(), [(Field::RECEIVED_MS, 2)]);
//! # Ok::<(), std::io::Error>(())
//! ```

#[cfg(feature = "arrow")]
mod arrays;
#[cfg(feature = "arrow")]
mod columnar;
mod ipfix;
mod losses;
mod nfcapd;
mod schema;

use std::io;

use flow::Batch;

#[cfg(feature = "arrow")]
pub use self::columnar::{arrow, arrow_stream, parquet};
pub use self::ipfix::ipfix;
pub use self::losses::Losses;
pub use self::nfcapd::nfcapd;
pub use self::schema::Schema;
#[cfg(feature = "arrow")]
pub(crate) use self::schema::usual_max;

/// A file that is being written. It is whole only after [`Writer::finish`], and of no use after
/// an error.
pub trait Writer {
    /// Adds flows, in their order.
    fn write(&mut self, flows: &Batch) -> io::Result<()>;

    /// Ends the file and flushes it.
    fn finish(self: Box<Self>) -> io::Result<Losses>;
}
