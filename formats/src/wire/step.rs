//! The steps of a plan. Each fills a column or two from all records of a set.

use flow::{Field, Kind, Value};

use super::elements::MPLS;
use super::header::{Header, is_zero};
use super::output::Output;
use super::records::{Cell, Record, Records, VARIABLE};

pub(super) enum Step {
    /// A value as it was sent.
    Copy(Field, Cell),
    /// An element without a name, if the limits allow its column.
    Unnamed(Field, Cell),
    /// An address from a template that has both families.
    Either(Box<Either>),
    Port(Box<Port>),
    /// The entries of the MPLS stack, by depth.
    Mpls(Vec<(usize, Cell)>),
    /// The last port of a NAT port block, from the first, the size and the step.
    BlockEnd(Cell, Cell, Option<Cell>),
}

pub(super) struct Either {
    pub(super) field: Field,
    /// The field's own cell, then that of the other end of the flow if there is one.
    pub(super) v4: [Cell; 2],
    pub(super) v6: [Cell; 2],
    /// Takes the IPv6 address where neither family is zero, as in a tunnel.
    pub(super) spill: Field,
}

pub(super) struct Port {
    pub(super) field: Field,
    /// The first that is not zero counts.
    pub(super) cells: Vec<Cell>,
    pub(super) proto: Option<Cell>,
    /// ICMP's type and code, with their shifts.
    pub(super) icmp: Vec<(Cell, u8)>,
    /// Whether the type has an element to itself.
    pub(super) has_own_type: bool,
}

impl Port {
    #[inline]
    fn read(&self, record: Record<'_>) -> Option<u64> {
        let ports = self.cells.iter().map(|&cell| record.int(cell));
        let port = ports.reduce(|first, next| if first == 0 { next } else { first });
        let is_icmp = self.proto.map(|cell| matches!(record.int(cell), 1 | 58));
        if self.icmp.is_empty() || is_icmp == Some(false) {
            return port;
        }
        match self.icmp.iter().fold(0, |all, &(cell, shift)| all | record.int(cell) << shift) {
            // An echo reply, for which Cisco's firewalls put the echo's id in the port.
            0 if self.has_own_type && is_icmp == Some(true) => Some(0),
            // Some exporters have the joint element, yet put type and code in the port.
            0 => port.or(is_icmp.map(|_| 0)),
            icmp => Some(icmp),
        }
    }
}

impl Step {
    /// Says how many values were left out because their column was refused.
    pub(super) fn run(&self, records: Records<'_>, header: &Header, out: &mut Output) -> usize {
        match self {
            &Step::Copy(field, cell) => copy(field, cell, records, out),
            &Step::Unnamed(field, cell) if out.admit(field, header) => {
                copy(field, cell, records, out);
            }
            Step::Unnamed(..) => return records.len(),
            Step::Either(either) => return either.run(records, header, out),
            Step::Port(port) => {
                out.extend(port.field, records.iter().map(|r| port.read(r).map(Value::Int)));
            }
            Step::Mpls(stack) => mpls(stack, records, out),
            &Step::BlockEnd(first, size, step) => {
                let last = |record: Record<'_>| {
                    let step = step.map_or(1, |cell| record.int(cell).max(1));
                    let span = record.int(size).checked_sub(1)?.checked_mul(step)?;
                    let last = u16::try_from(span.checked_add(record.int(first))?).ok()?;
                    Some(Value::Int(last.into()))
                };
                out.extend(Field::PORT_BLOCK_END, records.iter().map(last));
            }
        }
        0
    }
}

fn copy(field: Field, cell: Cell, records: Records<'_>, out: &mut Output) {
    let each = records.iter();
    match field.kind() {
        Kind::Address if cell.len == 4 => {
            out.extend_v4(field, |low| records.extend(low, cell, |address| address));
        }
        Kind::Address => out.extend(field, each.map(|r| r.address(cell).map(Value::Addr))),
        Kind::Text => out.extend(field, each.map(|r| r.text(cell).map(Value::Bytes))),
        Kind::Opaque => out.extend(field, each.map(|r| Some(Value::Bytes(r.bytes(cell))))),
        _ if cell.len == VARIABLE => {
            out.extend(field, each.map(|r| Value::Bytes(r.bytes(cell)).as_int().map(Value::Int)));
        }
        _ => records.extend(out.ints(field), cell, |int| int),
    }
}

impl Either {
    fn run(&self, records: Records<'_>, header: &Header, out: &mut Output) -> usize {
        let has = |record: Record<'_>, pair: [Cell; 2]| {
            pair.iter().any(|&cell| !is_zero(record.bytes(cell)))
        };
        let addresses = records.iter().map(|record| {
            let is_v6 = !has(record, self.v4) && has(record, self.v6);
            record.address(if is_v6 { self.v6[0] } else { self.v4[0] }).map(Value::Addr)
        });
        out.extend(self.field, addresses);
        let spilled = records.iter().map(|record| {
            let has_both = has(record, self.v6) && has(record, self.v4);
            has_both.then(|| Value::Bytes(record.bytes(self.v6[0])))
        });
        let count = spilled.clone().flatten().count();
        if count > 0 && out.admit(self.spill, header) {
            out.extend(self.spill, spilled);
            return 0;
        }
        count
    }
}

/// An entry has 20 bits of label, 3 of traffic class and the bottom mark. Unused ones are zero.
fn mpls(stack: &[(usize, Cell)], records: Records<'_>, out: &mut Output) {
    for &(depth, cell) in stack {
        let entries = records.iter().map(|record| Some(record.int(cell)).filter(|&all| all != 0));
        let (label, class) = MPLS[depth];
        out.extend(label, entries.clone().map(|entry| Some(Value::Int(entry? >> 4))));
        out.extend(class, entries.map(|entry| Some(Value::Int(entry? >> 1 & 7))));
    }
    let bottoms = records.iter().map(|record| {
        let (depth, _) = stack.iter().find(|(_, cell)| record.int(*cell) & 1 == 1)?;
        Some(Value::Int(*depth as u64 + 1))
    });
    out.extend(Field::MPLS_BOTTOM, bottoms);
}
