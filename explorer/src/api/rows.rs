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

/// The rows of a batch from the `first` on.
pub(super) fn rows(batch: &Batch, first: usize) -> Vec<Row> {
    let cell = |value: Value<'_>, kind| match (value, kind) {
        (Value::Int(int), Kind::Number(_) | Kind::Time) => Cell::Number(int),
        _ => Cell::Text(value.display(kind).to_string()),
    };
    let row = |row| batch.row(row).map(|(field, it)| (field.to_string(), cell(it, field.kind())));
    (first..batch.rows()).map(|at| Row(row(at).collect())).collect()
}
