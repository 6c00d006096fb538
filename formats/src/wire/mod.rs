//! NetFlow v5 and v9, IPFIX and sFlow v5: datagrams to batches, and batches to IPFIX.
//! There are no sockets and no clock here.
//!
//! ```
//! use flow::{BatchBuilder, Field, Value};
//! use formats::wire::{Decoder, Encoder, Settings, Transport};
//!
//! let mut flows = BatchBuilder::new();
//! flows.set(Field::DST_PORT, Value::Int(443));
//! flows.end_row();
//!
//! let (mut decoder, router) = (Decoder::new(Settings::default()), "192.0.2.1:50000".parse()?);
//! Encoder::new().encode(&flows.finish(), 1_700_000_000, |datagram, _| {
//!     decoder.decode(datagram, router, Transport::Udp, 1_700_000_000_000).unwrap();
//! });
//! assert_eq!(decoder.take().get(Field::DST_PORT, 0), Some(Value::Int(443)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assumption;
mod counters;
mod decoder;
mod elements;
mod encoder;
mod error;
mod exporter;
mod facts;
pub(crate) mod file;
mod header;
mod held;
mod known;
mod outgoing;
mod output;
pub(crate) mod packet;
mod plan;
mod ports;
pub(crate) mod records;
mod sampled;
mod sampling;
mod saved;
mod sequence;
mod sets;
mod settings;
mod sflow;
mod stats;
mod step;
mod template;
pub(crate) mod times;
mod v5;

pub use assumption::{Assumption, UnknownAssumption};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use error::WireError;
pub use header::{Protocol, Transport, ipfix_message_len};
pub use ports::PortReading;
pub use settings::{Limits, Settings};
pub use stats::ExporterStats;
