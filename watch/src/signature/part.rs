//! One conjunction of a signature, and its spelling as a filter.

use std::ops::RangeInclusive;

use flow::{Prefix, proto};

use crate::group::{network_text, protocol_text};

/// The first port that is not reserved for a well-known service.
pub(super) const FIRST_HIGH_PORT: u16 = 1024;

/// The letters of TCP's flags, from the lowest bit on.
const FLAG_LETTERS: &str = "FSRPAUEC";

/// Tests that a flow must all pass. The default passes every flow.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Part {
    pub(super) protocol: Option<u8>,
    /// Those of the source and of the destination. For ICMP the latter is one type and code.
    pub(super) ports: [Ports; 2],
    /// Exactly these TCP flags.
    pub(super) flags: Option<u8>,
    pub(super) sizes: Option<RangeInclusive<u16>>,
    /// Without any, every source passes.
    pub(super) sources: Vec<Prefix>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Ports {
    #[default]
    Any,
    High,
    /// In ascending order. Port 0 stands only alone.
    Listed(Vec<u16>),
}

impl Part {
    /// Whether it tests for flags that a whole connection has, but none of its packets.
    pub(super) fn has_flags_of_a_connection(&self) -> bool {
        const SYN: u8 = 0x02;
        const FIN_RST_PSH: u8 = 0x0d;
        self.flags.is_some_and(|flags| flags & SYN != 0 && flags & FIN_RST_PSH != 0)
    }

    pub(super) fn is_icmp(&self) -> bool {
        matches!(self.protocol, Some(proto::ICMP | proto::ICMP6))
    }

    pub(super) fn has_ports(&self) -> bool {
        matches!(self.protocol, Some(proto::TCP | proto::UDP))
    }

    pub(super) fn icmp_type_and_code(&self) -> Option<[u8; 2]> {
        match &self.ports[1] {
            Ports::Listed(ports) if self.is_icmp() => ports.first().map(|port| port.to_be_bytes()),
            _ => None,
        }
    }

    /// Exporters give port 0 to the fragments that follow a packet's first, since those have no ports.
    pub(super) fn is_of_fragments(&self) -> bool {
        self.has_ports() && self.ports.contains(&Ports::Listed(vec![0]))
    }

    /// The names of the flags that are set, from those of all eight.
    pub(super) fn flag_names<'a>(flags: u8, names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
        names.enumerate().filter(|(bit, _)| flags >> bit & 1 == 1).map(|(_, name)| name).collect()
    }

    /// Comparisons are words, which neither a shell nor a chat program takes for its own.
    fn predicates(&self) -> Vec<String> {
        let mut tests =
            Vec::from_iter(self.protocol.map(|number| format!("proto {}", protocol_text(number))));
        tests.extend(networks_predicate("src", &self.sources));
        if let Some([kind, code]) = self.icmp_type_and_code() {
            tests.extend([format!("icmp-type {kind}"), format!("icmp-code {code}")]);
        }
        for (end, ports) in ["src", "dst"].into_iter().zip(&self.ports).filter(|_| self.has_ports())
        {
            tests.extend(match ports {
                Ports::Any => None,
                Ports::High => Some(format!("{end} port ge {FIRST_HIGH_PORT}")),
                Ports::Listed(ports) => {
                    Some(format!("{end} port {}", one_or_list(ports.iter().map(u16::to_string))))
                }
            });
        }
        tests.extend(self.flags.map(|flags| match flags {
            0 => "flags = 0".to_owned(),
            _ => format!(
                "flags ={}",
                Part::flag_names(flags, FLAG_LETTERS.matches(|_| true)).concat()
            ),
        }));
        match self.sizes.clone().map(RangeInclusive::into_inner) {
            None => {}
            Some((least, most)) if least == most => tests.push(format!("bpp {least}")),
            Some((least, most)) => {
                tests.extend([format!("bpp ge {least}"), format!("bpp le {most}")])
            }
        }
        tests
    }

    pub(super) fn filter_text(&self) -> String {
        self.predicates().join(" and ")
    }
}

fn one_or_list(values: impl Iterator<Item = String>) -> String {
    match &Vec::from_iter(values)[..] {
        [one] => one.clone(),
        several => format!("in [{}]", several.join(" ")),
    }
}

/// The test that the address at one end is in some networks, unless there are none.
pub(super) fn networks_predicate(end: &str, networks: &[Prefix]) -> Option<String> {
    let are_hosts = networks.iter().all(|network| *network == Prefix::host(network.network()));
    let word = if are_hosts { "ip" } else { "net" };
    let values = one_or_list(networks.iter().copied().map(network_text));
    (!networks.is_empty()).then(|| format!("{end} {word} {values}"))
}

/// The filter for flows to some victims that pass any of some parts.
pub(super) fn filter_text(victims: &[Prefix], parts: &[Part]) -> String {
    let any_part = match parts {
        [only] => only.filter_text(),
        _ => Vec::from_iter(parts.iter().map(|part| format!("({})", part.filter_text())))
            .join(" or "),
    };
    match networks_predicate("dst", victims) {
        None => any_part,
        Some(towards) if parts.len() == 1 => format!("{towards} and {any_part}"),
        Some(towards) => format!("{towards} and ({any_part})"),
    }
}
