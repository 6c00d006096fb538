//! What exporters have announced, as bytes that outlive the process.
//!
//! The bytes are a magic, a version, the CRC-32 of the rest, and a postcard list of [`Knowledge`].
//! Any change to the types within that needs a new version.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::exporter::Exporter;
use super::facts::{Fact, Key};
use super::header::Scope;
use super::template::Definition;
use super::{Limits, Protocol, WireError};

const MAGIC: &[u8] = b"netfliT";
const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Knowledge {
    pub(super) address: IpAddr,
    templates: Vec<SavedTemplate>,
    /// With the source port of each.
    facts: Vec<(Key, u16, Fact)>,
}

#[derive(Serialize, Deserialize)]
struct SavedTemplate {
    protocol: Protocol,
    domain: u32,
    id: u16,
    port: u16,
    definition: Definition,
}

impl Knowledge {
    fn of(exporter: &Exporter) -> Knowledge {
        let lasting = exporter.templates.iter().filter(|((scope, _), ..)| scope.session.is_none());
        let templates = lasting.map(|(&(Scope { protocol, domain, .. }, id), port, template)| {
            SavedTemplate { protocol, domain, id, port, definition: template.definition.clone() }
        });
        let facts = exporter.facts.known.iter().map(|(key, port, fact)| (*key, port, fact.clone()));
        let address = exporter.stats.address;
        Knowledge { address, templates: templates.collect(), facts: facts.collect() }
    }

    pub(super) fn teach(self, exporter: &mut Exporter, limits: &Limits) {
        for SavedTemplate { protocol, domain, id, port, definition } in self.templates {
            let key = (Scope { protocol, domain, session: None }, id);
            // The limits may be tighter than when it was saved.
            let is_refused = exporter.define(key, port, definition, limits).is_err();
            exporter.stats.evicted += u64::from(is_refused);
        }
        for (key, port, fact) in self.facts {
            exporter.has_news |= exporter.facts.put(key, port, fact);
        }
    }
}

pub(super) fn write<'a>(exporters: impl Iterator<Item = &'a Exporter>) -> Vec<u8> {
    let mut all: Vec<Knowledge> = exporters.map(Knowledge::of).collect();
    all.retain(|knowledge| !knowledge.templates.is_empty() || !knowledge.facts.is_empty());
    let body = postcard::to_stdvec(&all).expect("plain data can always be written to memory");
    [MAGIC, &[VERSION], &crc32fast::hash(&body).to_le_bytes(), &body].concat()
}

pub(super) fn read(saved: &[u8]) -> Result<Vec<Knowledge>, WireError> {
    const DAMAGED: WireError = WireError::Saved("damaged");
    let (&version, rest) =
        saved.strip_prefix(MAGIC).and_then(<[u8]>::split_first).ok_or(DAMAGED)?;
    if version != VERSION {
        return Err(WireError::Saved("of another version of netfli"));
    }
    match rest.split_first_chunk() {
        Some((sum, body)) if u32::from_le_bytes(*sum) == crc32fast::hash(body) || cfg!(fuzzing) => {
            postcard::from_bytes(body).map_err(|_| DAMAGED)
        }
        _ => Err(DAMAGED),
    }
}
