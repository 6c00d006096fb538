//! A signature as BGP FlowSpec for ExaBGP and as nftables rules, and where those differ from it.

use std::fmt::Write;

use flow::{Prefix, proto};

use super::part::{FIRST_HIGH_PORT, Part, Ports};
use crate::group::{network_text, protocol_text};

const FLOWSPEC_FLAGS: [&str; 8] = ["fin", "syn", "rst", "push", "ack", "urg", "ece", "cwr"];
const NFTABLES_FLAGS: [&str; 8] = ["fin", "syn", "rst", "psh", "ack", "urg", "ecn", "cwr"];

/// Before connection tracking, which would keep state for the flood and join its fragments.
const NFTABLES_PRIORITY: i32 = -450;

/// One part, for one family of addresses.
pub(super) struct PacketRule<'a> {
    part: &'a Part,
    is_ipv6: bool,
    sources: Vec<Prefix>,
    victims: Vec<Prefix>,
}

/// The rules for some parts. `families` says whether the surge has IPv4, and whether it has IPv6.
pub(super) fn packet_rules<'a>(
    victims: &[Prefix],
    parts: &'a [Part],
    families: [bool; 2],
) -> Vec<PacketRule<'a>> {
    let rule = |part: &'a Part, is_ipv6: bool| {
        let own = |networks: &[Prefix]| {
            let own: Vec<Prefix> =
                networks.iter().copied().filter(|net| net.network().is_ipv6() == is_ipv6).collect();
            (own.is_empty() == networks.is_empty()).then_some(own)
        };
        let foreign_icmp = if is_ipv6 { proto::ICMP } else { proto::ICMP6 };
        let applies = families[usize::from(is_ipv6)] && part.protocol != Some(foreign_icmp);
        applies.then_some(PacketRule {
            part,
            is_ipv6,
            sources: own(&part.sources)?,
            victims: own(victims)?,
        })
    };
    parts.iter().flat_map(|part| [rule(part, false), rule(part, true)]).flatten().collect()
}

impl PacketRule<'_> {
    /// The components of RFC 8955 and RFC 8956 that follow the prefixes.
    fn flowspec_components(&self) -> Vec<String> {
        let part = self.part;
        let word = if self.is_ipv6 { "next-header" } else { "protocol" };
        let name =
            |number| if part.has_ports() { protocol_text(number) } else { number.to_string() };
        let mut tests =
            Vec::from_iter(part.protocol.map(|number| format!("{word} {}", name(number))));
        if let Some([kind, code]) = part.icmp_type_and_code() {
            tests.extend([format!("icmp-type {kind}"), format!("icmp-code {code}")]);
        } else if part.is_of_fragments() {
            tests.push("fragment is-fragment".to_owned());
        } else {
            for (end, ports) in ["source", "destination"].into_iter().zip(&part.ports) {
                tests.extend(match ports {
                    Ports::Any => None,
                    Ports::High => Some(format!("{end}-port >={FIRST_HIGH_PORT}")),
                    Ports::Listed(ports) => {
                        let each = ports.iter().map(|port| format!("={port}"));
                        Some(format!("{end}-port [ {} ]", Vec::from_iter(each).join(" ")))
                    }
                });
            }
        }
        if let Some(flags) = part.flags {
            // `=` asks for all of some flags, and `!` for none of them.
            let test = |(sign, flags): (char, u8)| {
                let names = Part::flag_names(flags, FLOWSPEC_FLAGS.into_iter());
                (flags != 0).then(|| format!("{sign}{}", names.join("+")))
            };
            let both = [('=', flags), ('!', !flags)].into_iter().filter_map(test);
            tests.push(format!("tcp-flags [ {} ]", Vec::from_iter(both).join("&")));
        }
        tests.extend(part.sizes.as_ref().map(|sizes| match sizes.len() {
            1 => format!("packet-length ={}", sizes.start()),
            _ => format!("packet-length [ >={}&<={} ]", sizes.start(), sizes.end()),
        }));
        tests
    }

    /// A route has one prefix for each end, so there is one for each pair.
    fn flowspec_matches(&self) -> Vec<Vec<String>> {
        let everywhere = [if self.is_ipv6 { Prefix::IPV6 } else { Prefix::IPV4 }];
        let victims = if self.victims.is_empty() { &everywhere[..] } else { &self.victims };
        let prefix = |word: &str, network: &Prefix| {
            format!("{word} {}/{}", network.network(), network.bits())
        };
        let mut sources: Vec<Option<String>> =
            self.sources.iter().map(|net| Some(prefix("source", net))).collect();
        sources.resize(sources.len().max(1), None);
        let mut matches = Vec::new();
        for victim in victims {
            for source in &sources {
                let prefixes = [prefix("destination", victim)].into_iter().chain(source.clone());
                matches.push(prefixes.chain(self.flowspec_components()).collect());
            }
        }
        matches
    }

    fn nftables_tests(&self) -> Vec<String> {
        let set = |values: Vec<String>| match &values[..] {
            [one] => one.clone(),
            _ => format!("{{ {} }}", values.join(", ")),
        };
        let part = self.part;
        let (family, icmp, family_name) =
            if self.is_ipv6 { ("ip6", "icmpv6", "ipv6") } else { ("ip", "icmp", "ipv4") };
        let mut tests = Vec::new();
        for (word, networks) in [("daddr", &self.victims), ("saddr", &self.sources)] {
            let networks: Vec<String> = networks.iter().copied().map(network_text).collect();
            tests.extend(
                (!networks.is_empty()).then(|| format!("{family} {word} {}", set(networks))),
            );
        }
        if tests.is_empty() {
            tests.push(format!("meta nfproto {family_name}"));
        }
        let name =
            |number| if part.has_ports() { protocol_text(number) } else { number.to_string() };
        let protocol = part.protocol.map(name);
        tests.extend(protocol.iter().map(|protocol| format!("meta l4proto {protocol}")));
        if let Some([kind, code]) = part.icmp_type_and_code() {
            tests.push(format!("{icmp} type {kind} {icmp} code {code}"));
        } else if part.is_of_fragments() {
            let test =
                if self.is_ipv6 { "frag frag-off != 0" } else { "ip frag-off & 0x1fff != 0" };
            tests.push(test.to_owned());
        } else if let Some(protocol) = &protocol {
            for (word, ports) in ["sport", "dport"].into_iter().zip(&part.ports) {
                tests.extend(match ports {
                    Ports::Any => None,
                    Ports::High => Some(format!("{protocol} {word} >= {FIRST_HIGH_PORT}")),
                    Ports::Listed(ports) => Some(format!(
                        "{protocol} {word} {}",
                        set(ports.iter().map(u16::to_string).collect())
                    )),
                });
            }
        }
        tests.extend(part.flags.map(|flags| match flags {
            0 => "tcp flags == 0x0".to_owned(),
            _ => format!(
                "tcp flags == {}",
                Part::flag_names(flags, NFTABLES_FLAGS.into_iter()).join("|")
            ),
        }));
        tests.extend(part.sizes.as_ref().map(|sizes| match sizes.len() {
            1 => format!("meta length {}", sizes.start()),
            _ => format!("meta length {}-{}", sizes.start(), sizes.end()),
        }));
        tests
    }
}

/// The `flow` block of a neighbor in ExaBGP's configuration.
pub(super) fn flowspec(rules: &[PacketRule<'_>]) -> String {
    let mut text = String::from("flow {\n");
    for (place, tests) in rules.iter().flat_map(PacketRule::flowspec_matches).enumerate() {
        let _ = writeln!(text, "  route netfli-{} {{\n    match {{", place + 1);
        tests.iter().for_each(|test| _ = writeln!(text, "      {test};"));
        text += "    }\n    then {\n      discard;\n    }\n  }\n";
    }
    text + "}\n"
}

/// A table for `nft -f`.
pub(super) fn nftables(rules: &[PacketRule<'_>]) -> String {
    let mut text = String::from("table inet netfli {\n  chain flood {\n");
    let _ = writeln!(
        text,
        "    type filter hook prerouting priority {NFTABLES_PRIORITY}; policy accept;"
    );
    for rule in rules {
        let _ = writeln!(text, "    {} counter drop", rule.nftables_tests().join(" "));
    }
    text + "  }\n}\n"
}

/// Where a filter on packets cannot match exactly what the filter on flows does.
pub(super) fn caveats(victims: &[Prefix], parts: &[Part]) -> Vec<String> {
    let any = |test: fn(&Part) -> bool| parts.iter().any(test);
    let caveats = [
        (
            any(|part| part.flags.is_some()),
            "A flow has the flags of all its packets together, but FlowSpec and nftables test each packet. \
             They also drop single packets with these flags from normal connections, such as their handshakes.",
        ),
        (
            any(Part::has_flags_of_a_connection),
            "These flags may be those of whole connections. Then no single packet has them, and the rules \
             drop little.",
        ),
        (
            any(|part| part.sizes.is_some()),
            "bpp is a flow's mean size, but FlowSpec and nftables test the IP length of each packet. An \
             exporter that counts whole frames, as sFlow may, gives sizes that are 14 to 22 bytes larger.",
        ),
        (
            any(Part::is_of_fragments),
            "Port 0 is taken to mean later fragments, which have no ports. The rules drop such fragments, \
             and not whole packets that really have port 0.",
        ),
        (
            any(|part| part.protocol == Some(proto::UDP) && part.ports != [Ports::Any, Ports::Any])
                && !any(Part::is_of_fragments),
            "Only a packet's first fragment has ports, so FlowSpec and nftables let later fragments pass.",
        ),
        (
            any(|part| !part.sources.is_empty()),
            "Flows cannot prove that a source is real. If it is spoofed, its owner is shut out.",
        ),
        (
            victims.is_empty(),
            "The surge has no few destinations, so the rules apply to all. A router may refuse such a \
             FlowSpec route when it validates it.",
        ),
    ];
    caveats.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).collect()
}
