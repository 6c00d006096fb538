//! Converts the columns of a [`Batch`] to Arrow arrays. The caller chooses each array's type, so
//! file writers and SQL share this code although their schemas differ.
//!
//! ```
//! use arrow_schema::DataType;
//! use flow::arrow::{Overflow, array};
//! use flow::{Batch, Field};
//!
//! let mut flows = Batch::with_rows(2);
//! flows.insert(Field::DST_PORT, vec![22, 443].into());
//!
//! assert_eq!(array(&flows, Field::DST_PORT, &DataType::UInt16, Overflow::Refuse)?.len(), 2);
//! assert!(array(&flows, Field::DST_PORT, &DataType::UInt8, Overflow::Refuse).is_err());
//! # Ok::<(), flow::arrow::DoesNotFit>(())
//! ```

mod strings;

use std::sync::Arc;

use arrow_array::types::{
    Int64Type, TimestampMillisecondType, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{ArrayRef, ArrowPrimitiveType, PrimitiveArray, StringArray, new_null_array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, TimeUnit};

use crate::{Batch, Column, Field, Kind};

/// What happens to a value that the array's type cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// The conversion fails. So it does for a number that is wider than its field's usual
    /// [bits](Kind::bits), unless the type is `UInt64`.
    Refuse,
    /// A number becomes the type's [`ceiling`], and bytes that are not UTF-8 become U+FFFD.
    Clamp,
}

/// A column has a value that the requested type cannot hold, or more than 2 GiB of text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a value of {field} does not fit in {data_type}")]
#[non_exhaustive]
pub struct DoesNotFit {
    /// The column's field.
    pub field: Field,
    /// The requested type.
    pub data_type: DataType,
}

/// The greatest integer that an array of this type is given; `None` if it takes no integers.
pub fn ceiling(data_type: &DataType) -> Option<u64> {
    Some(match data_type {
        DataType::UInt8 => u8::MAX.into(),
        DataType::UInt16 => u16::MAX.into(),
        DataType::UInt32 => u32::MAX.into(),
        DataType::UInt64 => u64::MAX,
        DataType::Int64 => i64::MAX as u64,
        // Arrow's date functions count in nanoseconds.
        DataType::Timestamp(TimeUnit::Millisecond, _) => i64::MAX as u64 / 1_000_000,
        _ => return None,
    })
}

/// One field of a batch as an array. Absent values are null, as is a column that the batch lacks.
///
/// Integers take the types that have a [`ceiling`]. Any field takes `Utf8`, in its usual text form,
/// or `Binary`, in which text and opaque values keep their bytes.
pub fn array(
    flows: &Batch,
    field: Field,
    data_type: &DataType,
    overflow: Overflow,
) -> Result<ArrayRef, DoesNotFit> {
    let Some(column) = flows.column(field) else {
        return Ok(new_null_array(data_type, flows.rows()));
    };
    convert(column, field.kind(), data_type, overflow)
        .ok_or_else(|| DoesNotFit { field, data_type: data_type.clone() })
}

fn convert(
    column: &Column,
    kind: Kind,
    data_type: &DataType,
    overflow: Overflow,
) -> Option<ArrayRef> {
    let is_present = |row| !column.absent.contains(row);
    let nulls = (!column.absent.is_empty())
        .then(|| NullBuffer::new(BooleanBuffer::collect_bool(column.len(), is_present)));
    let ceiling = ceiling(data_type).unwrap_or(u64::MAX);

    if overflow == Overflow::Refuse && kind.bits().is_some() && *data_type != DataType::UInt64 {
        let greatest = column.ints().iter().copied().max().unwrap_or(0);
        if greatest > ceiling.min(kind.max_int()) {
            return None;
        }
    }
    Some(match data_type {
        DataType::Binary => Arc::new(strings::raw(column, kind).finish(nulls)?),
        DataType::Utf8 => {
            let texts = strings::readable(column, kind, overflow).finish(nulls)?;
            Arc::new(StringArray::try_from_binary(texts).ok()?)
        }
        _ if kind.bits().is_none() => return None,
        DataType::UInt8 => Arc::new(ints::<UInt8Type>(column, nulls, ceiling, |int| int as u8)),
        DataType::UInt16 => Arc::new(ints::<UInt16Type>(column, nulls, ceiling, |int| int as u16)),
        DataType::UInt32 => Arc::new(ints::<UInt32Type>(column, nulls, ceiling, |int| int as u32)),
        DataType::UInt64 => Arc::new(ints::<UInt64Type>(column, nulls, ceiling, |int| int)),
        DataType::Int64 => Arc::new(ints::<Int64Type>(column, nulls, ceiling, |int| int as i64)),
        DataType::Timestamp(TimeUnit::Millisecond, zone) => {
            let times = ints::<TimestampMillisecondType>(column, nulls, ceiling, |int| int as i64);
            Arc::new(times.with_timezone_opt(zone.clone()))
        }
        _ => return None,
    })
}

fn ints<T: ArrowPrimitiveType>(
    column: &Column,
    nulls: Option<NullBuffer>,
    ceiling: u64,
    cast: impl Fn(u64) -> T::Native,
) -> PrimitiveArray<T> {
    let values = column.ints().iter().map(|&int| cast(int.min(ceiling)));
    PrimitiveArray::new(values.collect(), nulls)
}
