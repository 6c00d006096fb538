//! The cells that all of nfdump's formats are made of: what each reads of a flow, and writes.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr};

use flow::{Batch, Column, Field, Kind, Prefix, Value, proto};
use jiff::tz::TimeZone;
use query::Metric;

use super::names::{self, Namer, Versions};
use super::{Style, spell};

/// One value of a flow in one spelling. As in nfdump, an absent number or address is shown as zero.
#[derive(Clone)]
pub(super) enum Cell {
    Text(Cow<'static, str>),
    /// The number of the row, from 1.
    Count,
    /// Text for every row but the first.
    Between(&'static str),
    /// A number, a MAC address or a whole IP address.
    Plain(Field),
    /// Text or opaque bytes, with what stands for none.
    Bytes(Field, &'static str),
    /// Opaque bytes, read as text.
    Payload(Field),
    /// An address that is shortened to fit its column.
    Address(Field),
    /// An address as four numbers of 32 bits, with `|` between them.
    Words(Field),
    /// One text if an address is IPv4, and another if it is IPv6.
    Family(Field, &'static str, &'static str),
    /// A mask and an address, as the network's first address.
    Network(Field, Field, Unrouted),
    /// The destination port, or `type.code` for ICMP.
    Port,
    /// The ICMP type or code: the byte of the destination port from this bit on.
    Icmp(u32),
    Time(Field, Clock),
    /// A number divided by 1000, with three decimals.
    Thousandths(Field),
    /// A number in hex, with at least so many digits.
    Hex(Field, usize),
    /// The name of a number, or else the number.
    Name(Field, Namer),
    Duration,
    /// The protocol by name, unless plain numbers are asked for.
    Protocol,
    /// The protocol by name, whatever is asked for.
    ProtocolName,
    /// The letters of the TCP flags, whatever the protocol.
    AnyFlags,
    /// The same, for TCP only.
    Flags,
    /// The same in hex.
    HexFlags,
    /// The firewall event, or else the NAT event.
    Event,
    /// The protocol that the flow was exported with.
    Version(&'static Versions),
    /// One text if every packet was counted, and another if not.
    Sampled(&'static str, &'static str),
    /// 1 if the MPLS label at this position is the last, else 0.
    Bottom(u64),
    Application,
    /// A figure that is never scaled.
    Figure(Metric),
    /// A figure, scaled if it is large.
    Scaled(Metric),
    /// A figure as a percentage of this total.
    Share(Metric, u64),
}

#[derive(Clone, Copy)]
pub(super) enum Clock {
    /// `2024-03-01 12:30:15.250`
    Local,
    /// The same in UTC.
    Utc,
    /// `2024-03-01T12:30:15.250`
    Iso,
    /// `2024-03-01 12:30:15`
    Seconds,
    /// As `Local`, with this text in place of the time 0.
    LocalOr(&'static str),
}

/// What is shown of a network whose mask is 0.
#[derive(Clone, Copy)]
pub(super) enum Unrouted {
    /// The whole address. Like any other, it is shortened to fit its column.
    Host,
    Nothing,
    /// Nothing, if this other mask is 0 too.
    NothingWith(Field),
}

/// How text from flows is kept from being taken for anything else.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Escape {
    Terminal,
    Csv,
    Json,
}

const NO_ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);

impl Cell {
    /// Any field in its usual form.
    pub(super) fn of(field: Field) -> Cell {
        match field.kind() {
            Kind::Address => Cell::Address(field),
            Kind::Text | Kind::Opaque => Cell::Bytes(field, "-"),
            _ => Cell::Plain(field),
        }
    }

    /// The fields that it reads; first the one that it is about.
    pub(super) fn fields(&self) -> Vec<Field> {
        use Cell::*;
        match *self {
            Text(_) | Count | Between(_) => Vec::new(),
            Plain(field) | Bytes(field, _) | Payload(field) | Address(field) => vec![field],
            Family(field, ..) | Time(field, _) | Thousandths(field) => vec![field],
            Hex(field, _) | Name(field, _) | Words(field) => vec![field],
            Network(mask, addr, Unrouted::NothingWith(other)) => vec![mask, addr, other],
            Network(mask, addr, _) => vec![mask, addr],
            Port | Icmp(_) => vec![Field::DST_PORT, Field::PROTO],
            Duration => vec![Field::DURATION_MS, Field::START_MS, Field::END_MS],
            Protocol | ProtocolName => vec![Field::PROTO],
            AnyFlags => vec![Field::TCP_FLAGS],
            Flags | HexFlags => vec![Field::TCP_FLAGS, Field::PROTO],
            Event => vec![Field::FW_EVENT, Field::NAT_EVENT],
            Version(_) => vec![Field::EXPORT_VERSION, Field::RECORD_FLAGS],
            Sampled(..) => vec![Field::RECORD_FLAGS, Field::SAMPLING],
            Bottom(_) => vec![Field::MPLS_BOTTOM],
            Application => vec![Field::APP_ID],
            Figure(metric) | Scaled(metric) | Share(metric, _) => metric.fields(),
        }
    }

    /// Looks its columns up once, for all rows of a batch.
    pub(super) fn bind<'a>(&'a self, batch: &'a Batch) -> Bound<'a> {
        let (columns, figures) = match *self {
            Cell::Figure(metric) | Cell::Scaled(metric) | Cell::Share(metric, _) => {
                (Vec::new(), metric.values(batch))
            }
            _ => (self.fields().into_iter().map(|it| batch.column(it)).collect(), Vec::new()),
        };
        Bound { cell: self, columns, figures }
    }
}

impl From<&'static str> for Cell {
    fn from(text: &'static str) -> Cell {
        Cell::Text(text.into())
    }
}

/// What the cells of a row have in common.
pub(super) struct Row<'a> {
    /// Its place in the batch.
    pub(super) at: usize,
    /// Its place in the output, from 1.
    pub(super) number: u64,
    pub(super) style: &'a Style,
    pub(super) escape: Escape,
}

/// A cell, with the columns of [`Cell::fields`].
pub(super) struct Bound<'a> {
    cell: &'a Cell,
    columns: Vec<Option<&'a Column>>,
    figures: Vec<u64>,
}

impl Bound<'_> {
    pub(super) fn is_address(&self) -> bool {
        matches!(self.cell, Cell::Address(_) | Cell::Network(..))
    }

    pub(super) fn write(&self, out: &mut Vec<u8>, row: &Row<'_>) {
        let int = |nth: usize| self.columns[nth].map_or(0, |column| column.ints()[row.at]);
        let addr = |nth: usize| self.columns[nth].map_or(NO_ADDRESS, |it| it.addrs().get(row.at));
        let value = || self.columns[0].and_then(|column| column.get(row.at));
        let bytes = || match value() {
            Some(Value::Bytes(bytes)) => bytes,
            _ => &[],
        };
        let tcp_flags = || if int(1) == u64::from(proto::TCP) { int(0) } else { 0 };
        let put = |out: &mut Vec<u8>, text: &str| out.extend_from_slice(text.as_bytes());
        let style = row.style;
        match *self.cell {
            Cell::Text(ref text) => put(out, text),
            Cell::Count => spell::int(out, row.number),
            Cell::Between(text) => put(out, if row.number > 1 { text } else { "" }),
            Cell::Plain(field) => match field.kind() {
                Kind::Address => spell::full_address(out, addr(0)),
                Kind::Mac => spell::mac(out, int(0)),
                _ => spell::int(out, int(0)),
            },
            Cell::Bytes(field, none) => match (bytes(), field.kind()) {
                ([], _) => put(out, none),
                (text, Kind::Text) => row.escape.write(out, text),
                (opaque, kind) => spell::shown(out, Value::Bytes(opaque).display(kind)),
            },
            Cell::Payload(_) => row.escape.write(out, bytes()),
            Cell::Address(_) => spell::address(out, addr(0), style),
            Cell::Words(_) => super::pipe::write_words(out, addr(0)),
            Cell::Family(_, v4, v6) => put(out, if addr(0).is_ipv4() { v4 } else { v6 }),
            Cell::Network(.., unrouted) => {
                let prefix = int(0).try_into().ok().and_then(|bits| Prefix::new(addr(1), bits));
                let network = prefix.map_or(addr(1), Prefix::network);
                match (unrouted, int(0)) {
                    (Unrouted::Host, 0) => spell::address(out, addr(1), style),
                    (Unrouted::Host, _) => spell::address(out, network, style),
                    (Unrouted::Nothing, 0) => {}
                    (Unrouted::NothingWith(_), 0) if int(2) == 0 => {}
                    _ => spell::full_address(out, network),
                }
            }
            Cell::Port if is_icmp(int(1)) => {
                spell::shown(out, format_args!("{}.{}", int(0) >> 8, int(0) & 0xff));
            }
            Cell::Port => spell::int(out, int(0)),
            Cell::Icmp(bit) => {
                spell::int(out, if is_icmp(int(1)) { int(0) >> bit & 0xff } else { 0 });
            }
            Cell::Time(_, clock) => clock.write(out, int(0), &style.zone),
            Cell::Thousandths(_) => {
                spell::int(out, int(0) / 1000);
                spell::fraction(out, int(0));
            }
            Cell::Hex(_, digits) => spell::hex(out, int(0), digits),
            Cell::Name(_, namer) => names::write(out, namer, int(0)),
            Cell::Duration => spell::duration(out, int(0), style),
            Cell::Protocol => names::write_protocol(out, int(0), style.plain),
            Cell::ProtocolName => names::write_protocol(out, int(0), false),
            Cell::AnyFlags => spell::flags(out, int(0)),
            Cell::Flags => spell::flags(out, tcp_flags()),
            Cell::HexFlags => spell::hex(out, tcp_flags(), 2),
            Cell::Event if value().is_none() => names::write(out, names::nat_event, int(1)),
            Cell::Event => names::write(out, names::firewall_event, int(0)),
            Cell::Version(versions) => versions.write(out, int(0), int(1)),
            Cell::Sampled(no, yes) => {
                put(out, if int(0) & names::SAMPLED != 0 || int(1) > 1 { yes } else { no });
            }
            Cell::Bottom(position) => spell::int(out, (int(0) == position).into()),
            Cell::Application => spell::application(out, bytes()),
            Cell::Figure(_) => spell::int(out, self.figures[row.at]),
            Cell::Scaled(_) => spell::number(out, self.figures[row.at], style),
            Cell::Share(_, 0) => put(out, "0.0"),
            Cell::Share(_, total) => {
                let percent = self.figures[row.at] as f64 * 100.0 / total as f64;
                spell::shown(out, format_args!("{percent:.1}"));
            }
        }
    }
}

pub(super) fn is_icmp(protocol: u64) -> bool {
    [proto::ICMP, proto::ICMP6].map(u64::from).contains(&protocol)
}

impl Clock {
    fn write(self, out: &mut Vec<u8>, ms: u64, zone: &TimeZone) {
        match self {
            Clock::Seconds => return spell::time(out, ms, zone, b' '),
            Clock::LocalOr(text) if ms == 0 => out.extend_from_slice(text.as_bytes()),
            Clock::Local | Clock::LocalOr(_) => spell::time(out, ms, zone, b' '),
            Clock::Utc => spell::time(out, ms, &TimeZone::UTC, b' '),
            Clock::Iso => spell::time(out, ms, zone, b'T'),
        }
        spell::fraction(out, ms);
    }
}

impl Escape {
    fn write(self, out: &mut Vec<u8>, text: &[u8]) {
        match self {
            Escape::Terminal => spell::shown(out, Value::Bytes(text).display(Kind::Text)),
            Escape::Csv => spell::csv_text(out, text),
            Escape::Json => spell::json_text(out, text),
        }
    }
}
