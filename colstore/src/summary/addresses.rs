//! The sorted set of a day's source and destination addresses. If it would be too large, the addresses
//! are shortened to prefixes. Unlike a Bloom filter it answers for networks, and for a long list at once.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use flow::{Bounds, Column, Field, Kind};
use serde::{Deserialize, Serialize};

use crate::encoding::{BlockCoder, EncodedBlock, Policy};
use crate::error::{Fault, ensure};
use crate::wire::{Extent, StoredBounds};

const PAGE_ADDRESSES: usize = 2048;

/// The addresses of one family take at most twice this much memory while they are collected.
const MAX_BYTES: usize = 32 << 20;

/// IPv4 or IPv6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// IPv4.
    V4,
    /// IPv6.
    V6,
}

impl Family {
    /// The numbers of trailing bits that may be dropped, in the order in which they are tried.
    fn dropped_bits(self) -> &'static [u8] {
        match self {
            Family::V4 => &[0, 2, 4, 6, 8, 12, 16, 24, 32],
            Family::V6 => &[0, 32, 48, 56, 64, 72, 80, 88, 96, 104, 128],
        }
    }

    fn address(self, bits: u128) -> IpAddr {
        match self {
            Family::V4 => Ipv4Addr::from_bits(bits as u32).into(),
            Family::V6 => Ipv6Addr::from_bits(bits).into(),
        }
    }
}

fn shortened(address: u128, dropped_bits: u8) -> u128 {
    address & u128::MAX.unbounded_shl(dropped_bits.into())
}

/// The set of each family, as a summary's directory lists it.
pub(crate) type AddressPages = [FamilyPages; 2];

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FamilyPages {
    dropped_bits: u8,
    pub(super) pages: Vec<AddressPage>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct AddressPage {
    rows: u16,
    bounds: StoredBounds,
    pub(super) extent: Extent,
}

impl AddressPage {
    fn range(&self) -> (u128, u128) {
        let Bounds { narrow, wide, .. } = self.bounds.into();
        wide.or(narrow.map(|(first, last)| (first.into(), last.into()))).unwrap_or_default()
    }

    pub(super) fn decode(&self, bytes: &[u8]) -> Result<Vec<u128>, Fault> {
        let block = EncodedBlock { bytes, rows: self.rows.into(), bounds: self.bounds.into() };
        ensure((1..=PAGE_ADDRESSES).contains(&block.rows), "an impossible page of addresses")?;
        let mut column = Column::new(Kind::Address);
        BlockCoder::default().decode(block, None, &mut column)?;
        let addrs = column.addrs();
        let high = |row: usize| addrs.high.get(row).map_or(0, |&high| u128::from(high) << 64);
        Ok(addrs.low.iter().enumerate().map(|(row, &low)| high(row) | u128::from(low)).collect())
    }
}

impl FamilyPages {
    /// Those of some ascending, disjoint `ranges` in which the set may have an address.
    pub(super) fn held(
        &self,
        ranges: &[(u128, u128)],
        mut read: impl FnMut(&AddressPage) -> Result<Vec<u128>, Fault>,
    ) -> Result<Vec<(u128, u128)>, Fault> {
        let mut held = Vec::new();
        let mut pages = &self.pages[..];
        // The addresses of the first of `pages`, and how many of them are below the current range.
        let mut open: Option<(Vec<u128>, usize)> = None;
        for &range in ranges {
            let first = shortened(range.0, self.dropped_bits);
            while pages.first().is_some_and(|page| page.range().1 < first) {
                pages = &pages[1..];
                open = None;
            }
            let Some(page) = pages.first() else { break };
            let (least, greatest) = page.range();
            let next = if least >= first || greatest <= range.1 {
                if least >= first { least } else { greatest }
            } else {
                let (addresses, passed) = match &mut open {
                    Some(open) => open,
                    None => open.insert((read(page)?, 0)),
                };
                *passed += addresses[*passed..].iter().take_while(|&&own| own < first).count();
                addresses.get(*passed).copied().unwrap_or(greatest)
            };
            held.extend((next <= range.1).then_some(range));
        }
        Ok(held)
    }
}

/// The addresses of one family. The first `sorted` are ascending and distinct.
struct FamilySet<T> {
    family: Family,
    addresses: Vec<T>,
    sorted: usize,
    /// The position in [`Family::dropped_bits`].
    coarseness: usize,
}

impl<T: Copy + Ord + Into<u128> + TryFrom<u128>> FamilySet<T> {
    fn new(family: Family) -> FamilySet<T> {
        FamilySet { family, addresses: Vec::new(), sorted: 0, coarseness: 0 }
    }

    fn extend(&mut self, addresses: &[T]) {
        self.addresses.extend_from_slice(addresses);
        if (self.addresses.len() - self.sorted) * size_of::<T>() > MAX_BYTES {
            self.settle();
            while self.addresses.len() * size_of::<T>() > MAX_BYTES && self.coarsen() {}
        }
    }

    fn settle(&mut self) {
        let dropped_bits = self.family.dropped_bits()[self.coarseness];
        for address in self.addresses.iter_mut().filter(|_| dropped_bits > 0) {
            *address = shortened((*address).into(), dropped_bits).try_into().unwrap_or(*address);
        }
        // This sort merges the runs that are already in order.
        self.addresses.sort();
        self.addresses.dedup();
        self.sorted = self.addresses.len();
    }

    /// Shortens the addresses further. Returns false if no bits are left.
    fn coarsen(&mut self) -> bool {
        let has_bits = self.coarseness + 1 < self.family.dropped_bits().len();
        self.coarseness += usize::from(has_bits);
        self.settle();
        has_bits
    }

    fn append_to(mut self, file: &mut Vec<u8>, budget: usize) -> FamilyPages {
        let start = file.len();
        self.settle();
        loop {
            let mut coder = BlockCoder::new(Policy::Hot, Field::NEXT_HOP);
            let mut pages = Vec::new();
            for addresses in self.addresses.chunks(PAGE_ADDRESSES) {
                let mut column = Column::new(Kind::Address);
                column.extend_addrs(addresses.iter().map(|&bits| self.family.address(bits.into())));
                let bounds = Bounds::of(&column);
                let mut bytes = Vec::new();
                coder.encode(&column, bounds, None, &mut bytes);
                let extent = Extent::append(file, &bytes);
                pages.push(AddressPage {
                    rows: column.len() as u16,
                    bounds: bounds.into(),
                    extent,
                });
                if file.len() - start > budget {
                    break;
                }
            }
            let dropped_bits = self.family.dropped_bits()[self.coarseness];
            if file.len() - start <= budget || !self.coarsen() {
                return FamilyPages { dropped_bits, pages };
            }
            file.truncate(start);
        }
    }
}

pub(crate) struct AddressCollector {
    v4: FamilySet<u32>,
    v6: FamilySet<u128>,
}

impl AddressCollector {
    pub(crate) fn new() -> AddressCollector {
        AddressCollector { v4: FamilySet::new(Family::V4), v6: FamilySet::new(Family::V6) }
    }

    /// The addresses of the columns that `scan` passes on.
    pub(crate) fn of<E>(
        scan: impl FnOnce(&mut dyn FnMut(&Column)) -> Result<(), E>,
    ) -> Result<AddressCollector, E> {
        let mut collector = AddressCollector::new();
        let AddressCollector { v4, v6 } = &mut collector;
        // A cache of recent addresses keeps most repeats from being sorted.
        let mut recent = vec![u64::MAX; 1 << 15];
        let mut new = Vec::new();
        scan(&mut |column| {
            let addrs = column.addrs();
            let is_plain = addrs.v6.is_empty() && column.absent.is_empty();
            new.resize(column.len(), 0);
            let mut count = 0;
            for (row, &address) in addrs.low.iter().enumerate() {
                if is_plain || !addrs.v6.contains(row) && !column.absent.contains(row) {
                    let slot =
                        &mut recent[((address as u32).wrapping_mul(0x9e37_79b1) >> 17) as usize];
                    new[count] = address as u32;
                    count += usize::from(std::mem::replace(slot, address) != address);
                }
            }
            v4.addresses.extend_from_slice(&new[..count]);
            let mut wide: Vec<u128> = addrs.v6.iter().map(|row| addrs.wide(row)).collect();
            wide.dedup();
            v6.addresses.extend(wide);
        })?;
        v4.addresses.sort_unstable();
        v6.addresses.sort_unstable();
        v4.settle();
        v6.settle();
        Ok(collector)
    }

    /// Adds the addresses of a collector that [`AddressCollector::of`] made.
    pub(crate) fn add(&mut self, other: &AddressCollector) {
        self.v4.extend(&other.v4.addresses);
        self.v6.extend(&other.v6.addresses);
    }

    /// Appends the pages, in about `budget` bytes. IPv6 gets up to half of that.
    pub(crate) fn append_to(self, file: &mut Vec<u8>, budget: usize) -> AddressPages {
        let start = file.len();
        let v6 =
            self.v6.append_to(file, if self.v4.addresses.is_empty() { budget } else { budget / 2 });
        let left = budget.saturating_sub(file.len() - start);
        [self.v4.append_to(file, left), v6]
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_set_never_rules_out_a_range_that_has_an_address_and_with_room_rules_out_all_others() {
        let rng = &mut StdRng::seed_from_u64(1);
        for (family, shift) in [(Family::V4, 12), (Family::V6, 108)] {
            let addresses: Vec<u128> =
                (0..5000).map(|_| rng.random_range(0..1 << 20) << shift).collect();
            let mut column = Column::new(Kind::Address);
            column.extend_addrs(addresses.iter().map(|&bits| family.address(bits)));
            let ends = (0..20_000).map(|_| rng.random_range(0..1u128 << 20) << shift);
            let ends = Vec::from_iter(std::collections::BTreeSet::from_iter(ends));
            let hosts: Vec<_> = ends.iter().map(|&end| (end, end)).collect();
            let ranges: Vec<_> = ends.chunks_exact(2).map(|ends| (ends[0], ends[1])).collect();
            for budget in [0, 1000, 4000, 1 << 20] {
                let collector = AddressCollector::of(|visit| {
                    visit(&column);
                    Ok::<_, ()>(())
                });
                let mut file = Vec::new();
                let pages = collector.unwrap().append_to(&mut file, budget);
                assert!(file.len() <= budget.max(32), "{} bytes", file.len());
                for ranges in [&hosts, &ranges] {
                    let read = |page: &AddressPage| {
                        page.decode(&file[page.extent.offset as usize..page.extent.end() as usize])
                    };
                    let held = pages[family as usize].held(ranges, read).unwrap();
                    let sorted = std::collections::BTreeSet::from_iter(&addresses);
                    let mut expected = ranges.clone();
                    expected.retain(|(first, last)| {
                        sorted.range::<u128, _>(first..=last).next().is_some()
                    });
                    assert!(expected.iter().all(|range| held.binary_search(range).is_ok()));
                    assert_eq!(held == expected, budget == 1 << 20, "{family:?} in {budget} bytes");
                }
            }
        }
    }
}
