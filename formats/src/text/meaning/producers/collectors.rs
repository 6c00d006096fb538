//! Programs that collect what routers export.

use flow::Field as F;

use super::super::dialect::Quirk::*;
use super::super::dialect::Role::*;
use super::super::dialect::{ANY, Dialect, Ports};
use super::super::parts::Part::*;
use super::IANA_IPIP;
use crate::text::value::Unit::*;

#[rustfmt::skip]
pub(super) const NFDUMP: Dialect = Dialect {
    producer: Some("nfdump"),
    marks: &["ts te td", "sa da pr", "firstSeen srcAddr", "export_sysid", "src4_addr", "src6_addr"],
    names: &[
        ("ts firstSeen first t_first", Is(F::START_MS)), ("te lastSeen last t_last", Is(F::END_MS)),
        ("tr received", Is(F::RECEIVED_MS)), ("t_event eventTime", Is(F::EVENT_MS)),
        ("td duration", In(F::DURATION_MS, Seconds)),
        ("src4_addr", Is(F::SRC_IP)), ("src6_addr", Six(F::SRC_IP)),
        ("dst4_addr", Is(F::DST_IP)), ("dst6_addr", Six(F::DST_IP)),
        ("src4_geo src6_geo srcGeo", Is(F::SRC_COUNTRY)), ("dst4_geo dst6_geo dstGeo", Is(F::DST_COUNTRY)),
        ("fwd", Is(F::FWD_STATUS)), ("dtos", Is(F::DST_TOS)), ("dir", Is(F::DIRECTION)),
        ("aggr_flows fl", Is(F::FLOWS)),
        ("in input", Is(F::IN_IF)), ("out output", Is(F::OUT_IF)),
        ("sas", Is(F::SRC_AS)), ("das", Is(F::DST_AS)), ("smk", Is(F::SRC_MASK)), ("dmk", Is(F::DST_MASK)),
        ("nh nextIP ip4_next_hop", Is(F::NEXT_HOP)), ("ip6_next_hop", Six(F::NEXT_HOP)),
        ("nhb bgpNextIP bgp4_next_hop", Is(F::BGP_NEXT_HOP)), ("bgp6_next_hop", Six(F::BGP_NEXT_HOP)),
        ("ra routerIP ip4_router", Is(F::EXPORTER)), ("ip6_router", Six(F::EXPORTER)),
        ("svln", Is(F::SRC_VLAN)), ("dvln", Is(F::DST_VLAN)),
        ("ismc", Is(F::SRC_MAC)), ("idmc", Is(F::DST_MAC)),
        ("osmc", Is(F::OUT_SRC_MAC)), ("odmc", Is(F::OUT_DST_MAC)),
        ("mpls1 mplsLabel1", Mpls(1)), ("mpls2 mplsLabel2", Mpls(2)), ("mpls3 mplsLabel3", Mpls(3)),
        ("mpls4 mplsLabel4", Mpls(4)), ("mpls5 mplsLabel5", Mpls(5)), ("mpls6 mplsLabel6", Mpls(6)),
        ("mpls7 mplsLabel7", Mpls(7)), ("mpls8 mplsLabel8", Mpls(8)), ("mpls9 mplsLabel9", Mpls(9)),
        ("mpls10 mplsLabel10", Mpls(10)),
        ("cl clientLatency cli_latency", In(F::CLIENT_LATENCY_US, Millis)),
        ("sl serverLatency srv_latency", In(F::SERVER_LATENCY_US, Millis)),
        ("al appLatency", In(F::APP_LATENCY_US, Millis)),
        ("eng engine", Engine),
        ("connect_id connectionID", Is(F::CONN_ID)), ("event_id", Is(F::FW_EVENT)),
        ("xevent_id", Is(F::FW_EXT_EVENT)), ("nat_event_id", Is(F::NAT_EVENT)),
        ("nselUser", Is(F::USER_NAME)),
        ("src4_xlt_ip srcXIP", Is(F::NAT_SRC_IP)), ("src6_xlt_ip", Six(F::NAT_SRC_IP)),
        ("dst4_xlt_ip dstXIP", Is(F::NAT_DST_IP)), ("dst6_xlt_ip", Six(F::NAT_DST_IP)),
        ("src_xlt_port srcXPort", Is(F::NAT_SRC_PORT)), ("dst_xlt_port dstXPort", Is(F::NAT_DST_PORT)),
        ("pblock_start pbStart", Is(F::PORT_BLOCK_START)), ("pblock_end pbEnd", Is(F::PORT_BLOCK_END)),
        ("pblock_step pbStep", Is(F::PORT_BLOCK_STEP)), ("pblock_size pbSize", Is(F::PORT_BLOCK_SIZE)),
        ("src4_tun_ip src6_tun_ip", Is(F::TUNNEL_SRC_IP)), ("dst4_tun_ip dst6_tun_ip", Is(F::TUNNEL_DST_IP)),
        ("tun_proto", Is(F::TUNNEL_PROTO)),
        ("observationDoaminID obsDomainID", Is(F::OBSERVATION_DOMAIN)), ("obsPointID", Is(F::OBSERVATION_POINT)),
        ("ingress_vrf", Is(F::IN_VRF)), ("egress_vrf", Is(F::OUT_VRF)),
        ("nat_event pfAction pfReason pfDirection", Keep),
        ("cnt count src_net dst_net pps bps bpp", Drop),
    ],
    nulls: &["<none>", "<empty>", "<unknown>"],
    quirks: &[NoneForIdent],
    ports: Ports::Dotted,
    ..ANY
};

#[rustfmt::skip]
pub(super) const SILK: Dialect = Dialect {
    producer: Some("SiLK"),
    marks: &["sIP sTime", "dIP sTime", "sIP eTime", "sIP pro", "sTime+msec"],
    names: &[
        ("sTime+msec sTime", Is(F::START_MS)), ("eTime+msec eTime", Is(F::END_MS)),
        // Titles are cut to the width of their columns.
        ("dur+msec duration durat dur", In(F::DURATION_MS, Seconds)), ("protocol pro", Is(F::PROTO)),
        ("in", Is(F::IN_IF)), ("out", Is(F::OUT_IF)), ("nhIP", Is(F::NEXT_HOP)),
        ("sensor sen", Is(F::IDENT)),
        ("iType iTy", Gives(IcmpType)), ("iCode iCo", Gives(IcmpCode)),
    ],
    nulls: &["--"],
    is_utc: true,
    quirks: &[NumericAddresses],
    ..ANY
};

#[rustfmt::skip]
pub(super) const FLOW_TOOLS: Dialect = Dialect {
    producer: Some("flow-tools"),
    marks: &["unix_secs sysuptime", "dpkts doctets"],
    names: &[
        ("unix_secs", Gives(ExportSeconds)), ("unix_nsecs", Gives(ExportNanos)),
        ("sysuptime", Gives(Uptime)), ("first", Gives(FirstUptime)), ("last", Gives(LastUptime)),
        ("exaddr", Is(F::EXPORTER)), ("dpkts", Is(F::PACKETS)), ("doctets", Is(F::BYTES)),
        ("dflows", Is(F::FLOWS)), ("input", Is(F::IN_IF)), ("output", Is(F::OUT_IF)),
    ],
    ..ANY
};

#[rustfmt::skip]
pub(super) const GOFLOW2: Dialect = Dialect {
    producer: Some("goflow2"),
    marks: &["time_flow_start_ns", "time_received_ns", "sampler_address", "TimeFlowStart"],
    names: &[
        // These may be printed as dates too, so their size gives their unit.
        ("time_flow_start_ns TimeFlowStartMs", Is(F::START_MS)),
        ("time_flow_end_ns TimeFlowEndMs", Is(F::END_MS)),
        // For sFlow, version 1 fills only these.
        ("TimeFlowStart", Else(F::START_MS)), ("TimeFlowEnd", Else(F::END_MS)),
        ("time_received_ns TimeReceived", Is(F::RECEIVED_MS)),
        ("sampling_rate", Gives(Rate)), ("sampler_address", Is(F::EXPORTER)),
        ("src_net", Is(F::SRC_MASK)), ("dst_net", Is(F::DST_MASK)), ("next_hop_as", Is(F::NEXT_AS)),
        ("ip_ttl", Is(F::TTL)), ("IngressVrfID", Is(F::IN_VRF)), ("EgressVrfID", Is(F::OUT_VRF)),
        ("vlan_id", Keep),
        ("ProtoName", Drop),
    ],
    nulls: &["unknown", "invalid prefix", "invalid IP", "<nil>"],
    protocols: IANA_IPIP,
    is_utc: true,
    ..ANY
};

#[rustfmt::skip]
pub(super) const PMACCT: Dialect = Dialect {
    producer: Some("pmacct"),
    marks: &["event_type ip_src", "event_type packets bytes", "ip_src ip_proto", "writer_id", "stamp_inserted"],
    names: &[
        ("timestamp_start timestamp_min stamp_inserted", Is(F::START_MS)),
        ("timestamp_end timestamp_max stamp_updated", Is(F::END_MS)),
        ("timestamp_arrival", Is(F::RECEIVED_MS)),
        ("sampling_rate", Gives(Rate)),
        ("peer_ip_src", Is(F::EXPORTER)), ("peer_ip_dst", Is(F::BGP_NEXT_HOP)),
        ("as_src", Is(F::SRC_AS)), ("as_dst", Is(F::DST_AS)),
        ("peer_as_src", Is(F::PREV_AS)), ("peer_as_dst", Is(F::NEXT_AS)),
        ("iface_in", Is(F::IN_IF)), ("iface_out", Is(F::OUT_IF)),
        ("mask_src", Is(F::SRC_MASK)), ("mask_dst", Is(F::DST_MASK)),
        ("mac_src", Is(F::SRC_MAC)), ("mac_dst", Is(F::DST_MAC)),
        ("vlan_in vlan", Is(F::SRC_VLAN)), ("vlan_out", Is(F::DST_VLAN)), ("etype", Hex(F::ETHER_TYPE)),
        ("post_nat_ip_src", Is(F::NAT_SRC_IP)), ("post_nat_ip_dst", Is(F::NAT_DST_IP)),
        ("post_nat_port_src", Is(F::NAT_SRC_PORT)), ("post_nat_port_dst", Is(F::NAT_DST_PORT)),
        ("country_ip_src", Is(F::SRC_COUNTRY)), ("country_ip_dst", Is(F::DST_COUNTRY)),
        ("event_type", Drop),
    ],
    no_flows: &[("event_type", &["purge_init", "purge_close"])],
    ..ANY
};

#[rustfmt::skip]
pub(super) const IPFIXCOL2: Dialect = Dialect {
    producer: Some("ipfixcol2"),
    marks: &["iana:*", "@type ipfix:*"],
    names: &[
        ("iana@reverse:packetDeltaCount iana@reverse:packetTotalCount", Is(F::OUT_PACKETS)),
        ("iana@reverse:octetDeltaCount iana@reverse:octetTotalCount", Is(F::OUT_BYTES)),
        ("iana@reverse:tcpControlBits", Is(F::OUT_TCP_FLAGS)),
        ("ipfix:srcAddr", Is(F::EXPORTER)), ("ipfix:exportTime", Is(F::RECEIVED_MS)),
        ("ipfix:odid", Is(F::OBSERVATION_DOMAIN)),
        ("@type", Drop),
    ],
    shared_names: super::pipelines::ELEMENTS,
    prefixes: &["iana:"],
    protocols: IANA_IPIP,
    only: &[("@type", &["ipfix.entry"])],
    is_utc: true,
    quirks: &[DatedByReceipt],
    ..ANY
};
