//! Converts the columns of a [`Batch`] to Arrow's memory layout.
//!
//! The result is plain buffers, which any version of the Arrow crates can take over without a copy.
//! File writers and SQL share this code, although they differ in that version and in their types.
//!
//! ```
//! use flow::arrow::{ArrayType, Overflow, Values, convert};
//! use flow::{Batch, Field};
//!
//! let mut flows = Batch::with_rows(2);
//! flows.insert(Field::DST_PORT, vec![22, 443].into());
//!
//! let as_bytes = |overflow| convert(&flows, Field::DST_PORT, ArrayType::UInt8, overflow);
//! assert_eq!(as_bytes(Overflow::Clamp)?.values, Values::UInt8(vec![22, 255]));
//! assert!(as_bytes(Overflow::Refuse).is_err());
//! # Ok::<(), flow::arrow::DoesNotFit>(())
//! ```

mod strings;

use crate::{Batch, Column, Field, Kind};

/// The Arrow types that a column can become.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArrayType {
    /// Unsigned integers of 8 bits.
    UInt8,
    /// Unsigned integers of 16 bits.
    UInt16,
    /// Unsigned integers of 32 bits.
    UInt32,
    /// Unsigned integers of 64 bits.
    UInt64,
    /// Signed integers of 64 bits.
    Int64,
    /// Milliseconds since 1970, held as [`Values::Int64`].
    Timestamp,
    /// The usual text form of any field.
    Utf8,
    /// The same, except that text and opaque values keep their bytes.
    Binary,
}

/// What happens to a value that the array's type cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// The conversion fails. So it does for a number that is wider than its field's usual
    /// [bits](Kind::bits), unless the type is `UInt64`.
    Refuse,
    /// A number becomes the type's [ceiling](ArrayType::ceiling), and bytes that are not UTF-8
    /// become U+FFFD.
    Clamp,
}

/// The buffers of one array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Buffers {
    /// A slot for each row.
    pub values: Values,
    /// A bit for each row, from the least significant of each byte on, which is set unless the
    /// value is absent. `None` if no value is.
    pub validity: Option<Vec<u8>>,
}

/// The values of an array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Values {
    /// Of [`ArrayType::UInt8`].
    UInt8(Vec<u8>),
    /// Of [`ArrayType::UInt16`].
    UInt16(Vec<u16>),
    /// Of [`ArrayType::UInt32`].
    UInt32(Vec<u32>),
    /// Of [`ArrayType::UInt64`].
    UInt64(Vec<u64>),
    /// Of [`ArrayType::Int64`] and [`ArrayType::Timestamp`].
    Int64(Vec<i64>),
    /// Of [`ArrayType::Utf8`] and [`ArrayType::Binary`].
    Strings {
        /// Zero, and then the offset at which each value ends.
        offsets: Vec<i32>,
        /// The values, one after another.
        bytes: Vec<u8>,
    },
}

/// A column has a value that the requested type cannot hold, or more than 2 GiB of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a value of {field} does not fit in {array_type:?}")]
#[non_exhaustive]
pub struct DoesNotFit {
    /// The column's field.
    pub field: Field,
    /// The requested type.
    pub array_type: ArrayType,
}

impl ArrayType {
    /// The greatest integer that an array of this type is given; `None` if it holds no integers.
    pub fn ceiling(self) -> Option<u64> {
        Some(match self {
            ArrayType::UInt8 => u8::MAX.into(),
            ArrayType::UInt16 => u16::MAX.into(),
            ArrayType::UInt32 => u32::MAX.into(),
            ArrayType::UInt64 => u64::MAX,
            ArrayType::Int64 => i64::MAX as u64,
            // Arrow's date functions count in nanoseconds.
            ArrayType::Timestamp => i64::MAX as u64 / 1_000_000,
            ArrayType::Utf8 | ArrayType::Binary => return None,
        })
    }
}

/// One field of a batch as an array. A column that the batch lacks is absent in every row.
pub fn convert(
    flows: &Batch,
    field: Field,
    array_type: ArrayType,
    overflow: Overflow,
) -> Result<Buffers, DoesNotFit> {
    let mut missing = Column::new(field.kind());
    let column = flows.column(field).unwrap_or_else(|| {
        missing.resize(flows.rows());
        &missing
    });
    let values = values(column, field.kind(), array_type, overflow);
    Ok(Buffers {
        values: values.ok_or(DoesNotFit { field, array_type })?,
        validity: validity(column),
    })
}

fn validity(column: &Column) -> Option<Vec<u8>> {
    if column.absent.is_empty() {
        return None;
    }
    let present = column.absent.words().iter().flat_map(|word| (!word).to_le_bytes());
    let mut bytes: Vec<u8> = present.collect();
    bytes.resize(column.len().div_ceil(8), u8::MAX);
    Some(bytes)
}

fn values(
    column: &Column,
    kind: Kind,
    array_type: ArrayType,
    overflow: Overflow,
) -> Option<Values> {
    let ceiling = array_type.ceiling().unwrap_or(u64::MAX);
    if overflow == Overflow::Refuse && kind.bits().is_some() && array_type != ArrayType::UInt64 {
        let greatest = column.ints().iter().copied().max().unwrap_or(0);
        if greatest > ceiling.min(kind.max_int()) {
            return None;
        }
    }
    let ints = || column.ints().iter().map(|&int| int.min(ceiling));
    Some(match array_type {
        ArrayType::Binary => strings::raw(column, kind)?,
        ArrayType::Utf8 => strings::readable(column, kind, overflow)?,
        _ if kind.bits().is_none() => return None,
        ArrayType::UInt8 => Values::UInt8(ints().map(|int| int as u8).collect()),
        ArrayType::UInt16 => Values::UInt16(ints().map(|int| int as u16).collect()),
        ArrayType::UInt32 => Values::UInt32(ints().map(|int| int as u32).collect()),
        ArrayType::UInt64 => Values::UInt64(ints().collect()),
        ArrayType::Int64 | ArrayType::Timestamp => {
            Values::Int64(ints().map(|int| int as i64).collect())
        }
    })
}
