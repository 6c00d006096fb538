//! Blocks in a file: how they are framed, checked, and found again after damage.

use std::io::{self, Read, Seek};

use crate::capture::{MAX_BLOCK, MAX_PREAMBLE};
use crate::wire::{intact, put_checksum};
use crate::{BlockInfo, Error};

pub(crate) const MAGIC: [u8; 7] = *b"\x89IPZIP\n";
const VERSION: u8 = 1;
const MARKER: [u8; 4] = [0xb1, b'P', b'Z', VERSION];
const HEAD_LEN: usize = 24;
const MAX_INDEX: usize = 2 * MAX_PREAMBLE;
const MAX_BODY: usize = 2 * MAX_BLOCK;
const SEARCH_SIZE: usize = 64 << 10;

/// Whether a file that starts with `head` is a packed capture, of any version. Seven bytes suffice.
pub fn is_packed(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

/// A block as it is stored; block 0 with the file's header. `file` is the same for all blocks.
pub(crate) fn frame(file: u32, info: &BlockInfo, body: &[u8]) -> Vec<u8> {
    let mut index = Vec::new();
    info.put(&mut index);
    let numbers = [file, info.number, index.len() as u32, body.len() as u32];
    let head = [&MARKER, numbers.map(u32::to_le_bytes).as_flattened()].concat();
    let mut out = Vec::with_capacity(index.len() + body.len() + 2 * HEAD_LEN);
    if info.number == 0 {
        out.extend(MAGIC.into_iter().chain([VERSION]));
    }
    for part in [&head, &index, body] {
        let start = out.len();
        out.extend_from_slice(part);
        put_checksum(&mut out, start);
    }
    out
}

struct Head {
    file: u32,
    number: u32,
    /// Both with their checksums.
    index_len: usize,
    body_len: usize,
}

impl Head {
    fn read(bytes: &[u8]) -> Option<Head> {
        let head = bytes.get(..HEAD_LEN).filter(|head| head.starts_with(&MARKER))?;
        let words = intact(head)?.as_chunks().0;
        let [file, number, index, body] = [1, 2, 3, 4].map(|at| u32::from_le_bytes(words[at]));
        let (index, body) = (index as usize, body as usize);
        let sound = index <= MAX_INDEX && body <= MAX_BODY && number < u32::MAX;
        sound.then(|| Head { file, number, index_len: index + 4, body_len: body + 4 })
    }
}

/// A block whose checksums are right.
pub(crate) struct Frame {
    pub(crate) info: BlockInfo,
    pub(crate) offset: u64,
    /// Unless it was passed over.
    pub(crate) body: Option<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    AtStart,
    AtBlock,
    /// After damage to a head, which has been reported.
    Searching,
    AfterLast,
    Done,
}

/// The indexes of a packed capture's blocks, in their order. It unpacks nothing.
///
/// Damage comes as an error, and the blocks that follow it come after that.
pub struct Blocks<R> {
    input: R,
    seek: Option<fn(&mut R, i64) -> io::Result<()>>,
    /// Read but not yet taken, and the place of its start in the file.
    ahead: Vec<u8>,
    offset: u64,
    state: State,
    file: Option<u32>,
    /// The number of the next block.
    number: u32,
}

impl<R: Read + Seek> Blocks<R> {
    /// Seeks past the blocks' bodies, and so does not see damage in them.
    pub fn seeking(input: R) -> Blocks<R> {
        Blocks { seek: Some(R::seek_relative), ..Blocks::new(input) }
    }
}

impl<R: Read> Blocks<R> {
    /// Reads all bytes, and checks their checksums.
    pub fn new(input: R) -> Blocks<R> {
        let (ahead, state) = (Vec::new(), State::AtStart);
        Blocks { input, seek: None, ahead, offset: 0, state, file: None, number: 0 }
    }

    /// The next block, with its body if that is `wanted`.
    pub(crate) fn next_frame(
        &mut self,
        wanted: impl Fn(&BlockInfo) -> bool,
    ) -> Result<Option<Frame>, Error> {
        // A failure that does not say where to go on is the end.
        match std::mem::replace(&mut self.state, State::Done) {
            State::AtStart => self.read_file_header()?,
            State::AtBlock => {}
            State::Searching if self.search()? => {}
            State::AfterLast if self.fill(1)? => {
                return Err(Error::Trailing { offset: self.offset });
            }
            State::Searching | State::AfterLast | State::Done => return Ok(None),
        }
        let (block, offset) = (self.number, self.offset);
        let damaged = |cause| Error::Damaged { block, offset, cause };
        if !self.fill(HEAD_LEN)? {
            return Err(Error::Unfinished { block });
        }
        let Some(head) = self.head_at(0) else {
            (self.state, self.number) = (State::Searching, block.saturating_add(1));
            return Err(damaged("its head is not valid"));
        };
        self.file = Some(head.file);
        if head.number > block {
            (self.state, self.number) = (State::AtBlock, head.number);
            let several = head.number > block + 1;
            return Err(damaged(if several {
                "it is missing, with more after it"
            } else {
                "it is missing"
            }));
        }
        self.number = block + 1;
        let body_start = HEAD_LEN + head.index_len;
        let len = body_start + head.body_len;
        let packed_bytes = (len + if block == 0 { MAGIC.len() + 1 } else { 0 }) as u64;
        let whole = self.fill(body_start)?;
        let info = match self.ahead.get(HEAD_LEN..body_start).and_then(intact) {
            Some(index) => BlockInfo::take(index, block, packed_bytes).map_err(|it| it.0),
            None => Err("the checksum of its index is wrong"),
        };
        let wanted = info.as_ref().is_ok_and(wanted);
        let seeks = self.seek.filter(|_| !wanted && info.is_ok());
        let whole =
            whole && if let Some(seek) = seeks { self.skip(len, seek)? } else { self.fill(len)? };
        if !whole {
            return Err(Error::Unfinished { block });
        }
        let sound = seeks.is_some() || intact(&self.ahead[body_start..len]).is_some();
        let info = info
            .and_then(|it| if sound { Ok(it) } else { Err("the checksum of its body is wrong") });
        let info = info.map_err(|cause| {
            // Bytes may have been lost as well as changed, so its length is not trusted.
            self.state = State::Searching;
            damaged(cause)
        })?;
        let body = wanted.then(|| self.ahead[body_start..len - 4].to_vec());
        if seeks.is_none() {
            self.consume(len);
        }
        self.state = if info.last { State::AfterLast } else { State::AtBlock };
        Ok(Some(Frame { info, offset, body }))
    }

    fn read_file_header(&mut self) -> Result<(), Error> {
        self.fill(MAGIC.len() + 1)?;
        let error = match self.ahead.strip_prefix(&MAGIC) {
            Some([VERSION]) => {
                self.consume(MAGIC.len() + 1);
                return Ok(());
            }
            Some(&[version]) => Error::Version(version),
            _ => Error::NotPacked,
        };
        self.state = State::Searching;
        Err(error)
    }

    /// A head of this file that has not been passed yet. A payload may hold another packed file.
    fn head_at(&self, at: usize) -> Option<Head> {
        let head = Head::read(&self.ahead[at..])?;
        (self.file.is_none_or(|file| file == head.file) && head.number >= self.number)
            .then_some(head)
    }

    /// Goes on to the next head, if there is one.
    fn search(&mut self) -> Result<bool, Error> {
        loop {
            let more = self.fill(SEARCH_SIZE)?;
            let places = (self.ahead.len() + 1).saturating_sub(HEAD_LEN);
            let found =
                (0..places).find(|&at| self.ahead[at] == MARKER[0] && self.head_at(at).is_some());
            self.consume(found.unwrap_or(places));
            if found.is_some() || !more {
                return Ok(found.is_some());
            }
        }
    }

    /// Whether `len` bytes are ahead after reading no more than that needs.
    fn fill(&mut self, len: usize) -> Result<bool, Error> {
        let missing = len.saturating_sub(self.ahead.len()) as u64;
        self.input.by_ref().take(missing).read_to_end(&mut self.ahead).map_err(Error::Read)?;
        Ok(self.ahead.len() >= len)
    }

    fn consume(&mut self, len: usize) {
        self.ahead.drain(..len);
        self.offset += len as u64;
    }

    /// Passes over `len` bytes. The last one is read, to see that the file has it.
    fn skip(&mut self, len: usize, seek: fn(&mut R, i64) -> io::Result<()>) -> Result<bool, Error> {
        let known = self.ahead.len().min(len - 1);
        self.consume(known);
        seek(&mut self.input, (len - 1 - known) as i64).map_err(Error::Read)?;
        self.offset += (len - 1 - known) as u64;
        let whole = self.fill(1)?;
        self.consume(whole.into());
        Ok(whole)
    }
}

impl<R: Read> Iterator for Blocks<R> {
    type Item = Result<BlockInfo, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_frame(|_| false).map(|frame| frame.map(|frame| frame.info)).transpose()
    }
}
