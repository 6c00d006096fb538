//! Reading a cell in the form of its column.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr};

use flow::{BatchBuilder, Field, Kind, Slot, Value};

use super::column::{Column, Form};
use super::dialect::{Dialect, Quirk};
use super::parts::{Part, Parts};
use crate::text::value::{self, Clock, Habits, Unit, Why, digits, is_null, whole};

/// The batch that cells go to, and all that reading them needs.
pub(super) struct Cells {
    pub(super) builder: BatchBuilder,
    pub(super) parts: Parts,
    pub(super) habits: Habits,
    /// For producers that write local time, and for those that write UTC.
    pub(super) clocks: [Clock; 2],
    /// Whether an apostrophe may be there to keep a spreadsheet from running a text.
    pub(super) is_guarded: bool,
    /// The counters so far that the producer had rounded.
    pub(super) rounded: u64,
    scratch: Vec<u8>,
}

impl Cells {
    pub(super) fn new(habits: Habits, clocks: [Clock; 2]) -> Cells {
        let (builder, parts) = Default::default();
        Cells { builder, parts, habits, clocks, is_guarded: false, rounded: 0, scratch: Vec::new() }
    }

    #[inline]
    pub(super) fn store(&mut self, column: &Column, slot: Option<Slot>, number: u64) {
        if let Some(slot) = slot {
            self.builder.column(slot).ints_mut().push(number);
        }
        if let Some(part) = column.part {
            self.parts.set(part, number);
        }
    }

    pub(super) fn read(
        &mut self,
        column: &Column,
        slot: Option<Slot>,
        row: &[Cow<'_, str>],
        dialect: &Dialect,
    ) -> Result<(), Why> {
        let cell = &*row[column.at];
        if let (Form::Text, Some(slot)) = (column.form, slot) {
            let guarded = cell
                .strip_prefix('\'')
                .filter(|it| self.is_guarded && it.trim_start().starts_with(['=', '+', '-', '@']));
            let is_no_ident = cell == "none"
                && column.field == Some(Field::IDENT)
                && dialect.has(Quirk::NoneForIdent);
            if !dialect.nulls.contains(&cell) && !is_no_ident {
                self.builder.set_slot(slot, Value::Bytes(guarded.unwrap_or(cell).as_bytes()));
            }
            return Ok(());
        }
        // Nearly all cells are good as they stand, so padding and null marks come second.
        let Err(why) = self.read_bare(cell, column, slot, row, dialect) else { return Ok(()) };
        let is_own_null = |cell| dialect.nulls.iter().any(|null| null.eq_ignore_ascii_case(cell));
        match cell.trim_matches(|c: char| c.is_whitespace() || c == '\0') {
            bare if is_null(bare) || is_own_null(bare) => Ok(()),
            bare if bare.len() < cell.len() => self.read_bare(bare, column, slot, row, dialect),
            _ => Err(why),
        }
    }

    fn read_bare(
        &mut self,
        cell: &str,
        column: &Column,
        slot: Option<Slot>,
        row: &[Cow<'_, str>],
        dialect: &Dialect,
    ) -> Result<(), Why> {
        let habits = &mut self.habits;
        let starts_with_digit = cell.starts_with(|c: char| c.is_ascii_digit());
        let number = match column.form {
            Form::Number(max) => match whole(cell, max, habits) {
                Err(Why::Rounded) if dialect.has(Quirk::RoundedCounters) => {
                    self.rounded += 1;
                    whole(cell, max, &mut habits.with_rounding())?
                }
                number => number?,
            },
            Form::Hex(max) => {
                let number = u64::from_str_radix(cell, 16).ok().filter(|&number| number <= max);
                number.ok_or(Why::Not("a number in hex"))?
            }
            Form::Protocol => match value::protocol(cell, dialect.protocols) {
                None if starts_with_digit => whole(cell, 255, habits)?,
                named => named.ok_or(Why::Not("an IP protocol"))?,
            },
            Form::Flags if starts_with_digit => whole(cell, 0xffff, habits)?,
            Form::Flags => {
                let flags = value::flags(cell).filter(|_| !is_null(cell));
                flags.ok_or(Why::Not("TCP flags such as 18, .A..S. or SYN,ACK"))?
            }
            Form::State => {
                self.state(cell);
                return Ok(());
            }
            Form::Coded(..) if starts_with_digit => whole(cell, 255, habits)?,
            Form::Coded(words, what) => value::coded(cell, words).ok_or(Why::Not(what))?,
            Form::Mask => whole(cell.rsplit('/').next().unwrap_or(cell), 255, habits)?,
            Form::DottedPort => match type_and_code(cell, self.parts.is_icmp()) {
                Some([kind, code]) => {
                    self.parts.set(Part::IcmpType, kind);
                    self.parts.set(Part::IcmpCode, code);
                    return Ok(());
                }
                None => whole(cell, 0xffff, habits)?,
            },
            Form::NamedPort if starts_with_digit => whole(cell, u32::MAX.into(), habits)?,
            Form::NamedPort => {
                value::service(cell).ok_or(Why::Not("in /etc/services; `ra -n` prints numbers"))?
            }
            Form::Time(unit, date_at) => {
                let time = match (self.time(cell, unit, dialect), date_at) {
                    (Err(Why::NoDate), Some(at)) => {
                        self.time(&format!("{} {cell}", row[at]), unit, dialect)
                    }
                    (time, _) => time,
                };
                let Some(time) = time? else { return Ok(()) };
                time
            }
            Form::Duration(unit) => {
                let (sign, length) =
                    cell.strip_prefix('-').map_or((1, cell), |length| (-1, length));
                let ms = i64::try_from(value::length(length, unit, 0, habits)?);
                (sign * ms.map_err(|_| Why::Not("a length of time"))?).cast_unsigned()
            }
            Form::Latency(unit) => value::length(cell, unit, 3, habits)?,
            Form::Address | Form::OtherAddress => return self.address(cell, column, slot, dialect),
            Form::Mac | Form::Opaque | Form::Text => {
                return self.as_printed(cell, column.form, slot);
            }
            Form::Mpls(place) => return self.mpls(cell, place),
            Form::Engine => {
                let [kind, id] =
                    numbers(cell, '/', [255, 255]).ok_or(Why::Not("an engine's type/id"))?;
                self.builder.set(Field::ENGINE_TYPE, Value::Int(kind));
                self.builder.set(Field::ENGINE_ID, Value::Int(id));
                return Ok(());
            }
        };
        self.store(column, slot, number);
        Ok(())
    }

    fn time(
        &mut self,
        cell: &str,
        unit: Option<Unit>,
        dialect: &Dialect,
    ) -> Result<Option<u64>, Why> {
        // Up to 1973, a number could be of any unit.
        let is_small = || cell.split('.').next().is_some_and(|seconds| seconds.len() < 9);
        let seconds = (dialect.has(Quirk::CaptureTimes) && is_small()).then_some(Unit::Seconds);
        let clock = &mut self.clocks[usize::from(dialect.is_utc)];
        match clock.read(cell, unit.or(seconds), &mut self.habits) {
            Err(Why::DateOrder) if dialect.has(Quirk::DayFirst) => {
                clock.read(cell, unit, &mut self.habits.with_day_first())
            }
            time => time,
        }
    }

    /// Other states than flags, such as `CON`, have no underscore.
    fn state(&mut self, cell: &str) {
        let Some((forward, reverse)) = cell.trim().split_once('_') else { return };
        for (field, side) in [(Field::TCP_FLAGS, forward), (Field::OUT_TCP_FLAGS, reverse)] {
            if let Some(flags @ 1..) = value::flags(side) {
                self.builder.set(field, Value::Int(flags));
            }
        }
    }

    fn address(
        &mut self,
        cell: &str,
        column: &Column,
        slot: Option<Slot>,
        dialect: &Dialect,
    ) -> Result<(), Why> {
        let numeric = || {
            // A small number is more likely a port or an id in the wrong column.
            let is_likely =
                |bits| bits == 0 || bits >= 1 << 24 || dialect.has(Quirk::NumericAddresses);
            let bits = digits(cell).filter(|&bits| is_likely(bits))?;
            Some(IpAddr::V4(Ipv4Addr::from_bits(bits.try_into().ok()?)))
        };
        let address =
            value::address(cell).or_else(numeric).ok_or(Why::Not("an IPv4 or IPv6 address"))?;
        if address.is_ipv6() && column.field == Some(Field::SRC_IP) {
            self.parts.set(Part::IsSix, 1);
        }
        if let Some(slot) =
            slot.filter(|_| column.form == Form::Address || !address.is_unspecified())
        {
            self.builder.set_slot(slot, Value::Addr(address));
        }
        Ok(())
    }

    fn as_printed(&mut self, cell: &str, form: Form, slot: Option<Slot>) -> Result<(), Why> {
        let (kind, why) = match form {
            Form::Mac => (Kind::Mac, "a MAC address such as 00:1b:21:0a:0b:0c"),
            _ => (Kind::Opaque, "a whole number, nor bytes in hex such as 0x0a0b"),
        };
        let value = Value::parse(kind, cell, &mut self.scratch).map_err(|_| Why::Not(why))?;
        slot.inspect(|&slot| self.builder.set_slot(slot, value));
        Ok(())
    }

    fn mpls(&mut self, cell: &str, place: u8) -> Result<(), Why> {
        if cell == "0-0-0" {
            return Ok(());
        }
        let entry =
            numbers(cell, '-', [0xf_ffff, 7, 1]).ok_or(Why::Not("MPLS's label-class-last"))?;
        let [label, class, is_last] = entry;
        let field =
            |first| Field::named().skip_while(|&it| it != first).nth(usize::from(place) - 1);
        let fields = [(field(Field::MPLS_LABEL1), label), (field(Field::MPLS_EXP1), class)];
        let bottom = ((is_last == 1).then_some(Field::MPLS_BOTTOM), place.into());
        for (field, number) in fields.into_iter().chain([bottom]) {
            field.inspect(|&field| self.builder.set(field, Value::Int(number)));
        }
        Ok(())
    }
}

/// ICMP's `type.code`, unless the cell is a port with a fraction or with thousands.
fn type_and_code(cell: &str, is_icmp: Option<bool>) -> Option<[u64; 2]> {
    let (_, code) = cell.split_once('.')?;
    let may_be_thousands = code.len() == 3 && (is_icmp.is_none() || code.starts_with('0'));
    numbers(cell, '.', [255, 255]).filter(|_| is_icmp != Some(false) && !may_be_thousands)
}

/// Numbers with a sign between them, each up to its limit.
fn numbers<const N: usize>(cell: &str, sign: char, limits: [u64; N]) -> Option<[u64; N]> {
    let (mut parts, mut numbers) = (cell.split(sign), limits);
    for number in &mut numbers {
        *number = digits(parts.next()?.trim_ascii()).filter(|it| it <= number)?;
    }
    parts.next().is_none().then_some(numbers)
}
