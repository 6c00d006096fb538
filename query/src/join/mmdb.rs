//! The adapter to `maxminddb`. The format does not fix the layout of records, so the common layouts
//! are tried.

use std::net::IpAddr;

use flow::{Column, Field, Kind, Value};
use maxminddb::{LookupResult, MaxMindDbError, PathElement, Reader, WithinOptions};

use super::{BadTable, COUNTRY};
use crate::Error;

/// Marks the start of the metadata, which lies in the last 128 KiB of the file.
const MARKER: &[u8] = b"\xab\xcd\xefMaxMind.com";

/// The number of networks that are sampled to learn which columns a file has.
const SAMPLE: usize = 2000;

type RecordPath = &'static [&'static str];

/// Each column, with the record paths at which MaxMind, DB-IP and IPinfo store it.
const COLUMNS: [([Field; 2], &[RecordPath]); 3] = [
    (
        COUNTRY,
        &[
            &["country", "iso_code"],
            &["country_code"],
            &["country"],
            &["registered_country", "iso_code"],
        ],
    ),
    (
        [Field::SRC_AS, Field::DST_AS],
        &[&["autonomous_system_number"], &["traits", "autonomous_system_number"], &["asn"]],
    ),
    (
        [Field::SRC_ORG, Field::DST_ORG],
        &[
            &["autonomous_system_organization"],
            &["traits", "autonomous_system_organization"],
            &["as_name"],
            &["name"],
        ],
    ),
];

pub(super) fn is_one(file: &[u8]) -> bool {
    file[file.len().saturating_sub(128 << 10)..]
        .windows(MARKER.len())
        .any(|window| window == MARKER)
}

pub(super) struct Mmdb {
    reader: Reader<Vec<u8>>,
    /// For each column, the record paths that this file uses.
    paths: Vec<Vec<Vec<PathElement<'static>>>>,
}

/// The value at `path` in a record. A value of the wrong type means that the file has another
/// layout, and gives `None`.
fn value<'a>(
    record: &LookupResult<'a, Vec<u8>>,
    path: &[PathElement<'_>],
    kind: Kind,
) -> Result<Option<Value<'a>>, MaxMindDbError> {
    let text = record.decode_path::<&str>(path);
    let found = match (kind, text) {
        (Kind::Text, text) => text.map(|text| {
            text.filter(|name| !name.is_empty()).map(|name| Value::Bytes(name.as_bytes()))
        }),
        (_, Ok(text)) => Ok(text
            .and_then(|label| label.trim_start_matches("AS").parse::<u32>().ok())
            .map(|number| Value::Int(number.into()))),
        (_, Err(_)) => record
            .decode_path::<u32>(path)
            .map(|found| found.map(|number| Value::Int(number.into()))),
    };
    match found {
        Err(MaxMindDbError::Decoding { .. }) => Ok(None),
        found => found,
    }
}

impl Mmdb {
    pub(super) fn read(file: Vec<u8>) -> Result<(Vec<[Field; 2]>, Mmdb), BadTable> {
        let reader = Reader::from_source(file).map_err(BadTable::new)?;
        let networks = reader.networks(WithinOptions::default()).map_err(BadTable::new)?;
        let sample: Vec<_> =
            networks.take(SAMPLE).collect::<Result<_, _>>().map_err(BadTable::new)?;
        let mut columns = Vec::new();
        let mut paths = Vec::new();
        for (fields, known) in COLUMNS {
            let elements =
                |path: &RecordPath| path.iter().map(|&key| PathElement::Key(key)).collect();
            let mut used: Vec<Vec<_>> = known.iter().map(elements).collect();
            used.retain(|path| {
                sample
                    .iter()
                    .any(|record| matches!(value(record, path, fields[0].kind()), Ok(Some(_))))
            });
            // Only beside an AS number is `name` that of an organisation.
            if !columns.contains(&[Field::SRC_AS, Field::DST_AS]) {
                used.retain(|path| !matches!(path[..], [PathElement::Key("name")]));
            }
            if !used.is_empty() {
                columns.push(fields);
                paths.push(used);
            }
        }
        if columns.is_empty() {
            return Err(BadTable::new("its records have neither countries nor AS numbers"));
        }
        Ok((columns, Mmdb { reader, paths }))
    }

    /// The AS numbers of a file with their names. A number may be listed more than once.
    pub(super) fn as_names(file: Vec<u8>) -> Result<Vec<(u32, String)>, Error> {
        let (columns, mmdb) = Mmdb::read(file)?;
        let paths = |field| Some(&mmdb.paths[columns.iter().position(|pair| pair[0] == field)?]);
        let (numbers, texts) = (paths(Field::SRC_AS).zip(paths(Field::SRC_ORG)))
            .ok_or("its records have no AS numbers with names")?;
        let mut names: Vec<(u32, String)> = Vec::new();
        for record in mmdb.reader.networks(WithinOptions::default())? {
            let record = record?;
            let first = |paths: &[Vec<PathElement<'_>>], kind| {
                paths.iter().find_map(|path| value(&record, path, kind).transpose()).transpose()
            };
            if let Some(Value::Int(number)) = first(numbers, Kind::Number(32))?
                && names.last().is_none_or(|&(last, _)| u64::from(last) != number)
                && let Some(Value::Bytes(name)) = first(texts, Kind::Text)?
            {
                names.push((number as u32, String::from_utf8_lossy(name).into_owned()));
            }
        }
        Ok(names)
    }

    pub(super) fn look_up(
        &self,
        column: usize,
        kind: Kind,
        addresses: &Column,
    ) -> Result<Column, Error> {
        let mut values = Column::new(kind);
        for row in 0..addresses.len() {
            let found = match addresses.get(row) {
                Some(Value::Addr(addr)) => self.find(column, kind, addr),
                _ => Ok(None),
            };
            let name = &self.reader.metadata().database_type;
            values
                .push_option(found.map_err(|error| format!("the MMDB file of {name:?}: {error}"))?);
        }
        Ok(values)
    }

    fn find(
        &self,
        column: usize,
        kind: Kind,
        addr: IpAddr,
    ) -> Result<Option<Value<'_>>, MaxMindDbError> {
        if addr.is_ipv6() && self.reader.metadata().ip_version == 4 {
            return Ok(None);
        }
        let record = self.reader.lookup(addr)?;
        self.paths[column]
            .iter()
            .find_map(|path| value(&record, path, kind).transpose())
            .transpose()
    }
}
