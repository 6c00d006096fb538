//! Finding the exact sums of the candidates.

use std::net::IpAddr;
use std::sync::atomic::{AtomicUsize, Ordering};

use flow::{Batch, Field, Kind, Prefix, RowSet};
use rayon::prelude::*;

use super::LeaderSearch;
use super::candidates::{Candidates, threshold};
use super::lists::{GroupKey, KeyList};
use crate::filter::Nets;
use crate::source::{Portion, held_networks};
use crate::{Error, Explanation, Filter};

/// The search is given up when it holds this many rows and look-ups.
const MAX_FINDINGS: usize = 1 << 19;

/// A round has at least this many look-ups, so that the cores have work. Later rounds grow.
const LEAST_ROUND: usize = 8;

pub(super) struct Completed {
    /// Rows with the keys of the first side.
    pub(super) rows: Batch,
    pub(super) further_lists: usize,
    pub(super) segments_read: usize,
}

/// Candidates whose flows in some segments no list has.
struct Lookup {
    segments: Vec<Portion>,
    side: usize,
    wanted: RowSet,
    /// The most that one of them can weigh there.
    most: u64,
}

#[derive(Default)]
struct Findings {
    rows: Batch,
    /// The candidate of each row.
    owners: Vec<usize>,
    lookups: Vec<Lookup>,
    lists: usize,
}

impl Findings {
    fn merged(mut self, other: Findings) -> Result<Findings, Error> {
        self.rows.append(&other.rows);
        self.owners.extend(other.owners);
        self.lookups.extend(other.lookups);
        self.lists += other.lists;
        Ok(self)
    }

    /// Drops the look-ups of the candidates that cannot win, whatever those would find.
    fn keep_contenders(&mut self, search: &LeaderSearch<'_>, candidates: usize) {
        let mut lower = vec![0u64; candidates];
        for (&owner, weight) in self.owners.iter().zip(search.order.values(&self.rows)) {
            lower[owner] = lower[owner].saturating_add(weight);
        }
        let mut upper = lower.clone();
        for lookup in &self.lookups {
            for owner in lookup.wanted.iter() {
                upper[owner] = upper[owner].saturating_add(lookup.most);
            }
        }
        let contenders = RowSet::between(&upper, threshold(lower, search.keep), u64::MAX);
        self.lookups.retain_mut(|lookup| {
            lookup.wanted.intersect(&contenders);
            !lookup.wanted.is_empty()
        });
    }
}

struct Completion<'a> {
    search: &'a LeaderSearch<'a>,
    candidates: &'a Candidates,
    findings: AtomicUsize,
}

impl LeaderSearch<'_> {
    /// `None` if that would take too much memory. What is read of segments is noted in `notes`.
    pub(super) fn complete(
        &self,
        candidates: &Candidates,
        lists: &[KeyList],
        notes: &Explanation,
    ) -> Result<Option<Completed>, Error> {
        let completion = Completion { search: self, candidates, findings: AtomicUsize::new(0) };
        let all = RowSet::all(candidates.len());
        let each = lists.par_iter().map(|list| completion.take_from_list(list, &all));
        let mut found = each.try_reduce(Findings::default, Findings::merged)?;
        if completion.is_given_up() {
            return Ok(None);
        }

        // Each round tightens the bounds, which may rule candidates out and spare their other look-ups.
        found.lookups.sort_by_key(|lookup| lookup.most);
        let mut segments_read = 0;
        let mut lookups_done = 0;
        loop {
            found.keep_contenders(self, candidates.len());
            let count = (lookups_done / 2).max(LEAST_ROUND).min(found.lookups.len());
            if count == 0 {
                let further_lists = found.lists - lists.len();
                return Ok(Some(Completed { rows: found.rows, further_lists, segments_read }));
            }
            let round = found.lookups.split_off(found.lookups.len() - count);
            lookups_done += count;
            segments_read += round.iter().map(|lookup| lookup.segments.len()).sum::<usize>();
            let each = round.par_iter().map(|lookup| completion.look_up(lookup, notes));
            found = found.merged(each.try_reduce(Findings::default, Findings::merged)?)?;
        }
    }
}

impl Completion<'_> {
    fn is_given_up(&self) -> bool {
        self.findings.load(Ordering::Relaxed) > MAX_FINDINGS
    }

    /// Takes the rows of the wanted candidates that a list has whole, and goes down for the others.
    fn take_from_list(&self, list: &KeyList, wanted: &RowSet) -> Result<Findings, Error> {
        let mut missing = wanted.clone();
        let mut rows = Vec::new();
        let mut owners = Vec::new();
        let mut listed = RowSet::default();
        for (row, key) in list.keys().enumerate() {
            let owner = self.candidates.number_among(&key, wanted);
            let Some(owner) = owner.filter(|_| !list.is_partial(row)) else { continue };
            listed.insert(owner);
            if list.passes(row) {
                rows.push(row as u32);
                owners.push(owner);
            }
        }
        missing.subtract(&listed);
        self.findings.fetch_add(rows.len() + 1, Ordering::Relaxed);
        let mut found = Findings { owners, lists: 1, ..Findings::default() };
        if !rows.is_empty() {
            let fields = [&self.search.sides[list.side].0, self.search.measures].concat();
            found.rows = self.renamed(list.read(&fields, Some(&rows))?, list.side);
        }
        match list.left_out.filter(|_| !missing.is_empty()) {
            None => Ok(found),
            Some(_) if list.is_refinable() => {
                found.merged(self.descend(&list.portions[0], list.side, missing)?)
            }
            Some(most) => {
                found.lookups.push(Lookup {
                    segments: list.portions.clone(),
                    side: list.side,
                    wanted: missing,
                    most,
                });
                Ok(found)
            }
        }
    }

    /// Finds the wanted candidates in the children of a portion.
    fn descend(
        &self,
        portion: &Portion,
        side: usize,
        mut wanted: RowSet,
    ) -> Result<Findings, Error> {
        if portion.days() == Some(1) {
            self.drop_lacking_addresses(portion, side, &mut wanted);
        }
        if wanted.is_empty() {
            return Ok(Findings::default());
        }
        let find = |child: Portion| {
            if self.is_given_up() || !child.may_pass(&self.search.filter.root)? {
                return Ok(Findings::default());
            }
            match self.search.stored_list(&child, side)? {
                Some(list) => self.take_from_list(&list, &wanted),
                None if child.segment().is_none() => self.descend(&child, side, wanted.clone()),
                None => {
                    self.findings.fetch_add(1, Ordering::Relaxed);
                    let lookup = Lookup {
                        segments: vec![child],
                        side,
                        wanted: wanted.clone(),
                        most: u64::MAX,
                    };
                    Ok(Findings { lookups: vec![lookup], ..Findings::default() })
                }
            }
        };
        portion
            .children()?
            .into_par_iter()
            .map(find)
            .try_reduce(Findings::default, Findings::merged)
    }

    fn drop_lacking_addresses(&self, day: &Portion, side: usize, wanted: &mut RowSet) {
        let fields = self.search.sides[side].0.iter().enumerate();
        let ends: Vec<usize> =
            fields.filter(|(_, field)| field.kind() == Kind::Address).map(|(at, _)| at).collect();
        let Some(summary) = (!ends.is_empty()).then(|| day.summary()).flatten() else { return };
        let addresses = |owner: usize| {
            ends.iter().filter_map(move |&at| self.candidates.keys[owner].address(at))
        };
        let asked = Nets::new(wanted.iter().flat_map(addresses).map(Prefix::host).collect());
        let Some(held) = held_networks(&summary, &asked) else { return };
        let is_held = |address: IpAddr| match address {
            IpAddr::V4(address) => held.v4.contains(address.to_bits().into()),
            IpAddr::V6(address) => held.v6.contains(address.to_bits()),
        };
        let mut lacking = RowSet::default();
        wanted
            .iter()
            .filter(|&owner| !addresses(owner).all(is_held))
            .for_each(|owner| lacking.insert(owner));
        wanted.subtract(&lacking);
    }

    fn look_up(&self, lookup: &Lookup, notes: &Explanation) -> Result<Findings, Error> {
        let search = self.search;
        let fields = &search.sides[lookup.side].0;
        let mut query = (search.query_on)(search.source.of_portions(lookup.segments.clone()));
        query.explanation = query.explanation.map(|_| notes.clone());
        let keys: Vec<&GroupKey> =
            lookup.wanted.iter().map(|owner| &self.candidates.keys[owner]).collect();
        query.filter = fields
            .iter()
            .enumerate()
            .map(|(at, &field)| among(&keys, at, field))
            .fold(query.filter, Filter::and);
        let groups =
            query.aggregate(&[search.grouping_of(lookup.side)], search.measures)?.tables.remove(0);

        // The filter also passes other combinations of the keys' values.
        let owner_of = |key| self.candidates.number_among(&key, &lookup.wanted);
        let found = (0u32..).zip(GroupKey::of_rows(&groups, fields));
        let (rows, owners): (Vec<_>, _) =
            found.filter_map(|(row, key)| Some((row, owner_of(key)?))).unzip();
        let rows = self.renamed(groups.gather(&rows), lookup.side);
        Ok(Findings { rows, owners, ..Findings::default() })
    }

    /// Gives the keys of a side the names of those of the first.
    fn renamed(&self, mut rows: Batch, side: usize) -> Batch {
        for (&own, &first) in self.search.sides[side].0.iter().zip(&self.search.sides[0].0) {
            if let Some(column) = rows.remove(own) {
                rows.insert(first, column);
            }
        }
        rows
    }
}

/// Passes the flows whose `field` is that of one of the keys, where it is at position `at`.
fn among(keys: &[&GroupKey], at: usize, field: Field) -> Filter {
    let one = |key: &&GroupKey| match key.number(at) {
        None => !Filter::present(field),
        Some(_) if field.kind() == Kind::Address => {
            Filter::in_networks(field, key.address(at).map(Prefix::host).into_iter())
        }
        Some(number) => Filter::between(field, number..=number),
    };
    Filter::any(keys.iter().map(one))
}
