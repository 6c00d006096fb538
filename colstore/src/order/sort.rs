//! Sorting a whole segment by a tuple of protocol, port and addresses, and then by start.

use flow::Field;
use rayon::prelude::*;

use super::Arrange;
use crate::buffer::Buffer;
use crate::segment::{BLOCK_ROWS, MAX_SEGMENT_ROWS};
use crate::tuples::{STRIDE, TupleTable};

const ROW_BITS: u32 = MAX_SEGMENT_ROWS.ilog2();
const ROW_MASK: u64 = (1 << ROW_BITS) - 1;

#[derive(Clone, Copy, Debug)]
pub(super) enum Sort {
    Service,
    Address,
    Reply,
}

/// Many flows share a tuple, and flows arrive roughly in time order. So this sorts only the
/// distinct tuples, and distributes the rows among them by a counting sort. Each tuple's rows then
/// need little sorting by start.
impl Arrange for Sort {
    fn arrange(&self, flows: &Buffer, rows: &mut [u32]) {
        let (mut tuples, numbers) = self.number_tuples(flows, rows);
        tuples.par_sort_unstable();
        let mut places = vec![0u32; tuples.len()];
        numbers.iter().for_each(|&number| places[number as usize] += 1);
        let mut ends = Vec::with_capacity(tuples.len());
        let mut end = 0;
        for place in tuples.into_iter().map(|tuple| tuple as u32 as usize) {
            end += std::mem::replace(&mut places[place], end);
            ends.push(end);
        }

        // The sort key has the row number in its low bits and the start time above them. The time
        // loses its lowest bits if it does not fit.
        let (first, last) = flows.column(Field::START_MS).map_or((0, 0), |starts| starts.range());
        let dropped_bits = ROW_BITS.saturating_sub((last - first).leading_zeros());
        let mut dealt = vec![0u64; rows.len()];
        let mut starts = Vec::new();
        for (rows, numbers) in rows.chunks(BLOCK_ROWS).zip(numbers.chunks(BLOCK_ROWS)) {
            flows.gather_ints(Field::START_MS, rows, &mut starts);
            for ((&row, &number), start) in rows.iter().zip(numbers).zip(&starts) {
                let place = &mut places[number as usize];
                dealt[*place as usize] =
                    (start - first) >> dropped_bits << ROW_BITS | u64::from(row);
                *place += 1;
            }
        }
        let mut rest = &mut dealt[..];
        let runs = flow::Places::runs(&ends).filter_map(|run| rest.split_off_mut(..run.len()));
        let mut unsorted: Vec<_> = runs.filter(|run| run.len() > 1).collect();
        unsorted.par_iter_mut().for_each(|run| run.sort_unstable());
        rows.iter_mut().zip(dealt).for_each(|(row, key)| *row = (key & ROW_MASK) as u32);
    }
}

impl Sort {
    /// Numbers the distinct tuples. Returns those tuples, each with its number in the low bits, and
    /// the tuple number of each row.
    fn number_tuples(self, flows: &Buffer, rows: &[u32]) -> (Vec<u128>, Vec<u32>) {
        let addresses = [Field::SRC_IP, Field::DST_IP].map(|field| AddressCodes::new(flows, field));
        let mut known = TupleTable::new();
        let mut numbers = Vec::with_capacity(rows.len());
        let mut columns: [Vec<u64>; 5] = Default::default();
        let mut tuples = Vec::new();
        for rows in rows.chunks(STRIDE) {
            let [src, dst, proto, from, to] = &mut columns;
            addresses[0].gather(rows, src);
            addresses[1].gather(rows, dst);
            flows.gather_ints(Field::PROTO, rows, proto);
            flows.gather_ints(Field::SRC_PORT, rows, from);
            flows.gather_ints(Field::DST_PORT, rows, to);
            let [src, dst, proto, from, to] =
                columns.each_ref().map(|column| &column[..rows.len()]);
            tuples.clear();
            tuples.extend((0..rows.len()).map(|at| {
                self.tuple(src[at], dst[at], proto[at] as u8, from[at] as u16, to[at] as u16)
            }));
            known.number(&tuples, &mut numbers);
        }
        (known.into_entries(), numbers)
    }

    fn tuple(self, src: u64, dst: u64, proto: u8, from: u16, to: u16) -> u128 {
        // A reply gets the key of its request: the end with the lower port is the server.
        let turned = matches!(self, Sort::Reply) && (from, src) > (to, dst);
        let (src, dst, from, to) = if turned { (dst, src, to, from) } else { (src, dst, from, to) };
        let families = u128::from(src >> 32 << 1 | dst >> 32);
        let addresses = u128::from(src << 32 | dst & 0xffff_ffff);
        let service =
            u128::from(proto) << 17 | u128::from(from.min(to)) << 1 | u128::from(from < to);
        // IPv4 comes first, so that at most one block holds both families.
        families << 89
            | match self {
                Sort::Service | Sort::Reply => service << 64 | addresses,
                Sort::Address => addresses << 25 | service,
            }
    }
}

/// A 33-bit code per row that sorts like the row's address. An IPv4 address is its own code. An
/// IPv6 address has bit 32 set, plus its rank among the column's IPv6 addresses.
struct AddressCodes<'a> {
    flows: &'a Buffer,
    field: Field,
    /// For each row, the rank of its IPv6 address from 1 up, or 0 for IPv4. Empty if there is no
    /// IPv6.
    ranks: Vec<u32>,
}

impl<'a> AddressCodes<'a> {
    fn new(flows: &'a Buffer, field: Field) -> AddressCodes<'a> {
        let mut wide: Vec<_> =
            flows.column(field).iter().flat_map(|column| column.wide_addresses()).collect();
        wide.par_sort_unstable();
        let mut ranks = vec![0; if wide.is_empty() { 0 } else { flows.rows() }];
        for (rank, same) in (1..).zip(wide.chunk_by(|a, b| a.0 == b.0)) {
            same.iter().for_each(|&(_, row)| ranks[row] = rank);
        }
        AddressCodes { flows, field, ranks }
    }

    fn gather(&self, rows: &[u32], codes: &mut Vec<u64>) {
        self.flows.gather_ints(self.field, rows, codes);
        if !self.ranks.is_empty() {
            for (code, &row) in codes.iter_mut().zip(rows) {
                if let rank @ 1.. = self.ranks[row as usize] {
                    *code = 1 << 32 | u64::from(rank);
                }
            }
        }
    }
}
