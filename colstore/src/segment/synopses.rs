//! Reading the synopses that are stored in a segment itself.

use flow::Field;
use serde::de::DeserializeOwned;

use super::Segment;
use super::footer::{ADDRESS_SYNOPSES, PORT_SYNOPSES, SYNOPSES};
use crate::error::Fault;
use crate::index::IndexFile;
use crate::synopsis::{AddressRecord, PortsRecord};
use crate::wire::{self, Tag};
use crate::{AddressSynopsis, Error, PortSynopses, Synopses};

const ENDS: [Field; 2] = [Field::SRC_IP, Field::DST_IP];

impl Segment {
    fn read_synopses<Record: DeserializeOwned, T>(
        &self,
        tag: Tag,
        open: impl FnOnce(Record) -> Result<T, Fault>,
    ) -> Result<Option<T>, Error> {
        let read =
            self.contents.section(tag).map(|extent| open(wire::parse(&self.fetch(extent)?)?));
        read.transpose().map_err(|fault| fault.within("synopses").at(&self.path))
    }

    pub(crate) fn add_synopses(&self, mut synopses: Synopses) -> Result<Synopses, Error> {
        self.read_synopses(SYNOPSES, |record| synopses.add(record))?;
        Ok(synopses)
    }

    /// The synopses of its ports by protocol, if it is large enough to have them.
    pub fn port_synopses(&self) -> Result<Option<PortSynopses>, Error> {
        self.read_synopses(PORT_SYNOPSES, PortsRecord::open)
    }

    /// The same for `src_ip` or `dst_ip`.
    pub fn address_synopsis(&self, field: Field) -> Result<Option<AddressSynopsis>, Error> {
        let Some(end) = ENDS.iter().position(|&end| end == field) else { return Ok(None) };
        self.read_synopses(ADDRESS_SYNOPSES[end], AddressRecord::open)
    }

    pub(super) fn verify_synopses(&self) -> Result<(), Error> {
        self.add_synopses(Synopses::default())?;
        self.port_synopses()?;
        ENDS.into_iter().try_for_each(|end| self.address_synopsis(end).map(drop))
    }

    /// The size in bytes of the synopses that are stored in the segment itself.
    pub fn synopses_size(&self) -> u64 {
        let tags = [SYNOPSES, PORT_SYNOPSES].into_iter().chain(ADDRESS_SYNOPSES);
        tags.filter_map(|tag| self.contents.section(tag)).map(|extent| u64::from(extent.len)).sum()
    }
}
