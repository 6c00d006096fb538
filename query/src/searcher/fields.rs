//! Which fields a searcher's flows have.

use std::collections::BTreeSet;

use flow::Field;

use super::{SearchError, Searcher};
use crate::source::DerivedBlock;
use crate::{Join, Question};

impl Searcher {
    /// The fields that flows may have: stored, joined or derived. The stored fields are known only
    /// for archives.
    pub fn fields(&self) -> Result<BTreeSet<Field>, SearchError> {
        let mut fields = self.held()?.stored_fields()?;
        fields.extend(self.joined_fields().chain(DerivedBlock::FIELDS));
        Ok(fields)
    }

    /// The fields that the joins give.
    pub fn joined_fields(&self) -> impl Iterator<Item = Field> {
        self.joins.0.iter().flat_map(Join::fields)
    }

    /// Fails with [`SearchError::MissingField`] as answering the question would, but reads no flow.
    pub fn check(&self, question: &Question) -> Result<(), SearchError> {
        // A restriction on a missing field must fail, or `not` would let every flow through.
        let mut doubtful = self.restriction.fields();
        if self.checks_fields {
            doubtful.extend(question.named_fields());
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
        let known = searcher.fields()?;
        let Some(field) = doubtful.into_iter().find(|field| !known.contains(field)) else {
            return Ok(());
        };
        let is_alike = |other: &Field| {
            field.is_tag() && other.is_tag() || field.is_extra() && other.is_extra()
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
