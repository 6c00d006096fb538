//! How a flow crosses the network, and which of its records counts it.

use std::net::IpAddr;

use flow::Prefix;

use crate::{Boundary, Network};

/// One record of a flow: its ends, and the interfaces by which it passed one router.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossing {
    /// The source and the destination.
    pub addresses: [Option<IpAddr>; 2],
    /// The boundaries of the input and the output interface.
    pub boundaries: [Option<Boundary>; 2],
}

/// Where a flow comes from and where it goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// From outside into the network.
    Inbound,
    /// From the network to the outside.
    Outbound,
    /// From outside to outside.
    Transit,
    /// Within the network.
    Internal,
}

impl Way {
    /// The value of the field `way`.
    pub fn word(self) -> &'static str {
        match self {
            Way::Inbound => "inbound",
            Way::Outbound => "outbound",
            Way::Transit => "transit",
            Way::Internal => "internal",
        }
    }
}

impl Network {
    /// The way of a flow. An end is outside if its interface is external, or if its address is not
    /// among the network's own. `None` if the file has neither boundaries nor addresses.
    pub fn way(&self, crossing: Crossing) -> Option<Way> {
        // Customers alone may be only some of the network's addresses.
        let trusts_addresses = self.lists_inside || !self.has_boundaries && !self.inside.is_empty();
        let is_outside = |end: usize| {
            let is_foreign = crossing.addresses[end].is_some_and(|ip| !self.inside.contains(ip));
            crossing.boundaries[end] == Some(Boundary::External) || trusts_addresses && is_foreign
        };
        (self.has_boundaries || trusts_addresses).then(|| match (is_outside(0), is_outside(1)) {
            (true, false) => Way::Inbound,
            (false, true) => Way::Outbound,
            (true, true) => Way::Transit,
            (false, false) => Way::Internal,
        })
    }

    /// Whether this is the record of a flow where it enters the network or, if it starts inside, where
    /// it leaves. Without boundaries every record counts. Without addresses every flow that leaves by
    /// another router than it entered seems to start inside.
    #[inline]
    pub fn counts_once(&self, crossing: Crossing) -> bool {
        let is_external = |side: usize| crossing.boundaries[side] == Some(Boundary::External);
        let starts_inside = || {
            self.inside.is_empty()
                || crossing.addresses[0].is_some_and(|source| self.inside.contains(source))
        };
        !self.has_boundaries || is_external(0) || is_external(1) && starts_inside()
    }
}

/// The addresses of some networks, as ascending and disjoint ranges.
#[derive(Clone, Debug, Default)]
pub(crate) struct AddressRanges(Vec<(AddressKey, AddressKey)>);

/// Whether an address is IPv6, and its bits.
type AddressKey = (bool, u128);

fn range_of(prefix: Prefix) -> (AddressKey, AddressKey) {
    let is_v6 = prefix.network().is_ipv6();
    let (first, last) = prefix.span();
    ((is_v6, first), (is_v6, last))
}

impl FromIterator<Prefix> for AddressRanges {
    fn from_iter<I: IntoIterator<Item = Prefix>>(prefixes: I) -> AddressRanges {
        let mut ranges: Vec<_> = prefixes.into_iter().map(range_of).collect();
        // Prefixes are nested or disjoint, so only the outermost are kept.
        ranges.sort_unstable_by_key(|&(first, last)| (first, std::cmp::Reverse(last)));
        ranges.dedup_by(|inner, outer| inner.1 <= outer.1);
        AddressRanges(ranges)
    }
}

impl AddressRanges {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn contains(&self, address: IpAddr) -> bool {
        let (key, _) = range_of(Prefix::host(address));
        let at = self.0.partition_point(|&(_, last)| last < key);
        self.0.get(at).is_some_and(|&(first, _)| first <= key)
    }
}
