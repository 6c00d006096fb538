//! The fields that no source needs to store: `duration_ms`, `flows` where it is 1, and the fields
//! that joins give.

use flow::codes::PLACEHOLDER_AS;
use flow::{Bounds, Coded, Column, Field, RowSet};

use super::{Block, Summary};
use crate::join::Joins;
use crate::{Error, Join, runs};

/// A block with the derived fields filled in.
pub(crate) struct DerivedBlock<'a> {
    pub(crate) stored: &'a mut dyn Block,
    pub(crate) joins: &'a Joins,
}

const TIMES: [Field; 2] = [Field::START_MS, Field::END_MS];

impl DerivedBlock<'_> {
    pub(crate) const FIELDS: [Field; 2] = [Field::DURATION_MS, Field::FLOWS];

    /// The bounds of a stored or derived field, computed from the bounds of the stored fields.
    pub(crate) fn bounds_from(
        field: Field,
        stored: &impl Fn(Field) -> Result<Bounds, Error>,
    ) -> Result<Bounds, Error> {
        Ok(match field {
            Field::FLOWS => match stored(field)? {
                flows if flows.absent => {
                    let one = Bounds { narrow: Some((1, 1)), ..Bounds::default() };
                    Bounds { absent: false, ..flows.union(one) }
                }
                flows => flows,
            },
            Field::DURATION_MS => {
                let start = stored(Field::START_MS)?;
                let end = stored(Field::END_MS)?;
                let longest = |((first_start, _), (_, last_end)): ((u64, _), (_, u64))| {
                    (0, last_end.saturating_sub(first_start))
                };
                let narrow = start.narrow.zip(end.narrow).map(longest);
                Bounds { absent: start.absent || end.absent, narrow, wide: None }
            }
            _ => stored(field)?,
        })
    }

    /// End minus start, or 0 if the end comes first.
    pub(crate) fn durations(start: &Column, end: &Column) -> Column {
        let lengths =
            end.ints().iter().zip(start.ints()).map(|(end, start)| end.saturating_sub(*start));
        let mut lengths: Vec<u64> = lengths.collect();
        let mut absent = start.absent.clone();
        absent.unite(&end.absent);
        absent.iter().for_each(|row| lengths[row] = 0);
        Column { absent, ..lengths.into() }
    }

    /// Whether every row's value is the stored one.
    fn is_stored(&self, field: Field) -> Result<bool, Error> {
        Ok(match field {
            Field::DURATION_MS => false,
            Field::FLOWS => !self.stored.bounds(field)?.absent,
            _ => !self.joins.provides(field),
        })
    }

    /// Reads a joined field for `rows`, with one look-up per run or dictionary entry of `address`.
    fn joined(
        &mut self,
        field: Field,
        address: Field,
        rows: Option<&[u32]>,
    ) -> Result<Coded, Error> {
        let offered = if rows.is_none() { self.stored.coded(address)? } else { None };
        let Coded { values, places } = match offered {
            Some(coded) => coded,
            None => {
                let mut addresses = [Column::new(address.kind())];
                self.stored.read(&[address], rows, &mut addresses)?;
                let [addresses] = addresses;
                runs::coded(addresses)
            }
        };
        Ok(Coded { values: self.joins.look_up(field, &values)?, places })
    }
}

/// Keeps the exporter's AS numbers, and fills in those that are absent, 0 or a placeholder from `joined`.
fn fill_in(exported: &mut Column, joined: &Column) {
    let mut found = RowSet::all(joined.len());
    found.subtract(&joined.absent);
    exported.absent.subtract(&found);
    for (exported, &joined) in exported.ints_mut().iter_mut().zip(joined.ints()) {
        if *exported == 0 || joined != 0 && PLACEHOLDER_AS.contains(exported) {
            *exported = joined;
        }
    }
}

fn is_exported(field: Field) -> bool {
    matches!(field, Field::SRC_AS | Field::DST_AS)
}

impl Block for DerivedBlock<'_> {
    fn rows(&self) -> usize {
        self.stored.rows()
    }

    fn fields(&self) -> Vec<Field> {
        self.stored.fields().into_iter().chain(self.joins.0.iter().flat_map(Join::fields)).collect()
    }

    fn candidates(&self) -> (RowSet, bool) {
        self.stored.candidates()
    }

    fn bounds(&self, field: Field) -> Result<Bounds, Error> {
        if self.joins.provides(field) {
            return Ok(Bounds::UNKNOWN);
        }
        DerivedBlock::bounds_from(field, &|field| self.stored.bounds(field))
    }

    fn summary(&self, field: Field) -> Result<Option<Summary>, Error> {
        if self.is_stored(field)? { self.stored.summary(field) } else { Ok(None) }
    }

    fn coded(&mut self, field: Field) -> Result<Option<Coded>, Error> {
        match self.joins.address_of(field) {
            _ if self.joins.describes(field) => Ok(None),
            Some(_) if is_exported(field) && !self.stored.bounds(field)?.has_no_value() => Ok(None),
            Some(address) => self.joined(field, address, None).map(Some),
            None if self.is_stored(field)? => self.stored.coded(field),
            None => Ok(None),
        }
    }

    fn read(
        &mut self,
        fields: &[Field],
        rows: Option<&[u32]>,
        out: &mut [Column],
    ) -> Result<(), Error> {
        self.stored.read(fields, rows, out)?;
        let place = |wanted| fields.iter().position(|&field| field == wanted);
        for (at, &field) in fields.iter().enumerate() {
            if field == Field::FLOWS {
                let absent = std::mem::take(&mut out[at].absent);
                let flows = out[at].ints_mut();
                if absent.len() == flows.len() {
                    flows.fill(1);
                } else {
                    absent.iter().for_each(|row| flows[row] = 1);
                }
            } else if field == Field::DURATION_MS {
                out[at] = if let [Some(start), Some(end)] = TIMES.map(place) {
                    DerivedBlock::durations(&out[start], &out[end])
                } else {
                    let mut times = TIMES.map(|field| Column::new(field.kind()));
                    self.stored.read(&TIMES, rows, &mut times)?;
                    DerivedBlock::durations(&times[0], &times[1])
                };
            } else if self.joins.describes(field) {
                out[at] = self.described(field, rows)?;
            } else if let Some(address) = self.joins.address_of(field) {
                let mut joined = Column::new(field.kind());
                self.joined(field, address, rows)?.decode_into(&mut joined);
                if is_exported(field) { fill_in(&mut out[at], &joined) } else { out[at] = joined }
            }
        }
        Ok(())
    }
}
