//! Reading a user's CSV of networks and their tags.

use std::net::IpAddr;

use csv::{ReaderBuilder, StringRecord, Trim};
use flow::{Field, Prefix};

use super::BadTable;
use super::ranges::{RangeTable, RangeTableBuilder, number};

/// The tag's value for every network of a file that has no value column.
const LISTED: &str = "yes";

const MAX_TAGS: usize = 64;

pub(super) fn read(name: &str, text: &str) -> Result<(Vec<[Field; 2]>, RangeTable), BadTable> {
    let lines = text.lines().map(str::trim).zip(1..);
    let mut lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with(['#', ';']));
    // Excel may write a first line `sep=` that names the delimiter.
    let first = lines.find(|(line, _)| !line.starts_with("sep="));
    let separator = first.and_then(|(line, _)| line.bytes().find(|byte| b",;\t".contains(byte)));
    let mut splitter = LineSplitter::new(separator.unwrap_or(b','));
    let mut rows =
        first.into_iter().chain(lines).map(|(text, line)| Ok((splitter.split(text, line)?, line)));

    let first = rows.next().transpose()?;
    // A mistyped network in the first line must not be taken for a header.
    let is_header = |(cells, _): &(Vec<String>, u64)| {
        cells
            .first()
            .is_some_and(|cell| cell.starts_with(char::is_alphabetic) && !cell.contains(':'))
    };
    let (header, first) =
        if first.as_ref().is_some_and(is_header) { (first, None) } else { (None, first) };
    let width = header.as_ref().or(first.as_ref()).map_or(0, |(cells, _)| cells.len());
    let columns = match header {
        Some((names, line)) if width > 1 => {
            tags(&names[1..]).map_err(|problem| BadTable::at(line, problem))?
        }
        _ => tags(&[name.to_owned()]).map_err(BadTable::new)?,
    };

    let mut ranges = RangeTableBuilder::new(columns.len());
    for row in first.map(Ok).into_iter().chain(rows) {
        let (cells, line): (Vec<String>, u64) = row?;
        let Some((network, values)) = cells.split_first() else { continue };
        let short = || network.chars().take(60).collect::<String>();
        let network = prefix(network).ok_or_else(|| {
            BadTable::at(
                line,
                format!(
                    "{:?} is not an address or a network, as the first column must be",
                    short()
                ),
            )
        })?;
        if values.len() > columns.len() {
            return Err(BadTable::at(line, "it has more values than a header names"));
        }
        let mut values: Vec<&str> = values.iter().map(String::as_str).collect();
        values.resize(columns.len(), if width > 1 { "" } else { LISTED });
        ranges.add(line, number(network.network()).0, network.span(), &values);
    }
    Ok((columns, ranges.finish()?))
}

/// Splits lines into cells. Each line is parsed on its own, so a stray quotation mark cannot
/// swallow the lines after it.
struct LineSplitter {
    separator: u8,
    record: StringRecord,
}

impl LineSplitter {
    fn new(separator: u8) -> LineSplitter {
        LineSplitter { separator, record: StringRecord::new() }
    }

    /// The cells of a line, without the empty ones at its end.
    fn split(&mut self, text: &str, line: u64) -> Result<Vec<String>, BadTable> {
        let mut cells: Vec<String> = match text.matches('"').count() {
            0 => {
                text.split(char::from(self.separator)).map(|cell| cell.trim().to_owned()).collect()
            }
            marks if marks % 2 == 1 => {
                return Err(BadTable::at(line, "a quotation mark is not closed"));
            }
            _ => {
                let mut csv = ReaderBuilder::new();
                csv.has_headers(false).delimiter(self.separator).trim(Trim::All);
                let read = csv.from_reader(text.as_bytes()).read_record(&mut self.record);
                read.map_err(|error| BadTable::at(line, error))?;
                self.record.iter().map(str::to_owned).collect()
            }
        };
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Ok(cells)
    }
}

fn tags(names: &[String]) -> Result<Vec<[Field; 2]>, String> {
    if names.len() > MAX_TAGS {
        return Err(format!("it has more than {MAX_TAGS} tags"));
    }
    let mut columns = Vec::new();
    for name in names {
        let plain = name.to_ascii_lowercase().replace([' ', '-', '.'], "_");
        match Field::tags(&plain) {
            Some(fields) if columns.contains(&fields) => {
                return Err(format!("two tags are named {plain}"));
            }
            Some(fields) => columns.push(fields),
            None => {
                let short: String = name.chars().take(60).collect();
                return Err(format!("{short:?} cannot name a tag: use 1 to 30 of a-z, 0-9 and _"));
            }
        }
    }
    Ok(columns)
}

/// Parses an address or a network. A `#` comment may follow, as in many lists.
fn prefix(text: &str) -> Option<Prefix> {
    let text = text.split('#').next()?.trim_end();
    match text.split_once('/') {
        Some((addr, bits)) => Prefix::new(addr.parse().ok()?, bits.parse().ok()?),
        None => text.parse::<IpAddr>().ok().map(Prefix::host),
    }
}
