//! The types of a file's columns, and Arrow's arrays around the buffers of [`flow::arrow`].

use std::io;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, Int64Array, StringArray, UInt8Array, UInt16Array, UInt32Array,
    UInt64Array,
};
use arrow_buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use flow::arrow::{ArrayType, Buffers, Overflow, Values, convert};
use flow::{Batch, Field, Kind};

use super::Schema;

/// The narrowest type for a field, or one that holds any value if the schema has admitted an
/// unusual one.
pub(super) fn array_type(schema: &Schema, field: Field) -> ArrayType {
    match (field.kind(), schema.is_unusual(field)) {
        (Kind::Opaque, _) | (Kind::Text, true) => ArrayType::Binary,
        (Kind::Text | Kind::Address | Kind::Mac, false) => ArrayType::Utf8,
        // Functions that make a date of milliseconds take them with a sign.
        (Kind::Time, false) => ArrayType::Int64,
        (Kind::Number(..=8), false) => ArrayType::UInt8,
        (Kind::Number(..=16), false) => ArrayType::UInt16,
        (Kind::Number(..=32), false) => ArrayType::UInt32,
        _ => ArrayType::UInt64,
    }
}

pub(super) fn data_type(array_type: ArrayType) -> DataType {
    match array_type {
        ArrayType::UInt8 => DataType::UInt8,
        ArrayType::UInt16 => DataType::UInt16,
        ArrayType::UInt32 => DataType::UInt32,
        ArrayType::UInt64 => DataType::UInt64,
        ArrayType::Int64 | ArrayType::Timestamp => DataType::Int64,
        ArrayType::Utf8 => DataType::Utf8,
        ArrayType::Binary => DataType::Binary,
    }
}

/// Fails if the type cannot hold one of the field's values.
pub(super) fn array(flows: &Batch, field: Field, array_type: ArrayType) -> io::Result<ArrayRef> {
    let Buffers { values, validity } =
        convert(flows, field, array_type, Overflow::Refuse).map_err(io::Error::other)?;
    let nulls =
        validity.map(|bits| NullBuffer::new(BooleanBuffer::new(bits.into(), 0, flows.rows())));
    Ok(match values {
        Values::UInt8(ints) => Arc::new(UInt8Array::new(ints.into(), nulls)),
        Values::UInt16(ints) => Arc::new(UInt16Array::new(ints.into(), nulls)),
        Values::UInt32(ints) => Arc::new(UInt32Array::new(ints.into(), nulls)),
        Values::UInt64(ints) => Arc::new(UInt64Array::new(ints.into(), nulls)),
        Values::Int64(ints) => Arc::new(Int64Array::new(ints.into(), nulls)),
        Values::Strings { offsets, bytes } if array_type == ArrayType::Utf8 => {
            Arc::new(StringArray::new(OffsetBuffer::new(offsets.into()), bytes.into(), nulls))
        }
        Values::Strings { offsets, bytes } => {
            Arc::new(BinaryArray::new(OffsetBuffer::new(offsets.into()), bytes.into(), nulls))
        }
    })
}
