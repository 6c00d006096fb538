//! One pass over the flows, which sums their spread counters by group and bucket.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;

use flow::spread::{Lifetime, PARTS};
use flow::{Column, Field, KeyTable, RowSet};

use super::cells::Cells;
use super::view::{Records, View, candidates, may_have_replies, overlapping};
use super::{BYTES, COUNTERS, Edges};
use crate::aggregate::mask_keys;
use crate::join::{Joins, LINK_FIELDS};
use crate::operator::{Operator, Selected};
use crate::source::LinkTraffic;
use crate::{Error, Filter, Key, OverLimit, Query};

/// Which groups a pass keeps apart.
#[derive(Clone)]
pub(crate) enum GroupChoice {
    /// All of them. With more than `most`, the pass fails with [`OverLimit`].
    All { most: usize },
    /// Those whose hash leaves `remainder` when divided by `parts`. Other flows are passed over.
    Part { remainder: u64, parts: u64 },
    /// Those of a table. All others count as one more group.
    Known(KeyTable),
}

/// What a pass sums.
#[derive(Clone)]
pub(crate) struct RatePlan {
    pub(crate) edges: Edges,
    pub(crate) keys: Vec<Key>,
    pub(crate) groups: GroupChoice,
    pub(crate) filter: Filter,
    /// The filter on records as they are stored.
    pub(crate) records: Filter,
    pub(crate) once: bool,
    /// 1, or 2 for in and out.
    pub(crate) directions: usize,
    /// How many of bytes, packets and flows.
    pub(crate) measures: usize,
    /// The place of the measure that ranks the groups.
    pub(crate) ranked_by: usize,
    pub(crate) has_variances: bool,
}

/// The sums of some flows.
pub(crate) struct Tally {
    pub(super) groups: KeyTable,
    pub(super) cells: Cells,
    /// For each group and direction, the variance that sampling gives its bytes.
    pub(super) variances: Vec<[u128; 2]>,
}

impl RatePlan {
    /// Sums the flows of a query.
    pub(crate) fn run(&self, mut query: Query<'_>) -> Result<Tally, Error> {
        let joins = query.joins.clone();
        let filter = Filter::of(self.filter.root.under(&joins));
        let memory = query.memory / (rayon::current_num_threads() + 1);
        let new = || RateOperator {
            plan: self,
            joins: &joins,
            filter: &filter,
            memory,
            tally: self.new_tally(),
        };

        let mut first = new();
        let overlaps = overlapping(self.edges.time());
        if query.filter == Filter::default()
            && self.needs_only_links()
            && let Some(archives) = query.source.as_archives()
        {
            let changes = joins.network().map_or(&[][..], |network| network.changes());
            let Range { start, end } = self.edges.time();
            let mut cuts = vec![start, end];
            cuts.retain(|time| !time.is_multiple_of(LinkTraffic::BUCKET_MS));
            archives.take_link_traffic(&overlaps, changes, &cuts, |traffic| {
                first.add_links(&traffic)
            })?;
        }
        let candidates = candidates(&self.filter, self.directions, &joins);
        query.filter =
            Filter::all([query.filter, self.records.clone(), overlaps, candidates].into_iter());
        for other in query.run(new, Ok)? {
            first.merge(other.tally)?;
        }
        Ok(first.tally)
    }

    fn new_tally(&self) -> Tally {
        Tally {
            groups: match &self.groups {
                GroupChoice::Known(table) => table.clone(),
                _ => KeyTable::new(self.keys.iter().map(|key| key.field().kind())),
            },
            cells: Cells::new(self.edges.count(), self.directions * self.measures),
            variances: Vec::new(),
        }
    }

    /// Whether the segments' stored traffic by interface has all that is needed.
    fn needs_only_links(&self) -> bool {
        let tested = [&self.filter, &self.records].into_iter().flat_map(Filter::fields);
        let mut fields = self.keys.iter().map(|key| key.field()).chain(tested);
        fields.all(|field| LinkTraffic::KEYS.contains(&field) || LINK_FIELDS.contains(&field))
            && self.edges.are_multiples_of(LinkTraffic::BUCKET_MS)
            && !self.once
            && !self.has_variances
    }
}

struct RateOperator<'a> {
    plan: &'a RatePlan,
    joins: &'a Joins,
    /// The plan's filter, rewritten for the joins.
    filter: &'a Filter,
    memory: usize,
    tally: Tally,
}

impl RateOperator<'_> {
    /// Those of `rows` that count in a view, and their groups.
    fn group(
        &mut self,
        records: &mut Records<'_>,
        view: View,
        mut rows: RowSet,
    ) -> Result<(Vec<u32>, Vec<u32>), Error> {
        rows.intersect(&records.select(self.filter, view)?);
        if self.plan.once {
            let once = Filter::between(Field::COUNTS_ONCE, 1..=1);
            rows.intersect(&records.select(&once, View { is_out: false, ..view })?);
        }
        let mut rows = rows.to_vec();
        let keys = &self.plan.keys;
        let fields: Vec<Field> = keys.iter().map(|key| key.field()).collect();
        let mut columns = records.read(&fields, view, Some(&rows))?;
        mask_keys(keys, &mut columns);

        if let GroupChoice::Part { remainder, parts } = self.plan.groups {
            let hashers = ahash::RandomState::with_seeds(1, 2, 3, 4);
            let is_wanted = |&place: &u32| {
                let mut hasher = hashers.build_hasher();
                columns.iter().for_each(|column| column.get(place as usize).hash(&mut hasher));
                hasher.finish() % parts == remainder
            };
            let places: Vec<u32> = (0..rows.len() as u32).filter(is_wanted).collect();
            columns = columns.iter().map(|column| column.gather(&places)).collect();
            rows = places.iter().map(|&place| rows[place as usize]).collect();
        }
        let groups = self.number(&columns, rows.len())?;
        Ok((rows, groups))
    }

    fn number(&mut self, keys: &[Column], rows: usize) -> Result<Vec<u32>, OverLimit> {
        let keys = Vec::from_iter(keys);
        let table = &mut self.tally.groups;
        let numbers = match self.plan.groups {
            GroupChoice::Known(_) => {
                let others = table.count() as u32;
                table.find(&keys, rows).into_iter().map(|group| group.min(others)).collect()
            }
            _ => table.number(&keys, rows),
        };
        match self.plan.groups {
            GroupChoice::All { most } if table.count() > most => {
                Err(OverLimit { limit: self.memory })
            }
            _ => Ok(numbers),
        }
    }

    fn check_memory(&self) -> Result<(), OverLimit> {
        let used = self.tally.groups.memory() + self.tally.cells.memory();
        let shares = rayon::current_num_threads() + 1;
        OverLimit::check(used.saturating_mul(shares), self.memory.saturating_mul(shares))
    }

    fn add_flows(
        &mut self,
        records: &mut Records<'_>,
        view: View,
        rows: RowSet,
    ) -> Result<(), Error> {
        let (rows, groups) = self.group(records, view, rows)?;
        let plan = self.plan;
        let times = records.read(&[Field::START_MS, Field::END_MS], view, Some(&rows))?;
        let counters = records.read(&COUNTERS[..plan.measures], view, Some(&rows))?;
        let counters: Vec<&[u64]> = counters.iter().map(Column::ints).collect();
        let lives = times[0].ints().iter().zip(times[1].ints());
        let lives = lives.map(|(&start, &end)| Lifetime::new(start, end));

        let first_slot = usize::from(view.is_out) * plan.measures;
        for (row, (life, &group)) in lives.clone().zip(&groups).enumerate() {
            let buckets = plan.edges.touched_by(life);
            for bucket in buckets.clone() {
                let time = plan.edges.bucket(bucket);
                let place = self.tally.cells.place(group as usize, bucket) + first_slot;
                for (slot, counter) in counters.iter().enumerate() {
                    let amount = life.amount_between(counter[row], time.start, time.end);
                    self.tally.cells.add(place + slot, amount);
                }
            }
            if buckets.len() > 64 || row.is_multiple_of(256) {
                self.check_memory()?;
            }
        }

        if plan.has_variances {
            let samples = records.read(&[Field::SAMPLING, Field::PACKETS], view, Some(&rows))?;
            let [rates, all_packets] = [0, 1].map(|at| samples[at].ints());
            let time = plan.edges.time();
            for (row, (life, &group)) in lives.zip(&groups).enumerate() {
                let rate = rates[row];
                let packets = all_packets[row];
                if rate > 1 && packets > 0 {
                    // Each of the flow's packets, of size s, adds s * s * (rate - 1).
                    let bytes = counters[BYTES][row];
                    let shown = life.amount_between(bytes, time.start, time.end) / PARTS;
                    let variance =
                        (shown * u128::from(bytes / packets)).saturating_mul((rate - 1).into());
                    self.tally.add_variance(group as usize, view.is_out.into(), variance);
                }
            }
        }
        Ok(())
    }

    fn add_links(&mut self, traffic: &LinkTraffic) -> Result<(), Error> {
        let links = &traffic.links;
        let mut fetch = |field: Field| {
            let mut column =
                links.column(field).cloned().unwrap_or_else(|| Column::new(field.kind()));
            column.resize(links.rows());
            Ok(column)
        };
        let mut records = Records::new(links.rows(), self.joins, &mut fetch);
        let plan = self.plan;
        let chosen = Filter::of(plan.records.root.under(self.joins));
        let chosen = records.select(&chosen, View::STORED)?;
        for view in View::all(plan.directions) {
            // Where the shown time starts within a cell, the segment has no flow before that.
            let shown = plan.edges.time();
            let timed = traffic
                .cells
                .iter()
                .map(|cell| (u64::from(cell.bucket) * LinkTraffic::BUCKET_MS, cell));
            let cells = timed.filter(|(time, cell)| {
                cell.is_reply == view.is_reply
                    && *time < shown.end
                    && time + LinkTraffic::BUCKET_MS > shown.start
            });
            let mut busy: RowSet = cells.clone().map(|(_, cell)| cell.link as usize).collect();
            busy.intersect(&chosen);
            let (rows, groups) = self.group(&mut records, view, busy)?;
            for (time, cell) in cells {
                let Ok(at) = rows.binary_search(&cell.link) else { continue };
                let place = self
                    .tally
                    .cells
                    .place(groups[at] as usize, plan.edges.place(time.max(shown.start)));
                let place = place + usize::from(view.is_out) * plan.measures;
                for (slot, &amount) in cell.amounts[..plan.measures].iter().enumerate() {
                    self.tally.cells.add(place + slot, amount);
                }
            }
        }
        Ok(self.check_memory()?)
    }

    fn merge(&mut self, other: Tally) -> Result<(), OverLimit> {
        let mut groups = self.number(&other.groups.keys(), other.groups.count())?;
        // In a pass with known groups, the next number is that of all others.
        groups.push(self.tally.groups.count() as u32);
        for (theirs, &ours) in groups.iter().enumerate() {
            self.tally.cells.add_all(ours as usize, other.cells.of_group(theirs));
            for (direction, &variance) in
                other.variances.get(theirs).into_iter().flatten().enumerate()
            {
                self.tally.add_variance(ours as usize, direction, variance);
            }
        }
        Ok(())
    }
}

impl Tally {
    fn add_variance(&mut self, group: usize, direction: usize, variance: u128) {
        self.variances.resize(self.variances.len().max(group + 1), [0; 2]);
        let sum = &mut self.variances[group][direction];
        *sum = sum.saturating_add(variance);
    }
}

impl Operator for RateOperator<'_> {
    type Output = ();

    fn take(&mut self, selected: &mut Selected<'_>) -> Result<(), Error> {
        let may_have_replies = may_have_replies(selected)?;
        let rows = selected.len();
        let mut fetch = |field| selected.stored(field);
        let mut records = Records::new(rows, self.joins, &mut fetch);
        let replies = if may_have_replies { records.with_reply()? } else { RowSet::default() };
        for view in View::all(self.plan.directions) {
            let rows = if view.is_reply { replies.clone() } else { RowSet::all(rows) };
            if !rows.is_empty() {
                self.add_flows(&mut records, view, rows)?;
            }
        }
        Ok(self.check_memory()?)
    }

    fn output(&mut self) {}
}
