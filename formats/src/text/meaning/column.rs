//! How the cells of one column are read, and where their values go.

use std::sync::OnceLock;

use flow::{Field, Kind};

use super::dialect::{Dialect, Ports, Quirk, Role};
use super::parts::Part;
use crate::text::value::{Unit, Words, words_of};

pub(super) struct Column {
    /// The place of its cell in a row.
    pub(super) at: usize,
    pub(super) form: Form,
    /// The field that it stands for.
    pub(super) field: Option<Field>,
    /// Whether its value is that field's as it is.
    pub(super) is_stored: bool,
    pub(super) part: Option<Part>,
    /// The largest number of plain digits that is its own value; none if digits need more reading.
    pub(super) plain_up_to: Option<u64>,
    /// Whether it is read only if its part has no value yet.
    pub(super) is_fallback: bool,
    /// Whether a flow is worth having without its value. If so, one that cannot be read is kept as text.
    pub(super) is_minor: bool,
    /// The extra column for such values, once there has been one.
    pub(super) spare: OnceLock<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Number(u64),
    Hex(u64),
    Protocol,
    Flags,
    /// The flags of both directions, as in `SPA_SA`.
    State,
    /// A number or a word for it, and what an error calls either.
    Coded(Words, &'static str),
    /// A prefix length, perhaps after its network.
    Mask,
    /// A port, or `type.code`.
    DottedPort,
    /// A port, or the name of a service.
    NamedPort,
    /// With the unit of its numbers, and the place of a cell that may have its date.
    Time(Option<Unit>, Option<usize>),
    Duration(Unit),
    Latency(Unit),
    Address,
    /// An address that counts only if it is not zero.
    OtherAddress,
    Mac,
    Text,
    Opaque,
    Mpls(u8),
    Engine,
}

impl Column {
    /// None for a role that is not read by itself.
    pub(super) fn new(
        at: usize,
        role: Role,
        date_at: Option<usize>,
        dialect: &Dialect,
    ) -> Option<Column> {
        let (form, field) = match role {
            Role::Is(field) | Role::Else(field) => {
                (Form::of(field, None, date_at, dialect.ports), Some(field))
            }
            Role::In(field, unit) => {
                (Form::of(field, Some(unit), date_at, dialect.ports), Some(field))
            }
            Role::Six(field) => (Form::OtherAddress, Some(field)),
            Role::Hex(field) => (Form::Hex(field.kind().max_int()), Some(field)),
            Role::Gives(part) => (Form::Number(part.max()), None),
            Role::Mpls(place) => (Form::Mpls(place), None),
            Role::State => (Form::State, None),
            Role::Engine => (Form::Engine, None),
            Role::Date | Role::Keep | Role::Drop => return None,
        };
        let part = if let Role::Gives(part) = role { Some(part) } else { field.and_then(Part::of) };
        let is_stored = match part {
            Some(Part::Duration) => false,
            Some(Part::SrcPort | Part::DstPort) => dialect.ports == Ports::Plain,
            _ => field.is_some(),
        };
        let plain_up_to = match form {
            Form::Number(max) => Some(max),
            Form::Time(Some(Unit::Millis), _) => Some(u64::MAX),
            Form::Protocol | Form::Flags | Form::Coded(..) | Form::Mask => {
                field.map(|it| it.kind().max_int())
            }
            Form::DottedPort | Form::NamedPort => field.map(|it| it.kind().max_int()),
            _ => None,
        };
        let is_minor = match field {
            Some(Field::SRC_IP | Field::DST_IP) => dialect.has(Quirk::NamedHosts),
            Some(Field::PROTO | Field::RECEIVED_MS) => true,
            Some(Field::FLOWS | Field::SAMPLING | Field::RAW_PACKETS | Field::RAW_BYTES) => false,
            _ => matches!(part, None | Some(Part::IcmpType | Part::IcmpCode)),
        };
        let is_fallback = matches!(role, Role::Else(_));
        let spare = OnceLock::new();
        Some(Column { at, form, field, is_stored, part, plain_up_to, is_fallback, is_minor, spare })
    }

    pub(super) fn is_address(&self) -> bool {
        matches!(self.field, Some(Field::SRC_IP | Field::DST_IP))
    }

    pub(super) fn is_counter(&self) -> bool {
        let is_raw = matches!(self.field, Some(Field::RAW_PACKETS | Field::RAW_BYTES));
        is_raw || self.field == Some(Field::FLOWS) || self.part.is_some_and(Part::is_counter)
    }
}

impl Form {
    fn of(field: Field, unit: Option<Unit>, date_at: Option<usize>, ports: Ports) -> Form {
        if let Some((words, what)) = words_of(field) {
            return Form::Coded(words, what);
        }
        match (field, field.kind(), unit) {
            (Field::DURATION_MS, ..) => Form::Duration(unit.unwrap_or(Unit::Seconds)),
            (_, Kind::Time, _) => Form::Time(unit, date_at),
            (.., Some(unit)) => Form::Latency(unit),
            (Field::PROTO | Field::TUNNEL_PROTO, ..) => Form::Protocol,
            (Field::TCP_FLAGS | Field::OUT_TCP_FLAGS, ..) => Form::Flags,
            (Field::SRC_MASK | Field::DST_MASK, ..) => Form::Mask,
            (Field::DST_PORT, ..) if ports == Ports::Dotted => Form::DottedPort,
            (Field::SRC_PORT | Field::DST_PORT, ..) if ports == Ports::Argus => Form::NamedPort,
            (_, Kind::Address, _) => Form::Address,
            (_, Kind::Mac, _) => Form::Mac,
            (_, Kind::Text, _) => Form::Text,
            (_, Kind::Opaque, _) => Form::Opaque,
            _ => Form::Number(field.kind().max_int()),
        }
    }
}
