//! Which fields a searcher's flows have, and the range of their values.

use std::collections::BTreeSet;

use flow::{Batch, Bounds, Field};

use super::{SearchError, Searcher};
use crate::source::DerivedBlock;
use crate::{Filter, Join, Question};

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
        doubtful.retain(|&field| field.is_extra() || Join::address_of(field).is_some());
        doubtful.retain(|&field| self.joins.address_of(field).is_none());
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

    /// The least and the greatest value of a number or a time, if any flow has one. For the fields
    /// whose bounds are in the manifests, an unrestricted searcher reads no flow.
    pub fn range_of(&self, field: Field) -> Result<Option<(u64, u64)>, SearchError> {
        if field.kind().bits().is_none() {
            return Err(SearchError::Unsupported("only numbers and times have a range"));
        }
        let searcher = self.held()?;
        let archives = searcher.archive_set().ok().filter(|_| !self.is_restricted());
        if let Some(bounds) = archives.and_then(|archives| archives.bounds(field)) {
            return Ok(bounds.narrow);
        }

        searcher.check(&Question::default().fields([field]))?;
        let mut all = Bounds::default();
        let widen = |flows: &Batch, bounds: &mut Bounds| {
            *bounds = flows.column(field).map(Bounds::of).into_iter().fold(*bounds, Bounds::union);
        };
        let mut query = searcher.query(Filter::default());
        query.explanation = None;
        query.list(&[field], widen, |bounds| {
            all = all.union(bounds);
            Ok(())
        })?;
        Ok(all.narrow)
    }

    fn stored_fields(&self) -> Result<BTreeSet<Field>, SearchError> {
        match self.archive_set() {
            Ok(archives) => Ok(archives.fields()?),
            Err(_) => Ok(BTreeSet::new()),
        }
    }
}
