//! A large record batch, a window of rows at a time. The library can only read a batch whole, and some
//! programs write a file's millions of rows as one.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, make_array};
use arrow_buffer::{ArrowNativeType, Buffer};
use arrow_data::{ArrayData, BufferSpec, ByteView, MAX_INLINE_VIEW_LEN, layout};
use arrow_ipc::MetadataVersion;
use arrow_schema::{DataType, FieldRef, Schema, SchemaRef};

use super::Problem;
use super::cell::has_cells;
use super::ipc_body::{Body, Extent};
use super::table::batch_rows;

const MAX_WINDOW_BYTES: u64 = 16 << 20;
/// A window starts at a multiple of this many rows, and so at a whole byte of each bitmap.
const STEP: u64 = 8;

pub(super) struct Windows {
    /// Of the columns that are read.
    schema: SchemaRef,
    columns: Vec<StoredColumn>,
    rows: u64,
    rows_read: u64,
    /// The rows that the next window is tried with.
    width: u64,
}

struct StoredColumn {
    data_type: DataType,
    validity: Option<Extent>,
    buffers: Vec<Extent>,
    dictionary: Option<ArrayRef>,
}

/// Some rows, and the bytes that may yet be read for them.
struct Window {
    first: u64,
    rows: u64,
    room: u64,
}

enum Stopped {
    /// The window has too many rows.
    Full,
    Failed(Problem),
}

impl From<Problem> for Stopped {
    fn from(problem: Problem) -> Stopped {
        Stopped::Failed(problem)
    }
}

/// Counts the nodes and buffers of a record batch, column by column.
struct Places<Counts> {
    node: usize,
    buffer: usize,
    /// The numbers of data buffers of the columns of views.
    variadic: Counts,
    version: MetadataVersion,
}

impl<Counts: Iterator<Item = i64>> Places<Counts> {
    fn pass(&mut self, data_type: &DataType) {
        use DataType::*;
        let layout = layout(data_type);
        let is_old_union = matches!(data_type, Union(..)) && self.version < MetadataVersion::V5;
        let more = if layout.variadic { self.variadic.next().unwrap_or(0) as u32 } else { 0 };
        self.node += 1;
        self.buffer += usize::from(layout.can_contain_null_mask || is_old_union);
        self.buffer += layout.buffers.len() + more as usize;
        let children: Vec<&FieldRef> = match data_type {
            List(child) | LargeList(child) | ListView(child) | LargeListView(child) => vec![child],
            FixedSizeList(child, _) | Map(child, _) => vec![child],
            RunEndEncoded(ends, values) => vec![ends, values],
            Struct(children) => children.iter().collect(),
            Union(children, _) => children.iter().map(|(_, child)| child).collect(),
            _ => Vec::new(),
        };
        children.into_iter().for_each(|child| self.pass(child.data_type()));
    }
}

impl Windows {
    /// `dictionaries` has a place for each column.
    pub(super) fn new(
        mut body: Body,
        batch: &arrow_ipc::RecordBatch<'_>,
        version: MetadataVersion,
        schema: &Schema,
        dictionaries: Vec<Option<ArrayRef>>,
    ) -> Result<Windows, Problem> {
        let variadic = batch.variadicBufferCounts().into_iter().flatten();
        let mut places = Places { node: 0, buffer: 0, variadic, version };
        let mut fields = Vec::new();
        let mut columns = Vec::new();
        for (field, dictionary) in schema.fields().iter().zip(dictionaries) {
            let node = batch.nodes().and_then(|nodes| nodes.iter().nth(places.node));
            let first = places.buffer;
            places.pass(field.data_type());
            if !has_cells(field.data_type()) {
                continue;
            }
            let node = node.filter(|node| node.length() == batch.length());
            let node =
                node.ok_or_else(|| Problem::damaged("a column has other rows than its batch"))?;
            let buffers = (first + 1..places.buffer).map(|place| body.extent(place));
            columns.push(StoredColumn {
                data_type: field.data_type().clone(),
                buffers: buffers.collect::<Result<_, _>>()?,
                validity: (node.null_count() > 0).then(|| body.extent(first)).transpose()?,
                dictionary,
            });
            fields.push(field.clone());
        }
        let schema = Arc::new(Schema::new(fields));
        Ok(Windows { schema, columns, rows: batch.length() as u64, rows_read: 0, width: STEP })
    }

    pub(super) fn share_left(&self) -> f64 {
        1.0 - self.rows_read as f64 / self.rows as f64
    }

    pub(super) fn next(&mut self) -> Result<Option<RecordBatch>, Problem> {
        while self.rows_read < self.rows {
            let rows = self.width.min(self.rows - self.rows_read);
            let mut window = Window { first: self.rows_read, rows, room: MAX_WINDOW_BYTES };
            match self.columns.iter().map(|column| column.read(&mut window)).collect() {
                Ok(arrays) => {
                    self.rows_read += rows;
                    if window.room > MAX_WINDOW_BYTES / 2
                        && rows < batch_rows(self.columns.len()) as u64
                    {
                        self.width *= 2;
                    }
                    let records = RecordBatch::try_new(self.schema.clone(), arrays);
                    return records.map(Some).map_err(Problem::damaged);
                }
                Err(Stopped::Full) if self.width > STEP => self.width /= 2,
                Err(Stopped::Full) => {
                    return Err(Problem::Limit(MAX_WINDOW_BYTES, "bytes in 8 rows"));
                }
                Err(Stopped::Failed(problem)) => return Err(problem),
            }
        }
        Ok(None)
    }
}

impl Window {
    fn bytes(&mut self, extent: &Extent, offset: u64, length: u64) -> Result<Buffer, Stopped> {
        self.room = self.room.checked_sub(length).ok_or(Stopped::Full)?;
        Ok(extent.read(offset, length)?)
    }

    fn bits(&mut self, extent: &Extent) -> Result<Buffer, Stopped> {
        self.bytes(extent, self.first / 8, self.rows.div_ceil(8))
    }

    fn values(&mut self, extent: &Extent, count: u64, width: usize) -> Result<Buffer, Stopped> {
        self.bytes(extent, self.first.saturating_mul(width as u64), count * width as u64)
    }

    /// Offsets that start at 0, and the bytes that they point into.
    fn strings<Offset: ArrowNativeType>(
        &mut self,
        stored: &[Extent],
    ) -> Result<Vec<Buffer>, Stopped> {
        let offsets = self.values(&stored[0], self.rows + 1, size_of::<Offset>())?;
        let offsets = offsets.typed_data::<Offset>();
        let start = offsets[0].as_usize();
        let relative = |offset: &Offset| offset.as_usize().wrapping_sub(start);
        let length = relative(&offsets[self.rows as usize]);
        let bytes = self.bytes(&stored[1], start as u64, length as u64)?;
        Ok(vec![offsets.iter().map(|offset| Offset::usize_as(relative(offset))).collect(), bytes])
    }

    /// Views, and one buffer with the values that are too long to lie within them.
    fn views(&mut self, stored: &[Extent]) -> Result<Vec<Buffer>, Stopped> {
        let mut views = self.values(&stored[0], self.rows, 16)?.typed_data::<u128>().to_vec();
        let mut bytes = Vec::new();
        for view in &mut views {
            let old = ByteView::from(*view);
            if old.length > MAX_INLINE_VIEW_LEN {
                let extent = stored.get(1 + old.buffer_index as usize);
                let extent =
                    extent.ok_or_else(|| Problem::damaged("a view points to no buffer"))?;
                *view = old.with_buffer_index(0).with_offset(bytes.len() as u32).as_u128();
                bytes.extend_from_slice(&self.bytes(
                    extent,
                    old.offset.into(),
                    old.length.into(),
                )?);
            }
        }
        Ok(vec![Buffer::from_vec(views), Buffer::from_vec(bytes)])
    }
}

impl StoredColumn {
    fn read(&self, window: &mut Window) -> Result<ArrayRef, Stopped> {
        let layout = layout(&self.data_type);
        let buffers = match layout.buffers[..] {
            _ if layout.variadic => window.views(&self.buffers)?,
            [BufferSpec::FixedWidth { byte_width: 4, .. }, _] => {
                window.strings::<i32>(&self.buffers)?
            }
            [_, _] => window.strings::<i64>(&self.buffers)?,
            [BufferSpec::FixedWidth { byte_width, .. }] => {
                vec![window.values(&self.buffers[0], window.rows, byte_width)?]
            }
            _ => vec![window.bits(&self.buffers[0])?],
        };
        let validity = self.validity.as_ref().map(|extent| window.bits(extent)).transpose()?;
        // A column that has only nulls need not have a dictionary.
        let dictionary = match (&self.data_type, &self.dictionary) {
            (_, Some(values)) => vec![values.to_data()],
            (DataType::Dictionary(_, values), None) => vec![ArrayData::new_empty(values)],
            _ => Vec::new(),
        };
        let rows = window.rows as usize;
        let array =
            ArrayData::try_new(self.data_type.clone(), rows, validity, 0, buffers, dictionary);
        Ok(make_array(array.map_err(Problem::damaged)?))
    }
}
