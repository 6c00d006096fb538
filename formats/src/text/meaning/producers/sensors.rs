//! Programs that make flows from the packets that they see.

use flow::Field as F;

use super::super::dialect::Quirk::*;
use super::super::dialect::Role::*;
use super::super::dialect::{ANY, Dialect, Names, Ports};
use super::super::parts::Part::*;
use super::IANA_IPIP;
use crate::text::value::Unit::*;

#[rustfmt::skip]
pub(super) const ZEEK: Dialect = Dialect {
    producer: Some("Zeek"),
    marks: &["id.orig_h", "id.resp_h"],
    names: &[
        ("ts", Is(F::START_MS)), ("duration", In(F::DURATION_MS, Seconds)),
        ("id.orig_h", Is(F::SRC_IP)), ("id.resp_h", Is(F::DST_IP)),
        ("id.orig_p", Is(F::SRC_PORT)), ("id.resp_p", Is(F::DST_PORT)),
        ("ip_proto proto", Is(F::PROTO)),
        // `orig_bytes` counts only the payload.
        ("orig_pkts", Is(F::PACKETS)), ("orig_ip_bytes", Is(F::BYTES)),
        ("resp_pkts", Is(F::OUT_PACKETS)), ("resp_ip_bytes", Is(F::OUT_BYTES)),
        ("orig_l2_addr", Is(F::SRC_MAC)), ("resp_l2_addr", Is(F::DST_MAC)),
        ("vlan", Is(F::SRC_VLAN)), ("inner_vlan", Is(F::CUSTOMER_VLAN)),
    ],
    nulls: &["-", "(empty)", "unknown_transport"],
    other_logs: Some(("uid", "conn_state orig_pkts orig_bytes orig_ip_bytes history")),
    ports: Ports::Zeek,
    quirks: &[CaptureTimes],
    ..ANY
};

#[rustfmt::skip]
pub(super) const ARGUS: Dialect = Dialect {
    producer: Some("Argus"),
    marks: &["SrcAddr Sport", "DstAddr Dport", "TotPkts", "TotBytes"],
    names: &[
        ("LastTime", Is(F::END_MS)), ("Dur", In(F::DURATION_MS, Seconds)),
        ("SrcPkts", Is(F::PACKETS)), ("DstPkts", Is(F::OUT_PACKETS)), ("TotPkts", Gives(AllPackets)),
        ("SrcBytes", Is(F::BYTES)), ("DstBytes", Is(F::OUT_BYTES)), ("TotBytes", Gives(AllBytes)),
        ("State", State), ("sTtl", Is(F::TTL)), ("Trans", Is(F::FLOWS)),
    ],
    nulls: &["*", "unas", "any"],
    protocols: IANA_IPIP,
    no_flows: &[("Proto", &["man", "arp", "rarp"])],
    ports: Ports::Argus,
    quirks: &[LinkRecords],
    ..ANY
};

/// The names in Suricata's `flow` and `netflow` events.
#[rustfmt::skip]
pub(super) const EVE: Names = &[
    ("flow.start netflow.start", Is(F::START_MS)), ("flow.end netflow.end", Is(F::END_MS)),
    ("timestamp", Is(F::RECEIVED_MS)),
    ("flow.pkts_toserver netflow.pkts", Is(F::PACKETS)), ("flow.bytes_toserver netflow.bytes", Is(F::BYTES)),
    ("flow.pkts_toclient", Is(F::OUT_PACKETS)), ("flow.bytes_toclient", Is(F::OUT_BYTES)),
    ("tcp.tcp_flags_ts", Hex(F::TCP_FLAGS)), ("tcp.tcp_flags_tc", Hex(F::OUT_TCP_FLAGS)),
    ("netflow.min_ttl", Is(F::MIN_TTL)), ("netflow.max_ttl", Is(F::MAX_TTL)),
    ("in_iface", Is(F::IN_IF_NAME)), ("app_proto", Is(F::APP_NAME)), ("host", Is(F::IDENT)),
    ("ip_v", Is(F::IP_VERSION)),
    ("vlan direction", Keep),
    ("event_type flow.age netflow.age", Drop),
];

pub(super) const SURICATA: Dialect = Dialect {
    producer: Some("Suricata"),
    marks: &["flow.pkts_toserver", "event_type flow.start"],
    shared_names: EVE,
    protocols: IANA_IPIP,
    quirks: &[WholeFlows],
    ..ANY
};

/// `netflow` events, of which a connection has one for each direction.
pub(super) const SURICATA_ONE_WAY: Dialect = Dialect {
    marks: &["event_type netflow.pkts"],
    names: &[("tcp.tcp_flags", Hex(F::TCP_FLAGS))],
    quirks: &[OneWayRepeats],
    ..SURICATA
};

/// Whether the members of a JSON object, with their values as written, make one of Suricata's
/// other events. An event has a member that is named after its type.
pub(in crate::text) fn is_other_event<'a>(
    members: impl Iterator<Item = (&'a str, &'a str)> + Clone,
) -> bool {
    let kind = members.clone().find(|&(name, _)| name == "event_type");
    kind.map(|(_, kind)| kind.trim_matches('"')).is_some_and(|kind| {
        !matches!(kind, "flow" | "netflow")
            && members.into_iter().any(|(name, _)| name == kind || name == "flow_id")
    })
}
