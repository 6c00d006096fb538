//! Splitting the selected rows into parts whose rows share one key, with as little decoding as the
//! key columns allow. The group is then looked up once per part, not once per row.

use flow::{Bounds, Column, Field, Kind, Places};

use super::{Grouping, Key};
use crate::operator::Selected;
use crate::{Error, kernels, runs};

pub(super) struct Parts {
    /// The key columns, with one row per part.
    pub(super) keys: Vec<Column>,
    /// The number of flows in each part; never 0.
    pub(super) sizes: Vec<u64>,
    pub(super) places: Places,
    /// The index of each part's code or set; `None` if the places are runs. Codes and sets without
    /// rows do not become parts.
    pub(super) used: Option<Vec<u32>>,
}

impl Parts {
    pub(super) fn of(
        rows: &mut Selected<'_>,
        grouping: &Grouping,
        side: &[Key],
    ) -> Result<Parts, Error> {
        let mut keys = Vec::new();
        let mut varying = Vec::new();
        for (at, &key) in side.iter().enumerate() {
            let only = only_value(rows.bounds(key.source())?, grouping, key);
            varying.extend(only.is_none().then_some(at));
            keys.push(only.unwrap_or_else(|| Column::new(key.field().kind())));
        }
        let places = match varying[..] {
            [] => Places::Runs(vec![rows.len() as u32]),
            [at] if let Some(coded) = rows.coded(side[at].source())? => {
                keys[at] = coded.values;
                grouping.coarsen(side[at], &mut keys[at]);
                coded.places
            }
            _ => {
                let fields: Vec<Field> = varying.iter().map(|&at| side[at].source()).collect();
                let mut columns: Vec<_> =
                    fields.iter().map(|field| Column::new(field.kind())).collect();
                rows.read(&fields, &mut columns)?;
                varying
                    .iter()
                    .zip(&mut columns)
                    .for_each(|(&at, column)| grouping.coarsen(side[at], column));
                let ends = runs::collapse(&mut columns.iter_mut().collect::<Vec<_>>());
                varying.iter().zip(columns).for_each(|(&at, column)| keys[at] = column);
                Places::Runs(ends)
            }
        };

        let mut sizes = sizes(&places);
        let used = (!matches!(places, Places::Runs(_)))
            .then(|| kernels::between(&sizes, 1, u64::MAX).to_vec());
        sizes.retain(|&size| size > 0);
        for (at, column) in keys.iter_mut().enumerate() {
            match &used {
                _ if !varying.contains(&at) => *column = column.gather(&vec![0; sizes.len()]),
                Some(used) => *column = column.gather(used),
                None => {}
            }
        }
        super::key::mask_by_routes(side, &mut keys);
        Ok(Parts { keys, sizes, places, used })
    }

    /// Makes each of `rows` rows a part of its own. `keys` has one row for each.
    pub(super) fn of_each_row(keys: Vec<Column>, rows: usize) -> Parts {
        let places = Places::Runs((1..=rows as u32).collect());
        Parts { keys, sizes: vec![1; rows], places, used: None }
    }

    pub(super) fn len(&self) -> usize {
        self.sizes.len()
    }
}

/// How many rows each place has.
pub(super) fn sizes(places: &Places) -> Vec<u64> {
    match places {
        Places::Runs(ends) => Places::runs(ends).map(|rows| rows.len() as u64).collect(),
        Places::Codes(codes) => kernels::histogram(codes),
        Places::Sets(sets) => sets.iter().map(|set| kernels::count(set) as u64).collect(),
    }
}

/// The key that all rows share, if their bounds prove that there is one. Masking and bucketing
/// preserve order, so if both bounds map to one key, so does every value between them.
fn only_value(bounds: Bounds, grouping: &Grouping, key: Key) -> Option<Column> {
    let kind = key.field().kind();
    match bounds {
        _ if bounds.has_no_value() => {
            let mut column = Column::new(kind);
            column.resize(1);
            Some(column)
        }
        _ if matches!(kind, Kind::Text | Kind::Opaque) => None,
        Bounds { absent: false, narrow: Some((least, greatest)), wide: None } => {
            let mut ends = Column::narrow(kind, vec![least, greatest]);
            grouping.coarsen(key, &mut ends);
            (ends.get(0) == ends.get(1)).then_some(ends)
        }
        _ => None,
    }
}
