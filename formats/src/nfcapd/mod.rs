//! The files of nfdump 1.6 and 1.7.
//!
//! A file is a header and blocks ([`file`](mod@file)); a block is compressed records ([`block`]).
//! Flow records ([`v16`], [`v17`]) come in a few shapes, each of which is compiled to a [`plan`]
//! that fills columns ([`flows`]). Other records say how to read the flows after them
//! ([`context`]), so only that step runs in order; the others run on several blocks at once.

mod block;
mod context;
pub(crate) mod encode;
mod events;
mod extensions;
pub(crate) mod file;
mod flows;
mod member;
mod plan;
mod problem;
mod samplers;
mod task;
mod v16;
mod v17;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use flow::Batch;
use rayon::{ThreadPool, ThreadPoolBuilder};

use self::block::Block;
use self::context::Context;
use self::file::BlockFile;
pub(crate) use self::problem::Problem;
use self::task::Task;
use crate::Format;
use crate::decoder::Decoder;
use crate::error::Cause;
use crate::input::Input;

/// The most blocks that are unpacked, and batches that are built, at once.
const MAX_WINDOW: usize = 8;
/// The most records that go into one batch. So few keep the batch in the CPU caches.
const SLICE: usize = 4096;

/// Some records of a block, by their numbers.
type Slice = (Arc<Block>, Range<usize>);

pub(crate) struct Nfcapd {
    file: BlockFile,
    /// What the records before `unparsed` have declared.
    context: Arc<Context>,
    /// The batches that come next. The records of `unparsed` follow, and then those of `unpacking`.
    parsing: VecDeque<Task<Result<Batch, Problem>>>,
    unparsed: VecDeque<Slice>,
    unpacking: VecDeque<Task<Result<Block, Problem>>>,
    /// The outcome, once it is known that no block follows those in the queues.
    end: Option<Result<(), Cause>>,
    /// Blocks whose buffers are reused once they are parsed. Fresh ones would cost a page fault
    /// every few dozen flows.
    used_blocks: VecDeque<Arc<Block>>,
    /// How many slices are parsed ahead. One block fewer is unpacked ahead.
    window: usize,
    /// Stands in for a pool with more threads than a window has blocks. Allocators keep freed
    /// memory per thread, so the fewer threads ever hold a batch, the less the process takes.
    small_pool: Option<ThreadPool>,
    /// Whether damaged blocks and slices are left out, rather than end the file.
    salvages: bool,
    /// How many were left out, and what was wrong with the first.
    left_out: Option<(u64, Problem)>,
    has_flows: bool,
}

impl Nfcapd {
    pub(crate) fn open(input: Input, salvages: bool) -> Result<Nfcapd, Cause> {
        let small_pool = (rayon::current_num_threads() > MAX_WINDOW)
            .then(|| ThreadPoolBuilder::new().num_threads(MAX_WINDOW).build());
        Ok(Nfcapd {
            file: BlockFile::open(input, salvages)?,
            context: Arc::default(),
            parsing: VecDeque::new(),
            unparsed: VecDeque::new(),
            unpacking: VecDeque::new(),
            end: None,
            used_blocks: VecDeque::new(),
            window: MAX_WINDOW.min(rayon::current_num_threads() + 1),
            small_pool: small_pool.and_then(Result::ok),
            salvages,
            left_out: None,
            has_flows: false,
        })
    }

    fn leave_out(&mut self, problem: Problem) {
        self.left_out.get_or_insert((0, problem)).0 += 1;
    }

    /// Reads blocks, and offers to unpack them, until the window is full or the file ends.
    fn start_unpacking(&mut self) {
        while self.unpacking.len() + 1 < self.window && self.end.is_none() {
            let parsed = self.used_blocks.pop_front_if(|block| Arc::strong_count(block) == 1);
            let buffer = parsed.and_then(Arc::into_inner).map(Block::into_buffer);
            match self.file.next_block(buffer.unwrap_or_default()) {
                Ok(Some(packed)) => {
                    let unpack = move || Block::unpack(packed);
                    self.unpacking.push_back(Task::offer(self.small_pool.as_ref(), unpack));
                }
                other => self.end = Some(other.map(drop)),
            }
        }
    }

    /// Cuts the next block into slices. Returns false if there is none.
    fn take_block(&mut self) -> bool {
        self.start_unpacking();
        match self.unpacking.pop_front().map(Task::finish) {
            Some(Ok(block)) => {
                let block = Arc::new(block);
                let slice_len = block.len().div_ceil(block.len().div_ceil(SLICE).max(1)).max(1);
                let slice = |first| (Arc::clone(&block), first..block.len().min(first + slice_len));
                self.unparsed.extend((0..block.len()).step_by(slice_len).map(slice));
                self.used_blocks.push_back(block);
                true
            }
            Some(Err(problem)) if self.salvages => {
                self.leave_out(problem);
                true
            }
            Some(Err(problem)) => {
                self.unpacking.clear();
                self.end = Some(Err(problem.into()));
                false
            }
            None => false,
        }
    }

    /// Offers to parse slices until the window is full or the file ends.
    fn start_parsing(&mut self) {
        while self.parsing.len() < self.window {
            let Some((block, records)) = self.unparsed.pop_front() else {
                if self.take_block() {
                    continue;
                }
                return;
            };
            let before = Arc::clone(&self.context);
            if block.has_declarations() {
                for (_, record) in block.records(records.clone()) {
                    // The slice's own task meets the same error, and reports it in its turn.
                    if Context::learn(&mut self.context, record).is_err() {
                        break;
                    }
                }
            }
            let ident = self.file.ident().to_vec();
            let parse = move || flows::parse(&block, records, before, &ident);
            self.parsing.push_back(Task::offer(self.small_pool.as_ref(), parse));
        }
    }
}

impl Decoder for Nfcapd {
    fn format(&self) -> Format {
        self.file.format()
    }

    fn next_batch(&mut self) -> Result<Option<Batch>, Cause> {
        loop {
            self.start_parsing();
            match self.parsing.pop_front().map(Task::finish) {
                Some(Ok(batch)) if batch.is_empty() => {}
                Some(Ok(batch)) => {
                    self.has_flows = true;
                    return Ok(Some(batch));
                }
                Some(Err(problem)) if self.salvages => self.leave_out(problem),
                Some(Err(problem)) => return Err(problem.into()),
                None => {
                    if let Some((_, problem)) = self.left_out.take_if(|_| !self.has_flows) {
                        return Err(problem.into());
                    }
                    return self.end.take().unwrap_or(Ok(())).map(|()| None);
                }
            }
        }
    }

    fn warnings(&self) -> Vec<String> {
        let left_out = self.left_out.iter().map(|(count, first)| {
            format!("damaged blocks, or parts of them, left out: {count}; the first: {first}")
        });
        self.file.warnings.iter().cloned().chain(left_out).collect()
    }
}

/// The little-endian number of `N` bytes at `at`. The caller has checked the length.
#[inline(always)]
fn int<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    let mut int = [0; 8];
    int[..N].copy_from_slice(&bytes[at..at + N]);
    u64::from_le_bytes(int)
}

#[inline(always)]
fn short(bytes: &[u8], at: usize) -> u16 {
    int::<2>(bytes, at) as u16
}

/// A C string without its terminator and padding.
fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}
