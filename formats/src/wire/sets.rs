//! The sets of a NetFlow v9 or IPFIX message.

use std::collections::VecDeque;
use std::sync::Arc;

use super::counters::OpenFlows;
use super::exporter::{ALL, Exporter};
use super::facts::View;
use super::header::{Bytes, Header, is_zero};
use super::held::OwnedSet;
use super::output::Output;
use super::plan::Run;
use super::sequence::Advance;
use super::template::{Definition, FIRST_ID, Purpose, Template};
use super::{Limits, Protocol, WireError};

const SET_HEADER: usize = 4;

/// The records of a data set, not yet cut apart.
#[derive(Clone, Copy)]
pub(super) struct Set<'a> {
    pub(super) header: &'a Header,
    pub(super) id: u16,
    pub(super) bytes: &'a [u8],
}

/// Where flows go.
pub(super) struct Sink {
    pub(super) out: Output,
    /// Sets for which the batch had no room. They stay in their wire form, which can be a
    /// thousand times smaller than their rows.
    pub(super) backlog: VecDeque<(Arc<Template>, OwnedSet)>,
    pub(super) readings: Vec<super::PortReading>,
    open_flows: OpenFlows,
    scratch: Vec<u8>,
}

impl Sink {
    pub(super) fn new(limits: &Limits) -> Sink {
        Sink {
            out: Output::new(limits),
            backlog: VecDeque::new(),
            readings: Vec::new(),
            open_flows: OpenFlows::new(limits.open_flows),
            scratch: Vec::new(),
        }
    }

    /// Decodes a data set. Returns the number of its records, and whether the last is cut.
    pub(super) fn data(
        &mut self,
        template: &Arc<Template>,
        set: Set<'_>,
        exporter: &mut Exporter,
    ) -> (usize, bool) {
        let (count, is_cut, rest) = self.part(template, set, exporter);
        let Some(rest) = rest else { return (count, is_cut) };
        let later = template.layout.split(rest.as_set().bytes, usize::MAX, &mut self.scratch);
        let outcome = (count + later.records.len(), later.is_cut);
        self.backlog.push_back((template.clone(), rest));
        outcome
    }

    /// [`Sink::data`] for as many records as the batch has room for. Also returns the others.
    pub(super) fn part(
        &mut self,
        template: &Template,
        set: Set<'_>,
        exporter: &mut Exporter,
    ) -> (usize, bool, Option<OwnedSet>) {
        let Exporter { facts, stats, forced_rate, assumptions, votes, has_news, .. } = exporter;
        let most = match &template.purpose {
            Purpose::Flows(plan) => self.out.room(plan.width(View { facts, header: set.header })),
            Purpose::Options(_) => usize::MAX,
        };
        let split = template.layout.split(set.bytes, most, &mut self.scratch);
        match &template.purpose {
            Purpose::Flows(plan) => {
                let facts = View { facts, header: set.header };
                let run = Run {
                    template: set.id,
                    facts,
                    forced_rate: *forced_rate,
                    stats,
                    assumptions,
                    votes,
                    open_flows: &mut self.open_flows,
                };
                plan.run(split.records, run, &mut self.out);
            }
            Purpose::Options(options) => {
                for record in split.records.iter() {
                    *has_news |= options.learn(record, set.header, facts, assumptions);
                }
            }
        }
        let rest = split.rest.map(|bytes| OwnedSet::new(Set { bytes, ..set }));
        (split.records.len(), split.is_cut, rest)
    }
}

/// One message being decoded.
pub(super) struct Message<'a> {
    header: &'a Header,
    exporter: &'a mut Exporter,
    sink: &'a mut Sink,
    limits: &'a Limits,
    advance: Advance,
    has_new_template: bool,
}

impl Message<'_> {
    /// Decodes every set that can be found, and returns the first fault.
    pub(super) fn decode(
        header: &Header,
        body: &[u8],
        exporter: &mut Exporter,
        sink: &mut Sink,
        limits: &Limits,
    ) -> Result<(), WireError> {
        let advance = Advance::default();
        let mut message =
            Message { header, exporter, sink, limits, advance, has_new_template: false };
        let outcome = message.sets(body);
        if message.has_new_template {
            message.release();
        }
        let advance = match header.scope.protocol {
            Protocol::Ipfix => {
                let is_whole = outcome.is_ok() && header.length == Some(body.len());
                Advance { uncertain: message.advance.uncertain || !is_whole, ..message.advance }
            }
            _ => Advance::DATAGRAM,
        };
        exporter.follow(header, advance);
        outcome
    }

    fn sets(&mut self, body: &[u8]) -> Result<(), WireError> {
        let (mut body, mut outcome) = (Bytes::new(body, "a set"), Ok(()));
        // Some firewalls fill their datagrams up with zeros.
        while body.rest().len() >= SET_HEADER && !is_zero(body.rest()) {
            let (id, length) = (body.u16()?, usize::from(body.u16()?));
            let bytes = (length.checked_sub(SET_HEADER))
                .ok_or(WireError::Invalid("the length of a set"))
                .and_then(|length| body.take(length));
            let bytes = bytes.map_err(|fault| outcome.err().unwrap_or(fault))?;
            outcome = outcome.and(match (self.header.scope.protocol, id) {
                (Protocol::Netflow9, 0) | (Protocol::Ipfix, 2) => self.templates(bytes, false),
                (Protocol::Netflow9, 1) | (Protocol::Ipfix, 3) => self.templates(bytes, true),
                (_, FIRST_ID..) => self.data(Set { header: self.header, id, bytes }),
                // Reserved for future kinds of sets.
                _ => Ok(()),
            });
        }
        outcome
    }

    fn templates(&mut self, set: &[u8], is_options: bool) -> Result<(), WireError> {
        let Header { scope, port, .. } = *self.header;
        let (mut set, mut outcome) = (Bytes::new(set, "a template"), Ok(()));
        while let Some((id, definition)) = Definition::parse(&mut set, scope.protocol, is_options)?
        {
            self.advance.templates += 1;
            if !definition.specs.is_empty() {
                let defined = self.exporter.define((scope, id), port, definition, self.limits);
                self.has_new_template |= defined == Ok(true);
                outcome = outcome.and(defined.map(drop));
            } else if scope.session.is_some() && matches!(id, 2 | 3 | FIRST_ID..) {
                // Over UDP it could overtake data, so RFC 7011 has it ignored there.
                self.exporter.withdraw(self.header, id, is_options);
            }
        }
        outcome
    }

    fn data(&mut self, set: Set<'_>) -> Result<(), WireError> {
        let Header { scope, port, .. } = *self.header;
        let Some(template) = self.exporter.templates.touch(&(scope, set.id), port).cloned() else {
            self.advance.uncertain = true;
            // The next template with a withdrawn id will describe other data.
            let is_withdrawn = |id| self.exporter.withdrawn.get(&(scope, id), port).is_some();
            if is_withdrawn(set.id) || is_withdrawn(ALL) {
                self.exporter.stats.sets_dropped += 1;
            } else {
                self.exporter.held.push(OwnedSet::new(set));
            }
            return Ok(());
        };
        let (count, is_cut) = self.sink.data(&template, set, self.exporter);
        self.advance.units += count as u32;
        if template.definition.is_options {
            self.advance.optional += count as u32;
        }
        if is_cut { Err(WireError::Cut("a record")) } else { Ok(()) }
    }

    /// Decodes the held sets that now have a template. It waits for the end of the message and
    /// takes options first, so that the flows get their rates.
    fn release(&mut self) {
        let Exporter { held, templates, .. } = &mut *self.exporter;
        let mut ready = held
            .extract(|set| templates.get(&(set.header.scope, set.id), set.header.port).cloned());
        ready.sort_by_key(|(template, _)| !template.definition.is_options);
        for (template, set) in ready {
            let (_, is_cut) = self.sink.data(&template, set.as_set(), self.exporter);
            self.exporter.stats.malformed += u64::from(is_cut);
        }
    }
}
