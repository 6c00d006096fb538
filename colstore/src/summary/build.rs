//! Summing flows into tables, and fitting the tables into their space.

use std::collections::BTreeSet;

use flow::{Batch, Bounds, Column, Field};

use super::addresses::AddressPages;
use super::draft::{BUCKETS_MS, MAX_KEYS, TableDraft};
use super::grouper::RowGrouper;
use super::read::append_directory;
use super::sums::Sums;
use super::table::{self, MAX_ROWS};
use super::{LinkTraffic, SUMMED, TableKind};
use crate::wire::Extent;

/// Few tables take less for a row, so more rows than this suggests are not even tried.
const LEAST_ROW_BYTES: usize = 7;

/// The tables of some flows. `scan` passes on some of their fields, a few thousand rows at a time.
/// `bounds` need only show which fields are constant, and which no flow has.
pub(crate) fn drafts_of<E>(
    bounds: impl Fn(Field) -> Bounds,
    scan: impl FnOnce(&[Field], &mut dyn FnMut(&Batch)) -> Result<(), E>,
) -> Result<Vec<TableDraft>, E> {
    let constant = |field: Field| match bounds(field) {
        Bounds { absent: false, narrow: Some((least, greatest)), wide: None }
            if least == greatest =>
        {
            Some(least)
        }
        _ => None,
    };
    let is_there = |field: &Field| !bounds(*field).has_no_value();
    let varies = |field: &Field| is_there(field) && constant(*field).is_none();
    let bucket_of = |kind: TableKind| kind.is_timed().then_some(BUCKETS_MS[0]);

    // Only the first kind of each family is made from the flows. The others are made from its rows.
    let mut families: Vec<(Vec<TableKind>, RowGrouper)> = Vec::new();
    for kind in TableKind::ALL {
        let has_keys = |first: TableKind| {
            kind.keys().iter().all(|key| first.keys().contains(key) || !varies(key))
        };
        match families.iter_mut().find(|(kinds, _)| has_keys(kinds[0])) {
            Some((kinds, _)) => kinds.push(kind),
            None => families.push((vec![kind], RowGrouper::new(kind.keys(), bucket_of(kind)))),
        }
    }
    let keys = TableKind::ALL.iter().flat_map(|kind| kind.keys()).copied().filter(varies);
    let fields: BTreeSet<Field> = keys.chain(SUMMED.into_iter().filter(is_there)).collect();
    let mut sums = Vec::new();
    let mut can_be_summed = true;
    scan(&Vec::from_iter(fields), &mut |flows| {
        can_be_summed &= Sums::can_hold(flows);
        Sums::of_rows(flows, &mut sums);
        families.iter_mut().for_each(|(_, grouper)| grouper.add(flows, &sums));
    })?;

    let mut drafts = Vec::new();
    for (kinds, grouper) in families.into_iter().filter(|_| can_be_summed) {
        let first = TableDraft::whole(kinds[0], bucket_of(kinds[0]), grouper.finish());
        drafts.push(trimmed(&first));
        for &kind in &kinds[1..] {
            let rows = RowGrouper::of([&first.rows], kind.keys(), bucket_of(kind));
            drafts.push(trimmed(&TableDraft::whole(kind, bucket_of(kind), rows)));
        }
    }
    for TableDraft { head, rows, .. } in &mut drafts {
        for (key, value) in head.kind.keys().iter().filter_map(|&key| Some((key, constant(key)?))) {
            rows.keys.insert(key, Column::narrow(key.kind(), vec![value; rows.sums.len()]));
        }
    }
    Ok(drafts)
}

/// A copy with no more keys than a table can keep.
pub(super) fn trimmed(draft: &TableDraft) -> TableDraft {
    match draft.head.kind.ranked_keys() {
        Some(_) if draft.rows.len() > MAX_KEYS => draft.rank(MAX_KEYS).keep(MAX_KEYS),
        _ => draft.clone(),
    }
}

/// Appends the tables, made to fit in `budget` bytes, and a directory. Returns the directory's extent.
pub(crate) fn append_summary(
    file: &mut Vec<u8>,
    mut drafts: Vec<TableDraft>,
    mut budget: usize,
    addresses: Option<AddressPages>,
    links: Option<LinkTraffic>,
) -> Extent {
    let links = links.map(|links| links.encode()).filter(|bytes| bytes.len() <= budget / 2);
    budget -= links.as_ref().map_or(0, Vec::len);
    let links = links.map(|bytes| Extent::append(file, &bytes));

    // The tables that need least come first, so that the others get what those leave.
    drafts.sort_by_key(|draft| draft.rows.len() / usize::from(draft.head.kind.share));
    let mut shares: usize = drafts.iter().map(|draft| usize::from(draft.head.kind.share)).sum();
    let mut tables = Vec::new();
    for draft in drafts {
        let share = usize::from(draft.head.kind.share);
        let allowance = budget / shares * share;
        shares -= share;
        let fitted = match draft.head.kind.ranked_keys() {
            Some(_) => fit_keys(&draft, allowance),
            None => fit_buckets(draft, allowance),
        };
        if let Some((draft, bytes)) = fitted {
            budget -= bytes.len();
            tables.push((draft.head, Extent::append(file, &bytes)));
        }
    }
    append_directory(file, &tables, addresses, links)
}

fn fit_keys(draft: &TableDraft, allowance: usize) -> Option<(TableDraft, Vec<u8>)> {
    let ranked = draft.rank(MAX_KEYS.min(allowance / LEAST_ROW_BYTES));
    let mut keys = ranked.len;
    while keys > 0 {
        let kept = ranked.keep(keys);
        if kept.rows.len() > MAX_ROWS {
            keys /= 2;
            continue;
        }
        let bytes = table::encode(&kept);
        if bytes.len() <= allowance {
            return Some((kept, bytes));
        }
        keys = keys * allowance / bytes.len() * 31 / 32;
    }
    None
}

fn fit_buckets(mut draft: TableDraft, allowance: usize) -> Option<(TableDraft, Vec<u8>)> {
    loop {
        if draft.rows.len() <= MAX_ROWS.min(allowance / LEAST_ROW_BYTES) {
            let bytes = table::encode(&draft);
            if bytes.len() <= allowance {
                return Some((draft, bytes));
            }
        }
        draft = draft.coarser()?;
    }
}
