//! CSV as people and spreadsheets save it, with a type for each column.

use std::collections::HashSet;
use std::net::IpAddr;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use flow::delimited::{Row, Sheet};
use netfli_sql::address_column;
use netfli_sql::datafusion::arrow::array::{
    ArrayRef, Float64Array, Int64Array, NullArray, RecordBatch, StringArray,
};
use netfli_sql::datafusion::arrow::datatypes::{Field, Schema};

/// What people write for no value. In a column of text it is text, as `NA` is Namibia.
const GAPS: [&str; 6] = ["-", "NA", "N/A", "#N/A", "NaN", "null"];

/// The first row below any title names the columns.
pub(crate) fn read(text: &str) -> Result<RecordBatch> {
    ensure!(!text.contains('\0'), "it is neither CSV nor Parquet");
    let sheet = Sheet::new(text, &[]).without_title();
    let has_decimal_comma = sheet.delimiter() == b';';
    let rows: Vec<Row<'_>> = sheet.collect::<Result<_, _>>()?;
    let Some((header, rows)) = rows.split_first() else { bail!("it has no header") };
    // Spreadsheets leave empty cells at the ends of rows.
    let named = header.cells.len();
    if let Some(row) = rows.iter().find(|row| row.cells.len() > header.width || row.width < named) {
        bail!("line {} has {} cells, but the header has {named}", row.line, row.width);
    }

    let (mut fields, mut columns, mut names) = (Vec::new(), Vec::new(), HashSet::new());
    for at in 0..header.width {
        let cells: Vec<Option<&str>> = rows.iter().map(|row| cell(row, at)).collect();
        let heading = cell(header, at);
        if heading.is_none() && cells.iter().all(Option::is_none) {
            continue;
        }
        let name = heading.map_or_else(|| format!("column_{}", at + 1), name);
        ensure!(names.insert(name.clone()), "two columns are called {name:?}");
        let (field, column) = typed(name, &cells, has_decimal_comma);
        fields.push(field);
        columns.push(column);
    }
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?)
}

fn cell<'a>(row: &'a Row<'_>, at: usize) -> Option<&'a str> {
    row.cells.get(at).map(|cell| cell.trim()).filter(|cell| !cell.is_empty())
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
