//! Columns as Arrow's arrays.

use std::sync::Arc;

use arrow_array::types::{Int64Type, UInt8Type, UInt16Type, UInt32Type, UInt64Type};
use arrow_array::{ArrayRef, ArrowPrimitiveType, BinaryArray, PrimitiveArray, StringArray};
use arrow_buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use flow::{Column, Kind, Value, spell};

use super::usual_max;

pub(super) fn data_type(kind: Kind, is_unusual: bool) -> DataType {
    match (kind, is_unusual) {
        (Kind::Opaque, _) | (Kind::Text, true) => DataType::Binary,
        (Kind::Text | Kind::Address | Kind::Mac, false) => DataType::Utf8,
        // Functions that make a date of milliseconds take them with a sign.
        (Kind::Time, false) => DataType::Int64,
        (Kind::Number(..=8), false) => DataType::UInt8,
        (Kind::Number(..=16), false) => DataType::UInt16,
        (Kind::Number(..=32), false) => DataType::UInt32,
        _ => DataType::UInt64,
    }
}

/// A column in a type from [`data_type`], unless that cannot hold one of its values.
pub(super) fn array(column: &Column, kind: Kind, data_type: &DataType) -> Option<ArrayRef> {
    let is_present = |row| !column.absent.contains(row);
    let nulls = (!column.absent.is_empty())
        .then(|| NullBuffer::new(BooleanBuffer::collect_bool(column.len(), is_present)));
    if kind.bits().is_some() && *data_type != DataType::UInt64 {
        column.ints().iter().max().is_none_or(|&max| max <= usual_max(kind)).then_some(())?;
    }
    Some(match data_type {
        DataType::UInt8 => ints::<UInt8Type>(column, nulls, |int| int as u8),
        DataType::UInt16 => ints::<UInt16Type>(column, nulls, |int| int as u16),
        DataType::UInt32 => ints::<UInt32Type>(column, nulls, |int| int as u32),
        DataType::UInt64 => ints::<UInt64Type>(column, nulls, |int| int),
        DataType::Int64 => ints::<Int64Type>(column, nulls, |int| int as i64),
        DataType::Utf8 => Arc::new(StringArray::try_from_binary(bytes(column, nulls)?).ok()?),
        _ => Arc::new(bytes(column, nulls)?),
    })
}

fn ints<T: ArrowPrimitiveType>(
    column: &Column,
    nulls: Option<NullBuffer>,
    narrow: impl Fn(u64) -> T::Native,
) -> ArrayRef {
    Arc::new(PrimitiveArray::<T>::new(column.ints().iter().map(|&it| narrow(it)).collect(), nulls))
}

/// Strings as they are, and addresses in their usual text form.
fn bytes(column: &Column, nulls: Option<NullBuffer>) -> Option<BinaryArray> {
    let (mut bytes, mut ends) = (Vec::new(), Vec::with_capacity(column.len() + 1));
    ends.push(0);
    for row in 0..column.len() {
        match column.get(row) {
            None => {}
            Some(Value::Bytes(string)) => bytes.extend_from_slice(string),
            Some(Value::Addr(addr)) => spell::address(&mut bytes, addr),
            Some(mac) => spell::shown(&mut bytes, mac.display(Kind::Mac)),
        }
        ends.push(i32::try_from(bytes.len()).ok()?);
    }
    Some(BinaryArray::new(OffsetBuffer::new(ends.into()), bytes.into(), nulls))
}
