//! Reading flow files one after another, with the next few already being decoded.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use colstore::{Archive, Disk, PreparedFlows, Preparer};
use flow::Batch;
use formats::{Error, Format, LastLine, ReadOptions, Reader};

use crate::exit::complain;

/// Small files have too few blocks to keep the cores busy one at a time.
const MAX_OPEN: usize = 4;

/// What is done to the batches of one file on the thread that reads it.
pub(crate) trait Preparation: Default + 'static {
    type Output: Send;

    /// Batches come several at once. With room for them all, a reader goes on while they are used.
    const READ_AHEAD: usize;

    fn prepare(&mut self, flows: Batch) -> Self::Output;
}

/// Leaves batches as they are.
impl Preparation for () {
    type Output = Batch;
    const READ_AHEAD: usize = 6;

    fn prepare(&mut self, flows: Batch) -> Batch {
        flows
    }
}

impl Preparation for Preparer {
    type Output = PreparedFlows;
    const READ_AHEAD: usize = 24;

    fn prepare(&mut self, flows: Batch) -> PreparedFlows {
        Preparer::prepare(self, &flows)
    }
}

/// Whether a folder is an archive, or what is left of one.
pub(crate) fn is_archive(path: &Path) -> bool {
    let storage = Disk::open(path);
    let has_segments =
        || storage.list().is_ok_and(|names| names.iter().any(|it| it.ends_with(".segment")));
    Archive::exists(&*storage) || has_segments()
}

/// Whether nfcapd or flow-capture is still writing a file.
pub(crate) fn is_unfinished(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(b"nfcapd.current")
        || matches!(name, [b't', b'm', b'p', b'-', b'v', b'0'..=b'9', ..])
}

/// The files at or below `path`. In a folder, archives and the files that are still being written
/// are left alone. `-` is standard input.
pub(crate) fn files(path: &Path) -> Vec<Result<PathBuf, Error>> {
    let path = if path == "-" { Path::new("/dev/stdin") } else { path };
    let mut archives = HashMap::new();
    let mut is_left = |file: &PathBuf| {
        let folder = file.parent().unwrap_or(path);
        let in_archive = || {
            let found = is_archive(folder);
            if found {
                complain(format_args!("{}: passed over, as it is an archive", folder.display()));
            }
            found
        };
        file != path
            && (is_unfinished(file)
                || *archives.entry(folder.to_owned()).or_insert_with(in_archive))
    };
    formats::files(path).into_iter().filter(|file| !file.as_ref().is_ok_and(&mut is_left)).collect()
}

/// The files of a list, in its order.
pub(crate) struct Inputs<P: Preparation> {
    waiting: std::vec::IntoIter<Result<PathBuf, Error>>,
    open: VecDeque<Input<P>>,
    options: ReadOptions,
}

/// The batches of one file, each with the bytes of the file that have been read so far.
/// An error is the last item.
pub(crate) struct Input<P: Preparation> {
    items: Receiver<Result<(P::Output, u64), Error>>,
    reader: Option<thread::JoinHandle<Option<(Format, LastLine)>>>,
    outcome: Option<(Format, LastLine)>,
}

impl<P: Preparation> Inputs<P> {
    pub(crate) fn new(files: Vec<Result<PathBuf, Error>>, options: ReadOptions) -> Inputs<P> {
        Inputs { waiting: files.into_iter(), open: VecDeque::new(), options }
    }
}

impl<P: Preparation> Iterator for Inputs<P> {
    type Item = Input<P>;

    fn next(&mut self) -> Option<Input<P>> {
        let room = rayon::current_num_threads().clamp(2, MAX_OPEN) - self.open.len();
        let start = |file| Input::start(file, self.options.clone());
        self.open.extend(self.waiting.by_ref().take(room).map(start));
        self.open.pop_front()
    }
}

impl<P: Preparation> Input<P> {
    fn start(file: Result<PathBuf, Error>, options: ReadOptions) -> Input<P> {
        let (sender, items) = sync_channel(P::READ_AHEAD);
        let read = move || {
            let opened = file.and_then(|path| Ok((Reader::open_with(&path, &options)?, path)));
            let (mut reader, path) = opened.map_err(|error| sender.send(Err(error))).ok()?;
            let mut preparation = P::default();
            while let Some(batch) = reader.next() {
                let item = batch.map(|batch| (preparation.prepare(batch), reader.bytes_read()));
                if sender.send(item).is_err() {
                    break;
                }
            }
            for warning in reader.warnings() {
                complain(format_args!("{}: {warning}", path.display()));
            }
            Some((reader.format(), reader.last_line()))
        };
        Input { items, reader: Some(thread::spawn(read)), outcome: None }
    }

    /// What the file was read as, once all its batches have been taken.
    pub(crate) fn format(&self) -> Option<Format> {
        self.outcome.map(|(format, _)| format)
    }

    /// How it ended, once all its batches have been taken.
    pub(crate) fn last_line(&self) -> LastLine {
        self.outcome.map_or(LastLine::Whole, |(_, last_line)| last_line)
    }
}

impl<P: Preparation> Iterator for Input<P> {
    type Item = Result<(P::Output, u64), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.items.recv().ok();
        // A reader that died must not pass for one that reached the end of its file.
        if let Some(reader) = self.reader.take_if(|_| item.is_none()) {
            self.outcome = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        item
    }
}
