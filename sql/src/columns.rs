//! The columns of the table, and their types.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::arrow::datatypes::{self as arrow, DataType, Schema, TimeUnit};
use datafusion::common::internal_datafusion_err;
use datafusion::error::Result;
use flow::arrow::ArrayType;
use flow::{Field, Kind};

/// Every table has these, so that a statement which names them runs on any archive.
const ALWAYS: &str = "start_ms end_ms received_ms duration_ms src_ip dst_ip src_port dst_port \
    proto tcp_flags tos packets bytes out_packets out_bytes flows raw_packets raw_bytes sampling \
    src_as dst_as src_mask dst_mask in_if out_if next_hop bgp_next_hop exporter src_vlan dst_vlan \
    src_mac dst_mac direction nat_src_ip nat_dst_ip nat_src_port nat_dst_port";

const TIMESTAMPS: [(&str, Field); 2] =
    [("start_time", Field::START_MS), ("end_time", Field::END_MS)];

/// The key and value that mark a column of addresses.
const ADDRESS: (&str, &str) = ("netfli.kind", "address");

/// How a field's values appear in SQL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// Signed, so that differences and quotients are what people expect.
    Signed,
    /// Counters and identifiers, which may need all 64 bits.
    Unsigned,
    Timestamp,
    Address,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub(crate) field: Field,
    pub(crate) form: Form,
}

impl Column {
    pub(crate) fn named(name: &str) -> Option<Column> {
        if let Some(&(_, field)) = TIMESTAMPS.iter().find(|(known, _)| *known == name) {
            return Some(Column { field, form: Form::Timestamp });
        }
        let field: Field = name.parse().ok()?;
        let form = match field.kind() {
            Kind::Number(64) if field != Field::DURATION_MS => Form::Unsigned,
            Kind::Number(_) | Kind::Time => Form::Signed,
            Kind::Address => Form::Address,
            _ => Form::Text,
        };
        Some(Column { field, form })
    }

    /// The greatest number that it shows. Greater ones, which no sound exporter sends, are shown
    /// as this one.
    pub(crate) fn ceiling(self) -> Option<u64> {
        self.array_type().ceiling()
    }

    pub(crate) fn array_type(self) -> ArrayType {
        match self.form {
            Form::Signed => ArrayType::Int64,
            Form::Unsigned => ArrayType::UInt64,
            Form::Timestamp => ArrayType::Timestamp,
            Form::Address | Form::Text => ArrayType::Utf8,
        }
    }

    fn data_type(self, zone: &str) -> DataType {
        match self.form {
            Form::Signed => DataType::Int64,
            Form::Unsigned => DataType::UInt64,
            Form::Timestamp => DataType::Timestamp(TimeUnit::Millisecond, Some(Arc::from(zone))),
            Form::Address | Form::Text => DataType::Utf8,
        }
    }
}

/// The schema of flows that may have `fields`, with timestamps in `zone`.
pub(crate) fn schema(mut fields: BTreeSet<Field>, zone: &str) -> Schema {
    fields.extend(ALWAYS.split_whitespace().filter_map(|name| name.parse::<Field>().ok()));
    let timestamps = TIMESTAMPS.iter().map(|(name, _)| name.to_string());
    let column = |name: String| {
        Some(match Column::named(&name)? {
            Column { form: Form::Address, .. } => address_column(name),
            column => arrow::Field::new(name, column.data_type(zone), true),
        })
    };
    let names = timestamps.chain(fields.iter().map(Field::to_string));
    Schema::new(names.filter_map(column).collect::<Vec<_>>())
}

/// The columns of the table's schema, or of a projection of it.
pub(crate) fn of_schema(schema: &Schema) -> Result<Vec<Column>> {
    let column = |typed: &arrow::FieldRef| {
        let unknown = || internal_datafusion_err!("no field is called {}", typed.name());
        Column::named(typed.name()).ok_or_else(unknown)
    };
    schema.fields().iter().map(column).collect()
}

/// The zone of a schema's timestamps.
pub(crate) fn zone(schema: &Schema) -> Arc<str> {
    let zone = |typed: &arrow::FieldRef| match typed.data_type() {
        DataType::Timestamp(_, zone) => zone.clone(),
        _ => None,
    };
    schema.fields().iter().find_map(zone).unwrap_or_else(|| "UTC".into())
}

/// A column of text for addresses in their usual form, for a table of your own. As with those of
/// `flows`, a literal that is compared with it may spell its address in any way.
pub fn address_column(name: impl Into<String>) -> arrow::Field {
    let mark = [(ADDRESS.0.to_owned(), ADDRESS.1.to_owned())];
    arrow::Field::new(name, DataType::Utf8, true).with_metadata(mark.into())
}

pub(crate) fn holds_addresses(column: &arrow::Field) -> bool {
    column.metadata().get(ADDRESS.0).is_some_and(|kind| kind == ADDRESS.1)
}
