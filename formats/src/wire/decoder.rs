//! Messages of any protocol from any exporter, into one batch.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use ahash::AHashMap;
use flow::{Batch, Prefix};

use super::exporter::Exporter;
use super::header::Header;
use super::output::SWEEP_MS;
use super::sets::{Message, Sink};
use super::{
    Assumption, ExporterStats, PortReading, Protocol, Settings, Transport, WireError, saved, sflow,
    v5,
};

/// An exporter that has announced templates or sent data, but no flow yet, keeps its place while it
/// is heard at least this often.
const NEWCOMER_IDLE_MS: u64 = 2 * 60_000;

/// Decodes messages into a batch, and remembers what their exporters announce.
///
/// Its memory stays within its [`Limits`](super::Limits) as long as the caller takes the batch
/// whenever it [is full](Decoder::is_full).
pub struct Decoder {
    settings: Settings,
    exporters: AHashMap<IpAddr, Exporter>,
    sink: Sink,
    /// The sums over all exporters.
    knowledge_bytes: usize,
    held_bytes: usize,
    knowledge_version: u64,
    refused: u64,
    exporters_evicted: u64,
    /// When the first message came. Restored exporters count as heard then.
    started_ms: Option<u64>,
    expired_ms: u64,
    evicted_ms: Option<u64>,
}

impl Decoder {
    /// A decoder that knows no exporter.
    pub fn new(settings: Settings) -> Decoder {
        Decoder {
            sink: Sink::new(&settings.limits),
            settings,
            exporters: AHashMap::new(),
            knowledge_bytes: 0,
            held_bytes: 0,
            knowledge_version: 0,
            refused: 0,
            exporters_evicted: 0,
            started_ms: None,
            expired_ms: 0,
            evicted_ms: None,
        }
    }

    /// Decodes one datagram, or one whole IPFIX message from TCP. An error is also counted for
    /// the exporter, and the flows that could be read are kept.
    ///
    /// An unspecified address in `from` leaves `exporter` absent, and a time of 0 `received_ms`.
    pub fn decode(
        &mut self,
        message: &[u8],
        from: SocketAddr,
        transport: Transport,
        received_ms: u64,
    ) -> Result<(), WireError> {
        self.started_ms.get_or_insert(received_ms);
        self.expire(received_ms);
        let parse = |message| Header::parse(message, from, transport, received_ms);
        let mut next = parse(message);
        let address = next.map_or(from.ip().to_canonical(), |(header, _)| header.exporter);
        if !self.exporters.contains_key(&address) && !self.make_room(received_ms) {
            self.refused += 1;
            return Err(WireError::TooManyExporters);
        }
        self.update(address, |exporter, sink, settings| {
            exporter.stats.datagrams += 1;
            exporter.stats.last_seen_ms = received_ms;
            let outcome = loop {
                match next.and_then(|(header, body)| one(&header, body, exporter, sink, settings)) {
                    // A relay may put several IPFIX messages into one datagram.
                    Ok(rest @ [0, 10, ..]) => next = parse(rest),
                    outcome => break outcome.map(drop),
                }
            };
            exporter.stats.malformed += u64::from(outcome.is_err());
            outcome
        })
    }

    /// Forgets the templates of a TCP connection that has closed.
    pub fn end_session(&mut self, from: SocketAddr) {
        let address = from.ip().to_canonical();
        if self.exporters.contains_key(&address) {
            self.update(address, |exporter, _, _| exporter.end_session(from.port()));
        }
    }

    /// The number of flows that [`Decoder::take`] would give.
    pub fn rows(&self) -> usize {
        self.sink.out.rows()
    }

    /// Whether the batch should be taken before the next message: it has about 65,536 rows or
    /// 32 MiB.
    pub fn is_full(&self) -> bool {
        self.sink.out.is_full() || !self.sink.backlog.is_empty()
    }

    /// Takes the batch. Flows for which it had no room, as when a template releases much held
    /// data, start the next one: to get all, take until [`Decoder::rows`] is 0.
    pub fn take(&mut self) -> Batch {
        let batch = self.sink.out.take();
        while let Some((template, set)) = self.sink.backlog.pop_front() {
            let address = set.header.exporter;
            let mut evicted = None;
            let exporter = match self.exporters.get_mut(&address) {
                Some(exporter) => exporter,
                None => evicted.insert(Exporter::new(address, &self.settings)),
            };
            if let (_, _, Some(rest)) = self.sink.part(&template, set.as_set(), exporter) {
                self.sink.backlog.push_front((template, rest));
                break;
            }
        }
        batch
    }

    /// Takes the readings of interface counters that sFlow agents have sent, oldest first. At most
    /// 65,536 are kept between two calls.
    pub fn take_port_readings(&mut self) -> Vec<PortReading> {
        std::mem::take(&mut self.sink.readings)
    }

    /// Gives a batch back when it is no longer needed, so that the next one reuses its memory.
    /// That is optional, but memory fresh from the system can cost more than the decoding.
    pub fn recycle(&mut self, batch: Batch) {
        self.sink.out.recycle(batch);
    }

    /// The counts of every exporter that has sent something, by address.
    pub fn exporters(&self) -> Vec<ExporterStats> {
        let heard = self.exporters.values().filter(|exporter| exporter.stats.datagrams > 0);
        let mut all: Vec<_> = heard.map(Exporter::report).collect();
        all.sort_by_key(|stats| stats.address);
        all
    }

    /// How many messages were refused because there was no room for their exporter.
    pub fn refused(&self) -> u64 {
        self.refused
    }

    /// How many exporters have been forgotten to make room for others.
    pub fn exporters_evicted(&self) -> u64 {
        self.exporters_evicted
    }

    /// Replaces [`Settings::sampling`].
    pub fn set_sampling(&mut self, sampling: Vec<(Prefix, u32)>) {
        self.settings.sampling = sampling;
        self.exporters.values_mut().for_each(|exporter| exporter.apply(&self.settings));
    }

    /// Replaces [`Settings::assumptions`].
    pub fn set_assumptions(&mut self, assumptions: Vec<(Prefix, Assumption)>) {
        self.settings.assumptions = assumptions;
        self.exporters.values_mut().for_each(|exporter| exporter.apply(&self.settings));
    }

    /// Changes when there is something new to [save](Decoder::save), but not when an exporter
    /// merely repeats itself.
    pub fn knowledge_version(&self) -> u64 {
        self.knowledge_version
    }

    /// The templates, samplers, interface names and start times of all exporters, under a version
    /// and a checksum. Templates of TCP connections are left out, as they end with those.
    pub fn save(&self) -> Vec<u8> {
        saved::write(self.exporters.values())
    }

    /// Learns what another decoder saved, as far as the limits allow. Call it before the first
    /// message. After an error nothing has changed.
    pub fn restore(&mut self, saved: &[u8]) -> Result<(), WireError> {
        for knowledge in saved::read(saved)? {
            let address = knowledge.address;
            if self.exporters.contains_key(&address) || self.has_room() {
                self.update(address, |exporter, _, settings| {
                    knowledge.teach(exporter, &settings.limits);
                });
            }
        }
        Ok(())
    }

    /// Changes an exporter, which is added if need be, and then restores the limits.
    fn update<T>(
        &mut self,
        address: IpAddr,
        change: impl FnOnce(&mut Exporter, &mut Sink, &Settings) -> T,
    ) -> T {
        let Decoder { settings, exporters, sink, .. } = self;
        let limits = &settings.limits;
        let exporter = exporters.entry(address).or_insert_with(|| Exporter::new(address, settings));
        self.knowledge_bytes -= exporter.knowledge_bytes();
        self.held_bytes -= exporter.held.bytes();
        let outcome = change(exporter, sink, settings);

        let free = limits.held_bytes.saturating_sub(self.held_bytes);
        let share = free.min(limits.held_bytes_per_exporter);
        exporter.stats.sets_dropped += exporter.held.trim(share, |_| false);
        self.held_bytes += exporter.held.bytes();
        self.knowledge_bytes += exporter.knowledge_bytes();
        self.knowledge_version += u64::from(std::mem::take(&mut exporter.has_news));
        while self.knowledge_bytes > limits.knowledge_bytes
            && let Some(largest) = exporters.values_mut().max_by_key(|e| e.knowledge_bytes())
        {
            self.knowledge_bytes -= largest.knowledge_bytes();
            largest.shed();
            self.knowledge_bytes += largest.knowledge_bytes();
        }
        outcome
    }

    /// Gives up the sets that have waited too long for their template.
    fn expire(&mut self, now: u64) {
        if self.held_bytes == 0 || now.abs_diff(self.expired_ms) < SWEEP_MS {
            return;
        }
        (self.expired_ms, self.held_bytes) = (now, 0);
        let patience = self.settings.limits.held_ms;
        for Exporter { held, stats, .. } in self.exporters.values_mut() {
            stats.sets_dropped +=
                held.trim(usize::MAX, |header| now.saturating_sub(header.received_ms) > patience);
            self.held_bytes += held.bytes();
        }
    }

    fn has_room(&self) -> bool {
        self.exporters.len() < self.settings.limits.exporters
    }

    /// Whether one more exporter fits, if need be in place of those that send noise or nothing.
    fn make_room(&mut self, now: u64) -> bool {
        if !self.has_room() && self.evicted_ms.is_none_or(|then| now.abs_diff(then) >= SWEEP_MS) {
            self.evicted_ms = Some(now);
            let idle_ms = self.settings.limits.idle_ms;
            let started_ms = self.started_ms.unwrap_or(now);
            let is_idle = |Exporter { stats, .. }: &Exporter| match (stats.datagrams, stats.flows) {
                (0, _) => now.abs_diff(started_ms) >= idle_ms,
                (_, 0) => now.abs_diff(stats.last_seen_ms) >= idle_ms.min(NEWCOMER_IDLE_MS),
                _ => now.abs_diff(stats.last_seen_ms) >= idle_ms,
            };
            // Noise goes first, so that it costs no router its templates.
            self.evict(|exporter| {
                exporter.stats.flows == 0
                    && exporter.templates.len() == 0
                    && exporter.held.len() == 0
            });
            if !self.has_room() {
                self.evict(is_idle);
            }
        }
        self.has_room()
    }

    fn evict(&mut self, goes: impl Fn(&Exporter) -> bool) {
        for (_, exporter) in self.exporters.extract_if(|_, exporter| goes(exporter)) {
            self.knowledge_bytes -= exporter.knowledge_bytes();
            self.held_bytes -= exporter.held.bytes();
            self.exporters_evicted += 1;
        }
    }
}

/// Decodes one message, and returns what follows it.
fn one<'a>(
    header: &Header,
    body: &'a [u8],
    exporter: &mut Exporter,
    sink: &mut Sink,
    settings: &Settings,
) -> Result<&'a [u8], WireError> {
    exporter.note(header);
    let whole = body.split_at_checked(header.length.unwrap_or(body.len()));
    let body = whole.map_or(body, |(body, _)| body);
    let outcome = match header.scope.protocol {
        Protocol::Netflow5 => v5::decode(header, body, exporter, sink),
        Protocol::Sflow5 => {
            sflow::decode(header, body, exporter, &mut sink.out, &mut sink.readings)
        }
        _ => Message::decode(header, body, exporter, sink, &settings.limits),
    };
    let (_, rest) = whole.ok_or(WireError::Cut("the message"))?;
    outcome.map(|()| rest)
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct("Decoder");
        out.field("exporters", &self.exporters.len()).field("rows", &self.rows());
        out.finish_non_exhaustive()
    }
}
