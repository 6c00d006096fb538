//! All that is known of one interface: from the file, from its exporter, and from the patterns.

use std::net::IpAddr;

use crate::{Boundary, Network};

/// What an exporter itself says of an interface.
#[derive(Clone, Copy, Debug, Default)]
pub struct Announced<'a> {
    /// Its name.
    pub name: Option<&'a str>,
    /// Its description.
    pub description: Option<&'a str>,
}

/// One interface of one router at one time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link<'a> {
    /// `ROUTER:NAME`. An address stands in for a router's name, and an index for an interface's.
    pub label: Option<String>,
    /// The interface's name.
    pub name: Option<&'a str>,
    /// Its description.
    pub description: Option<&'a str>,
    /// Its bits per second.
    pub speed: Option<u64>,
    /// Whether it leads out of the network.
    pub boundary: Option<Boundary>,
    /// The provider or peer to which it leads.
    pub provider: Option<String>,
}

impl Network {
    /// Describes an interface for the flows that start at a time. Its entry in the file comes first,
    /// then what was announced, and then the patterns in their order.
    pub fn link<'a>(
        &'a self,
        exporter: Option<IpAddr>,
        index: Option<u32>,
        announced: Announced<'a>,
        time_ms: u64,
    ) -> Link<'a> {
        let router = exporter.and_then(|address| self.router(address));
        let entry = router.zip(index).and_then(|(router, index)| router.interface(index, time_ms));
        let mut link = Link {
            label: None,
            name: entry.and_then(|entry| entry.name.as_deref()).or(announced.name),
            description: entry
                .and_then(|entry| entry.description.as_deref())
                .or(announced.description),
            speed: entry.and_then(|entry| entry.speed),
            boundary: entry.and_then(|entry| entry.boundary),
            provider: entry.and_then(|entry| entry.provider.clone()),
        };

        let router_name = router.and_then(|router| router.name.clone());
        let router_name = router_name.or_else(|| Some(exporter?.to_string()));
        let own_name = link.name.map(str::to_owned).or_else(|| Some(index?.to_string()));
        link.label = match (router_name, own_name) {
            (Some(router), Some(own)) => Some(format!("{router}:{own}")),
            (_, own) => own,
        };

        let Some(text) = link.description.or(link.name) else { return link };
        for pattern in &self.patterns {
            let Some(groups) = pattern.expression.captures(text) else { continue };
            link.boundary = link.boundary.or(pattern.boundary);
            if let (None, Some(template)) = (&link.provider, &pattern.provider) {
                let mut provider = String::new();
                groups.expand(template, &mut provider);
                link.provider = Some(provider.trim().to_owned()).filter(|name| !name.is_empty());
            }
        }
        link
    }
}
