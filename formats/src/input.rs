//! A file whose first bytes can be looked at before it is read, even if it is a pipe or compressed.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::wrapper::{Bytes, COMPRESSORS, Wrapper};

/// Enough for every magic, and short enough that damage further on in a text is found by the
/// text's reader, which can name the line.
const HEAD: u64 = 16;
const MAX_WRAPPERS: usize = 3;

/// How far a file has been read, visible from outside the decoders that wrap it.
#[derive(Clone, Default)]
pub(crate) struct Position(Arc<AtomicU64>);

impl Position {
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    #[cfg(feature = "arrow")]
    pub(crate) fn set(&self, offset: u64) {
        self.0.store(offset, Ordering::Relaxed);
    }
}

pub(crate) struct Input {
    head: Cursor<Vec<u8>>,
    source: Source,
    /// In the content, which a wrapper makes differ from the file.
    offset: u64,
    position: Position,
}

enum Source {
    /// It moves the position as it is read.
    File(File, Position),
    Unwrapped(Bytes),
}

impl Input {
    pub(crate) fn open(path: &Path) -> io::Result<Input> {
        Input::open_within(path, &[])
    }

    /// The content of a file, within the usual compressors and any of `wrappers`.
    pub(crate) fn open_within(path: &Path, wrappers: &[Wrapper]) -> io::Result<Input> {
        let position = Position::default();
        let mut input = Input::of(Source::File(File::open(path)?, position.clone()), position)?;
        for _ in 0..=MAX_WRAPPERS {
            let found = COMPRESSORS.iter().chain(wrappers).find(|it| (it.starts)(input.head()));
            let Some(wrapper) = found else { return Ok(input) };
            let position = input.position.clone();
            input = Input::of(Source::Unwrapped(wrapper.unwrap(Box::new(input))?), position)?;
        }
        Err(io::Error::other(format!("the file is compressed more than {MAX_WRAPPERS} times over")))
    }

    fn of(mut source: Source, position: Position) -> io::Result<Input> {
        let mut head = Vec::new();
        source.by_ref().take(HEAD).read_to_end(&mut head)?;
        Ok(Input { head: Cursor::new(head), source, offset: 0, position })
    }

    pub(crate) fn head(&self) -> &[u8] {
        self.head.get_ref()
    }

    /// Another handle on the file, which shares its offset. `None` for a pipe or a compressed file.
    pub(crate) fn plain_file(&self) -> Option<File> {
        match &self.source {
            Source::File(file, _) if file.metadata().ok()?.is_file() => file.try_clone().ok(),
            _ => None,
        }
    }

    pub(crate) fn position(&self) -> &Position {
        &self.position
    }

    /// How far the content has been read.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// The content as a file in which one can seek, with what is still unread at its own offsets.
    /// What comes from a pipe or a wrapper is first copied to a temporary file.
    fn seekable(&mut self) -> io::Result<&mut File> {
        if !matches!(&self.source, Source::File(file, _) if file.metadata()?.is_file()) {
            let (offset, mut copy) = (self.offset, tempfile::tempfile().map_err(no_room)?);
            copy.seek(SeekFrom::Start(offset))?;
            let mut buffer = vec![0; 1 << 20];
            while let count @ 1.. = self.read(&mut buffer)? {
                io::Write::write_all(&mut copy, &buffer[..count]).map_err(no_room)?;
            }
            copy.set_len(self.offset)?;
            self.offset = copy.seek(SeekFrom::Start(offset))?;
            self.source = Source::File(copy, Position::default());
        }
        match &mut self.source {
            Source::File(file, _) => Ok(file),
            Source::Unwrapped(_) => unreachable!("it was replaced above"),
        }
    }

    /// The length of the content.
    pub(crate) fn length(&mut self) -> io::Result<u64> {
        Ok(self.seekable()?.metadata()?.len())
    }

    /// All of an unread input, as a file that can be read at any offset.
    #[cfg(feature = "arrow")]
    pub(crate) fn into_file(mut self) -> io::Result<File> {
        self.seekable()?.try_clone()
    }

    pub(crate) fn jump_to(&mut self, offset: u64) -> io::Result<()> {
        self.offset = self.seekable()?.seek(SeekFrom::Start(offset))?;
        self.head.seek(SeekFrom::End(0))?;
        if let Source::File(_, position) = &self.source {
            position.0.store(offset, Ordering::Relaxed);
        }
        Ok(())
    }
}

fn no_room(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    io::Error::other(format!("a copy is needed in {} (TMPDIR): {error}", folder.display()))
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Source::Unwrapped(bytes) => bytes.read(buffer),
            Source::File(file, position) => {
                let count = file.read(buffer)?;
                position.0.fetch_add(count as u64, Ordering::Relaxed);
                Ok(count)
            }
        }
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.head.read(buffer)? {
            0 => self.source.read(buffer)?,
            count => count,
        };
        self.offset += count as u64;
        Ok(count)
    }
}
