//! The elements that are not simply a field, and the search through a template's elements.
//!
//! All others are declared in the field table, see [`Field::elements`].

use flow::{Field, Kind};

use super::records::{Cell, VARIABLE};
use super::template::Spec;

/// An enterprise number, 0 for IANA, and a number within it.
pub(super) type Element = (u32, u16);

pub(super) const PADDING: Element = (0, 210);
/// Reserved, and used as padding by some exporters of NetFlow v9.
pub(super) const RESERVED: Element = (0, 0);
pub(super) const SAMPLING_INTERVAL: Element = (0, 34);
pub(super) const SAMPLING_ALGORITHM: Element = (0, 35);
pub(super) const INTERFACE_DESCRIPTION: Element = (0, 83);
pub(super) const EXPORTING_PROCESS: Element = (0, 144);
pub(super) const TEMPLATE_ID: Element = (0, 145);
pub(super) const INIT_TIME: Element = (0, 160);
pub(super) const DURATION_MS: Element = (0, 161);
pub(super) const DURATION_US: Element = (0, 162);
pub(super) const PACKET_INTERVAL: Element = (0, 305);
pub(super) const PACKET_SPACE: Element = (0, 306);
pub(super) const TIME_INTERVAL: Element = (0, 307);
pub(super) const TIME_SPACE: Element = (0, 308);
pub(super) const SAMPLE_SIZE: Element = (0, 309);
pub(super) const POPULATION: Element = (0, 310);
pub(super) const PROBABILITY: Element = (0, 311);
pub(super) const IP_SECTION: Element = (0, 313);
/// The parts of `dst_port` for ICMP and ICMPv6, with their shifts: both, the type, the code.
pub(super) const ICMP: [(Element, u8); 6] =
    [((0, 32), 0), ((0, 139), 0), ((0, 176), 8), ((0, 177), 0), ((0, 178), 8), ((0, 179), 0)];

/// The label and the traffic class of each entry of the MPLS stack, which share an element.
pub(super) const MPLS: [(Field, Field); 10] = [
    (Field::MPLS_LABEL1, Field::MPLS_EXP1),
    (Field::MPLS_LABEL2, Field::MPLS_EXP2),
    (Field::MPLS_LABEL3, Field::MPLS_EXP3),
    (Field::MPLS_LABEL4, Field::MPLS_EXP4),
    (Field::MPLS_LABEL5, Field::MPLS_EXP5),
    (Field::MPLS_LABEL6, Field::MPLS_EXP6),
    (Field::MPLS_LABEL7, Field::MPLS_EXP7),
    (Field::MPLS_LABEL8, Field::MPLS_EXP8),
    (Field::MPLS_LABEL9, Field::MPLS_EXP9),
    (Field::MPLS_LABEL10, Field::MPLS_EXP10),
];

/// The counters that sampling scales: as they are sent, and the field for the product.
pub(super) const COUNTERS: [(Field, Field); 4] = [
    (Field::RAW_PACKETS, Field::PACKETS),
    (Field::RAW_BYTES, Field::BYTES),
    (Field::OUT_PACKETS, Field::OUT_PACKETS),
    (Field::OUT_BYTES, Field::OUT_BYTES),
];

/// The counters that count from the start of a flow, not from its last report.
pub(super) const TOTALS: [Element; 6] =
    [(0, 85), (0, 86), (0, 353), (0, 431), (29305, 85), (29305, 86)];
/// IANA defines these as a flow's own counters after the device. Many exporters mean the reverse.
pub(super) const POST_COUNTERS: [Element; 2] = [(0, 23), (0, 24)];

/// The IPFIX element that means the same as a scope of NetFlow v9.
pub(super) fn of_v9_scope(scope: u16) -> Element {
    match scope {
        1 => EXPORTING_PROCESS,
        2 => Field::IN_IF.elements()[0],
        5 => TEMPLATE_ID,
        _ => PADDING,
    }
}

/// Whether a value of this length can be of this kind.
fn fits(kind: Kind, len: u16) -> bool {
    len == VARIABLE
        || match kind {
            Kind::Address => matches!(len, 4 | 16),
            Kind::Mac => len == 6,
            Kind::Number(_) | Kind::Time => len <= 8,
            _ => true,
        }
}

/// The elements of a template that have not been given a use yet.
pub(super) struct Elements(Vec<(Element, Cell)>);

impl Elements {
    pub(super) fn new(specs: &[Spec]) -> Elements {
        let (mut cells, mut at) = (Vec::new(), 0);
        for &Spec { element, len } in specs {
            if len > 0 && element != PADDING && element != RESERVED {
                cells.push((element, Cell { at, len }));
            }
            at += Cell::span(len);
        }
        Elements(cells)
    }

    fn position(&self, wanted: &[Element], accept: impl Fn(u16) -> bool) -> Option<usize> {
        wanted.iter().find_map(|wanted| {
            self.0.iter().position(|(element, cell)| element == wanted && accept(cell.len))
        })
    }

    /// Takes the first of `wanted` that is there with a length that `accept` likes.
    pub(super) fn take_if(
        &mut self,
        wanted: &[Element],
        accept: impl Fn(u16) -> bool,
    ) -> Option<(Element, Cell)> {
        Some(self.0.remove(self.position(wanted, accept)?))
    }

    /// Takes the best element for a field.
    pub(super) fn take(&mut self, field: Field) -> Option<Cell> {
        Some(self.take_element_of(field)?.1)
    }

    /// Like [`Elements::take`], and says which element it is.
    pub(super) fn take_element_of(&mut self, field: Field) -> Option<(Element, Cell)> {
        self.take_if(field.elements(), |len| fits(field.kind(), len))
    }

    /// Takes an element that is a number.
    pub(super) fn take_number(&mut self, element: Element) -> Option<Cell> {
        Some(self.take_if(&[element], |len| fits(Kind::Number(64), len))?.1)
    }

    /// What [`Elements::take`] would give.
    pub(super) fn peek(&self, field: Field) -> Option<Cell> {
        Some(self.0[self.position(field.elements(), |len| fits(field.kind(), len))?].1)
    }

    /// An element of any length, which stays.
    pub(super) fn peek_element(&self, element: Element) -> Option<Cell> {
        Some(self.0[self.position(&[element], |_| true)?].1)
    }

    /// All that are left, as columns of their own. Of equal elements the first counts.
    pub(super) fn unnamed(mut self) -> impl Iterator<Item = (Field, Cell)> {
        self.0.sort_by_key(|(element, _)| *element);
        self.0.dedup_by_key(|(element, _)| *element);
        self.0.into_iter().map(|((enterprise, id), cell)| (Field::element(enterprise, id), cell))
    }
}
