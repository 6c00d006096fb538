//! Which fields a searcher's flows have.

use std::collections::BTreeSet;

use flow::{Field, Value};

use super::{SearchError, Searcher};
use crate::source::DerivedBlock;
use crate::{Filter, Join, Question};

impl Searcher {
    /// The fields that flows may have: stored, joined or derived. The stored fields are known only
    /// for archives, and a restricted searcher gives only those of them that have a name.
    pub fn fields(&self) -> Result<BTreeSet<Field>, SearchError> {
        let mut fields = self.held()?.stored_fields()?;
        if self.is_restricted() {
            fields.retain(|field| !field.is_extra() && field.as_element().is_none());
        }
        fields.extend(self.joined_fields().chain(DerivedBlock::FIELDS));
        Ok(fields)
    }

    /// The fields that the joins give.
    pub fn joined_fields(&self) -> impl Iterator<Item = Field> {
        self.joins.0.iter().flat_map(Join::fields)
    }

    /// The name that the network file has for an exporter or for an AS number.
    pub fn name_of(&self, field: Field, value: Value<'_>) -> Result<Option<String>, SearchError> {
        Ok(match (field, value) {
            (Field::EXPORTER, Value::Addr(address)) => {
                self.joins.network().and_then(|network| network.router(address)?.name.clone())
            }
            (
                Field::SRC_AS | Field::DST_AS | Field::NEXT_AS | Field::PREV_AS,
                Value::Int(number),
            ) => self.joins.as_names(&vec![number].into())?.text(0).map(String::from),
            _ => None,
        })
    }

    /// Fails with [`SearchError::MissingField`] as answering the question would, but reads no flow.
    pub fn check(&self, question: &Question) -> Result<(), SearchError> {
        // A restriction on a missing field must fail, or `not` would let every flow through.
        let mut doubtful = Vec::from_iter(self.restriction.iter().flat_map(Filter::fields));
        if self.checks_fields {
            // Whether an archive has an extra column is not for a restricted searcher to tell.
            let is_hidden = |field: &Field| field.is_extra() && self.is_restricted();
            doubtful.extend(question.named_fields().into_iter().filter(|field| !is_hidden(field)));
        }
        doubtful.retain(|&field| {
            field.is_extra() || Join::address_of(field).is_some() || Join::needs_network(field)
        });
        doubtful.retain(|&field| !self.joins.provides(field));
        if doubtful.is_empty() {
            return Ok(());
        }

        let searcher = self.held()?;
        match searcher.archive_set() {
            // An archive without flows may yet get any column.
            Ok(archives) if !archives.has_flows() => return Ok(()),
            Ok(_) => {}
            // Which extra columns a source has is known only once it has been read.
            Err(_) => doubtful.retain(|field| !field.is_extra()),
        }
        let mut known = searcher.stored_fields()?;
        known.extend(self.joined_fields());
        let Some(field) = doubtful.into_iter().find(|field| !known.contains(field)) else {
            return Ok(());
        };
        let is_alike = |other: &Field| {
            field.is_tag() && other.is_tag()
                || field.is_extra() && other.is_extra() && !self.is_restricted()
        };
        let alternatives = known.into_iter().filter(is_alike).collect();
        Err(SearchError::MissingField { field, alternatives })
    }

    fn stored_fields(&self) -> Result<BTreeSet<Field>, SearchError> {
        match self.archive_set() {
            Ok(archives) => Ok(archives.fields()?),
            Err(_) => Ok(BTreeSet::new()),
        }
    }
}
