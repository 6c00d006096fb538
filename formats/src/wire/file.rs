//! Files of messages: IPFIX files (RFC 5655), and captures of exporters' datagrams.

use std::io::{BufReader, Read};
use std::net::{Ipv4Addr, SocketAddr};

use flow::Batch;

use super::header::IPFIX_HEADER;
use super::{Decoder, ExporterStats, Protocol, Settings, Transport, WireError, ipfix_message_len};
use crate::capture::{Frames, Udp};
use crate::error::{Cause, FormatProblem};
use crate::input::Input;
use crate::{Format, decoder};

const SHOWN_GUESSES: usize = 16;

/// An IPFIX file that cannot be followed any further.
#[derive(Debug, thiserror::Error)]
#[error("byte {at}: {fault}")]
pub(crate) struct Problem {
    at: u64,
    fault: WireError,
}

impl FormatProblem for Problem {}

enum Source {
    Ipfix { input: BufReader<Input>, at: u64 },
    Capture(Box<Udp>),
}

pub(crate) struct Messages {
    source: Source,
    decoder: Decoder,
    message: Vec<u8>,
    /// How the file ended. The flows before an error are given out first.
    end: Option<Result<(), Cause>>,
    first_fault: Option<WireError>,
    /// UDP datagrams of other protocols.
    foreign: u64,
}

impl Messages {
    pub(crate) fn ipfix(input: Input, settings: &Settings) -> Messages {
        Messages::new(
            Source::Ipfix { input: BufReader::with_capacity(1 << 16, input), at: 0 },
            settings,
        )
    }

    pub(crate) fn capture(frames: Frames, settings: &Settings) -> Messages {
        Messages::new(Source::Capture(Box::new(Udp::new(frames))), settings)
    }

    fn new(source: Source, settings: &Settings) -> Messages {
        let (decoder, message) = (Decoder::new(settings.clone()), Vec::new());
        Messages { source, decoder, message, end: None, first_fault: None, foreign: 0 }
    }

    /// Decodes the next message, and says whether there was one.
    fn advance(&mut self) -> Result<bool, Cause> {
        let outcome = match &mut self.source {
            Source::Ipfix { input, at } => {
                if !read_message(input, *at, &mut self.message)? {
                    return Ok(false);
                }
                *at += self.message.len() as u64;
                // A file is one session, from nobody, at no time.
                let nobody = SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0));
                self.decoder.decode(&self.message, nobody, Transport::Tcp, 0)
            }
            Source::Capture(udp) => {
                let Some(datagram) = udp.next()? else { return Ok(false) };
                if Protocol::of(&datagram.payload).is_err() {
                    self.foreign += 1;
                    return Ok(true);
                }
                let (payload, from) = (&datagram.payload, datagram.from);
                self.decoder.decode(payload, from, Transport::Udp, datagram.time_ms)
            }
        };
        self.first_fault = self.first_fault.or(outcome.err());
        Ok(true)
    }
}

/// Says whether there was another message.
fn read_message(input: &mut impl Read, at: u64, message: &mut Vec<u8>) -> Result<bool, Cause> {
    message.clear();
    if input.take(IPFIX_HEADER as u64).read_to_end(message)? == 0 {
        return Ok(false);
    }
    let length = ipfix_message_len(message).map_err(|fault| Problem { at, fault })?;
    input.take(length.map_or(0, |all| all - IPFIX_HEADER) as u64).read_to_end(message)?;
    if length != Some(message.len()) {
        return Err(Problem { at, fault: WireError::Cut("the IPFIX message") }.into());
    }
    Ok(true)
}

impl decoder::Decoder for Messages {
    fn format(&self) -> Format {
        match self.source {
            Source::Ipfix { .. } => Format::Ipfix,
            Source::Capture(_) => Format::CapturedExports,
        }
    }

    fn next_batch(&mut self) -> Result<Option<Batch>, Cause> {
        while self.end.is_none() && !self.decoder.is_full() {
            self.end = match self.advance() {
                Ok(true) => None,
                last => Some(last.map(drop)),
            };
        }
        match self.decoder.rows() {
            0 => self.end.take().unwrap_or(Ok(())).map(|()| None),
            _ => Ok(Some(self.decoder.take())),
        }
    }

    fn warnings(&self) -> Vec<String> {
        let exporters = self.decoder.exporters();
        let sum = |count: fn(&ExporterStats) -> u64| exporters.iter().map(count).sum::<u64>();
        let (cut, unfinished, not_udp, of_frames) = match &self.source {
            Source::Capture(udp) => (udp.cut(), udp.unfinished(), udp.others(), udp.warnings()),
            Source::Ipfix { .. } => (0, 0, 0, Vec::new()),
        };
        let first = self.first_fault.map(|fault| format!(" (the first: {fault})"));
        let counts = [
            (sum(|stats| stats.malformed), "malformed messages", first.unwrap_or_default()),
            (cut, "datagrams cut by the capture's snap length", String::new()),
            (unfinished, "datagrams with missing IP fragments", String::new()),
            (
                self.foreign + not_udp,
                "IP packets that are not NetFlow, IPFIX or sFlow over UDP",
                " (`--pcap packets` turns packets into flows)".into(),
            ),
            (
                sum(|stats| stats.sets_held + stats.sets_dropped),
                "sets whose template never came",
                String::new(),
            ),
            (
                sum(|stats| stats.values_dropped),
                "values beyond the limit on columns",
                String::new(),
            ),
            (self.decoder.refused(), "datagrams beyond the limit on exporters", String::new()),
        ];
        let found = counts.into_iter().filter(|(count, ..)| *count > 0);
        found
            .map(|(count, what, detail)| format!("{what}: {count}{detail}"))
            .chain(of_frames)
            .chain(exporters.iter().flat_map(guesses).take(SHOWN_GUESSES))
            .collect()
    }
}

/// A line for each guess about an exporter.
fn guesses(stats: &ExporterStats) -> impl Iterator<Item = String> {
    let (of, network) = match stats.address {
        address if address.is_unspecified() => (String::new(), String::new()),
        address => (format!(" for {address}"), format!("{address}=")),
    };
    stats.guesses.iter().map(move |guess| {
        format!("guessed{of}: {guess}; --assume {network}{} overrides it", guess.opposite())
    })
}
