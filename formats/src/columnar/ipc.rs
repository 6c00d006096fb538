//! The record batches of an Arrow IPC file.

use std::collections::HashMap;
use std::fs::File;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_ipc::{Block, Message};
use arrow_schema::{Fields, SchemaRef};

use super::Problem;
use super::guard::{self, at_most};
use super::ipc_body::{Body, read_at};
use super::ipc_windows::Windows;
use super::table::{self, Records};

/// A larger record batch is read a window of rows at a time.
const MAX_WHOLE_BATCH: u64 = 32 << 20;
/// Dictionaries are held whole.
const MAX_DICTIONARIES: u64 = 128 << 20;
const MAX_MESSAGE: u64 = 16 << 20;

pub(super) fn open(file: File, length: u64) -> Result<Box<dyn Records>, Problem> {
    let footer = guard::footer(&file, length, b"ARROW1")?;
    let footer = arrow_ipc::root_as_footer(&footer);
    let footer = footer.map_err(|_| Problem::damaged("its footer cannot be read"))?;
    for block in [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten() {
        let size = (block.bodyLength() as u64).saturating_add(block.metaDataLength() as u64);
        if size.saturating_add(block.offset() as u64) > length {
            return Err(Problem::damaged("a record batch lies beyond its end"));
        }
    }
    let stated = footer.schema().ok_or_else(|| Problem::damaged("it has no schema"))?;
    if !stated.endianness().equals_to_target_endianness() {
        return Err(Problem::damaged("its numbers have another byte order than this machine's"));
    }
    let schema = arrow_ipc::convert::try_fb_to_schema(stated).map_err(Problem::damaged)?;
    let columns = stated.fields().into_iter().flatten();
    let mut ipc = Ipc {
        file: Arc::new(file),
        readable: table::readable(schema.fields())?,
        schema: Arc::new(schema),
        dictionary_ids: columns.map(|column| Some(column.dictionary()?.id())).collect(),
        dictionaries: HashMap::new(),
        blocks: footer.recordBatches().into_iter().flatten().copied().collect(),
        taken: 0,
        windows: None,
    };
    ipc.read_dictionaries(footer.dictionaries().into_iter().flatten())?;
    Ok(Box::new(ipc))
}

struct Ipc {
    file: Arc<File>,
    schema: SchemaRef,
    readable: Vec<usize>,
    /// For each column that has a dictionary, its key in `dictionaries`.
    dictionary_ids: Vec<Option<i64>>,
    dictionaries: HashMap<i64, ArrayRef>,
    blocks: Vec<Block>,
    taken: usize,
    /// The current record batch, if it is a large one.
    windows: Option<Windows>,
}

impl Ipc {
    /// Hands the message of a block to `read`.
    fn with_message<T>(
        file: &File,
        block: &Block,
        read: impl FnOnce(Message<'_>) -> Option<Result<T, Problem>>,
    ) -> Result<T, Problem> {
        at_most(
            block.metaDataLength() as u64,
            MAX_MESSAGE,
            "bytes in the header of a record batch",
        )?;
        let bytes = read_at(file, block.offset() as u64, block.metaDataLength() as u64)?;
        // A length comes first, and since Arrow 0.15 a marker before that.
        let message = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..);
        let message = message.and_then(|message| arrow_ipc::root_as_message(message).ok());
        let unread = || Err(Problem::damaged("the header of a record batch cannot be read"));
        message.and_then(read).unwrap_or_else(unread)
    }

    fn read_dictionaries<'a>(
        &mut self,
        blocks: impl Iterator<Item = &'a Block>,
    ) -> Result<(), Problem> {
        let mut held = 0_u64;
        for block in blocks {
            Ipc::with_message(&self.file, block, |message| {
                let dictionary = message.header_as_dictionary_batch()?;
                let body = Body::new(&self.file, block, &dictionary.data()?);
                Some(body.and_then(|body| {
                    held = held.saturating_add(body.memory());
                    at_most(held, MAX_DICTIONARIES, "bytes in its dictionaries")?;
                    let (known, version) = (&mut self.dictionaries, message.version());
                    read_dictionary(&body.whole()?, dictionary, &self.schema, known, &version)
                        .map_err(Problem::damaged)
                }))
            })?;
        }
        Ok(())
    }

    /// A small record batch; or nothing, but windows over a large one.
    fn begin(&mut self, block: &Block) -> Result<Option<RecordBatch>, Problem> {
        Ipc::with_message(&self.file, block, |message| {
            let batch = message.header_as_record_batch()?;
            let version = message.version();
            Some(Body::new(&self.file, block, &batch).and_then(|body| {
                if body.memory() <= MAX_WHOLE_BATCH {
                    let (schema, wanted) = (self.schema.clone(), Some(&self.readable[..]));
                    let records = read_record_batch(
                        &body.whole()?,
                        batch,
                        schema,
                        &self.dictionaries,
                        wanted,
                        &version,
                    );
                    return records.map(Some).map_err(Problem::damaged);
                }
                let dictionary = |id: &Option<i64>| self.dictionaries.get(&(*id)?).cloned();
                let dictionaries = self.dictionary_ids.iter().map(dictionary).collect();
                self.windows =
                    Some(Windows::new(body, &batch, version, &self.schema, dictionaries)?);
                Ok(None)
            }))
        })
    }
}

impl Records for Ipc {
    fn columns(&self) -> Fields {
        self.schema.fields().clone()
    }

    fn next(&mut self) -> Result<Option<RecordBatch>, Problem> {
        loop {
            if let Some(records) = self.windows.as_mut().map_or(Ok(None), Windows::next)? {
                return Ok(Some(records));
            }
            self.windows = None;
            let Some(&block) = self.blocks.get(self.taken) else { return Ok(None) };
            self.taken += 1;
            if let Some(records) = self.begin(&block)? {
                return Ok(Some(records));
            }
        }
    }

    fn share_read(&self) -> f64 {
        let left = self.windows.as_ref().map_or(0.0, Windows::share_left);
        (self.taken as f64 - left) / self.blocks.len() as f64
    }
}
