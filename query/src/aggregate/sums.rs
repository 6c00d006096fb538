//! Telling an archive which sums an aggregation needs, so that it can take them from summaries.

use flow::Field;

use super::Grouping;
use crate::Query;
use crate::source::{ArchiveSource, Shortcut, SumsWanted};

impl Query<'_> {
    /// The source, if its summaries may answer for these keys. They know nothing of a limit on flows,
    /// or of joined fields.
    pub(super) fn summarised_source(&mut self, keys: &[Field]) -> Option<&mut ArchiveSource> {
        let mut fields = keys.iter().copied().chain(self.filter.fields());
        let is_plain = self.limit.is_none() && fields.all(|field| !self.joins.provides(field));
        self.source
            .as_archives()
            .filter(|source| is_plain && source.shortcuts.has(Shortcut::Summaries))
    }

    /// Says that the next pass only sums `measures` by `groupings`.
    pub(super) fn allow_sums<'g>(
        &mut self,
        groupings: impl Iterator<Item = &'g Grouping>,
        measures: &[Field],
    ) {
        let mut wanted =
            SumsWanted { keys: Vec::new(), buckets: Vec::new(), measures: measures.to_vec() };
        for grouping in groupings {
            wanted.measures.extend(grouping.measures(measures));
            for &key in grouping.sides().iter().flatten() {
                match grouping.buckets_of(key) {
                    Some(buckets) => wanted.buckets.push(buckets.clone()),
                    None => wanted.keys.push(key.source()),
                }
            }
        }
        if let Some(source) = self.summarised_source(&wanted.keys) {
            source.allow_sums(wanted);
        }
    }
}
