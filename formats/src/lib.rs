//! Bytes to [`flow::Batch`]es, and back. A [`Reader`] recognises files by their content: those of
//! nfcapd and flow-tools, IPFIX, packet captures, Parquet and Arrow, and tables or JSON from many
//! producers, each also inside compression. Exporters' datagrams come from the [`wire`] or from a
//! [`capture`], and [`mod@write`] has the formats of an export.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let folder = folder.path();
//! std::fs::write(folder.join("flows"), "src_ip,bytes\n192.0.2.1,1500\n")?;
//!
//! let mut flows = 0;
//! for path in formats::files(folder) {
//!     for batch in formats::Reader::open(&path?)? {
//!         flows += batch?.rows();
//!     }
//! }
//! assert_eq!(flows, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod capture;
#[cfg(feature = "arrow")]
mod columnar;
mod decoder;
mod error;
mod family;
mod flow_tools;
mod format;
mod input;
mod nfcapd;
mod options;
mod packets;
mod reader;
mod text;
mod walk;
pub mod wire;
mod wrapper;
pub mod write;

pub use error::Error;
pub use format::{Compression, Format};
pub use options::{Metering, Pcap};
pub use reader::{ReadOptions, Reader};
pub use text::{BadSetting, Charset, DateOrder, DecimalMark, Mapping, TextOptions};
pub use walk::files;
pub use wrapper::{Bytes, Wrapper};
