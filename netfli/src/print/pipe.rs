//! nfdump's `pipe` format: numbers only, with `|` between them.

use std::net::IpAddr;

use flow::Field as F;
use query::{Metric, Side};

use super::cell::Cell::{self, *};
use super::cell::Escape;
use super::spell;
use super::template::{Piece, Template};

/// Linux's `AF_INET` or `AF_INET6`.
pub(super) fn family(address: F) -> Cell {
    Family(address, "2", "10")
}

pub(super) fn line(cells: impl IntoIterator<Item = Cell>) -> Template {
    let pieces = cells.into_iter().flat_map(|cell| [Piece::from("|"), cell.into()]);
    Template::line(Escape::Terminal, pieces.skip(1))
}

#[rustfmt::skip]
pub(super) fn flows() -> Template {
    line([
        family(F::SRC_IP), Plain(F::START_MS), Plain(F::END_MS), Plain(F::PROTO),
        Words(F::SRC_IP), Plain(F::SRC_PORT), Words(F::DST_IP), Plain(F::DST_PORT),
        Plain(F::SRC_AS), Plain(F::DST_AS), Plain(F::IN_IF), Plain(F::OUT_IF),
        Plain(F::TCP_FLAGS), Plain(F::TOS), Figure(Metric::Packets(Side::In)), Figure(Metric::Bytes(Side::In)),
    ])
}

pub(super) fn write_words(out: &mut Vec<u8>, address: IpAddr) {
    let bits = match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    };
    for shift in [96, 64, 32, 0] {
        spell::int(out, u64::from((bits >> shift) as u32));
        out.extend((shift > 0).then_some(b'|'));
    }
}
