//! The pieces that all files are made of: headers, records, tagged sections and checksummed extents.

use flow::{Bounds, Field};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::ReadAt;
use crate::error::{Fault, ensure};

/// The version of the archive format that this release writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 2;

/// A file's first eight bytes, which identify its type.
pub(crate) type Magic = &'static [u8; 8];

pub(crate) const HEADER_LEN: usize = 12;

pub(crate) fn header(magic: Magic) -> Vec<u8> {
    [&magic[..], &FORMAT_VERSION.to_le_bytes()].concat()
}

/// Checks a file's header. Returns its version and what follows it.
pub(crate) fn after_header(magic: Magic, file: &[u8]) -> Result<(u32, &[u8]), Fault> {
    let parts = file.strip_prefix(magic).and_then(|rest| rest.split_first_chunk());
    let (version, rest) = parts.ok_or_else(|| Fault::damaged("the header is not netfli's"))?;
    let version = u32::from_le_bytes(*version);
    check_version(version).map(|()| (version, rest))
}

/// The version in a file's header, whatever the file's type. No checksum is verified.
pub(crate) fn peek_version(file: &dyn ReadAt) -> Result<u32, Fault> {
    let mut version = [0; 4];
    file.read_at(HEADER_LEN as u64 - 4, &mut version)?;
    Ok(u32::from_le_bytes(version))
}

pub(crate) fn check_version(version: u32) -> Result<(), Fault> {
    match version {
        1..=FORMAT_VERSION => Ok(()),
        _ => Err(Fault::Newer(format!("format version {version}, not {FORMAT_VERSION}"))),
    }
}

/// The bytes of a file that holds one record: a header, the record, and a checksum of both.
pub(crate) fn seal(magic: Magic, record: &impl Serialize) -> Vec<u8> {
    seal_with(magic, |file| put(file, record))
}

/// The same for any body, which `write` appends.
pub(crate) fn seal_with(magic: Magic, write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut file = header(magic);
    write(&mut file);
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

/// Checks a file that [`seal`] made, and returns its record.
pub(crate) fn unseal<'a, T: Deserialize<'a>>(magic: Magic, file: &'a [u8]) -> Result<T, Fault> {
    parse(unseal_body(magic, file)?.1)
}

/// Checks a file that [`seal_with`] made, and returns its version and its body.
pub(crate) fn unseal_body(magic: Magic, file: &[u8]) -> Result<(u32, &[u8]), Fault> {
    let (body, crc) = file.split_last_chunk().ok_or_else(|| Fault::damaged("it is cut short"))?;
    check(body, u32::from_le_bytes(*crc))?;
    after_header(magic, body)
}

/// The checksum with which a sealed file ends.
pub(crate) fn seal_of(file: &[u8]) -> [u8; 4] {
    file.last_chunk().copied().unwrap_or_default()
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

/// Names a section. A reader skips a section with an odd tag that it does not know, and refuses the
/// file for one with an even tag.
pub(crate) type Tag = u32;

/// Appends a section: its tag, its length, and a record.
pub(crate) fn put_section(out: &mut Vec<u8>, tag: Tag, record: &impl Serialize) {
    let mut bytes = Vec::new();
    put(&mut bytes, record);
    put(out, &(tag, bytes.len()));
    out.extend(bytes);
}

/// The sections that fill a string of bytes.
pub(crate) struct Sections<'a>(pub(crate) Vec<(Tag, &'a [u8])>);

impl<'a> Sections<'a> {
    /// `known` must list every even tag that the caller understands.
    pub(crate) fn parse(mut bytes: &'a [u8], known: &[Tag]) -> Result<Sections<'a>, Fault> {
        let mut sections = Vec::new();
        while !bytes.is_empty() {
            let (tag, contents): (Tag, &[u8]) = take(&mut bytes)?;
            if tag.is_multiple_of(2) && !known.contains(&tag) {
                return Err(Fault::Newer(format!("a section with the tag {tag}")));
            }
            sections.push((tag, contents));
        }
        Ok(Sections(sections))
    }

    /// The record of a section, if it is there.
    pub(crate) fn get<T: Deserialize<'a>>(&self, tag: Tag) -> Result<Option<T>, Fault> {
        let found = self.0.iter().find(|(own, _)| *own == tag);
        found.map(|(_, contents)| parse(contents)).transpose()
    }

    pub(crate) fn require<T: Deserialize<'a>>(&self, tag: Tag) -> Result<T, Fault> {
        self.get(tag)?.ok_or_else(|| Fault::Damaged(format!("section {tag} is missing")))
    }
}

/// A trailer is the length and the hash of the footer before it. With it, a file can be read without
/// a manifest.
const TRAILER_LEN: usize = 8;

/// This is no CRC-32, because that of a footer with its own CRC-32 would be the same for all footers.
fn trailer_of(footer: &[u8]) -> [u8; TRAILER_LEN] {
    (xxh3_64(footer) << 32 | footer.len() as u64).to_le_bytes()
}

/// Ends a file with a footer and its trailer. Returns the extent of both.
pub(crate) fn append_footer(file: &mut Vec<u8>, footer: &[u8]) -> Extent {
    Extent::append(file, &[footer, &trailer_of(footer)].concat())
}

/// Checks the trailer of a footer, and returns the footer without it.
pub(crate) fn strip_trailer(bytes: &[u8]) -> Result<&[u8], Fault> {
    let (footer, trailer) = bytes.split_last_chunk().ok_or_else(|| Fault::damaged("no trailer"))?;
    ensure(*trailer == trailer_of(footer) || cfg!(fuzzing), "wrong trailer").map(|()| footer)
}

/// Finds what [`append_footer`] wrote, and returns its extent and its bytes. They are not yet checked.
pub(crate) fn find_footer(file: &dyn ReadAt) -> Result<(Extent, Vec<u8>), Fault> {
    let size = file.size()?;
    let mut len = [0; 4];
    file.read_at(size.saturating_sub(TRAILER_LEN as u64), &mut len)?;
    let len = u32::from_le_bytes(len).saturating_add(TRAILER_LEN as u32);
    let offset = size.checked_sub(len.into()).ok_or_else(|| Fault::damaged("wrong trailer"))?;
    let mut bytes = vec![0; len as usize];
    file.read_at(offset, &mut bytes)?;
    Ok((Extent { offset, len, crc: crc32fast::hash(&bytes) }, bytes))
}

/// Parses a field name from a file. An unknown name means that a newer release wrote the file.
pub(crate) fn field(name: &str) -> Result<Field, Fault> {
    name.parse().map_err(|_| Fault::Newer(format!("the field {name:?}")))
}

/// A byte range of a file, with its checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub(crate) offset: u64,
    pub(crate) len: u32,
    #[serde(with = "postcard::fixint::le")]
    pub(crate) crc: u32,
}

impl Extent {
    /// Adds `bytes` to the end of `file`.
    pub(crate) fn append(file: &mut Vec<u8>, bytes: &[u8]) -> Extent {
        let start = file.len();
        file.extend_from_slice(bytes);
        Extent::of_end(file, start)
    }

    /// The extent of a file's bytes from `start` on.
    pub(crate) fn of_end(file: &[u8], start: usize) -> Extent {
        let bytes = &file[start..];
        Extent { offset: start as u64, len: bytes.len() as u32, crc: crc32fast::hash(bytes) }
    }

    pub(crate) fn append_record(file: &mut Vec<u8>, record: &impl Serialize) -> Extent {
        let mut bytes = Vec::new();
        put(&mut bytes, record);
        Extent::append(file, &bytes)
    }

    pub(crate) fn end(self) -> u64 {
        self.offset.saturating_add(self.len.into())
    }

    /// Reads and checks these bytes of a file that has `size` bytes.
    pub(crate) fn read(self, file: &dyn ReadAt, size: u64) -> Result<Vec<u8>, Fault> {
        ensure(self.end() <= size, "an extent lies past the end of the file")?;
        let mut bytes = vec![0; self.len as usize];
        file.read_at(self.offset, &mut bytes)?;
        check(&bytes, self.crc).map(|()| bytes)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_section_is_skipped_if_its_tag_is_odd_and_else_refused_as_newer() {
        let mut bytes = Vec::new();
        put_section(&mut bytes, 9, &"from a later release");
        put_section(&mut bytes, 2, &7u8);
        assert_eq!(Sections::parse(&bytes, &[2]).unwrap().require::<u8>(2).unwrap(), 7);
        assert!(matches!(Sections::parse(&bytes, &[]), Err(Fault::Newer(_))));
    }
}
