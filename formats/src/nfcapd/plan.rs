//! Where the fields lie in records of one shape, and the loops that copy them to columns.

use std::net::{IpAddr, Ipv6Addr};
use std::ops::Range;

use flow::{BatchBuilder, Column, Data, Field, Value};

use super::member::{Form, Member};
use super::{int, until_nul};

/// Records per pass over the columns, few enough to stay in the first-level cache.
const TILE: usize = 128;

/// A value's place in a record.
#[derive(Clone)]
struct Place {
    at: usize,
    form: Form,
    extension: Range<usize>,
}

struct Step {
    field: Field,
    place: Place,
    /// The IPv6 twin of an IPv4 address, in a record that has room for both.
    twin: Option<Place>,
}

/// One step per field.
#[derive(Default)]
pub(super) struct Plan(Vec<Step>);

impl Plan {
    /// Adds those members that fit in `extension`, which lies within every record of the shape.
    /// Of two places for a field the later wins, unless it is the weaker [`Form::NonZero`].
    pub(super) fn add(&mut self, extension: Range<usize>, members: &[Member]) {
        for &(field, offset, form) in members {
            let place = Place { at: extension.start + offset, form, extension: extension.clone() };
            if place.at + form.width() > extension.end {
                continue;
            }
            match self.0.iter_mut().find(|step| step.field == field) {
                None => self.0.push(Step { field, place, twin: None }),
                Some(step) => match (step.place.form, form) {
                    (Form::V4, Form::V6) => step.twin = Some(place),
                    (Form::V6, Form::V4) => {
                        step.twin = Some(std::mem::replace(&mut step.place, place));
                    }
                    (_, Form::NonZero(_)) => {}
                    _ => step.place = place,
                },
            }
        }
    }

    /// Adds a row for each record that starts at one of `starts`. If it is known in which bits of
    /// a record they are `varying`, a value that never varies is read only once.
    pub(super) fn run(
        &self,
        block: &[u8],
        starts: &[u32],
        varying: Option<&[u8]>,
        flows: &mut BatchBuilder,
    ) {
        let is_constant = |Step { place, .. }: &Step| {
            varying.is_some_and(|bits| {
                bits[place.at..][..place.form.width()].iter().all(|&bits| bits == 0)
            })
        };
        let constants: Vec<bool> = self.0.iter().map(is_constant).collect();
        let slots: Vec<_> = self.0.iter().map(|step| flows.slot(step.field)).collect();
        for (number, tile) in starts.chunks(TILE).enumerate() {
            let stride = tile.get(1).map(|second| second - tile[0]).filter(|&stride| {
                tile.array_windows().fold(true, |even, [a, b]| even & (b - a == stride))
            });
            for ((step, &slot), &is_constant) in self.0.iter().zip(&slots).zip(&constants) {
                let records =
                    Records { bytes: &block[step.place.at..], starts: tile, stride, is_constant };
                if records.are_all_absent(step.place.form) {
                    continue;
                }
                let column = flows.column(slot);
                reserve(column, starts.len() - number * TILE);
                match &step.twin {
                    None => records.copy(&step.place, column),
                    Some(twin) => {
                        column.extend_addrs(tile.iter().map(|&start| {
                            either_address(&block[start as usize..], &step.place, twin)
                        }))
                    }
                }
            }
            flows.end_rows(tile.len());
        }
    }
}

fn reserve(column: &mut Column, rows: usize) {
    match &mut column.data {
        Data::Ints(ints) => ints.reserve(rows),
        Data::Addrs(addrs) => addrs.low.reserve(rows),
        Data::Blobs(_) => {}
    }
}

fn v6(bytes: &[u8], at: usize) -> IpAddr {
    let (high, low) = (int::<8>(bytes, at), int::<8>(bytes, at + 8));
    Ipv6Addr::from_bits(u128::from(high) << 64 | u128::from(low)).into()
}

/// An exporter with one template for both families fills the unused one with zeros.
fn either_address(record: &[u8], four: &Place, six: &Place) -> IpAddr {
    let is_used = |place: &Place| record[place.extension.clone()].iter().any(|&byte| byte != 0);
    if is_used(six) && !is_used(four) {
        v6(record, six.at)
    } else {
        IpAddr::V4((int::<4>(record, four.at) as u32).into())
    }
}

/// One value of each of some records: the value of a record starts at `bytes[start]`.
#[derive(Clone, Copy)]
struct Records<'a> {
    bytes: &'a [u8],
    starts: &'a [u32],
    /// The distance from each start to the next, if it is always the same.
    stride: Option<u32>,
    /// Whether all records are known to have the same number. Strings do not use this.
    is_constant: bool,
}

impl Records<'_> {
    fn offsets(self) -> impl Iterator<Item = usize> {
        self.starts.iter().map(|&start| start as usize)
    }

    fn ints<const N: usize>(self) -> impl Iterator<Item = u64> {
        self.offsets().map(move |at| int::<N>(self.bytes, at))
    }

    /// Such values are common, and cost nothing if their column is left alone.
    fn are_all_absent(mut self, form: Form) -> bool {
        if self.is_constant {
            self.starts = &self.starts[..1];
        }
        match form {
            Form::NonZero(width) | Form::Bits { width, .. } => match width {
                1 => self.ints::<1>().all(|int| int == 0),
                2 => self.ints::<2>().all(|int| int == 0),
                4 => self.ints::<4>().all(|int| int == 0),
                _ => self.ints::<8>().all(|int| int == 0),
            },
            _ => false,
        }
    }

    fn copy_ints(self, width: usize, out: &mut Vec<u64>) {
        match width {
            1 => self.append::<1>(out),
            2 => self.append::<2>(out),
            4 => self.append::<4>(out),
            6 => self.append::<6>(out),
            _ => self.append::<8>(out),
        }
    }

    /// At a stride, one check of the length serves all records but the last.
    fn append<const N: usize>(self, out: &mut Vec<u64>) {
        match (self.stride.map(|stride| stride as usize), self.starts) {
            (_, &[first, ..]) if self.is_constant => {
                out.resize(out.len() + self.starts.len(), int::<N>(self.bytes, first as usize));
            }
            (Some(stride), &[first, .., last]) if stride >= N => {
                let records = self.bytes[first as usize..last as usize].chunks_exact(stride);
                out.extend(records.map(|record| int::<N>(record, 0)));
                out.push(int::<N>(self.bytes, last as usize));
            }
            _ => out.extend(self.ints::<N>()),
        }
    }

    fn copy(self, place: &Place, column: &mut Column) {
        let (bytes, first) = (self.bytes, column.len());
        match place.form {
            Form::Int(width) => self.copy_ints(width, column.ints_mut()),
            Form::Swapped => {
                let swapped = self.ints::<4>().map(|int| u64::from((int as u32).swap_bytes()));
                column.ints_mut().extend(swapped);
            }
            Form::NonZero(width) => {
                self.copy_ints(width, column.ints_mut());
                mark_zeros_absent(column, first);
            }
            Form::Bits { width, used, shift, mask } => {
                self.copy_ints(width, column.ints_mut());
                column.ints_mut()[first..].iter_mut().for_each(|int| *int &= used);
                mark_zeros_absent(column, first);
                column.ints_mut()[first..].iter_mut().for_each(|int| *int = *int >> shift & mask);
            }
            Form::SplitTime { seconds_after } => {
                let time = |at| int::<4>(bytes, at + seconds_after) * 1000 + int::<2>(bytes, at);
                column.ints_mut().extend(self.offsets().map(time));
            }
            Form::MplsBottom => {
                let bottom = |at: usize| (1..=10).find(|entry| bytes[at + 4 * entry - 4] & 1 == 1);
                column.ints_mut().extend(self.offsets().map(|at| bottom(at).unwrap_or(0) as u64));
                mark_zeros_absent(column, first);
            }
            Form::V4 => {
                if let Data::Addrs(addrs) = &mut column.data {
                    self.append::<4>(&mut addrs.low);
                }
                // Pads the upper halves, if the column has any.
                column.resize(column.len());
            }
            Form::V6 => column.extend_addrs(self.offsets().map(|at| v6(bytes, at))),
            Form::Text | Form::Bytes => {
                for at in self.offsets() {
                    let all = &bytes[at..][..place.extension.end - place.at];
                    let value = if place.form == Form::Text { until_nul(all) } else { all };
                    column.push_option((!value.is_empty()).then_some(Value::Bytes(value)));
                }
            }
        }
    }
}

/// Makes the zeros of a column of integers absent, from row `first` on.
pub(super) fn mark_zeros_absent(column: &mut Column, first: usize) {
    if let Column { data: Data::Ints(ints), absent } = column {
        (first..ints.len()).filter(|&row| ints[row] == 0).for_each(|row| absent.insert(row));
    }
}
