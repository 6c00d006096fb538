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
mod v16;
mod v17;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use flow::Batch;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use self::block::Block;
use self::context::Context;
use self::file::BlockFile;
pub(crate) use self::problem::Problem;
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
    parsed: VecDeque<Result<Batch, Problem>>,
    unparsed: VecDeque<Slice>,
    /// The outcome, once it is known that no block follows those in `unparsed`.
    end: Option<Result<(), Cause>>,
    /// Buffers of finished blocks. Fresh ones would cost a page fault every few dozen flows.
    spare: Vec<Vec<u8>>,
    /// Stands in for a pool with more threads than a window has blocks. Allocators keep freed
    /// memory per thread, so the fewer threads ever hold a batch, the less the process takes.
    small_pool: Option<Arc<ThreadPool>>,
}

impl Nfcapd {
    pub(crate) fn open(input: Input) -> Result<Nfcapd, Cause> {
        let small_pool = (rayon::current_num_threads() > MAX_WINDOW)
            .then(|| ThreadPoolBuilder::new().num_threads(MAX_WINDOW).build());
        Ok(Nfcapd {
            file: BlockFile::open(input)?,
            context: Arc::default(),
            parsed: VecDeque::new(),
            unparsed: VecDeque::new(),
            end: None,
            spare: Vec::new(),
            small_pool: small_pool.and_then(Result::ok).map(Arc::new),
        })
    }

    /// Runs a step on as many blocks as keep the threads busy.
    fn in_pool(&mut self, step: fn(&mut Nfcapd, usize)) {
        match self.small_pool.clone() {
            Some(pool) => pool.install(|| step(self, MAX_WINDOW)),
            None => step(self, MAX_WINDOW.min(2 * rayon::current_num_threads())),
        }
    }

    fn unpack(&mut self, window: usize) {
        let mut packed = Vec::new();
        while packed.len() < window && self.end.is_none() {
            match self.file.next_block(self.spare.pop().unwrap_or_default()) {
                Ok(Some(block)) => packed.push(block),
                other => self.end = Some(other.map(drop)),
            }
        }
        let blocks: Vec<_> = packed.into_par_iter().with_max_len(1).map(Block::unpack).collect();
        for block in blocks {
            let block = match block {
                Ok(block) => Arc::new(block),
                Err(problem) => return self.end = Some(Err(problem.into())),
            };
            let slice = |first| (block.clone(), first..block.len().min(first + SLICE));
            self.unparsed.extend((0..block.len()).step_by(SLICE).map(slice));
        }
    }

    fn parse(&mut self, window: usize) {
        let mut jobs = Vec::new();
        for (block, records) in self.unparsed.drain(..window.min(self.unparsed.len())) {
            let before = self.context.clone();
            if block.has_declarations() {
                for (_, record) in block.records(records.clone()) {
                    // The slice's own job meets the same error, and reports it in its turn.
                    if Context::learn(&mut self.context, record).is_err() {
                        break;
                    }
                }
            }
            jobs.push((block, records, before));
        }
        let ident = self.file.ident();
        self.parsed.par_extend(jobs.par_iter().with_max_len(1).map(|(block, records, context)| {
            flows::parse(block, records.clone(), context.clone(), ident)
        }));
        let finished = jobs.into_iter().filter_map(|(block, ..)| Arc::into_inner(block));
        self.spare.extend(finished.map(Block::into_buffer));
    }
}

impl Decoder for Nfcapd {
    fn format(&self) -> Format {
        self.file.format()
    }

    fn next_batch(&mut self) -> Result<Option<Batch>, Cause> {
        loop {
            if let Some(batch) = self.parsed.pop_front().transpose()? {
                if !batch.is_empty() {
                    return Ok(Some(batch));
                }
            } else if !self.unparsed.is_empty() {
                self.in_pool(Nfcapd::parse);
            } else if let Some(end) = self.end.take() {
                return end.map(|()| None);
            } else {
                self.in_pool(Nfcapd::unpack);
            }
        }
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
