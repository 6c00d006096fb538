//! Programs that ship logs and metrics, and that decode flow exports among other things.

use flow::Field as F;

use super::super::dialect::Quirk::*;
use super::super::dialect::Role::*;
use super::super::dialect::{ANY, Dialect, Names};
use super::super::parts::Part::*;
use super::IANA_IPIP;

/// The elements of NetFlow and IPFIX that such programs print as the exporter sent them, under IANA's
/// names or Cisco's.
#[rustfmt::skip]
pub(super) const ELEMENTS: Names = &[
    ("samplingInterval samplerRandomInterval flow_sampler_random_interval", Gives(Rate)),
    ("flowStartSysUpTime", Gives(FirstUptime)), ("flowEndSysUpTime", Gives(LastUptime)),
    ("postPacketDeltaCount out_pkts", Gives(PostPackets)), ("postOctetDeltaCount out_bytes", Gives(PostBytes)),
];

#[rustfmt::skip]
pub(super) const FILEBEAT: Dialect = Dialect {
    producer: Some("Filebeat"),
    marks: &["flow.id source.*", "flow.locality", "netflow.exporter.*", "netflow.type", "agent.type ecs.version"],
    names: &[
        ("source.ip", Is(F::SRC_IP)), ("destination.ip", Is(F::DST_IP)),
        ("source.port", Is(F::SRC_PORT)), ("destination.port", Is(F::DST_PORT)),
        ("network.packets", Gives(AllPackets)), ("network.bytes", Gives(AllBytes)),
        ("@timestamp", Is(F::RECEIVED_MS)), ("observer.ip", Is(F::EXPORTER)),
        ("flow.id netflow.exporter.address netflow.post_packet_delta_count netflow.post_octet_delta_count", Keep),
    ],
    shared_names: ELEMENTS,
    prefixes: &["netflow."],
    protocols: IANA_IPIP,
    // Packetbeat reports the running totals of an open flow again and again.
    no_flows: &[("flow.final", &["false"])],
    is_utc: true,
    quirks: &[MixedRecords, DatedByReceipt],
    ..ANY
};

#[rustfmt::skip]
pub(super) const LOGSTASH: Dialect = Dialect {
    producer: Some("Logstash"),
    marks: &["netflow.*"],
    names: &[
        ("@timestamp", Is(F::RECEIVED_MS)), ("host host.ip", Is(F::EXPORTER)),
        ("netflow.version", Is(F::EXPORT_VERSION)),
        // Cisco's ASA has names of its own.
        ("netflow.flow_start_msec", Is(F::START_MS)), ("netflow.event_time_msec", Is(F::EVENT_MS)),
        ("netflow.fwd_flow_delta_bytes", Is(F::BYTES)), ("netflow.rev_flow_delta_bytes", Is(F::OUT_BYTES)),
        ("netflow.xlate_src_addr_ipv4", Is(F::NAT_SRC_IP)), ("netflow.xlate_dst_addr_ipv4", Is(F::NAT_DST_IP)),
        ("netflow.xlate_src_port", Is(F::NAT_SRC_PORT)), ("netflow.xlate_dst_port", Is(F::NAT_DST_PORT)),
        ("@version", Drop),
    ],
    shared_names: ELEMENTS,
    prefixes: &["netflow."],
    is_utc: true,
    quirks: &[MixedRecords, DatedByReceipt],
    ..ANY
};

#[rustfmt::skip]
const TELEGRAF_NAMES: Names = &[
    ("flow_start_ms flow_start_us flow_start_ns flow_start", Is(F::START_MS)),
    ("flow_end_ms flow_end_us flow_end_ns flow_end", Is(F::END_MS)),
    ("first_switched", Gives(FirstUptime)), ("last_switched", Gives(LastUptime)),
    ("timestamp", Is(F::RECEIVED_MS)), ("fields.agent_ip tags.source", Is(F::EXPORTER)),
    ("in_packets in_total_packets", Is(F::PACKETS)), ("in_bytes in_total_bytes", Is(F::BYTES)),
    ("out_packets", Gives(PostPackets)), ("out_bytes", Gives(PostBytes)),
    ("sampling_interval", Gives(Rate)),
    ("in_snmp", Is(F::IN_IF)), ("out_snmp", Is(F::OUT_IF)),
    ("bgp_src_as", Is(F::SRC_AS)), ("bgp_dst_as", Is(F::DST_AS)),
    ("bgp_next_as", Is(F::NEXT_AS)), ("bgp_prev_as", Is(F::PREV_AS)),
    ("vlan_src", Is(F::SRC_VLAN)), ("vlan_dst", Is(F::DST_VLAN)),
    ("xlat_src", Is(F::NAT_SRC_IP)), ("xlat_dst", Is(F::NAT_DST_IP)),
    ("xlat_src_port", Is(F::NAT_SRC_PORT)), ("xlat_dst_port", Is(F::NAT_DST_PORT)),
    // `flows` counts the records of the datagram, and the others are words.
    ("flows engine_type fragment_flags", Keep),
];

pub(super) const TELEGRAF: Dialect = Dialect {
    producer: Some("Telegraf"),
    marks: &["name fields.*"],
    shared_names: TELEGRAF_NAMES,
    prefixes: &["fields."],
    protocols: IANA_IPIP,
    is_utc: true,
    quirks: &[MixedRecords, DatedByReceipt],
    ..ANY
};

/// Here the time of a metric is that of the export.
pub(super) const TELEGRAF_V5: Dialect = Dialect {
    marks: &["name fields.sys_uptime fields.first_switched"],
    names: &[("sys_uptime", Gives(Uptime)), ("sampling_interval", Gives(ModeAndRate))],
    ..TELEGRAF
};

#[rustfmt::skip]
pub(super) const TELEGRAF_SFLOW: Dialect = Dialect {
    marks: &["name fields.agent_subid"],
    names: &[
        ("timestamp", Is(F::END_MS)), ("l2_bytes ipv4_total_len ipv6_total_len", Is(F::BYTES)),
        // The sample pool, and the length of the AS path.
        ("in_total_packets bgp_dst_as", Keep),
    ],
    quirks: &[MixedRecords, OneTime, OnePacket],
    ..TELEGRAF
};
