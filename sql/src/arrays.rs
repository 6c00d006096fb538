//! Batches of flows as Arrow's.

use std::sync::{Arc, LazyLock};

use datafusion::arrow::array::{
    ArrayRef, Int64Array, RecordBatch, RecordBatchOptions, StringArray, TimestampMillisecondArray,
    UInt64Array, new_null_array,
};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::error::Result;
use flow::{Batch, Kind, Value, spell};

use crate::columns::{Column, Form};
use crate::external;

/// `columns` are those of `schema`.
pub(crate) fn record_batch(
    flows: &Batch,
    columns: &[Column],
    schema: &SchemaRef,
) -> Result<RecordBatch> {
    let arrays = columns.iter().zip(schema.fields()).map(|(&column, typed)| {
        match flows.column(column.field) {
            Some(values) => array(values, column, typed.data_type()),
            None => Ok(new_null_array(typed.data_type(), flows.rows())),
        }
    });
    let rows = RecordBatchOptions::new().with_row_count(Some(flows.rows()));
    Ok(RecordBatch::try_new_with_options(
        Arc::clone(schema),
        arrays.collect::<Result<_>>()?,
        &rows,
    )?)
}

fn array(values: &flow::Column, column: Column, data_type: &DataType) -> Result<ArrayRef> {
    let is_present = |row| !values.absent.contains(row);
    let nulls = (!values.absent.is_empty())
        .then(|| NullBuffer::new(BooleanBuffer::collect_bool(values.len(), is_present)));
    let signed = || {
        let ceiling = column.ceiling().unwrap_or_default();
        values.ints().iter().map(|&int| int.min(ceiling) as i64).collect()
    };
    Ok(match column.form {
        Form::Unsigned => Arc::new(UInt64Array::new(values.ints().to_vec().into(), nulls)),
        Form::Signed => Arc::new(Int64Array::new(signed(), nulls)),
        Form::Timestamp => Arc::new(
            TimestampMillisecondArray::new(signed(), nulls).with_data_type(data_type.clone()),
        ),
        Form::Address => Arc::new(addresses(values).finish(nulls)?),
        Form::Text => Arc::new(texts(values, column.field.kind()).finish(nulls)?),
    })
}

/// Texts, one after another.
struct Texts {
    bytes: Vec<u8>,
    /// Zero, and then where each ends.
    ends: Vec<i32>,
}

/// The digits of each number to 255 with a dot after them, and the length of that.
static OCTETS: LazyLock<[([u8; 4], usize); 256]> = LazyLock::new(|| {
    std::array::from_fn(|octet| {
        let (text, mut bytes) = (format!("{octet}."), [0; 4]);
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        (bytes, text.len())
    })
});

impl Texts {
    fn for_rows(rows: usize) -> Texts {
        let mut ends = Vec::with_capacity(rows + 1);
        ends.push(0);
        Texts { bytes: Vec::with_capacity(16 * rows), ends }
    }

    fn end_row(&mut self) {
        self.ends.push(self.bytes.len() as i32);
    }

    /// Every row of a scan may pass through here, so it copies at fixed widths and never branches.
    fn add_ipv4(&mut self, addresses: &[u64]) {
        let (octets, mut end) = (&*OCTETS, self.bytes.len());
        self.bytes.resize(end + 16 * addresses.len(), 0);
        let bytes = &mut self.bytes[..];
        self.ends.extend(addresses.iter().map(|&address| {
            for octet in (address as u32).to_be_bytes() {
                let (text, len) = &octets[usize::from(octet)];
                bytes[end..end + 4].copy_from_slice(text);
                end += len;
            }
            end -= 1;
            end as i32
        }));
        self.bytes.truncate(end);
    }

    fn finish(self, nulls: Option<NullBuffer>) -> Result<StringArray> {
        i32::try_from(self.bytes.len()).map_err(|_| external("a batch has over 2 GiB of text"))?;
        Ok(StringArray::try_new(OffsetBuffer::new(self.ends.into()), self.bytes.into(), nulls)?)
    }
}

fn addresses(values: &flow::Column) -> Texts {
    let (addresses, mut texts, mut next) = (values.addrs(), Texts::for_rows(values.len()), 0);
    let mut not_ipv4 = addresses.v6.clone();
    not_ipv4.unite(&values.absent);
    for row in not_ipv4.iter() {
        texts.add_ipv4(&addresses.low[next..row]);
        if let Some(Value::Addr(address)) = values.get(row) {
            spell::address(&mut texts.bytes, address);
        }
        texts.end_row();
        next = row + 1;
    }
    texts.add_ipv4(&addresses.low[next..]);
    texts
}

fn texts(values: &flow::Column, kind: Kind) -> Texts {
    let mut texts = Texts::for_rows(values.len());
    for row in 0..values.len() {
        match (values.get(row), kind) {
            (None, _) => {}
            (Some(Value::Bytes(text)), Kind::Text) => {
                texts.bytes.extend_from_slice(String::from_utf8_lossy(text).as_bytes());
            }
            (Some(value), _) => spell::shown(&mut texts.bytes, value.display(kind)),
        }
        texts.end_row();
    }
    texts
}
