//! The pieces that all files are made of: headers, checksummed extents and records.

use flow::{Bounds, Field};
use serde::{Deserialize, Serialize};

use crate::error::{Fault, ensure};

/// The version of the archive format that this release writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

/// A file's first eight bytes, which identify its type.
pub(crate) type Magic = &'static [u8; 8];

pub(crate) const HEADER_LEN: usize = 12;

pub(crate) fn header(magic: Magic) -> Vec<u8> {
    [&magic[..], &FORMAT_VERSION.to_le_bytes()].concat()
}

/// Checks a file's header and returns what follows it.
pub(crate) fn after_header(magic: Magic, file: &[u8]) -> Result<&[u8], Fault> {
    let parts = file.strip_prefix(magic).and_then(|rest| rest.split_first_chunk());
    let (version, rest) = parts.ok_or_else(|| Fault::damaged("the header is not netfli's"))?;
    check_version(u32::from_le_bytes(*version))?;
    Ok(rest)
}

pub(crate) fn check_version(version: u32) -> Result<(), Fault> {
    match version {
        1..=FORMAT_VERSION => Ok(()),
        _ => Err(Fault::Newer(format!("format version {version}, not {FORMAT_VERSION}"))),
    }
}

/// The bytes of a file that holds one record: a header, the record, and a checksum of both.
pub(crate) fn seal(magic: Magic, record: &impl Serialize) -> Vec<u8> {
    let mut file = header(magic);
    put(&mut file, record);
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

/// Checks a file that [`seal`] made, and returns its record.
pub(crate) fn unseal<'a, T: Deserialize<'a>>(magic: Magic, file: &'a [u8]) -> Result<T, Fault> {
    let (body, crc) = file.split_last_chunk().ok_or_else(|| Fault::damaged("it is cut short"))?;
    check(body, u32::from_le_bytes(*crc))?;
    parse(after_header(magic, body)?)
}

/// Compares a checksum. In a fuzzing build every checksum passes, or the fuzzer would never reach
/// the code behind it.
pub(crate) fn check(bytes: &[u8], crc: u32) -> Result<(), Fault> {
    ensure(crc32fast::hash(bytes) == crc || cfg!(fuzzing), "wrong checksum")
}

pub(crate) fn put(out: &mut Vec<u8>, record: &impl Serialize) {
    postcard::to_io(record, out).expect("records are plain data, and a Vec takes any bytes");
}

/// Reads a record from the front of `bytes`, and moves past it.
pub(crate) fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, Fault> {
    let (record, rest) = postcard::take_from_bytes(bytes).map_err(Fault::damaged)?;
    *bytes = rest;
    Ok(record)
}

/// Reads a record that fills `bytes`.
pub(crate) fn parse<'a, T: Deserialize<'a>>(mut bytes: &'a [u8]) -> Result<T, Fault> {
    let record = take(&mut bytes)?;
    ensure(bytes.is_empty(), "bytes follow the end of a record")?;
    Ok(record)
}

/// Parses a field name from a file. An unknown name means that a newer release wrote the file.
pub(crate) fn field(name: &str) -> Result<Field, Fault> {
    name.parse().map_err(|_| Fault::Newer(format!("the field {name:?}")))
}

/// A byte range of a file, with its checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub(crate) offset: u64,
    pub(crate) len: u32,
    #[serde(with = "postcard::fixint::le")]
    pub(crate) crc: u32,
}

impl Extent {
    /// Adds `bytes` to the end of `file`.
    pub(crate) fn append(file: &mut Vec<u8>, bytes: &[u8]) -> Extent {
        let offset = file.len() as u64;
        file.extend_from_slice(bytes);
        Extent { offset, len: bytes.len() as u32, crc: crc32fast::hash(bytes) }
    }

    pub(crate) fn append_record(file: &mut Vec<u8>, record: &impl Serialize) -> Extent {
        let mut bytes = Vec::new();
        put(&mut bytes, record);
        Extent::append(file, &bytes)
    }

    pub(crate) fn end(self) -> u64 {
        self.offset.saturating_add(self.len.into())
    }
}

/// [`Bounds`] as they are stored: each pair is the least value and the distance to the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StoredBounds(bool, Option<(u64, u64)>, Option<(u128, u128)>);

impl From<Bounds> for StoredBounds {
    fn from(bounds: Bounds) -> StoredBounds {
        let narrow = bounds.narrow.map(|(min, max)| (min, max - min));
        StoredBounds(bounds.absent, narrow, bounds.wide.map(|(min, max)| (min, max - min)))
    }
}

impl From<StoredBounds> for Bounds {
    fn from(StoredBounds(absent, narrow, wide): StoredBounds) -> Bounds {
        Bounds {
            absent,
            narrow: narrow.map(|(min, span)| (min, min.saturating_add(span))),
            wide: wide.map(|(min, span)| (min, min.saturating_add(span))),
        }
    }
}
