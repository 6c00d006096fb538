//! DataFusion's record batches around the buffers of [`flow::arrow`].

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, Int64Array, RecordBatch, RecordBatchOptions, StringArray, TimestampMillisecondArray,
    UInt64Array,
};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::common::internal_err;
use datafusion::error::Result;
use flow::Batch;
use flow::arrow::{Buffers, Overflow, Values, convert};

use crate::columns::{Column, Form};
use crate::external;

/// `columns` are those of `schema`.
pub(crate) fn record_batch(
    flows: &Batch,
    columns: &[Column],
    schema: &SchemaRef,
) -> Result<RecordBatch> {
    let typed = columns.iter().zip(schema.fields());
    let arrays = typed.map(|(&column, typed)| array(flows, column, typed.data_type()));
    // `count(*)` asks for no column at all.
    let rows = RecordBatchOptions::new().with_row_count(Some(flows.rows()));
    Ok(RecordBatch::try_new_with_options(
        Arc::clone(schema),
        arrays.collect::<Result<_>>()?,
        &rows,
    )?)
}

fn array(flows: &Batch, column: Column, data_type: &DataType) -> Result<ArrayRef> {
    let Buffers { values, validity } =
        convert(flows, column.field, column.array_type(), Overflow::Clamp).map_err(external)?;
    let nulls =
        validity.map(|bits| NullBuffer::new(BooleanBuffer::new(bits.into(), 0, flows.rows())));
    Ok(match values {
        Values::UInt64(ints) => Arc::new(UInt64Array::new(ints.into(), nulls)),
        Values::Int64(times) if column.form == Form::Timestamp => Arc::new(
            TimestampMillisecondArray::new(times.into(), nulls).with_data_type(data_type.clone()),
        ),
        Values::Int64(ints) => Arc::new(Int64Array::new(ints.into(), nulls)),
        Values::Strings { offsets, bytes } => {
            Arc::new(StringArray::try_new(OffsetBuffer::new(offsets.into()), bytes.into(), nulls)?)
        }
        _ => return internal_err!("no column of the table has narrow integers"),
    })
}
