//! Flows and groups as JSON.

use std::collections::BTreeMap;

use flow::{Batch, Kind, Value};
use serde::Serialize;
use utoipa::ToSchema;

/// A flow or a group: its values under the names of their fields. An absent value has no key.
#[derive(Serialize, ToSchema)]
pub(super) struct Row(BTreeMap<String, Cell>);

/// Numbers and times are integers of up to 64 bits. All else is text as `--fields` prints it, with
/// escapes for control characters and for bytes that are not UTF-8.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Cell {
    Number(u64),
    Text(String),
}

impl Row {
    /// Values under some names.
    pub(super) fn new<'a>(values: impl Iterator<Item = (String, Kind, Value<'a>)>) -> Row {
        let cell = |value: Value<'_>, kind| match (value, kind) {
            (Value::Int(int), Kind::Number(_) | Kind::Time) => Cell::Number(int),
            _ => Cell::Text(value.display(kind).to_string()),
        };
        Row(values.map(|(name, kind, value)| (name, cell(value, kind))).collect())
    }
}

/// The rows of a batch from the `first` on.
pub(super) fn rows(batch: &Batch, first: usize) -> Vec<Row> {
    let row = |row| {
        Row::new(batch.row(row).map(|(field, value)| (field.to_string(), field.kind(), value)))
    };
    (first..batch.rows()).map(row).collect()
}
