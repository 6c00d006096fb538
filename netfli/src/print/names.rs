//! nfdump's words for the numbers in flows.

use flow::{codes, proto};

use super::spell;

/// The bits of `record_flags`.
const EVENT: u64 = 1;
pub(super) const SAMPLED: u64 = 2;
const ANONYMISED: u64 = 4;

/// The name of a number, unless it is to be shown as a number.
pub(super) type Namer = fn(u64) -> Option<&'static str>;

pub(super) fn write(out: &mut Vec<u8>, namer: Namer, number: u64) {
    match namer(number) {
        Some(name) => out.extend_from_slice(name.as_bytes()),
        None => spell::int(out, number),
    }
}

fn nth(names: &[&'static str], number: u64) -> Option<&'static str> {
    names.get(usize::try_from(number).ok()?).copied()
}

pub(super) fn protocol(number: u64) -> Option<&'static str> {
    proto::name(number.try_into().ok()?)
}

/// nfdump pads a protocol that it shows as a number, even in CSV; to it, `0` is a name.
pub(super) fn write_protocol(out: &mut Vec<u8>, number: u64, plain: bool) {
    if plain || number != 0 && protocol(number).is_none() {
        spell::left(out, 5, |out| spell::int(out, number));
    } else {
        write(out, protocol, number);
    }
}

pub(super) fn record_type(flags: u64) -> Option<&'static str> {
    nth(&["FLOW", "EVENT"], flags & EVENT)
}

pub(super) fn anonymised(flags: u64) -> Option<&'static str> {
    Some(if flags & ANONYMISED == 0 { "" } else { " Anonymized" })
}

pub(super) fn direction(number: u64) -> Option<&'static str> {
    nth(&["I"], number).or(Some("E"))
}

pub(super) fn fragment(flags: u64) -> Option<&'static str> {
    nth(&["--", "--MF", "DF", "DFMF"], flags >> 5 & 3)
}

pub(super) fn biflow_direction(number: u64) -> Option<&'static str> {
    nth(&["", "initiator", "reverseInitiator", "perimeter"], number).or(Some("undef"))
}

#[rustfmt::skip]
pub(super) fn end_reason(number: u64) -> Option<&'static str> {
    let names = ["", "idle timeout", "active timeout", "end of Flow detected", "forced end", "lack of resources"];
    nth(&names, number).or(Some("undef"))
}

pub(super) fn firewall_event(number: u64) -> Option<&'static str> {
    nth(&["IGNORE", "CREATE", "DELETE", "DENIED", "ALERT", "UPDATE"], number).or(Some("UNKNOW"))
}

pub(super) fn extended_event(number: u64) -> Option<&'static str> {
    match number {
        0 => Some("Ignore"),
        _ => nth(&["I-ACL", "E-ACL", "Adap", "No Syn"], number.checked_sub(1001)?),
    }
}

pub(super) fn nat_event(number: u64) -> Option<&'static str> {
    codes::name(codes::NAT_EVENTS, number).or(Some("UNKNOW"))
}

#[rustfmt::skip]
pub(super) fn nat_event_in_full(number: u64) -> Option<&'static str> {
    let names = [
        "Reserved", "NAT translation create", "NAT translation delete", "NAT Addresses exhausted",
        "NAT44 session create", "NAT44 session delete", "NAT64 session create", "NAT64 session delete",
        "NAT44 BIB create", "NAT44 BIB delete", "NAT64 BIB create", "NAT64 BIB delete",
        "NAT ports exhausted", "Quota Exceeded", "Address binding create", "Address binding delete",
        "Port block allocation", "Port block de-allocation", "Threshold Reached",
    ];
    nth(&names, number).or(Some(""))
}

pub(super) fn pf_action(number: u64) -> Option<&'static str> {
    codes::name(codes::PF_ACTIONS, number)
}

pub(super) fn pf_direction(number: u64) -> Option<&'static str> {
    Some(if number == 1 { "in" } else { "out" })
}

pub(super) fn pf_reason(number: u64) -> Option<&'static str> {
    codes::name(codes::PF_REASONS, number).or(Some("<unknown>"))
}

/// One format's words for where a record came from.
pub(super) struct Versions {
    netflow: &'static str,
    sflow: &'static str,
    pcap: &'static str,
    unknown: &'static str,
    event: &'static str,
    numbers_events: bool,
}

#[rustfmt::skip]
impl Versions {
    pub(super) const LINE: Versions = Versions { netflow: "Nv", sflow: "Sv", pcap: "Pv", unknown: "FLO", event: "EVT", numbers_events: true };
    pub(super) const CSV: Versions = Versions { netflow: "netflowV", sflow: "sflowV", pcap: "pcapdV", unknown: "flow", event: "event", numbers_events: true };
    pub(super) const RAW: Versions = Versions { netflow: "NETFLOW v", sflow: "SFLOW v", pcap: "PCAP v", unknown: "FLOW", event: "EVENT", numbers_events: false };
}

impl Versions {
    pub(super) fn write(&self, out: &mut Vec<u8>, version: u64, record_flags: u64) {
        let (word, number) = match version {
            _ if record_flags & EVENT != 0 => (self.event, self.numbers_events.then_some(version)),
            0 => (self.unknown, None),
            1..64 => (self.netflow, Some(version)),
            64..128 => (self.pcap, Some(version - 64)),
            _ => (self.sflow, Some(version - 128)),
        };
        out.extend_from_slice(word.as_bytes());
        number.into_iter().for_each(|number| spell::int(out, number));
    }
}
