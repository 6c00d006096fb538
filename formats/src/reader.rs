//! One file of any known format, batch by batch.

use std::fmt;
use std::iter::FusedIterator;
use std::path::{Path, PathBuf};

use flow::Batch;

use crate::decoder::Decoder;
use crate::error::Cause;
use crate::family::Family;
use crate::input::{Input, Position};
use crate::wire::file::Messages;
use crate::{Error, Format, LastLine, Metering, Pcap, TextOptions, Wrapper, nfcapd, text, wire};

/// How to read files whose content does not say it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// What to take from a packet capture. Without it, the first packets decide.
    pub pcap: Option<Pcap>,
    /// How to read CSV, JSON and their kin.
    pub text: TextOptions,
    /// What may be around a file, beside gzip, zstd, bzip2 and xz.
    pub wrappers: Vec<Wrapper>,
    /// How packets are turned into flows.
    pub metering: Metering,
    /// How the messages of exporters are decoded.
    pub exports: wire::Settings,
    /// Whether to take what is sound of a cut or damaged file, and to warn of the rest. A file
    /// that has no sound flow is still an error.
    pub salvage: bool,
}

/// The flows of one file, in the file's order, in batches of 1 to 65,536 rows.
///
/// Damage may come to light after good batches; nothing follows an error. The blocks of an nfcapd
/// file are decoded on the current rayon pool, or on eight threads of their own if it is larger.
pub struct Reader {
    path: PathBuf,
    format: Format,
    position: Position,
    decoder: Option<Box<dyn Decoder>>,
    warnings: Vec<String>,
    last_line: LastLine,
    salvages: bool,
    flows: u64,
}

impl Reader {
    /// Opens a file, recognises its format and checks its header.
    pub fn open(path: &Path) -> Result<Reader, Error> {
        Reader::open_with(path, &ReadOptions::default())
    }

    /// [`Reader::open`] with options.
    pub fn open_with(path: &Path, options: &ReadOptions) -> Result<Reader, Error> {
        Reader::recognise(path, options).map_err(|cause| Error::new(path, cause))
    }

    fn recognise(path: &Path, options: &ReadOptions) -> Result<Reader, Cause> {
        let input = Input::open_within(path, &options.wrappers)?;
        let position = input.position().clone();
        let decoder: Box<dyn Decoder> = match Family::of(input.head())? {
            Family::Nfcapd => Box::new(nfcapd::Nfcapd::open(input, options.salvage)?),
            Family::Text => Box::new(text::Text::open(input, &options.text, options.salvage)?),
            #[cfg(feature = "arrow")]
            Family::Columnar(format) => crate::columnar::open(input, format, &options.text)?,
            #[cfg(not(feature = "arrow"))]
            Family::Columnar(format) => return Err(Cause::NotBuilt(format)),
            Family::Ipfix => Box::new(Messages::ipfix(input, &options.exports)),
            Family::Capture => crate::capture::decoder(input, options)?,
            Family::FlowTools => Box::new(crate::flow_tools::FlowTools::open(input)?),
        };
        Ok(Reader {
            path: path.into(),
            format: decoder.format(),
            position,
            decoder: Some(decoder),
            warnings: Vec::new(),
            last_line: LastLine::Whole,
            salvages: options.salvage,
            flows: 0,
        })
    }

    /// The format of the file.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How much of the file has been read: its whole length once all batches have been taken.
    pub fn bytes_read(&self) -> u64 {
        self.position.get()
    }

    /// Once all batches have been taken, one line for each kind of thing that was passed over
    /// or assumed, such as malformed datagrams and skipped rows.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    /// Once all batches have been taken, how a text ended.
    pub fn last_line(&self) -> LastLine {
        self.last_line
    }
}

impl Iterator for Reader {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.decoder.as_mut()?.next_batch();
        if let Ok(Some(batch)) = next {
            self.flows += batch.rows() as u64;
            return Some(Ok(batch));
        }
        let decoder = self.decoder.take()?;
        self.warnings = decoder.warnings();
        self.last_line = decoder.last_line();
        let cause = next.err()?;
        if self.salvages && self.flows > 0 {
            self.warnings
                .push(format!("salvaged {} flows, and left the rest: {cause}", self.flows));
            return None;
        }
        Some(Err(Error::new(&self.path, cause)))
    }
}

impl FusedIterator for Reader {}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Reader { path, format, .. } = self;
        f.debug_struct("Reader").field("path", path).field("format", format).finish_non_exhaustive()
    }
}
