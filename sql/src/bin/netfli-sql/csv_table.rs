//! CSV as people and spreadsheets save it, with a type for each column.

use std::borrow::Cow;
use std::collections::HashSet;
use std::net::IpAddr;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use csv::{ReaderBuilder, StringRecord, Trim};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use netfli_sql::address_column;
use netfli_sql::datafusion::arrow::array::{
    ArrayRef, Float64Array, Int64Array, NullArray, RecordBatch, StringArray,
};
use netfli_sql::datafusion::arrow::datatypes::{Field, Schema};

const DELIMITERS: [u8; 4] = *b"|;\t,";

/// What people write for no value. In a column of text it is text, as `NA` is Namibia.
const GAPS: [&str; 6] = ["-", "NA", "N/A", "#N/A", "NaN", "null"];

/// By its byte order mark or its zeros; or else UTF-8 if it is valid, and Windows-1252 if not.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    encoding.decode(bytes).0
}

/// The first row names the columns.
pub(crate) fn read(text: &str) -> Result<RecordBatch> {
    ensure!(!text.contains('\0'), "it is neither CSV nor Parquet");
    let (delimiter, text) = delimiter(text.trim_end_matches('\u{1a}'));
    let mut rows = Vec::new();
    for row in reader(text, delimiter).into_records() {
        rows.extend(Some(row?).filter(|row| row.iter().any(|cell| !cell.is_empty())));
    }
    let Some((header, rows)) = rows.split_first() else { bail!("it has no header") };
    // Spreadsheets leave empty cells at the ends of rows.
    let used =
        |row: &StringRecord| row.len() - row.iter().rev().take_while(|it| it.is_empty()).count();
    let line = |row: &StringRecord| row.position().map_or(0, csv::Position::line);
    if let Some(row) = rows.iter().find(|row| used(row) > header.len() || row.len() < used(header))
    {
        bail!("line {} has {} cells, but the header has {}", line(row), row.len(), used(header));
    }
    ensure!(!is_cut_in_quotes(text, delimiter), "a quotation mark is never closed");

    let (mut fields, mut columns, mut names) = (Vec::new(), Vec::new(), HashSet::new());
    for (at, heading) in header.iter().enumerate() {
        let cells: Vec<_> =
            rows.iter().map(|row| row.get(at).filter(|it| !it.is_empty())).collect();
        if heading.is_empty() && cells.iter().all(Option::is_none) {
            continue;
        }
        let name = if heading.is_empty() { format!("column_{}", at + 1) } else { name(heading) };
        ensure!(names.insert(name.clone()), "two columns are called {name:?}");
        let (field, column) = typed(name, &cells, delimiter == b';');
        fields.push(field);
        columns.push(column);
    }
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?)
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    builder.from_reader(text.as_bytes())
}

/// That of Excel's `sep=` line, or the one that cuts the header most; and the rest of the text.
fn delimiter(text: &str) -> (u8, &str) {
    if let [b's', b'e', b'p', b'=', delimiter @ ..0x80, b'\r' | b'\n', ..] = *text.as_bytes() {
        return (delimiter, &text[5..]);
    }
    let cells = |&it: &u8| {
        reader(text.trim_start(), it).records().next().and_then(|row| Some(row.ok()?.len()))
    };
    (DELIMITERS.into_iter().max_by_key(cells).unwrap_or(b','), text)
}

/// The reader would take all that follows an open quotation mark for one cell, without a word.
fn is_cut_in_quotes(text: &str, delimiter: u8) -> bool {
    let last = reader(&format!("{text}\n."), delimiter).into_records().last();
    !matches!(last, Some(Ok(row)) if row == ["."][..])
}

/// As SQL reads a name without quotation marks.
fn name(heading: &str) -> String {
    heading.to_lowercase().split_whitespace().collect::<Vec<_>>().join("_")
}

/// Addresses, whole numbers or fractions if every cell is one or marks a gap; otherwise text.
fn typed(name: String, cells: &[Option<&str>], has_decimal_comma: bool) -> (Field, ArrayRef) {
    // A leading zero or a run of digits that a float cannot hold marks a code, not an amount.
    let is_amount = |text: &str| !matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let int = |text: &str| text.parse::<i64>().ok().filter(|_| is_amount(text));
    let real = |text: &str| {
        let real: f64 = match text.rsplit_once('.') {
            _ if !has_decimal_comma => text.parse().ok()?,
            // It may as well be a thousand times as much.
            Some((_, digits)) if digits.len() == 3 => return None,
            _ => text.replace(',', ".").parse().ok()?,
        };
        (is_amount(text) && real.abs() < (1u64 << 53) as f64).then_some(real)
    };
    let address = |text: &str| Some(text.parse::<IpAddr>().ok()?.to_string());
    let column: ArrayRef = if cells.iter().all(Option::is_none) {
        Arc::new(NullArray::new(cells.len()))
    } else if let Some(addresses) = parsed::<_, StringArray>(cells, address) {
        return (address_column(name), Arc::new(addresses));
    } else if let Some(ints) = parsed::<_, Int64Array>(cells, int) {
        Arc::new(ints)
    } else if let Some(reals) = parsed::<_, Float64Array>(cells, real) {
        Arc::new(reals)
    } else {
        Arc::new(StringArray::from(cells.to_vec()))
    };
    (Field::new(name, column.data_type().clone(), true), column)
}

/// `None` unless some cell has a value, and all such parse.
fn parsed<T, Array: FromIterator<Option<T>>>(
    cells: &[Option<&str>],
    parse: impl Fn(&str) -> Option<T>,
) -> Option<Array> {
    let is_value = |text: &&str| !GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text));
    let values = || cells.iter().map(|cell| cell.filter(is_value));
    values().flatten().next()?;
    values().map(|cell| cell.map_or(Some(None), |text| parse(text).map(Some))).collect()
}
