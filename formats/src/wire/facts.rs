//! What options records tell: sampling rates, interface names, and when the exporter started.

use flow::Field;
use serde::{Deserialize, Serialize};

use super::assumption::Assumptions;
use super::elements::{self, Elements};
use super::header::Header;
use super::known::{Known, Weigh};
use super::records::{Cell, Record};
use super::sampling::Stated;

/// Names are cut to this, since each is copied into every flow of its interface.
pub(super) const LONGEST_NAME: usize = 128;
/// Exporters work out their start anew for every record, so it jitters by up to this.
const INIT_JITTER_MS: u64 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Subject {
    GeneralRate,
    TemplateRate(u16),
    InterfaceRate(u64),
    Sampler(u64),
    /// The rate for flows that name no sampler, as long as the samplers agree on one.
    SoleSampler,
    InterfaceName(u64),
    InitTime,
    /// A template whose flows name their sampler.
    NamingTemplate,
    InterfaceDescription(u64),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Fact {
    Rate(u32),
    SoleSampler { id: u64, rate: u32 },
    SamplersDiffer,
    Name(Vec<u8>),
    Time(u64),
    Template(u16),
}

impl Weigh for Fact {
    fn weight(&self) -> usize {
        if let Fact::Name(name) = self { name.len() } else { 0 }
    }
}

/// A subject within one domain, or for the domains that have said nothing about it.
pub(super) type Key = (Option<u32>, Subject);

#[derive(Default)]
pub(super) struct Facts {
    pub(super) known: Known<Key, Fact>,
    /// These spare most exporters a search for every flow.
    has_names: bool,
    has_descriptions: bool,
    has_interface_rates: bool,
}

impl Facts {
    /// Says whether the fact is news.
    pub(super) fn put(&mut self, key: Key, port: u16, fact: Fact) -> bool {
        self.has_names |= matches!(key.1, Subject::InterfaceName(_));
        self.has_descriptions |= matches!(key.1, Subject::InterfaceDescription(_));
        self.has_interface_rates |= matches!(key.1, Subject::InterfaceRate(_));
        let is_news = match (self.known.get(&key, port), &fact) {
            (Some(Fact::Time(old)), Fact::Time(new)) => old.abs_diff(*new) > INIT_JITTER_MS,
            (old, new) => old != Some(new),
        };
        self.known.put(key, port, fact);
        is_news
    }

    /// Notes whether the flows of a template that has just been defined name their sampler.
    pub(super) fn note_template(&mut self, domain: u32, id: u16, port: u16, names_sampler: bool) {
        for key in [Some(domain), None].map(|domain| (domain, Subject::NamingTemplate)) {
            if names_sampler {
                self.known.put(key, port, Fact::Template(id));
            } else if self.known.get(&key, port) == Some(&Fact::Template(id)) {
                self.known.remove(&key);
            }
        }
    }
}

/// The rate on which an exporter's samplers agree.
pub(super) struct SoleSampler {
    pub(super) rate: u32,
    /// Whether other templates name a sampler, which suggests that one that does not is unsampled.
    pub(super) is_named_by_others: bool,
}

/// The facts that hold for one message.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) facts: &'a Facts,
    pub(super) header: &'a Header,
}

impl<'a> View<'a> {
    fn get(self, subject: Subject) -> Option<&'a Fact> {
        let get = |domain| self.facts.known.get(&(domain, subject), self.header.port);
        get(Some(self.header.scope.domain)).or_else(|| get(None))
    }

    pub(super) fn rate(self, subject: Subject) -> Option<u32> {
        match *self.get(subject)? {
            Fact::Rate(rate) => Some(rate),
            _ => None,
        }
    }

    /// That of the message's domain or, if it has no samplers, that of all domains.
    pub(super) fn sole_sampler(self) -> Option<SoleSampler> {
        let get = |domain, subject| self.facts.known.get(&(domain, subject), self.header.port);
        let mut domains = [Some(self.header.scope.domain), None].into_iter();
        let announced = |domain| Some((domain, get(domain, Subject::SoleSampler)?));
        let (domain, &Fact::SoleSampler { rate, .. }) = domains.find_map(announced)? else {
            return None;
        };
        let is_named_by_others = get(domain, Subject::NamingTemplate).is_some();
        Some(SoleSampler { rate, is_named_by_others })
    }

    /// The value of a field that has the name or the description of an interface.
    pub(super) fn name(self, field: Field, interface: u64) -> Option<&'a [u8]> {
        let subject = match is_description(field) {
            true => Subject::InterfaceDescription(interface),
            false => Subject::InterfaceName(interface),
        };
        let Fact::Name(name) = self.get(subject)? else { return None };
        Some(name)
    }

    pub(super) fn init_ms(self) -> Option<u64> {
        let Fact::Time(time) = self.get(Subject::InitTime)? else { return None };
        Some(*time)
    }

    /// Whether any interface has a value for such a field.
    pub(super) fn has_names(self, field: Field) -> bool {
        if is_description(field) { self.facts.has_descriptions } else { self.facts.has_names }
    }

    pub(super) fn has_interface_rates(self) -> bool {
        self.facts.has_interface_rates
    }
}

fn is_description(field: Field) -> bool {
    matches!(field, Field::IN_IF_DESCRIPTION | Field::OUT_IF_DESCRIPTION)
}

/// Where the records of an options template have what we use.
pub(super) struct Options {
    stated: Stated,
    sampler: Option<Cell>,
    interface: Option<Cell>,
    template: Option<Cell>,
    domain: Option<Cell>,
    is_for_all_domains: bool,
    names: [Option<Cell>; 2],
    init: Option<Cell>,
}

impl Options {
    pub(super) fn compile(mut elements: Elements) -> Options {
        let description = elements.peek_element(elements::INTERFACE_DESCRIPTION);
        // Of a v9 scope and a field for the interface, the field comes last and is the index.
        let interfaces = std::iter::from_fn(|| elements.take(Field::IN_IF));
        Options {
            interface: interfaces.last().or(elements.take(Field::OUT_IF)),
            stated: Stated::compile(&mut elements, false),
            sampler: elements.take(Field::SAMPLER_ID),
            template: elements.take_number(elements::TEMPLATE_ID),
            domain: elements.take(Field::OBSERVATION_DOMAIN),
            is_for_all_domains: elements.peek_element(elements::EXPORTING_PROCESS).is_some(),
            names: [elements.take(Field::IN_IF_NAME), description],
            init: elements.take_number(elements::INIT_TIME),
        }
    }

    /// Says whether the record had news.
    pub(super) fn learn(
        &self,
        record: Record<'_>,
        header: &Header,
        facts: &mut Facts,
        assumptions: &mut Assumptions,
    ) -> bool {
        let int = |cell: Option<Cell>| cell.map(|cell| record.int(cell));
        let domain = Some(int(self.domain).map_or(header.scope.domain, |domain| domain as u32));
        let sole = facts.known.get(&(domain, Subject::SoleSampler), header.port).cloned();
        let mut is_news = false;
        // A sampler that is announced for one domain in so many words says nothing of the others.
        if let Some(id) =
            int(self.sampler).filter(|_| self.domain.is_none() && !self.stated.is_empty())
        {
            let key = (None, Subject::SoleSampler);
            let before = facts.known.get(&key, header.port).cloned();
            // Two domains may use one id for different samplers.
            let id = id ^ u64::from(header.scope.domain).rotate_right(32);
            let fact = sole_sampler(before, id, self.stated.rate(record, assumptions));
            is_news |= facts.put(key, header.port, fact);
        }
        // Routers often send their tables in another domain than their flows, hence `shared`.
        let mut put = |subject, fact: Fact, shared: bool| {
            if shared {
                facts.put((None, subject), header.port, fact.clone());
            }
            is_news |= facts.put((domain, subject), header.port, fact);
        };
        if let Some(time) = int(self.init).filter(|&time| time != 0) {
            put(Subject::InitTime, Fact::Time(time), true);
        }
        if let Some(interface) = int(self.interface) {
            // A description without a name serves as the name.
            let mut texts: Vec<&[u8]> =
                self.names.iter().flatten().filter_map(|&cell| record.text(cell)).collect();
            texts.dedup();
            let subjects = [Subject::InterfaceName, Subject::InterfaceDescription];
            for (subject, text) in subjects.into_iter().zip(texts) {
                let text = text[..text.len().min(LONGEST_NAME)].to_vec();
                put(subject(interface), Fact::Name(text), true);
            }
        }
        if !self.stated.is_empty() {
            let rate = self.stated.rate(record, assumptions);
            if let Some(id) = int(self.sampler) {
                put(Subject::Sampler(id), Fact::Rate(rate), true);
                put(Subject::SoleSampler, sole_sampler(sole, id, rate), false);
            }
            // Interface 0 and template 0 are how some exporters say "all".
            if let Some(interface) = int(self.interface).filter(|&index| index != 0) {
                put(Subject::InterfaceRate(interface), Fact::Rate(rate), true);
            } else if let Some(template) = int(self.template).filter(|&id| id != 0) {
                put(Subject::TemplateRate(template as u16), Fact::Rate(rate), false);
            } else if self.sampler.is_none() {
                put(Subject::GeneralRate, Fact::Rate(rate), self.is_for_all_domains);
            }
        }
        is_news
    }
}

/// What is known about the samplers of a domain once sampler `id` has announced `rate`.
fn sole_sampler(before: Option<Fact>, id: u64, rate: u32) -> Fact {
    match before {
        None => Fact::SoleSampler { id, rate },
        Some(Fact::SoleSampler { id: first, rate: agreed }) if first == id || agreed == rate => {
            Fact::SoleSampler { id: first, rate }
        }
        Some(_) => Fact::SamplersDiffer,
    }
}
