//! The names of the formats that are read.

use std::fmt;

/// What a file turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A file of nfdump 1.6 (layout 1).
    Nfcapd16(Compression),
    /// A file of nfdump 1.7 (layout 2).
    Nfcapd17(Compression),
    /// Delimited text or lines of `name=value`, with the program that wrote it if that shows.
    Table(Option<&'static str>),
    /// JSON objects, with the program that wrote them if that shows.
    Json(Option<&'static str>),
    /// IPFIX messages, end to end (RFC 5655).
    Ipfix,
    /// An Apache Parquet file.
    Parquet,
    /// An Arrow IPC file, also known as Feather 2.
    Arrow,
    /// A pcap or pcapng file, read for the datagrams of exporters.
    CapturedExports,
    /// A pcap or pcapng file, whose packets are turned into flows.
    CapturedPackets,
    /// A binary file of flow-tools, with records of this NetFlow version.
    FlowTools(u8),
}

/// How the blocks of an nfcapd file are compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Not at all.
    Plain,
    /// LZO1X.
    Lzo,
    /// bzip2.
    Bzip2,
    /// LZ4, without a frame.
    Lz4,
    /// Zstandard.
    Zstd,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Format::Nfcapd16(compression) => write!(f, "nfcapd 1.6 ({compression})"),
            Format::Nfcapd17(compression) => write!(f, "nfcapd 1.7 ({compression})"),
            Format::Table(None) => f.write_str("delimited text"),
            Format::Table(Some(producer)) => write!(f, "{producer} text"),
            Format::Json(None) => f.write_str("JSON"),
            Format::Json(Some(producer)) => write!(f, "{producer} JSON"),
            Format::Parquet => f.write_str("Parquet"),
            Format::Arrow => f.write_str("Arrow"),
            Format::Ipfix => f.write_str("IPFIX"),
            Format::CapturedExports => f.write_str("captured exports"),
            Format::CapturedPackets => f.write_str("captured packets"),
            Format::FlowTools(version) => write!(f, "flow-tools (NetFlow v{version})"),
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Compression::Plain => "plain",
            Compression::Lzo => "LZO",
            Compression::Bzip2 => "bzip2",
            Compression::Lz4 => "LZ4",
            Compression::Zstd => "zstd",
        })
    }
}
