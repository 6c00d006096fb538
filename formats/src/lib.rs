#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! A [`Reader`] turns a file into [`flow::Batch`]es, and [`files`] lists the files of a folder.
//! Exporters' datagrams come from the [`wire`] or from a [`capture`], and [`mod@write`] has the
//! formats of an export.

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
pub use text::{BadSetting, Charset, DateOrder, DecimalMark, LastLine, Mapping, TextOptions};
pub use walk::files;
pub use wrapper::{Bytes, Wrapper};
