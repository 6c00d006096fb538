//! Reading a user's CSV of networks and their tags.

use std::cmp::Reverse;
use std::net::IpAddr;

use flow::delimited::{BadLine, MAX_TITLE, Row, Sheet};
use flow::{Field, Prefix};

use super::BadTable;
use super::ranges::{RangeTable, RangeTableBuilder, number};

/// The tag's value for every network of a file that has no value column.
const LISTED: &str = "yes";

const MAX_TAGS: usize = 64;
const MAX_NAME: usize = 30;

/// Words in the heading of a column of networks.
const HEADINGS: [&str; 8] = ["ip", "net", "network", "addr", "address", "cidr", "prefix", "subnet"];

pub(super) fn read(
    name: &str,
    text: &str,
    warnings: &mut Vec<String>,
) -> Result<(Vec<[Field; 2]>, RangeTable), BadTable> {
    let sheet = Sheet::new(text, &['#', ';']).without_title();
    let first_rows: Vec<Row<'_>> =
        sheet.clone().map_while(Result::ok).take(2 * MAX_TITLE).collect();
    let network_at = column_of_networks(&first_rows);
    let header = header(&first_rows, network_at);
    let first_line = header.map_or(0, |header| header.line + 1);

    let columns = match header.filter(|header| header.cells.len() > 1) {
        Some(header) => {
            let names = values(header, network_at);
            tags(&names, warnings).map_err(|problem| BadTable::at(header.line, problem))?
        }
        None => tags(&[name], warnings).map_err(BadTable::new)?,
    };
    let has_values =
        header.or(first_rows.first()).is_some_and(|row| !values(row, network_at).is_empty());

    let mut ranges = RangeTableBuilder::new(columns.len());
    let mut others = 0;
    let mut first_other = None;
    for row in sheet.filter(|row| !matches!(row, Ok(row) if row.line < first_line)) {
        let row = row.map_err(|BadLine { line, cause }| BadTable::at(line, cause))?;
        let cell = row.cells.get(network_at).map_or("", |cell| cell);
        let Some(network) = prefix(cell) else {
            let problem = format!("{:?} is not an address or a network", short(cell));
            if is_mistyped(cell) {
                return Err(BadTable::at(row.line, problem));
            }
            others += 1;
            first_other.get_or_insert(BadTable::at(row.line, problem));
            continue;
        };
        let mut values = values(&row, network_at);
        if values.len() > columns.len() {
            return Err(BadTable::at(row.line, "it has more values than a header names"));
        }
        values.resize(columns.len(), if has_values { "" } else { LISTED });
        ranges.add(row.line, number(network.network()).0, network.span(), &values);
    }
    match (first_other, ranges.finish(warnings)) {
        (Some(first), Err(_)) => Err(first),
        (first, ranges) => {
            warnings.extend(
                first.map(|first| format!("lines passed over: {others}; the first is {first}")),
            );
            Ok((columns, ranges?))
        }
    }
}

fn has_network(row: &Row<'_>, at: usize) -> bool {
    row.cells.get(at).is_some_and(|cell| prefix(cell).is_some())
}

/// The first of the columns that have the most networks.
fn column_of_networks(rows: &[Row<'_>]) -> usize {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0).min(MAX_TAGS + 1);
    let networks = |at| rows.iter().filter(|row| has_network(row, at)).count();
    (0..width).min_by_key(|&at| Reverse(networks(at))).unwrap_or(0)
}

/// The row above the first network that is most like a header. Any above it are a title.
fn header<'a, 'text>(rows: &'a [Row<'text>], network_at: usize) -> Option<&'a Row<'text>> {
    let likeness = |row: &Row<'_>| {
        let heading = row.cells.get(network_at).map_or("", |cell| cell).to_ascii_lowercase();
        let is_host = heading.trim_end_matches('.').contains('.') && !heading.contains(' ');
        // A top-level domain does not count.
        let mut words = heading.trim_end_matches(".net").split(|c: char| !c.is_alphabetic());
        let is_known = words.any(|word| HEADINGS.contains(&word));
        (!is_mistyped(&heading) && (is_known || !is_host)).then_some((row.cells.len(), is_known))
    };
    let above = rows.iter().take_while(|row| !has_network(row, network_at));
    let candidates = above.filter_map(|row| Some((Reverse(likeness(row)?), row)));
    candidates.min_by_key(|&(likeness, _)| likeness).map(|(_, row)| row)
}

/// The cells beside the network. A comment after the network takes the rest of the line.
fn values<'a>(row: &'a Row<'_>, network_at: usize) -> Vec<&'a str> {
    let has_comment = has_network(row, network_at) && row.cells[network_at].contains('#');
    let end = if has_comment { network_at } else { row.cells.len() };
    (0..end).filter(|&at| at != network_at).map(|at| row.cells[at].trim()).collect()
}

/// Whether a cell that is no network was meant as one, unlike a host name.
fn is_mistyped(cell: &str) -> bool {
    let is_in_address =
        |c: char| c.is_ascii_hexdigit() && cell.contains(':') || "0123456789.:/- ".contains(c);
    cell.contains(['.', ':']) && cell.chars().all(is_in_address)
}

fn short(text: &str) -> &str {
    &text[..text.floor_char_boundary(60)]
}

fn tags(names: &[&str], warnings: &mut Vec<String>) -> Result<Vec<[Field; 2]>, String> {
    if names.len() > MAX_TAGS {
        return Err(format!("it has more than {MAX_TAGS} tags"));
    }
    let mut columns = Vec::new();
    for (name, number) in names.iter().zip(1..) {
        let mut plain = name.to_ascii_lowercase().replace([' ', '-', '.'], "_");
        if Field::tags(&plain).is_none() {
            let words =
                plain.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
            plain = words.collect::<Vec<_>>().join("_");
            plain.truncate(MAX_NAME);
            if plain.is_empty() {
                plain = format!("tag{number}");
            }
            warnings.push(format!("the tag {:?} is called {plain}", short(name)));
        }
        match Field::tags(&plain).filter(|fields| !columns.contains(fields)) {
            Some(fields) => columns.push(fields),
            None => return Err(format!("two tags are named {plain}")),
        }
    }
    Ok(columns)
}

/// Parses an address or a network. A `#` comment may follow, as in many lists.
fn prefix(text: &str) -> Option<Prefix> {
    let text = text.split('#').next()?.trim();
    match text.split_once('/') {
        Some((addr, bits)) => Prefix::new(addr.parse().ok()?, bits.parse().ok()?),
        None => text.parse::<IpAddr>().ok().map(Prefix::host),
    }
}
