//! A network as its file describes it.

use std::net::IpAddr;
use std::ops::Range;
use std::path::{Path, PathBuf};

use ahash::AHashMap;
use flow::Prefix;
use regex::Regex;
use serde::Deserialize;

use crate::crossing::AddressRanges;

/// A checked network file. The default describes nothing. Read one with [`str::parse`].
#[derive(Clone, Debug, Default)]
pub struct Network {
    pub(crate) routers: Vec<Router>,
    pub(crate) router_by_address: AHashMap<IpAddr, usize>,
    pub(crate) patterns: Vec<Pattern>,
    pub(crate) customers: Vec<Customer>,
    /// The networks of `inside` and of the customers.
    pub(crate) inside: AddressRanges,
    /// Whether the file has `inside`, and so claims to list all of the network's addresses.
    pub(crate) lists_inside: bool,
    pub(crate) has_boundaries: bool,
    pub(crate) changes: Vec<u64>,
    pub(crate) as_names: Option<PathBuf>,
    pub(crate) routes: Option<PathBuf>,
}

/// A device that exports flows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Router {
    /// The `exporter` of its flows.
    pub address: IpAddr,
    /// Its name.
    pub name: Option<String>,
    /// Where it stands.
    pub site: Option<String>,
    /// Its interfaces, by index and then by time.
    pub interfaces: Vec<Interface>,
}

/// What the file says of one interface, for some time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Interface {
    /// Its `in_if` or `out_if`.
    pub index: u32,
    /// Its name.
    pub name: Option<String>,
    /// Its description.
    pub description: Option<String>,
    /// Its bits per second.
    pub speed: Option<u64>,
    /// Whether it leads out of the network.
    pub boundary: Option<Boundary>,
    /// The provider or peer to which it leads.
    pub provider: Option<String>,
    /// The starts of the flows to which this applies, in milliseconds since 1970.
    pub valid_ms: Range<u64>,
}

/// Whether an interface leads out of the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Boundary {
    /// It leads to a provider or a peer.
    External,
    /// It leads to another router of the network, or to its hosts and customers.
    Internal,
}

impl Boundary {
    /// Its word in the file.
    pub fn word(self) -> &'static str {
        match self {
            Boundary::External => "external",
            Boundary::Internal => "internal",
        }
    }
}

/// Someone whose traffic is billed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Customer {
    /// The name, which no other customer has.
    pub name: String,
    /// The customer's networks. An address belongs to the customer with the longest prefix.
    pub networks: Vec<Prefix>,
}

/// A rule for the interfaces whose description matches.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub(crate) expression: Regex,
    pub(crate) boundary: Option<Boundary>,
    /// It may name the expression's groups, as `$1`.
    pub(crate) provider: Option<String>,
}

impl Network {
    /// The routers, in the order of the file.
    pub fn routers(&self) -> &[Router] {
        &self.routers
    }

    /// The router that has an address.
    pub fn router(&self, address: IpAddr) -> Option<&Router> {
        Some(&self.routers[*self.router_by_address.get(&address)?])
    }

    /// The customers, in the order of the file.
    pub fn customers(&self) -> &[Customer] {
        &self.customers
    }

    /// Whether any interface or pattern has a boundary.
    pub fn has_boundaries(&self) -> bool {
        self.has_boundaries
    }

    /// The times at which an interface's entry starts or ends to apply, in ascending order.
    pub fn changes(&self) -> &[u64] {
        &self.changes
    }

    /// The file with the names of AS numbers, as the network file spells its path.
    pub fn as_names_path(&self) -> Option<&Path> {
        self.as_names.as_deref()
    }

    /// The same for the routing table.
    pub fn routes_path(&self) -> Option<&Path> {
        self.routes.as_deref()
    }
}

impl Router {
    /// The entry of an interface for the flows that start at a time.
    pub fn interface(&self, index: u32, time_ms: u64) -> Option<&Interface> {
        let first = self.interfaces.partition_point(|interface| interface.index < index);
        let mut entries = self.interfaces[first..].iter().take_while(|entry| entry.index == index);
        entries.find(|entry| entry.valid_ms.contains(&time_ms))
    }
}
