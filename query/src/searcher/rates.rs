//! Answering a question with rates: settling its time, and choosing its groups.

use std::cmp::Reverse;
use std::ops::Range;

use flow::{Field, KeyTable};

use super::{SearchError, Searcher};
use crate::rates::{
    COUNTERS, Edges, GroupChoice, RatePlan, Series, candidates, overlapping, visit_one_way,
};
use crate::{Error, Filter, OneWayFlows, Question, RateOptions, Rates, Window};

/// With up to this many groups, one pass gives each its series. With more, the leaders are found first.
const FEW_GROUPS: usize = 256;

/// Groups are ranked in at most this many passes.
const MAX_PARTS: u64 = 4096;

impl Searcher {
    /// Bits, packets and flows per second. Each flow's counters are spread evenly from its start to its
    /// end, and the reply in a two-way record is a flow of its own, with the ends swapped.
    ///
    /// Of the question, only filters, range and limit count. The range is the time that is shown, so a
    /// flow that overlaps its edge counts in part. The limit is the number of groups with a series of
    /// their own.
    pub fn rates(&self, question: &Question, options: &RateOptions) -> Result<Rates, SearchError> {
        let searcher = self.held()?;
        let (time, cuts) = searcher.shown_time(question)?;
        let edges = Edges::new(time, cuts, options.every, &options.zone)?;
        searcher.rates_in(edges, question, options)
    }

    /// Shows `visit` the flows that touch a time as [rates](Searcher::rates) see them: the reply in a
    /// two-way record is a flow of its own. One pass serves all `filters`. Blocks are visited on all
    /// cores, in no order, and may hold flows that pass no filter.
    pub fn one_way_flows(
        &self,
        filters: &[Filter],
        time_ms: Range<u64>,
        visit: impl Fn(&mut OneWayFlows<'_, '_>) -> Result<(), Error> + Sync,
    ) -> Result<(), SearchError> {
        let searcher = self.held()?;
        searcher.check(&Question { filters: filters.to_vec(), ..Question::default() })?;
        if time_ms.is_empty() {
            return Ok(());
        }
        Ok(visit_one_way(searcher.query(Filter::default()), filters, time_ms, &visit)?)
    }

    /// Whether some flows pass a filter in a time, as rates see them, and the
    /// [restriction](Searcher::restricted_to) hides none of those. Then a figure that was worked out from
    /// all flows tells nothing that this searcher could not.
    pub fn sees_all_of(&self, filter: &Filter, time_ms: Range<u64>) -> Result<bool, SearchError> {
        let searcher = self.held()?;
        searcher.check(&Question::default())?;
        if time_ms.is_empty() {
            return Ok(false);
        }
        let concerned = overlapping(time_ms).and(candidates(filter, 1, &self.joins));
        let has_any = |searcher: &Searcher| {
            Ok::<_, SearchError>(searcher.query(concerned.clone()).limit(1).count()? > 0)
        };
        let hidden = Some(!self.restriction.clone().unwrap_or_default());
        Ok(has_any(&searcher)?
            && !has_any(&Searcher { restriction: hidden, ..searcher.into_owned() })?)
    }

    /// The time that a question's range names for [rates](Searcher::rates). The flows' own times fill
    /// in for its open ends.
    pub fn time_of(&self, question: &Question) -> Result<Range<u64>, SearchError> {
        Ok(self.held()?.shown_time(question)?.0)
    }

    pub(super) fn rates_in(
        &self,
        edges: Edges,
        question: &Question,
        options: &RateOptions,
    ) -> Result<Rates, SearchError> {
        if question.first.is_some() || !question.groupings.is_empty() {
            return Err(SearchError::Unsupported(
                "rates take their keys from their options, and all flows",
            ));
        }
        let keys = options.keys.keys();
        let fields = keys.iter().map(|key| key.field());
        self.check(
            &question
                .selection()
                .filter(options.records.clone())
                .fields(fields.chain(options.once.then_some(Field::COUNTS_ONCE))),
        )?;
        let ranked_by = COUNTERS.iter().position(|&counter| counter == options.ranked_by);
        let plan = RatePlan {
            edges,
            records: options.records.clone(),
            ranked_by: ranked_by
                .ok_or(SearchError::Unsupported("rates are ranked by bytes, packets or flows"))?,
            keys,
            groups: GroupChoice::All { most: usize::MAX },
            filter: Filter::all(question.flow_filters().cloned()),
            once: options.once
                && self.joins.network().is_none_or(|network| network.has_boundaries()),
            directions: if options.in_and_out || options.keys.is_two_sided { 2 } else { 1 },
            measures: if options.is_for_bill { 1 } else { 3 },
            has_variances: options.is_for_bill,
        };
        let series = match question.limit {
            Some(keep) => self.leading_series(&plan, keep)?,
            None => self.ranked_series(&plan, usize::MAX)?,
        };
        let earlier = options.compare.map(|earlier| {
            let edges = plan.edges.earlier(earlier, options.every, &options.zone)?;
            let groups = GroupChoice::Known(series.key_table(&plan));
            let plan = RatePlan { edges, groups, ..plan.clone() };
            Ok::<_, SearchError>(Series::of_known(&plan, plan.run(self.query(Filter::default()))?))
        });
        Ok(Rates { keys: options.keys.clone(), earlier: earlier.transpose()?, series })
    }

    /// The time that a question's range names, and whether its start and its end were given. The
    /// flows' own times fill in for those that were not.
    pub(super) fn shown_time(
        &self,
        question: &Question,
    ) -> Result<(Range<u64>, [bool; 2]), SearchError> {
        let range = question.range;
        let mut span = None;
        let mut of_flows = || {
            if span.is_none() {
                let (first, last) =
                    (self.span_of(Field::START_MS)?).ok_or(SearchError::EmptyWindow)?;
                let end = self.span_of(Field::END_MS)?.map_or(0, |(_, end)| end);
                span = Some(first..end.max(last.saturating_add(1)));
            }
            Ok::<_, SearchError>(span.clone().unwrap_or_default())
        };
        let (from, to) = match range.window {
            None => (None, None),
            Some(Window::Between(from, to)) => (Some(from), to),
            Some(Window::First(length)) => {
                let first = of_flows()?.start;
                (Some(first), Some(first.saturating_add(length)))
            }
            Some(Window::Last(length)) => {
                let end = of_flows()?.end;
                (Some(end.saturating_sub(length)), Some(end))
            }
        };
        let from = from.max(range.from);
        let to = to.into_iter().chain(range.to).min();
        let start = from.map_or_else(|| of_flows().map(|time| time.start), Ok)?;
        let end =
            to.map_or_else(|| of_flows().map(|time| time.end.max(start.saturating_add(1))), Ok)?;
        Ok((start..end, [from.is_some(), to.is_some()]))
    }

    fn ranked_series(&self, plan: &RatePlan, keep: usize) -> Result<Series, SearchError> {
        Ok(Series::ranked(plan, plan.run(self.query(Filter::default()))?, keep))
    }

    fn leading_series(&self, plan: &RatePlan, keep: usize) -> Result<Series, SearchError> {
        let with = |groups| RatePlan { groups, ..plan.clone() };
        match self.ranked_series(&with(GroupChoice::All { most: keep.max(FEW_GROUPS) }), keep) {
            Err(SearchError::OverLimit(_)) => {}
            outcome => return outcome,
        }
        let mut parts = 1;
        let leaders = loop {
            match self.leaders(plan, keep, parts) {
                Err(SearchError::OverLimit(_)) if parts < MAX_PARTS => parts *= 4,
                outcome => break outcome?,
            }
        };
        self.ranked_series(&with(GroupChoice::Known(leaders)), keep)
    }

    /// A table that has the `keep` leading groups. Each of `parts` passes ranks a share of all.
    fn leaders(&self, plan: &RatePlan, keep: usize, parts: u64) -> Result<KeyTable, SearchError> {
        let mut candidates = Vec::new();
        for remainder in 0..parts {
            let groups = match parts {
                1 => GroupChoice::All { most: usize::MAX },
                _ => GroupChoice::Part { remainder, parts },
            };
            let totals = RatePlan {
                edges: plan.edges.whole(),
                groups,
                measures: plan.ranked_by + 1,
                ..plan.clone()
            };
            let series = self.ranked_series(&totals, keep)?;
            for group in 0..series.count() {
                let key = series.keys.iter().map(|column| column.gather(&[group as u32]));
                candidates
                    .push((Reverse(series.weight(group, plan.ranked_by)), Vec::from_iter(key)));
            }
        }
        candidates.sort_by(|(weight, key), (other_weight, other_key)| {
            let [values, others] =
                [key, other_key].map(|key| key.iter().map(|column| column.get(0)));
            weight.cmp(other_weight).then_with(|| values.cmp(others))
        });
        let mut leaders = KeyTable::new(plan.keys.iter().map(|key| key.field().kind()));
        for (_, key) in candidates.iter().take(keep) {
            leaders.number(&Vec::from_iter(key), 1);
        }
        Ok(leaders)
    }
}
