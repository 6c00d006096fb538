//! Lists of the heaviest keys of some flows: from a summary, or else from a scan.

use std::hash::{Hash, Hasher};
use std::net::IpAddr;

use flow::{Batch, Data, Field, RowSet};
use rayon::prelude::*;

use super::LeaderSearch;
use crate::memory::collect_tables;
use crate::source::{HeavyKeys, Portion};
use crate::{Error, Metric, Ranking};

/// A list from a scan has this many keys more than the top list.
const SPARE_KEYS: usize = 1024;

/// With more segments than this that lack a usable summary, all flows are scanned.
const MAX_SCANNED_SEGMENTS: usize = 1 << 14;

/// So many summaries are read at a time.
const OPEN_FILES: usize = 64;

/// The values of up to three keys. Each has two bits in `forms`: 0 absent, 1 a number or IPv4, 2 IPv6.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct GroupKey {
    values: [u128; 3],
    forms: u8,
}

impl Hash for GroupKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let [first, second, third] = self.values;
        state.write_u128(first ^ second.rotate_left(43) ^ third.rotate_left(86));
    }
}

impl GroupKey {
    /// Keys are several times the size of their columns, so they are made as they are needed.
    pub(super) fn of_rows<'a>(
        rows: &'a Batch,
        fields: &[Field],
    ) -> impl ExactSizeIterator<Item = GroupKey> + use<'a> {
        let columns = [0, 1, 2].map(|at| rows.column(*fields.get(at)?));
        (0..rows.rows()).map(move |row| {
            let mut key = GroupKey::default();
            for (at, column) in columns.into_iter().enumerate() {
                let Some(column) = column.filter(|column| !column.absent.contains(row)) else {
                    continue;
                };
                let (form, value) = match &column.data {
                    Data::Addrs(addrs) if addrs.v6.contains(row) => (2, addrs.wide(row)),
                    Data::Addrs(addrs) => (1, addrs.low[row].into()),
                    _ => (1, column.ints()[row].into()),
                };
                key.values[at] = value;
                key.forms |= form << (2 * at);
            }
            key
        })
    }

    pub(super) fn number(&self, at: usize) -> Option<u64> {
        (self.forms >> (2 * at) & 3 != 0).then_some(self.values[at] as u64)
    }

    pub(super) fn address(&self, at: usize) -> Option<IpAddr> {
        match self.forms >> (2 * at) & 3 {
            0 => None,
            1 => Some(IpAddr::V4((self.values[at] as u32).into())),
            _ => Some(IpAddr::V6(self.values[at].into())),
        }
    }
}

pub(super) struct KeyList {
    /// The portion of a summary, or the segments that were scanned.
    pub(super) portions: Vec<Portion>,
    pub(super) side: usize,
    rows: ListRows,
    key_fields: Vec<Field>,
    /// The most that a key weighs which is not listed. `None` if all are.
    pub(super) left_out: Option<u64>,
    /// The most that a partial key lacks.
    pub(super) slack: u64,
}

enum ListRows {
    Stored(Box<HeavyKeys>),
    Scanned(Batch),
}

impl KeyList {
    /// The key of each row. A key may have a row for each protocol.
    pub(super) fn keys(&self) -> impl ExactSizeIterator<Item = GroupKey> {
        let rows = match &self.rows {
            ListRows::Stored(stored) => &stored.keys,
            ListRows::Scanned(groups) => groups,
        };
        GroupKey::of_rows(rows, &self.key_fields)
    }

    pub(super) fn is_stored(&self) -> bool {
        matches!(self.rows, ListRows::Stored(_))
    }

    /// Whether it lacks keys that the lists of smaller portions may have.
    pub(super) fn is_refinable(&self) -> bool {
        self.left_out.is_some() && self.portions[0].days().is_some()
    }

    fn rows_with(&self, set: fn(&HeavyKeys) -> &RowSet) -> Option<&RowSet> {
        if let ListRows::Stored(stored) = &self.rows { Some(set(stored)) } else { None }
    }

    pub(super) fn is_partial(&self, row: usize) -> bool {
        self.rows_with(|stored| &stored.partial).is_some_and(|rows| rows.contains(row))
    }

    /// Whether a row's flows pass the filter.
    pub(super) fn passes(&self, row: usize) -> bool {
        self.rows_with(|stored| &stored.passing).is_none_or(|rows| rows.contains(row))
    }

    /// At least `fields` of the ascending `rows`, or of all.
    pub(super) fn read(&self, fields: &[Field], rows: Option<&[u32]>) -> Result<Batch, Error> {
        match &self.rows {
            ListRows::Stored(stored) => stored.read(fields, rows),
            ListRows::Scanned(groups) => {
                Ok(rows.map_or_else(|| groups.clone(), |rows| groups.gather(rows)))
            }
        }
    }
}

/// The lists of some portions, and the segments among them that have none.
#[derive(Default)]
pub(super) struct ListCover {
    pub(super) lists: Vec<KeyList>,
    pub(super) others: Vec<Portion>,
}

impl LeaderSearch<'_> {
    /// The list of a portion's own summary.
    pub(super) fn stored_list(
        &self,
        portion: &Portion,
        side: usize,
    ) -> Result<Option<KeyList>, Error> {
        self.check_cancelled()?;
        let (fields, kind) = &self.sides[side];
        let weight = match self.order {
            Metric::Flows => 0,
            Metric::Packets(_) => 1,
            _ => 2,
        };
        Ok(kind.read(portion, &self.filter.root)?.map(|stored| KeyList {
            portions: vec![portion.clone()],
            side,
            key_fields: fields.clone(),
            left_out: stored.left_out.map(|weights| weights[weight]),
            slack: stored.slack[weight],
            rows: ListRows::Stored(Box::new(stored)),
        }))
    }

    /// The lists of the largest portions within `portions` that have one. `None` if they are more than
    /// `most`, or too many segments have none.
    pub(super) fn cover(
        &self,
        portions: &[Portion],
        side: usize,
        most: usize,
    ) -> Result<Option<ListCover>, Error> {
        let mut cover = ListCover::default();
        let mut coming = portions.to_vec();
        while !coming.is_empty() {
            let taken = coming.split_off(coming.len().saturating_sub(OPEN_FILES));
            let read = |portion: &Portion| {
                let may_pass = portion.may_pass(&self.filter.root)?;
                may_pass.then(|| self.stored_list(portion, side)).transpose()
            };
            let lists: Vec<_> = taken.par_iter().map(read).collect::<Result<_, Error>>()?;
            for (portion, list) in taken.into_iter().zip(lists) {
                match list {
                    None => {}
                    Some(Some(list)) => cover.lists.push(list),
                    Some(None) if portion.segment().is_some() => cover.others.push(portion),
                    Some(None) => coming.extend(portion.children()?),
                }
                if cover.lists.len() > most
                    || cover.others.len() + coming.len() > MAX_SCANNED_SEGMENTS
                {
                    return Ok(None);
                }
            }
        }
        Ok(Some(cover))
    }

    pub(super) fn scanned_list(
        &self,
        segments: Vec<Portion>,
        side: usize,
    ) -> Result<KeyList, Error> {
        let keep = self.keep + SPARE_KEYS;
        let ranking = Ranking::new(self.grouping_of(side), Some(self.order), keep);
        let query = (self.query_on)(self.source.of_portions(segments.clone()));
        let (tables, _) = query.ranked(&[ranking], self.measures, &[])?;
        let groups = collect_tables(tables, usize::MAX)?.remove(0);
        Ok(KeyList {
            portions: segments,
            side,
            key_fields: self.sides[side].0.clone(),
            left_out: self.order.values(&groups).get(keep - 1).copied(),
            slack: 0,
            rows: ListRows::Scanned(groups),
        })
    }
}
