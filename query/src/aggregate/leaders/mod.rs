//! Top lists from the heaviest keys of summaries.
//!
//! The [`lists`] of the largest portions give each key a lower and an upper bound, which leaves a few
//! [`candidates`]. What the lists lack of those is then [`completed`](complete) from smaller portions,
//! and at last from segments. If the bounds do not settle the list, the caller scans.

mod candidates;
mod complete;
mod lists;

use flow::{Batch, Field};

use self::candidates::Candidates;
use self::lists::KeyList;
use super::{Grouping, Key, Ranking};
use crate::plan::SummaryTally;
use crate::sort::SortedRows;
use crate::source::{ArchiveSource, Portion, RankedKind};
use crate::{BatchSource, Cancelled, Error, Explanation, Filter, Metric, Query};

/// At most this many lists are held at once.
const MAX_LISTS: usize = 512;

/// The fields whose bounds often decide a filter for whole portions.
const BOUNDED: [Field; 4] = [Field::START_MS, Field::END_MS, Field::RECEIVED_MS, Field::EXPORTER];

/// The search for one top list.
struct LeaderSearch<'a> {
    source: &'a ArchiveSource,
    filter: &'a Filter,
    /// A query with the search's filter and settings on any source.
    query_on: &'a (dyn Fn(ArchiveSource) -> Query<'static> + Sync),
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
    /// The keys of each side, and the kind of table that ranks them.
    sides: Vec<(Vec<Field>, RankedKind)>,
    measures: &'a [Field],
    order: Metric,
    keep: usize,
}

impl Query<'_> {
    /// The table of a ranking, if summaries settle it.
    pub(super) fn leaders(
        &mut self,
        ranking: &Ranking,
        measures: &[Field],
    ) -> Result<Option<SortedRows>, Error> {
        let Some(order) = ranking.order.filter(|order| order.is_sum()) else { return Ok(None) };
        let is_simple =
            ranking.has_few_winners() && ranking.keep > 0 && ranking.having == Filter::default();
        let side = |keys: &Vec<Key>| ranked_side(keys, &self.filter);
        let sides: Option<Vec<_>> = ranking.grouping.sides().iter().map(side).collect();
        let Some(sides) = sides.filter(|_| is_simple) else { return Ok(None) };
        let keys: Vec<Field> = ranking.grouping.reads().collect();
        let Some(source) = self.summarised_source(&keys) else { return Ok(None) };
        let source = source.of_portions(source.roots());

        let Query { filter, memory, cancelled, explanation, .. } = &*self;
        let query_on = |source| Query {
            memory: *memory,
            cancelled: cancelled.clone(),
            explanation: explanation.clone(),
            ..Query::new(source, filter.clone())
        };
        let is_cancelled = || {
            cancelled.as_ref().is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed))
        };
        let search = LeaderSearch {
            source: &source,
            filter,
            query_on: &query_on,
            is_cancelled: &is_cancelled,
            sides,
            measures,
            order,
            keep: ranking.keep,
        };
        let remark = |text: String| {
            explanation.iter().for_each(|notes| {
                notes.remark(format!("Top list by {}: {text}", ranking.grouping.title()))
            });
        };
        let Some(rows) = search.run(remark)? else { return Ok(None) };
        let ranking = Ranking::new(search.grouping_of(0), Some(order), ranking.keep);
        let (mut tables, _) = Query::new(BatchSource::new([Ok(rows)]), Filter::default()).ranked(
            &[ranking],
            measures,
            &[],
        )?;
        Ok(tables.pop())
    }
}

/// The fields of one side's keys and the kind of table that ranks them, if that may serve the filter.
fn ranked_side(keys: &[Key], filter: &Filter) -> Option<(Vec<Field>, RankedKind)> {
    let fields: Vec<Field> = keys.iter().map(|key| key.field()).collect();
    let kind = RankedKind::of(&fields)?;
    let is_served = keys.iter().all(|&key| key == Key::whole(key.field()))
        && filter.fields().iter().all(|&field| kind.has(field) || BOUNDED.contains(&field));
    is_served.then_some((fields, kind))
}

impl LeaderSearch<'_> {
    fn grouping_of(&self, side: usize) -> Grouping {
        Grouping::by(self.sides[side].0.iter().map(|&field| Key::whole(field)))
    }

    fn check_cancelled(&self) -> Result<(), Error> {
        if (self.is_cancelled)() { Err(Cancelled.into()) } else { Ok(()) }
    }

    /// Rows that sum up to the leading groups exactly, and to less for any other.
    fn run(&self, remark: impl Fn(String)) -> Result<Option<Batch>, Error> {
        let roots = self.source.roots();
        let mut lists = Vec::new();
        let mut portions: Vec<Vec<Portion>> = vec![roots; self.sides.len()];
        let candidates = loop {
            if !self.add_lists(&portions, &mut lists)? {
                return Ok(None);
            }
            if let Some(candidates) = Candidates::settle(self, &lists)? {
                break candidates;
            }
            // The lists of smaller portions leave less out.
            portions.iter_mut().for_each(Vec::clear);
            for list in lists.extract_if(.., |list| list.is_refinable()) {
                portions[list.side].extend(list.portions[0].children()?);
            }
            if portions.iter().all(Vec::is_empty) {
                remark("the summaries do not settle it".to_owned());
                return Ok(None);
            }
        };

        let mut tally = SummaryTally::default();
        lists.iter().filter(|list| list.is_stored()).for_each(|list| tally.add(&list.portions[0]));
        let lookups = Explanation::default();
        let Some(completed) = self.complete(&candidates, &lists, &lookups)? else {
            return Ok(None);
        };
        remark(format!(
            "{} candidates from the summaries of {tally}\nCompleted from {} more summaries, and by reading {} bytes of {} segments",
            candidates.len(),
            completed.further_lists,
            lookups.bytes_read(),
            completed.segments_read,
        ));
        Ok(Some(completed.rows))
    }

    /// Adds lists that cover the portions of each side. Returns false if a scan would be cheaper.
    fn add_lists(
        &self,
        portions: &[Vec<Portion>],
        lists: &mut Vec<KeyList>,
    ) -> Result<bool, Error> {
        for (side, portions) in portions.iter().enumerate() {
            let Some(cover) = self.cover(portions, side, MAX_LISTS.saturating_sub(lists.len()))?
            else {
                return Ok(false);
            };
            lists.extend(cover.lists);
            let stored = lists.iter().filter(|list| list.side == side && list.is_stored());
            let summarised: u64 = stored.map(|list| list.portions[0].rows()).sum();
            // The other segments may have to be read twice.
            if cover.others.iter().map(Portion::rows).sum::<u64>() * 2 > summarised {
                return Ok(false);
            }
            if !cover.others.is_empty() {
                lists.push(self.scanned_list(cover.others, side)?);
            }
        }
        Ok(true)
    }
}
