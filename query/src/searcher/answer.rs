//! Turning a question into a query, and running it.

use flow::{Batch, Field};

use super::placeholders::TopList;
use super::{Batches, SearchError, Searcher};
use crate::memory::collect_tables;
use crate::sort::SortedRows;
use crate::{
    Error, Estimate, Filter, Grouping, Join, MEASURES, Metric, OverLimit, Query, Question, Ranking,
    Reached, Steps, Timeline, Totals, Trace, Window,
};

/// The result of [`Searcher::answer`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// A table for each of the question's groupings, or one table of flows if it has none.
    pub tables: Vec<Batch>,
    /// The totals of the requested measures over all flows that the question selects. For flows
    /// without an order, they cover only the rows within the limit.
    pub totals: Totals,
}

/// The result of [`Searcher::stream`].
#[non_exhaustive]
pub struct StreamedAnswer {
    /// The rows of each table. A table has at least one batch, which may be empty.
    pub tables: Vec<Batches>,
    /// The totals of the requested measures over all flows that the question selects.
    pub totals: Totals,
}

impl Searcher {
    /// The whole answer to a question, in memory. For a long one, use [`Searcher::batches`],
    /// [`Searcher::stream`] or [`Searcher::list`].
    pub fn answer(&self, question: &Question) -> Result<Answer, SearchError> {
        let searcher = self.held()?;
        if question.is_listing() {
            return searcher.collected_flows(question);
        }
        let (tables, totals) = searcher.sorted_tables(question)?;
        Ok(Answer { tables: collect_tables(tables, self.memory)?, totals })
    }

    /// The answer to a question, batch by batch and table after table. It need not fit in memory.
    /// Flows without an order are read only as the iterator advances.
    pub fn batches(&self, question: &Question) -> Result<Batches, SearchError> {
        let searcher = self.held()?;
        if question.is_listing() {
            return Ok(Batches::of_query(searcher.listing(question)?, question.fields.clone()));
        }
        let (tables, _) = searcher.sorted_tables(question)?;
        Ok(Batches::of_sorted(Box::new(tables.into_iter().flatten())))
    }

    /// Like [`Searcher::batches`], but with each table apart and with the totals. The question must
    /// have a grouping or an order.
    pub fn stream(&self, question: &Question) -> Result<StreamedAnswer, SearchError> {
        if question.is_listing() {
            return Err(SearchError::Unsupported("only groups and sorted flows come as tables"));
        }
        let (tables, totals) = self.held()?.sorted_tables(question)?;
        Ok(StreamedAnswer { tables: tables.into_iter().map(Batches::of_sorted).collect(), totals })
    }

    /// Like [`Searcher::batches`], for work that should itself use all cores. `render` runs in
    /// parallel and appends each batch to an output, such as text. `emit` receives the outputs in
    /// order, and an error from it ends the listing.
    pub fn list<Output: Default + Send>(
        &self,
        question: &Question,
        render: impl Fn(&Batch, &mut Output) + Sync,
        mut emit: impl FnMut(Output) -> Result<(), Error> + Send,
    ) -> Result<(), SearchError> {
        if question.is_listing() {
            let query = self.held()?.listing(question)?;
            return Ok(query.list_fields(question.fields.as_deref(), render, emit)?);
        }
        for batch in self.batches(question)? {
            let mut output = Output::default();
            render(&batch?, &mut output);
            emit(output)?;
        }
        Ok(())
    }

    /// How many records the question selects, before any grouping, order or limit on rows.
    pub fn count(&self, question: &Question) -> Result<u64, SearchError> {
        Ok(self.held()?.selected(question)?.count()?)
    }

    /// The totals of the question's measures over the flows that it selects.
    pub fn totals(&self, question: &Question) -> Result<Totals, SearchError> {
        let measures = question.fields.as_deref().unwrap_or(&MEASURES);
        Ok(self.held()?.selected(question)?.aggregate(&[], measures)?.totals)
    }

    /// An estimate of [`Searcher::count`] from the archives' synopses. No block is read. Since
    /// synopses describe all flows, a [restricted](Searcher::restricted_to) searcher counts instead.
    pub fn estimate(&self, question: &Question) -> Result<Estimate, SearchError> {
        let searcher = self.held()?;
        let archives = searcher.archive_set()?;
        if self.is_restricted() {
            let count = searcher.count(question)?;
            return Ok(Estimate { low: count, high: count });
        }
        searcher.check(question)?;
        let all = archives
            .source()
            .with_shortcuts(self.shortcuts)
            .estimate(&searcher.remembered_filter(question)?, &self.joins.0)?;
        let most = question.first.unwrap_or(u64::MAX);
        Ok(Estimate { low: all.low.min(most), high: all.high.min(most) })
    }

    /// A sum over time, for the leading groups and for all others together; see
    /// [`Query::timeline`]. The question has at most one grouping. Its order names the sum, which
    /// is flows, packets or bytes, and its limit is the number of groups.
    pub fn timeline(&self, question: &Question, steps: &Steps) -> Result<Timeline, SearchError> {
        let everything = Grouping::default();
        let (grouping, order) = match &question.groupings[..] {
            [] => (&everything, question.order),
            [table] => (&table.grouping, question.order_of(table)),
            _ => return Err(SearchError::Unsupported("a timeline has at most one grouping")),
        };
        let (Some(sum), Some(keep)) = (order.filter(|order| order.is_sum()), question.limit) else {
            let needs = "a timeline needs a limit, and an order by flows, packets or bytes";
            return Err(SearchError::Unsupported(needs));
        };
        let has_having = !question.groupings.is_empty() && question.having != Filter::default();
        if has_having || !grouping.is_partition() {
            let needs =
                "a timeline needs plain keys, without buckets, counts or a filter on groups";
            return Err(SearchError::Unsupported(needs));
        }
        Ok(self.held()?.selected(question)?.timeline(grouping, sum, keep, steps)?)
    }

    /// Follows a spread through the flows that the question selects.
    pub fn trace(&self, question: &Question, trace: Trace) -> Result<Vec<Reached>, SearchError> {
        if question.first.is_some() {
            return Err(SearchError::Unsupported("a trace cannot be limited to the first flows"));
        }
        let searcher = self.held()?;
        searcher.check(question)?;
        let filter = searcher.filter_of(question)?;
        Ok(trace.run(|wave| searcher.query(wave.and(filter.clone())))?)
    }

    /// Logs the ranges that the question asks for in each archive that can be written, so that
    /// compaction can tune the synopses to them. Failures are ignored. Answering or estimating a
    /// question does this too.
    pub fn remember(&self, question: &Question) {
        let _ = self.held().and_then(|searcher| searcher.remembered_filter(question));
    }

    fn remembered_filter(&self, question: &Question) -> Result<Filter, SearchError> {
        let filter = self.filter_of(question)?;
        self.archive_set().iter().for_each(|archives| archives.source().remember(&filter));
        Ok(filter)
    }

    /// The question's filters and time range as one filter.
    pub(super) fn filter_of(&self, question: &Question) -> Result<Filter, SearchError> {
        let mut filters: Vec<Filter> = question.flow_filters().cloned().collect();
        filters.extend(question.range.starts());
        match question.range.window {
            Some(window @ Window::Last(_)) => {
                let (ends, latest) = self.range_and_latest(Field::END_MS)?;
                let (first, last) = ends.unwrap_or_default();
                let newest = latest.unwrap_or(last);
                filters.push(window.to_filter(|| Ok::<_, SearchError>((first, newest)))?);
                filters
                    .extend((newest < last).then(|| Filter::between(Field::START_MS, 0..=newest)));
            }
            Some(window) => {
                let starts = || self.range_of(Field::START_MS).map(Option::unwrap_or_default);
                filters.push(window.to_filter(starts)?);
            }
            None => {}
        }
        Ok(Filter::all(filters.into_iter()))
    }

    /// The flows that the question selects.
    fn selected(&self, question: &Question) -> Result<Query<'static>, SearchError> {
        self.check(question)?;
        let mut query = self.query(self.remembered_filter(question)?);
        query.limit = question.first;
        query.adds_extras = question.with_extras;
        Ok(query)
    }

    /// The same for a listing without an order, whose limit on rows is one on flows.
    fn listing(&self, question: &Question) -> Result<Query<'static>, SearchError> {
        let mut query = self.selected(question)?;
        let rows = question.limit.map(|rows| rows as u64);
        query.limit = query.limit.into_iter().chain(rows).min();
        Ok(query)
    }

    /// The tables and totals of a question that has a grouping or an order.
    fn sorted_tables(&self, question: &Question) -> Result<(Vec<SortedRows>, Totals), SearchError> {
        let keep = question.limit.unwrap_or(usize::MAX);
        let query = self.selected(question)?;
        if let Some(order) = question.order.filter(|_| question.groupings.is_empty()) {
            let (flows, totals) = self.sorted_flows(query, question, order, keep)?;
            return Ok((vec![flows], totals));
        }
        let lists: Vec<TopList> =
            question.groupings.iter().map(|table| TopList::new(question, table)).collect();
        let rankings: Vec<Ranking> = lists.iter().map(|list| list.ranking.clone()).collect();
        let fields = question.fields.as_deref().unwrap_or(&MEASURES);
        let (tables, totals) = query.top_rows(&rankings, fields)?;
        Ok((lists.into_iter().zip(tables).map(|(list, rows)| list.finish(rows)).collect(), totals))
    }

    fn sorted_flows(
        &self,
        query: Query<'_>,
        question: &Question,
        order: Metric,
        keep: usize,
    ) -> Result<(SortedRows, Totals), SearchError> {
        if let Some(fields) = &question.fields {
            return Ok(query.sorted_rows(fields, order, keep)?);
        }
        let mut fields = self.fields()?;
        if self.archive_set().is_err() {
            fields.extend(Field::named().filter(|&field| !Join::is_derived(field)));
        }
        let (flows, totals) =
            query.with_extras().sorted_rows(&Vec::from_iter(fields), order, keep)?;
        let without_unused = |mut flows: Batch| {
            flows.drop_unused_columns();
            flows
        };
        Ok((Box::new(flows.map(move |flows| flows.map(without_unused))), totals))
    }

    fn collected_flows(&self, question: &Question) -> Result<Answer, SearchError> {
        let mut flows = Batch::default();
        let gather = |batch: &Batch, part: &mut Batch| part.append(batch);
        self.list(question, gather, |part| {
            flows.append(&part);
            Ok(OverLimit::check(flows.memory(), self.memory)?)
        })?;

        let mut totals = Totals::default();
        totals.add_batch(&flows);
        if question.fields.is_none() {
            // Whole flows have `flows` only where it was stored. Every other record counts as one.
            let ones =
                flows.column(Field::FLOWS).map_or(flows.rows(), |stored| stored.absent.len());
            totals.flows = totals.flows.saturating_add(ones as u64);
        }
        Ok(Answer { tables: vec![flows], totals })
    }
}
