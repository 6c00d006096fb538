//! All that is remembered about one exporter.

use std::net::IpAddr;
use std::sync::Arc;

use super::assumption::Assumptions;
use super::counters::PostCounterVotes;
use super::facts::Facts;
use super::header::{Header, Scope};
use super::held::Held;
use super::known::{Known, Weigh};
use super::sequence::{Advance, Sequence};
use super::template::{Definition, FIRST_ID, Purpose, Template};
use super::{ExporterStats, Limits, Protocol, Settings, WireError};

/// Marks a template id that a connection has withdrawn, or with `ALL` that it withdrew them all.
pub(super) struct Withdrawn;
pub(super) const ALL: u16 = 0;

impl Weigh for Withdrawn {}

pub(super) struct Exporter {
    pub(super) stats: ExporterStats,
    pub(super) forced_rate: Option<u32>,
    pub(super) assumptions: Assumptions,
    pub(super) votes: PostCounterVotes,
    pub(super) templates: Known<(Scope, u16), Arc<Template>>,
    pub(super) withdrawn: Known<(Scope, u16), Withdrawn>,
    pub(super) facts: Facts,
    pub(super) held: Held,
    sequences: Known<Scope, Sequence>,
    /// Something that is saved has changed since the decoder last looked.
    pub(super) has_news: bool,
}

impl Exporter {
    pub(super) fn new(address: IpAddr, settings: &Settings) -> Exporter {
        let mut exporter = Exporter {
            stats: ExporterStats::new(address),
            forced_rate: None,
            assumptions: Assumptions::default(),
            votes: PostCounterVotes::default(),
            templates: Known::default(),
            withdrawn: Known::default(),
            facts: Facts::default(),
            held: Held::default(),
            sequences: Known::default(),
            has_news: false,
        };
        exporter.apply(settings);
        exporter
    }

    /// Takes over what the operator has said of this exporter.
    pub(super) fn apply(&mut self, settings: &Settings) {
        self.forced_rate = settings.forced_rate(self.stats.address);
        self.assumptions.set_given(settings.assumptions_of(self.stats.address));
    }

    pub(super) fn report(&self) -> ExporterStats {
        let (templates, sets_held) = (self.templates.keys() as u64, self.held.len() as u64);
        ExporterStats {
            templates,
            sets_held,
            guesses: self.assumptions.guesses(),
            ..self.stats.clone()
        }
    }

    pub(super) fn note(&mut self, header: &Header) {
        let protocol = header.scope.protocol;
        if let Err(at) = self.stats.protocols.binary_search(&protocol) {
            self.stats.protocols.insert(at, protocol);
        }
        if protocol != Protocol::Sflow5 {
            let skew = header.export_ms.wrapping_sub(header.received_ms) as i64;
            self.stats.clock_skew_ms = Some(skew);
        }
    }

    pub(super) fn follow(&mut self, header: &Header, advance: Advance) {
        match self.sequences.own(&header.scope, header.port) {
            Some(sequence) => sequence.follow(header, advance, &mut self.stats),
            None => self.sequences.put(header.scope, header.port, Sequence::new(header, advance)),
        }
    }

    /// Learns a template, and says whether its id had none before.
    pub(super) fn define(
        &mut self,
        key: (Scope, u16),
        port: u16,
        definition: Definition,
        limits: &Limits,
    ) -> Result<bool, WireError> {
        let ((scope, id), fields) = (key, definition.specs.len());
        let known = self.templates.get(&key, port).cloned();
        let was_missing = known.is_none();
        let template = match known {
            _ if id < FIRST_ID => Err(WireError::Invalid("a template id below 256")),
            Some(known) if known.definition == definition => Ok(known),
            _ => {
                let template = match fields > limits.fields {
                    true => Err(WireError::TooManyFields { id, fields }),
                    false => Template::compile(definition).map(Arc::new),
                };
                self.has_news |= scope.session.is_none() && (template.is_ok() || !was_missing);
                template
            }
        };
        // The old template would misread the data of one that was refused.
        let template = template.inspect_err(|_| self.templates.remove(&key))?;
        if let Purpose::Flows(plan) = &template.purpose {
            self.facts.note_template(scope.domain, id, port, plan.names_sampler());
        }
        self.templates.put(key, port, template);
        if self.templates.len() > limits.templates {
            self.stats.evicted += self.templates.shed() as u64;
        }
        Ok(was_missing)
    }

    /// Forgets one template of a connection, or with an id below 256 all of one kind.
    pub(super) fn withdraw(&mut self, header: &Header, id: u16, is_options: bool) {
        if id < FIRST_ID {
            self.templates.retain(|(scope, _), template| {
                *scope != header.scope || template.definition.is_options != is_options
            });
        } else {
            self.templates.remove(&(header.scope, id));
        }
        let id = if id < FIRST_ID { ALL } else { id };
        self.withdrawn.put((header.scope, id), header.port, Withdrawn);
    }

    pub(super) fn end_session(&mut self, port: u16) {
        let stays = |scope: &Scope| scope.session != Some(port);
        self.templates.retain(|(scope, _), _| stays(scope));
        self.withdrawn.retain(|(scope, _), _| stays(scope));
        self.sequences.retain(|scope, _| stays(scope));
        let orphans = self.held.extract(|set| (!stays(&set.header.scope)).then_some(()));
        self.stats.sets_dropped += orphans.len() as u64;
    }

    fn tables(&self) -> [usize; 4] {
        let Exporter { templates, facts, sequences, withdrawn, .. } = self;
        [templates.bytes(), facts.known.bytes(), sequences.bytes(), withdrawn.bytes()]
    }

    pub(super) fn knowledge_bytes(&self) -> usize {
        self.tables().iter().sum()
    }

    /// Forgets part of its largest table.
    pub(super) fn shed(&mut self) {
        let tables = self.tables();
        self.stats.evicted += match (0..tables.len()).max_by_key(|&at| tables[at]) {
            Some(0) => self.templates.shed(),
            Some(1) => self.facts.known.shed(),
            Some(2) => self.sequences.shed(),
            _ => self.withdrawn.shed(),
        } as u64;
    }
}
