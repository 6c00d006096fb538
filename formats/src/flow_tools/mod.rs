//! The binary files of flow-tools: a header, then records of one size, in zlib or not.

mod header;
mod layout;

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::ZlibDecoder;
use flow::Batch;

use self::header::Header;
use self::layout::Layout;
use crate::Format;
use crate::decoder::Decoder;
use crate::error::{Cause, FormatProblem};
use crate::input::Input;

const BATCH_ROWS: usize = 16_384;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error("the flow-tools header is cut short")]
    CutHeader,
    #[error("the flow-tools header is damaged: {0}")]
    Header(&'static str),
    #[error("flow-tools stream version {0} is not read, only 1 and 3")]
    Stream(u8),
    #[error("flow-tools records of NetFlow v{0} are not read, only those of v1, v5, v6 and v7")]
    Version(u32),
    #[error("the flow-tools file is cut or damaged after {flows} flows: {why}")]
    Damaged { flows: u64, why: String },
    #[error("more follows the flow-tools file after {0} flows; join such files with flow-cat")]
    Joined(u64),
}

impl FormatProblem for Problem {}

enum Body {
    Plain(BufReader<Input>),
    Zlib(Box<ZlibDecoder<BufReader<Input>>>),
}

pub(crate) struct FlowTools {
    body: Body,
    layout: Layout,
    announced: u64,
    flows: u64,
    records: Vec<u8>,
}

impl FlowTools {
    pub(crate) fn open(input: Input) -> Result<FlowTools, Cause> {
        let mut input = BufReader::with_capacity(1 << 16, input);
        let header = Header::read(&mut input)?;
        let body = match header.is_compressed() {
            true => Body::Zlib(Box::new(ZlibDecoder::new(input))),
            false => Body::Plain(input),
        };
        let (layout, announced) = (Layout::of(&header)?, header.announced());
        Ok(FlowTools { body, layout, announced, flows: 0, records: Vec::new() })
    }

    /// Fills `records`, and says whether bytes are left behind the end of the compressed data.
    fn fill(&mut self) -> io::Result<bool> {
        self.records.clear();
        let most = (BATCH_ROWS * self.layout.size) as u64;
        match &mut self.body {
            Body::Plain(input) => input.take(most).read_to_end(&mut self.records).map(|_| false),
            Body::Zlib(input) => Ok(input.take(most).read_to_end(&mut self.records)? == 0
                && !input.get_mut().fill_buf()?.is_empty()),
        }
    }
}

impl Decoder for FlowTools {
    fn format(&self) -> Format {
        Format::FlowTools(self.layout.version)
    }

    fn next_batch(&mut self) -> Result<Option<Batch>, Cause> {
        let filled = self.fill();
        let records = self.records.chunks_exact(self.layout.size);
        // As a record's time, a header would be in 1970, 1971 or 2080.
        if let Some(at) = records.clone().position(header::starts) {
            return Err(Problem::Joined(self.flows + at as u64).into());
        }
        self.flows += records.len() as u64;
        let why = match filled {
            Err(error) => error.to_string(),
            Ok(true) => return Err(Problem::Joined(self.flows).into()),
            _ if !records.remainder().is_empty() => "the last record is not whole".into(),
            _ if !self.records.is_empty() => return Ok(Some(self.layout.decode(&self.records))),
            _ if self.flows < self.announced => format!("its header counts {}", self.announced),
            _ => return Ok(None),
        };
        Err(Problem::Damaged { flows: self.flows, why }.into())
    }
}
