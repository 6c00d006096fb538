//! Top lists of groups. Groups are ranked on their keys and the order's measures alone, and a last
//! pass computes the other measures for the winners. With very many keys, a first pass sums only by
//! [hash cell](super::cells), and the next groups the keys of the heaviest cells.

use flow::{Batch, Field, Kind};

use super::cells::HashCells;
use super::measures::needed_for;
use super::table::{Admission, GroupTable, add_durations};
use super::{Aggregates, Grouping};
use crate::rank::rank_within;
use crate::{Error, Filter, Metric, Query};

/// With more winners than this, nearly every block contains one, so a second pass saves nothing.
const MAX_LATE_WINNERS: usize = 1000;

/// One table of [`Query::top`].
#[derive(Clone, Debug, PartialEq)]
pub struct Ranking {
    grouping: Grouping,
    having: Filter,
    order: Option<Metric>,
    keep: usize,
}

impl Ranking {
    /// The first `keep` groups in `order`, or in key order if there is none. If the grouping has
    /// time buckets and other keys too, the result has the first `keep` groups of each bucket, in
    /// bucket order.
    pub fn new(grouping: Grouping, order: Option<Metric>, keep: usize) -> Ranking {
        Ranking { grouping, having: Filter::default(), order, keep }
    }

    /// Ranks only the groups whose keys and measures pass `having`.
    pub fn having(self, having: Filter) -> Ranking {
        Ranking { having, ..self }
    }

    /// The fields that decide who wins.
    fn deciding(&self) -> Vec<Field> {
        [self.order.map(Metric::fields).unwrap_or_default(), self.having.fields()].concat()
    }

    fn per_bucket(&self) -> bool {
        matches!(self.grouping.keys(), [first, _, ..] if first.field() == Field::BUCKET_MS)
    }

    fn has_few_winners(&self) -> bool {
        self.keep <= MAX_LATE_WINNERS && !self.per_bucket() && self.grouping.is_plain()
    }

    /// Hash cells for this ranking, if they can rule keys out: a group must be unable to win when
    /// its cell's sum is below the last winner's.
    fn cells(&self, flows: u64, bytes: usize) -> Option<HashCells> {
        let by_sum =
            |order: &Metric| matches!(order, Metric::Flows | Metric::Packets(_) | Metric::Bytes(_));
        let bounded = self.has_few_winners() && self.having == Filter::default();
        Some(HashCells::new(
            self.order.filter(by_sum).filter(|_| bounded)?,
            self.keep,
            flows,
            bytes,
        ))
    }

    /// Finds the winners from the sums of the cells and further passes over the same flows. The
    /// winners have the `early` measures, or `all` measures if few other keys had to be grouped.
    fn pick_by_cells(
        &self,
        cells: &HashCells,
        flows: &Query<'_>,
        [early, all]: [&[Field]; 2],
    ) -> Result<Batch, Error> {
        let among = |threshold| {
            let again = flows.again().ok_or("the source cannot be read again")?;
            let cell_filter = cells.reaching(threshold);
            let measures = if cell_filter.is_fine(self.keep) { all } else { early };
            let table =
                || vec![GroupTable::new(&self.grouping, measures, Admission::Within(&cell_filter))];
            self.pick(&again.fill(&[], table)?.tables[0])
        };
        let threshold = cells.first_threshold();
        let best = among(threshold)?;
        // Every key that was left out has a sum below the threshold. If the last winner is below it
        // too, such a key could still win, so the pass is repeated with that winner's sum as the
        // threshold.
        let values = self.order.map(|order| order.values(&best)).unwrap_or_default();
        match values.get(self.keep.saturating_sub(1)).copied().unwrap_or(0) {
            last if last >= threshold => Ok(best),
            last => among(last),
        }
    }

    fn pick(&self, groups: &Batch) -> Result<Batch, Error> {
        let passing = (self.having != Filter::default()).then(|| self.having.apply(groups));
        let within = self.per_bucket().then_some(Field::BUCKET_MS);
        Ok(rank_within(
            passing.transpose()?.as_ref().unwrap_or(groups),
            within,
            self.order,
            self.keep,
        ))
    }
}

impl Query<'_> {
    /// Returns a table for each ranking. It has the [`MEASURES`](crate::MEASURES) that are among
    /// `fields` or that the rankings need. It also has the joined fields among `fields` whose
    /// address is a key.
    pub fn top(self, rankings: &[Ranking], fields: &[Field]) -> Result<Aggregates, Error> {
        let deciding: Vec<Field> = rankings.iter().flat_map(Ranking::deciding).collect();
        let all = needed_for(&[fields, &deciding].concat());
        let mut early = needed_for(&deciding);
        let late: Vec<Field> = all.iter().copied().filter(|field| !early.contains(field)).collect();
        // If the filter selects parts of blocks, the totals need every measure decoded anyway.
        // `flows` is usually 1, so computing it in the first pass costs nothing.
        let by_time = |field: &Field| matches!(*field, Field::START_MS | Field::END_MS);
        let gains = late.iter().any(|&field| field != Field::FLOWS)
            && self.filter.fields().iter().all(by_time)
            && rankings.iter().all(Ranking::has_few_winners);
        let joins = self.joins.clone();
        let again = self.again();
        let is_late = gains && again.is_some();
        if !is_late {
            early.clone_from(&all);
        }

        let mut groupings: Vec<&Grouping> = Vec::new();
        let mut places = Vec::new();
        for Ranking { grouping, .. } in rankings {
            let known = groupings.iter().position(|known| *known == grouping);
            places.push(known.unwrap_or(groupings.len()));
            groupings.extend(known.is_none().then_some(grouping));
        }
        let bytes = self.memory / 4 / rankings.len().max(1);
        let cells_of = |ranking: &Ranking| ranking.cells(again.as_ref()?.most_flows(), bytes);
        let cells: Vec<Option<HashCells>> = rankings.iter().map(cells_of).collect();
        // A table may switch from groups to hash cells only if all its rankings have cells.
        let of_table = |table| -> Option<Vec<&HashCells>> {
            cells
                .iter()
                .zip(&places)
                .filter(|&(_, &place)| place == table)
                .map(|(cells, _)| cells.as_ref())
                .collect()
        };
        let by_table: Vec<_> = (0..groupings.len()).map(of_table).collect();
        let table = |at: usize| {
            GroupTable::new(
                groupings[at],
                &early,
                by_table[at].as_deref().map_or(Admission::All, Admission::Few),
            )
        };
        let Aggregates { tables, totals } =
            self.fill(&all, || (0..groupings.len()).map(table).collect())?;
        let pick = |at: usize| match (&cells[at], &again, &rankings[at], &tables[places[at]]) {
            (Some(cells), Some(flows), ranking, rest) if cells.is_used() => {
                cells.add_groups(rest, &ranking.grouping);
                ranking.pick_by_cells(cells, flows, [&early, &all])
            }
            (.., ranking, groups) => ranking.pick(groups),
        };
        let mut winners: Vec<Batch> = (0..rankings.len()).map(pick).collect::<Result<_, _>>()?;
        drop(tables);
        let lacks = |groups: &Batch| late.iter().any(|&field| groups.column(field).is_none());
        if let Some(again) = again.filter(|_| is_late && winners.iter().any(lacks)) {
            again.complete(rankings, &mut winners, &late)?;
        }
        for groups in &mut winners {
            // AS numbers are not looked up here, because the exporter's take precedence over joined
            // ones.
            for &field in fields.iter().filter(|field| field.kind() == Kind::Text) {
                let address = joins.address_of(field).and_then(|address| groups.column(address));
                if let (Some(addresses), None) = (address, groups.column(field)) {
                    groups.insert(field, joins.look_up(field, addresses)?);
                }
            }
        }
        Ok(Aggregates { tables: winners, totals })
    }

    /// Runs another pass to add `measures` to the winners of each ranking.
    fn complete(
        mut self,
        rankings: &[Ranking],
        winners: &mut [Batch],
        measures: &[Field],
    ) -> Result<(), Error> {
        let each = || rankings.iter().map(|ranking| &ranking.grouping).zip(&*winners);
        self.filter = self.filter.and(Filter::any(each().map(|(by, groups)| by.members(groups))));
        let closed =
            || each().map(|(by, groups)| GroupTable::closed(by, measures, groups)).collect();
        let found = self.fill(&[], closed)?.tables;
        for (winners, found) in winners.iter_mut().zip(found) {
            found.columns().for_each(|(field, column)| winners.insert(field, column.clone()));
            add_durations(winners);
        }
        Ok(())
    }
}
