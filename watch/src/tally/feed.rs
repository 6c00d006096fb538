//! One pass over flows, which adds them to the tallies of any number of rules.

use std::ops::Range;
use std::sync::{LazyLock, Mutex};

use ahash::{AHashSet, RandomState};
use flow::spread::Lifetime;
use flow::{Column, Field, RowSet};
use query::{Filter, Key, OneWayFlows, SearchError, Searcher};

use super::{Fingerprint, Full, Share, Tally};
use crate::rules::Lane;
use crate::{Group, lock};

/// The fingerprint of the one group of a rule without keys.
pub(super) const WITHOUT_KEYS: Fingerprint = 0;

/// Senders cannot know this seed, so they cannot make two groups share a fingerprint.
static OF_GROUPS: LazyLock<RandomState> = LazyLock::new(RandomState::new);

/// This one is fixed, so that estimates of distinct values are the same in every run.
static OF_COUNTED: RandomState = RandomState::with_seeds(
    0x243f_6a88_85a3_08d3,
    0x1319_8a2e_0370_7344,
    0xa409_3822_299f_31d0,
    0x082e_fa98_ec4e_6c89,
);

const COUNTERS: [Field; 3] = [Field::BYTES, Field::PACKETS, Field::FLOWS];

/// A tally, and the flows that it gets.
pub(crate) struct Target<'a> {
    pub(crate) tally: &'a Mutex<Tally>,
    pub(crate) lanes: &'a [Lane],
    pub(crate) groups: GroupChoice<'a>,
}

/// Which groups are summed. The default is all.
#[derive(Clone, Copy, Default)]
pub(crate) struct GroupChoice<'a> {
    pub(crate) among: Option<&'a AHashSet<Fingerprint>>,
    /// The bits of a fingerprint under this mask must be `bits`.
    pub(super) mask: u64,
    pub(super) bits: u64,
}

impl GroupChoice<'_> {
    fn includes(&self, group: Fingerprint) -> bool {
        group & self.mask == self.bits && self.among.is_none_or(|among| among.contains(&group))
    }
}

/// Adds a searcher's flows to the open buckets of some tallies.
pub(crate) fn feed(searcher: &Searcher, targets: &[Target<'_>]) -> Result<(), SearchError> {
    let open_time = |target: &Target<'_>| {
        let tally = lock(target.tally);
        tally.rule.time_of(&tally.open)
    };
    let span =
        |one: Range<u64>, other: Range<u64>| one.start.min(other.start)..one.end.max(other.end);
    let Some(time) = targets.iter().map(open_time).reduce(span) else { return Ok(()) };
    let lanes: Vec<(&Target<'_>, &Lane)> = targets
        .iter()
        .flat_map(|target| target.lanes.iter().map(move |lane| (target, lane)))
        .collect();
    let filters: Vec<Filter> = lanes.iter().map(|(_, lane)| lane.filter.clone()).collect();

    searcher.one_way_flows(&filters, time, |flows| {
        let mut block = SharedColumns::default();
        for (place, (target, lane)) in lanes.iter().enumerate() {
            let rows = flows.passing(place)?;
            if !rows.is_empty() {
                block.add_rows(flows, &rows, target, lane)?;
            }
        }
        Ok(())
    })
}

/// The columns of one block that rules have needed so far.
#[derive(Default)]
struct SharedColumns<'a> {
    lives: Vec<Lifetime>,
    counters: [Option<Column>; 3],
    groups: Vec<HashedKeys<'a>>,
    counted: Vec<HashedKeys<'a>>,
}

struct HashedKeys<'a> {
    keys: &'a [Key],
    columns: Vec<Column>,
    hashes: Vec<u64>,
    /// The rows that lack a key.
    incomplete: RowSet,
}

/// The entry of `known` for some keys, which is added if it is not there.
fn hashed<'k, 'a>(
    known: &'k mut Vec<HashedKeys<'a>>,
    keys: &'a [Key],
    hasher: &RandomState,
    flows: &mut OneWayFlows<'_, '_>,
    rows: usize,
) -> Result<&'k HashedKeys<'a>, query::Error> {
    if let Some(place) = known.iter().position(|other| other.keys == keys) {
        return Ok(&known[place]);
    }
    let columns = flows.keys(keys)?;
    let mut hashes = vec![WITHOUT_KEYS; rows];
    let mut incomplete = RowSet::default();
    for column in &columns {
        incomplete.unite(&column.absent);
        for (row, hash) in hashes.iter_mut().enumerate() {
            *hash = hasher.hash_one((*hash, column.get(row)));
        }
    }
    known.push(HashedKeys { keys, columns, hashes, incomplete });
    Ok(&known[known.len() - 1])
}

impl<'a> SharedColumns<'a> {
    fn add_rows(
        &mut self,
        flows: &mut OneWayFlows<'_, '_>,
        rows: &[u32],
        target: &Target<'_>,
        lane: &'a Lane,
    ) -> Result<(), query::Error> {
        let rule = lock(target.tally).rule.clone();
        if self.lives.is_empty() {
            let times = flows.columns(&[Field::START_MS, Field::END_MS])?;
            let times = times[0].ints().iter().zip(times[1].ints());
            self.lives = times.map(|(&start, &end)| Lifetime::new(start, end)).collect();
        }
        let mut counters: Vec<(usize, &[u64])> = Vec::new();
        for (slot, column) in
            self.counters.iter_mut().enumerate().filter(|(slot, _)| rule.condition.reads(*slot))
        {
            if column.is_none() {
                *column = flows.columns(&[COUNTERS[slot]])?.pop();
            }
            counters.extend(column.as_ref().map(|column| (slot, column.ints())));
        }
        let groups = hashed(&mut self.groups, &lane.keys, &OF_GROUPS, flows, self.lives.len())?;
        let counted = match lane.distinct.is_empty() {
            true => None,
            false => Some(hashed(
                &mut self.counted,
                &lane.distinct,
                &OF_COUNTED,
                flows,
                self.lives.len(),
            )?),
        };

        let mut tally = lock(target.tally);
        let open = tally.open.clone();
        let mut add_row = |row: usize| -> Result<(), Full> {
            let life = self.lives[row];
            let counted =
                counted.filter(|keys| !keys.incomplete.contains(row)).map(|keys| keys.hashes[row]);
            let mut share = Share { group: groups.hashes[row], amounts: [0; 3], counted };
            let touched = rule.buckets_of(&(life.start()..life.end()));
            let touched = touched.start.max(open.start)..touched.end.min(open.end);
            let group = || Group::of_row(&rule.keys, &groups.columns, row, rule.list.is_some());
            let mut share_of = |time: Range<u64>, rounding: u128| {
                for &(slot, counter) in &counters {
                    let amount = life.amount_between(counter[row], time.start, time.end) + rounding;
                    share.amounts[slot] = amount.try_into().unwrap_or(u64::MAX);
                }
                share
            };
            if tally.is_screen && !touched.is_empty() {
                let whole_bucket = life.start()..life.start().saturating_add(rule.bucket_ms);
                return tally.add(open.start, &share_of(whole_bucket, 1), group);
            }
            tally.flows += 1;
            for bucket in touched {
                tally.shares += 1;
                tally.add(bucket, &share_of(rule.time_of(&(bucket..bucket + 1)), 0), group)?;
            }
            Ok(())
        };
        let rows = rows.iter().map(|&row| row as usize);
        Ok(rows
            .filter(|&row| target.groups.includes(groups.hashes[row]))
            .try_for_each(&mut add_row)?)
    }
}
