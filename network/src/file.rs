//! Reading and checking a network file.

use std::net::IpAddr;
use std::path::PathBuf;
use std::str::FromStr;

use ahash::{AHashMap, AHashSet};
use flow::Prefix;
use regex::RegexBuilder;
use serde::Deserialize;
use toml::{Spanned, Value};

use crate::model::Pattern;
use crate::{BadFile, Boundary, Customer, Interface, Network, Router, values};

/// The most memory for one compiled pattern.
const PATTERN_BYTES: usize = 1 << 20;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct NetworkEntry {
    inside: Vec<Spanned<String>>,
    router: Vec<RouterEntry>,
    pattern: Vec<PatternEntry>,
    customer: Vec<CustomerEntry>,
    #[serde(rename = "as")]
    autonomous_systems: AsEntry,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RouterEntry {
    address: Spanned<IpAddr>,
    name: Option<Spanned<String>>,
    site: Option<Spanned<String>>,
    #[serde(default)]
    interface: Vec<InterfaceEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InterfaceEntry {
    index: Spanned<u32>,
    name: Option<Spanned<String>>,
    description: Option<String>,
    speed: Option<Spanned<Value>>,
    boundary: Option<Boundary>,
    provider: Option<Spanned<String>>,
    from: Option<Spanned<Value>>,
    until: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PatternEntry {
    #[serde(rename = "match")]
    expression: Spanned<String>,
    boundary: Option<Boundary>,
    provider: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CustomerEntry {
    name: Spanned<String>,
    networks: Vec<Spanned<String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct AsEntry {
    names: Option<PathBuf>,
    routes: Option<PathBuf>,
}

impl FromStr for Network {
    type Err = BadFile;

    fn from_str(text: &str) -> Result<Network, BadFile> {
        let checker = Checker { text };
        let entry = toml::from_str(text).map_err(|error: toml::de::Error| {
            BadFile::new(error.span().map(|span| checker.line(span.start)), error.message())
        })?;
        checker.network(entry)
    }
}

/// Turns the entries of a file into a network, and names the line of a fault.
struct Checker<'a> {
    text: &'a str,
}

impl Checker<'_> {
    fn line(&self, offset: usize) -> u64 {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() as u64
    }

    fn fault<T>(&self, place: &Spanned<T>, cause: impl ToString) -> BadFile {
        BadFile::new(Some(self.line(place.span().start)), cause)
    }

    fn network(&self, entry: NetworkEntry) -> Result<Network, BadFile> {
        let mut network = Network {
            lists_inside: !entry.inside.is_empty(),
            customers: self.customers(&entry.customer)?,
            as_names: entry.autonomous_systems.names,
            routes: entry.autonomous_systems.routes,
            ..Network::default()
        };
        for router in &entry.router {
            let address = router.address.get_ref().to_canonical();
            if network.router_by_address.insert(address, network.routers.len()).is_some() {
                return Err(
                    self.fault(&router.address, format!("router {address} is listed twice"))
                );
            }
            network.routers.push(Router {
                address,
                name: self.optional_name(&router.name)?,
                site: self.optional_name(&router.site)?,
                interfaces: self.interfaces(&router.interface)?,
            });
        }
        for pattern in &entry.pattern {
            network.patterns.push(self.pattern(pattern)?);
        }

        let mut inside: Vec<Prefix> =
            entry.inside.iter().map(|text| self.prefix(text)).collect::<Result<_, _>>()?;
        inside.extend(network.customers.iter().flat_map(|customer| &customer.networks));
        network.inside = inside.into_iter().collect();

        let interfaces = || network.routers.iter().flat_map(|router| &router.interfaces);
        network.has_boundaries = interfaces().any(|interface| interface.boundary.is_some())
            || network.patterns.iter().any(|pattern| pattern.boundary.is_some());
        let times = interfaces().flat_map(|entry| [entry.valid_ms.start, entry.valid_ms.end]);
        network.changes = times.filter(|time| (1..u64::MAX).contains(time)).collect();
        network.changes.sort_unstable();
        network.changes.dedup();
        Ok(network)
    }

    fn name(&self, name: &Spanned<String>) -> Result<String, BadFile> {
        if name.get_ref().trim().is_empty() {
            return Err(self.fault(name, "a name must not be empty"));
        }
        Ok(name.get_ref().clone())
    }

    fn optional_name(&self, name: &Option<Spanned<String>>) -> Result<Option<String>, BadFile> {
        name.as_ref().map(|name| self.name(name)).transpose()
    }

    fn number(
        &self,
        value: &Option<Spanned<Value>>,
        read: fn(&Value) -> Result<u64, &'static str>,
    ) -> Result<Option<u64>, BadFile> {
        let Some(value) = value else { return Ok(None) };
        read(value.get_ref()).map(Some).map_err(|cause| self.fault(value, cause))
    }

    fn prefix(&self, text: &Spanned<String>) -> Result<Prefix, BadFile> {
        let prefix: Prefix =
            text.get_ref().trim().parse().map_err(|cause| self.fault(text, cause))?;
        // A wrong length would bill someone for a neighbour's traffic.
        let written = text.get_ref().trim().split('/').next().and_then(|first| first.parse().ok());
        if written != Some(prefix.network()) {
            return Err(self.fault(text, format!("it has host bits set; the network is {prefix}")));
        }
        Ok(prefix)
    }

    fn interfaces(&self, entries: &[InterfaceEntry]) -> Result<Vec<Interface>, BadFile> {
        let mut interfaces = Vec::new();
        for entry in entries {
            let from = self.number(&entry.from, values::time)?.unwrap_or(0);
            let until = self.number(&entry.until, values::time)?.unwrap_or(u64::MAX);
            if let Some(place) = entry.until.as_ref().filter(|_| until <= from) {
                return Err(self.fault(place, "`until` must be later than `from`"));
            }
            let interface = Interface {
                index: *entry.index.get_ref(),
                name: self.optional_name(&entry.name)?,
                description: entry.description.clone().filter(|text| !text.is_empty()),
                speed: self.number(&entry.speed, values::speed)?,
                boundary: entry.boundary,
                provider: self.optional_name(&entry.provider)?,
                valid_ms: from..until,
            };
            interfaces.push((interface, &entry.index));
        }
        interfaces.sort_by_key(|(interface, _)| (interface.index, interface.valid_ms.start));
        for [(earlier, _), (later, place)] in interfaces.array_windows() {
            if earlier.index == later.index && later.valid_ms.start < earlier.valid_ms.end {
                let index = later.index;
                let cause = format!(
                    "interface {index} is listed twice for the same time; use `from` and `until`"
                );
                return Err(self.fault(place, cause));
            }
        }
        Ok(interfaces.into_iter().map(|(interface, _)| interface).collect())
    }

    fn pattern(&self, entry: &PatternEntry) -> Result<Pattern, BadFile> {
        let place = &entry.expression;
        if entry.boundary.is_none() && entry.provider.is_none() {
            return Err(self.fault(place, "a pattern needs a `boundary` or a `provider`"));
        }
        let mut builder = RegexBuilder::new(place.get_ref());
        let expression =
            builder.case_insensitive(true).size_limit(PATTERN_BYTES).build().map_err(|error| {
                // The lines before the last one repeat the expression.
                let message = error.to_string();
                let cause =
                    message.lines().last().unwrap_or_default().trim_start_matches("error: ");
                self.fault(place, format!("not a regular expression: {cause}"))
            })?;
        let provider = self.optional_name(&entry.provider)?;
        Ok(Pattern { expression, boundary: entry.boundary, provider })
    }

    fn customers(&self, entries: &[CustomerEntry]) -> Result<Vec<Customer>, BadFile> {
        let mut names = AHashSet::new();
        let mut owners = AHashMap::new();
        let mut customers = Vec::new();
        for entry in entries {
            let name = self.name(&entry.name)?;
            if !names.insert(name.clone()) {
                return Err(self.fault(&entry.name, format!("customer {name:?} is listed twice")));
            }
            let mut networks = Vec::new();
            for text in &entry.networks {
                let prefix = self.prefix(text)?;
                if let Some(owner) = owners.insert(prefix, entry.name.get_ref()) {
                    return Err(self.fault(text, format!("{prefix} already belongs to {owner:?}")));
                }
                networks.push(prefix);
            }
            customers.push(Customer { name, networks });
        }
        Ok(customers)
    }
}
