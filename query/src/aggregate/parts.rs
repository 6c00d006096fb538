//! Splitting the selected rows into parts whose rows share one key, with as little decoding as the
//! key columns allow. The group is then looked up once per part, not once per row.

use flow::{Bounds, Column, Data, Kind, Places};

use super::fold::Fold;
use super::{Grouping, Key};
use crate::operator::Selected;
use crate::{Error, kernels, runs};

/// Runs of equal keys become parts if they have at least this many rows on average. Finding and
/// folding shorter runs costs more than the look-ups that it saves. A key that indexes an array
/// is cheap to look up, so its runs must be longer.
const MIN_HASHED_RUN: f32 = 1.5;
const MIN_DENSE_RUN: f32 = 6.0;

/// Rows are split by time bucket only if there are this many for each bucket that they span.
const MIN_ROWS_PER_BUCKET: usize = 2;

/// The parts of one selection. The buffers are reused for the next.
#[derive(Default)]
pub(super) struct Parts {
    /// The key columns, with one row per part.
    pub(super) keys: Vec<Column>,
    len: usize,
    split: Split,
    /// If the rows are split by codes, sets or buckets: those that have rows, and how many rows. Only
    /// they become parts.
    used: Vec<(u32, u64)>,
    /// The number of each row's bucket, for [`Split::Buckets`].
    bucket_numbers: Vec<u32>,
}

#[derive(Default)]
enum Split {
    #[default]
    EachRow,
    Places(Places),
    /// By this many consecutive time buckets.
    Buckets(usize),
}

impl Parts {
    /// Splits the rows by the keys of one side of a grouping.
    pub(super) fn split(
        &mut self,
        rows: &mut Selected<'_>,
        grouping: &Grouping,
        side: &[Key],
    ) -> Result<(), Error> {
        if self.keys.len() != side.len() {
            self.keys = side.iter().map(|key| Column::new(key.field().kind())).collect();
        }
        let mut constants = Vec::new();
        let mut varying = Vec::new();
        for (at, &key) in side.iter().enumerate() {
            match only_value(rows.bounds(key.source())?, grouping, key) {
                Some(value) => constants.push((at, value)),
                None => varying.push(at),
            }
        }
        match varying[..] {
            [] => self.set_places(Places::Runs(vec![rows.len() as u32]), &[]),
            [at] if let Some(coded) = rows.coded(side[at].source())? => {
                self.keys[at] = coded.values;
                grouping.coarsen(side[at], &mut self.keys[at]);
                self.set_places(coded.places, &varying);
            }
            [at] if self.split_by_bucket(rows, grouping, side[at], at)? => {}
            _ => self.split_decoded(rows, grouping, side, &varying)?,
        }
        for (at, value) in constants {
            let column = &mut self.keys[at];
            column.resize(0);
            match (value, &mut column.data) {
                (Some(value), Data::Ints(ints)) => ints.resize(self.len, value),
                (Some(value), Data::Addrs(addrs)) => {
                    addrs.high.clear();
                    addrs.low.resize(self.len, value);
                }
                _ => column.resize(self.len),
            }
        }
        super::key::mask_by_routes(side, &mut self.keys);
        Ok(())
    }

    /// If `key`, at position `at`, is a time bucket and the rows span few buckets, splits them by
    /// the number of their bucket. Otherwise returns false.
    fn split_by_bucket(
        &mut self,
        rows: &mut Selected<'_>,
        grouping: &Grouping,
        key: Key,
        at: usize,
    ) -> Result<bool, Error> {
        let Some(buckets) = grouping.buckets_of(key) else { return Ok(false) };
        let Bounds { absent: false, narrow: Some((first, last)), .. } =
            rows.bounds(key.source())?
        else {
            return Ok(false);
        };
        let count_from = |base: u64| ((last - base) / buckets.length) as usize + 1;
        let is_few = |&base: &u64| count_from(base) * MIN_ROWS_PER_BUCKET <= rows.len();
        let Some(base) = buckets.even_base(first, last).filter(is_few) else { return Ok(false) };

        rows.read(&[key.source()], std::slice::from_mut(&mut self.keys[at]))?;
        let times = self.keys[at].ints_mut();
        self.bucket_numbers.resize(times.len(), 0);
        kernels::count_steps(times, base, buckets.length as u32, &mut self.bucket_numbers);
        let sizes = kernels::histogram(&self.bucket_numbers, count_from(base))
            .ok_or("a block has times outside its bounds")?;
        self.used.clear();
        self.used.extend((0..).zip(sizes).filter(|&(_, size)| size > 0));
        times.clear();
        times
            .extend(self.used.iter().map(|&(number, _)| base + u64::from(number) * buckets.length));
        self.len = self.used.len();
        self.split = Split::Buckets(count_from(base));
        Ok(true)
    }

    /// Decodes the `varying` keys, and splits the rows into their runs if those are long enough.
    fn split_decoded(
        &mut self,
        rows: &mut Selected<'_>,
        grouping: &Grouping,
        side: &[Key],
        varying: &[usize],
    ) -> Result<(), Error> {
        for &at in varying {
            rows.read(&[side[at].source()], std::slice::from_mut(&mut self.keys[at]))?;
            grouping.coarsen(side[at], &mut self.keys[at]);
        }
        let last_rows = runs::last_rows(varying.iter().map(|&at| &self.keys[at]), rows.len());
        let is_dense = matches!(side, [key] if matches!(key.field().kind(), Kind::Number(..=16)));
        let min_run = if is_dense { MIN_DENSE_RUN } else { MIN_HASHED_RUN };
        if last_rows.len() as f32 * min_run > rows.len() as f32 {
            self.split = Split::EachRow;
            self.len = rows.len();
            return Ok(());
        }
        let mut ends = last_rows.to_vec();
        varying.iter().for_each(|&at| runs::keep_rows(&mut self.keys[at], &ends));
        ends.iter_mut().for_each(|row| *row += 1);
        self.set_places(Places::Runs(ends), varying);
        Ok(())
    }

    /// Takes the places of the values that the `varying` keys hold.
    fn set_places(&mut self, places: Places, varying: &[usize]) {
        self.used.clear();
        if let Places::Runs(ends) = &places {
            self.len = ends.len();
        } else {
            self.used.extend((0..).zip(sizes(&places)).filter(|&(_, size)| size > 0));
            self.len = self.used.len();
            let used: Vec<u32> = self.used.iter().map(|&(place, _)| place).collect();
            varying.iter().for_each(|&at| runs::keep_rows(&mut self.keys[at], &used));
        }
        self.split = Split::Places(places);
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn is_each_row(&self) -> bool {
        matches!(self.split, Split::EachRow)
    }

    /// Replaces the contents of `out` with the fold of each part's `values`, which are per row.
    pub(super) fn fold(
        &self,
        fold: Fold,
        values: &[u64],
        scratch: &mut Vec<u64>,
        out: &mut Vec<u64>,
    ) {
        match &self.split {
            Split::EachRow => return values.clone_into(out),
            Split::Places(runs @ Places::Runs(_)) => {
                return fold.by_place(values, runs, scratch, out);
            }
            Split::Places(places) => fold.by_place(values, places, out, scratch),
            &Split::Buckets(count) => fold.by_code(values, &self.bucket_numbers, count, scratch),
        }
        out.clear();
        out.extend(self.used.iter().map(|&(place, _)| scratch[place as usize]));
    }

    /// Appends the fold of each part, given that all rows have the same value.
    pub(super) fn fold_constant(&self, fold: Fold, value: u64, out: &mut Vec<u64>) {
        match &self.split {
            Split::Places(Places::Runs(ends)) if fold == Fold::Sum => {
                out.extend(Places::runs(ends).map(|rows| value.saturating_mul(rows.len() as u64)));
            }
            Split::Places(Places::Runs(_)) | Split::EachRow => out.resize(self.len, value),
            _ => out.extend(self.used.iter().map(|&(_, size)| fold.repeat(value, size))),
        }
    }
}

/// How many rows each place has.
pub(super) fn sizes(places: &Places) -> Vec<u64> {
    match places {
        Places::Runs(ends) => Places::runs(ends).map(|rows| rows.len() as u64).collect(),
        Places::Codes(codes) => kernels::histogram(codes, 256).expect("every byte is below 256"),
        Places::Sets(sets) => sets.iter().map(|set| set.len() as u64).collect(),
    }
}

/// The key that all rows share, if their bounds prove that there is one. It is an integer, an IPv4
/// address, or absent. Masking and bucketing preserve order, so if both bounds map to one key, so
/// does every value between them.
fn only_value(bounds: Bounds, grouping: &Grouping, key: Key) -> Option<Option<u64>> {
    let kind = key.field().kind();
    match bounds {
        _ if bounds.has_no_value() => Some(None),
        _ if matches!(kind, Kind::Text | Kind::Opaque) => None,
        Bounds { absent: false, narrow: Some((least, greatest)), wide: None } => {
            let mut ends = Column::narrow(kind, vec![least, greatest]);
            grouping.coarsen(key, &mut ends);
            let ends = super::packing::low_words(&ends);
            (ends[0] == ends[1]).then_some(Some(ends[0]))
        }
        _ => None,
    }
}
