//! The one table in which every named field is declared.

use crate::field::{Field, Kind, Kind::*};

pub(crate) struct Row {
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) about: &'static str,
    /// nfdump's words for the field in `-A` and `-s`.
    pub(crate) keys: &'static [&'static str],
    /// nfdump's heading for the field in a statistic.
    pub(crate) title: Option<&'static str>,
    /// Its heading in a table of flows, where that differs.
    pub(crate) heading: Option<&'static str>,
    /// The IPFIX and NetFlow v9 elements that carry it, as enterprise and number, best first.
    pub(crate) elements: &'static [(u32, u16)],
}

macro_rules! fields {
    ($($id:ident $name:literal $kind:expr, $about:literal
       $(, $title:literal $(/ $heading:literal)? [$($key:literal)*])?
       $(=> [$($number:literal $(/ $within:literal)?)*])?;)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($id),* }

        impl Field {
            $(
                #[doc = concat!("`", $name, "`: ", $about, ".")]
                pub const $id: Field = Field::at(Position::$id as u16);
            )*
        }

        pub(crate) static TABLE: &[Row] = &[$(Row {
            name: $name,
            kind: $kind,
            about: $about,
            keys: &[$($($key),*)?],
            title: fields!(@optional $($title)?),
            heading: fields!(@optional $($($heading)?)?),
            elements: &[$($(fields!(@element $number $($within)?)),*)?],
        }),*];
    };
    (@optional) => { None };
    (@optional $title:literal) => { Some($title) };
    (@element $id:literal) => { (0, $id) };
    (@element $enterprise:literal $id:literal) => { ($enterprise, $id) };
}

// Archives name their columns, so rows may be added and moved freely; a name may never change.
// After `=>` come the elements, as `ID` or `ENTERPRISE/ID`; an address has IPv4 first, then IPv6.
fields! {
    START_MS "start_ms" Time, "time of the first packet" => [152 154 156 150 22 158];
    END_MS "end_ms" Time, "time of the last packet" => [153 155 157 151 21 159];
    RECEIVED_MS "received_ms" Time, "time at which the collector received the record";
    DURATION_MS "duration_ms" Number(64), "end minus start, or 0 if the end comes first; never stored";
    SRC_IP "src_ip" Address, "source address", "Src IP Addr" ["srcip"] => [8 27];
    DST_IP "dst_ip" Address, "destination address", "Dst IP Addr" ["dstip"] => [12 28];
    SRC_PORT "src_port" Number(16), "source port", "Src Port" / "Src Pt" ["srcport"] => [7 182 180];
    DST_PORT "dst_port" Number(16), "destination port; for ICMP, type * 256 + code", "Dst Port" / "Dst Pt" ["dstport"] => [11 183 181];
    PROTO "proto" Number(8), "IP protocol number", "Protocol" ["proto"] => [4];
    TCP_FLAGS "tcp_flags" Number(16), "union of the packets' TCP flags", "tcp_flags" ["flags"] => [6];
    TOS "tos" Number(8), "type of service", "Tos" ["tos" "srctos"] => [5];
    PACKETS "packets" Number(64), "packets, times the sampling rate";
    BYTES "bytes" Number(64), "bytes, times the sampling rate";
    OUT_PACKETS "out_packets" Number(64), "packets in the reverse direction" => [29305/2 29305/86 299 24];
    OUT_BYTES "out_bytes" Number(64), "bytes in the reverse direction" => [29305/1 29305/85 232 23];
    FLOWS "flows" Number(64), "flows that the record stands for; 1 unless the exporter aggregates" => [3];
    RAW_PACKETS "raw_packets" Number(64), "packets as the exporter counted them" => [2 86 298 430 431];
    RAW_BYTES "raw_bytes" Number(64), "bytes as the exporter counted them" => [1 85 231 352 353];
    SAMPLING "sampling" Number(32), "one packet in this many was counted" => [34 50];
    SRC_AS "src_as" Number(32), "source AS, as exported", "Src AS" ["srcas" "srcasn"] => [16];
    DST_AS "dst_as" Number(32), "destination AS, as exported", "Dst AS" ["dstas" "dstasn"] => [17];
    SRC_MASK "src_mask" Number(8), "prefix length of the route to the source", "Src Mask" / "SMask" ["srcmask"] => [9 29];
    DST_MASK "dst_mask" Number(8), "prefix length of the route to the destination", "Dst Mask" / "DMask" ["dstmask"] => [13 30];
    IN_IF "in_if" Number(32), "input interface", "Input If" / " Input" ["inif"] => [10];
    OUT_IF "out_if" Number(32), "output interface", "Output If" / "Output" ["outif"] => [14];
    IN_IF_NAME "in_if_name" Text, "name of the input interface" => [82];
    OUT_IF_NAME "out_if_name" Text, "name of the output interface";
    NEXT_HOP "next_hop" Address, "IP next hop", "Nexthop IP" / "Next-hop IP" ["next" "nhip"] => [15 62];
    BGP_NEXT_HOP "bgp_next_hop" Address, "BGP next hop", "Nexthop BGP IP" / "BGP next-hop IP" ["bgpnext" "nhbip"] => [18 63];
    EXPORTER "exporter" Address, "address of the device that exported the flow", "Router IP" ["router"] => [403 404];
    SRC_VLAN "src_vlan" Number(16), "VLAN on input", "Src Vlan" / "SVlan" ["srcvlan"] => [58];
    DST_VLAN "dst_vlan" Number(16), "VLAN on output", "Dst Vlan" / "DVlan" ["dstvlan"] => [59];
    SRC_MAC "src_mac" Mac, "source MAC address on input", "In Src Mac" / "In src MAC Addr" ["insrcmac"] => [56];
    DST_MAC "dst_mac" Mac, "destination MAC address on input", "In Dst Mac" / "In dst MAC Addr" ["indstmac"] => [80];
    OUT_SRC_MAC "out_src_mac" Mac, "source MAC address on output", "Out Src Mac" / "Out src MAC Addr" ["outsrcmac"] => [81];
    OUT_DST_MAC "out_dst_mac" Mac, "destination MAC address on output", "Out Dst Mac" / "Out dst MAC Addr" ["outdstmac"] => [57];
    DIRECTION "direction" Number(8), "0 if observed on input, 1 on output", "Dir" ["dir"] => [61];
    DST_TOS "dst_tos" Number(8), "type of service on output", "Dst Tos" / "DTos" ["dsttos"] => [55];
    NEXT_AS "next_as" Number(32), "next adjacent AS", "Next AS" ["nextas"] => [128];
    PREV_AS "prev_as" Number(32), "previous adjacent AS", "Prev AS" ["prevas"] => [129];
    NAT_SRC_IP "nat_src_ip" Address, "source address after translation", "X-Src IP Addr" / "X-late Src IP" ["xsrcip" "nsrcip" "natsrcip"] => [225 281 40001];
    NAT_DST_IP "nat_dst_ip" Address, "destination address after translation", "X-Dst IP Addr" / "X-late Dst IP" ["xdstip" "ndstip" "natdstip"] => [226 282 40002];
    NAT_SRC_PORT "nat_src_port" Number(16), "source port after translation", "X-Src Port" / "XsPort" ["xsrcport" "nsrcport" "natsrcport"] => [227 40003];
    NAT_DST_PORT "nat_dst_port" Number(16), "destination port after translation", "X-Dst Port" / "XdPort" ["xdstport" "ndstport" "natdstport"] => [228 40004];
    IDENT "ident" Text, "name of the source, from nfcapd's -I or -n";
    ENGINE_TYPE "engine_type" Number(8), "type of the exporter's switching engine" => [38];
    ENGINE_ID "engine_id" Number(8), "number of the exporter's switching engine" => [39];
    EXPORT_VERSION "export_version" Number(8), "NetFlow version, 10 for IPFIX, 128 + version for sFlow";
    RECORD_FLAGS "record_flags" Number(8), "nfdump's flags: 1 event, 2 sampled, 4 anonymised";
    SAMPLER_ID "sampler_id" Number(64), "the exporter's number for the sampler" => [302 48];
    OBSERVATION_DOMAIN "observation_domain" Number(32), "observation domain", "Obs DomainID" ["odid"] => [149];
    OBSERVATION_POINT "observation_point" Number(64), "observation point", "Obs PointID" ["opid"] => [138];
    FLOW_ID "flow_id" Number(64), "the exporter's number for the flow" => [148];
    FWD_STATUS "fwd_status" Number(8), "forwarding status and reason" => [89];
    END_REASON "end_reason" Number(8), "why the flow ended" => [136];
    BIFLOW_DIRECTION "biflow_direction" Number(8), "how source and destination of a biflow were assigned" => [239];
    OUT_TCP_FLAGS "out_tcp_flags" Number(16), "union of the TCP flags in the reverse direction" => [29305/6];
    FRAGMENT_FLAGS "fragment_flags" Number(8), "IP fragment flags: 64 don't fragment, 32 more fragments" => [197];
    TTL "ttl" Number(8), "time to live" => [192];
    MIN_TTL "min_ttl" Number(8), "lowest time to live", "minTTL" ["minttl"] => [52];
    MAX_TTL "max_ttl" Number(8), "highest time to live", "maxTTL" ["maxttl"] => [53];
    IP_VERSION "ip_version" Number(8), "IP version, as exported" => [60];
    ETHER_TYPE "ether_type" Number(16), "Ethernet type", "ether_type" ["ethertype"] => [256];
    DOT1Q_VLAN "dot1q_vlan" Number(16), "802.1Q VLAN on input" => [243];
    OUT_DOT1Q_VLAN "out_dot1q_vlan" Number(16), "802.1Q VLAN on output" => [254];
    CUSTOMER_VLAN "customer_vlan" Number(16), "inner 802.1Q VLAN on input" => [245];
    OUT_CUSTOMER_VLAN "out_customer_vlan" Number(16), "inner 802.1Q VLAN on output" => [255];
    IN_PHYSICAL_IF "in_physical_if" Number(32), "physical input interface" => [252];
    OUT_PHYSICAL_IF "out_physical_if" Number(32), "physical output interface" => [253];
    SEGMENT_ID "segment_id" Number(64), "layer 2 segment, such as a VXLAN" => [351];
    IN_VRF "in_vrf" Number(32), "VRF on input", "I-VRF ID" ["ivrf"] => [234];
    OUT_VRF "out_vrf" Number(32), "VRF on output", "E-VRF ID" ["evrf"] => [235];
    MPLS_LABEL1 "mpls_label1" Number(20), "MPLS label 1 from the top", "MPLS label 1" ["mpls1"] => [70];
    MPLS_LABEL2 "mpls_label2" Number(20), "MPLS label 2 from the top", "MPLS label 2" ["mpls2"] => [71];
    MPLS_LABEL3 "mpls_label3" Number(20), "MPLS label 3 from the top", "MPLS label 3" ["mpls3"] => [72];
    MPLS_LABEL4 "mpls_label4" Number(20), "MPLS label 4 from the top", "MPLS label 4" ["mpls4"] => [73];
    MPLS_LABEL5 "mpls_label5" Number(20), "MPLS label 5 from the top", "MPLS label 5" ["mpls5"] => [74];
    MPLS_LABEL6 "mpls_label6" Number(20), "MPLS label 6 from the top", "MPLS label 6" ["mpls6"] => [75];
    MPLS_LABEL7 "mpls_label7" Number(20), "MPLS label 7 from the top", "MPLS label 7" ["mpls7"] => [76];
    MPLS_LABEL8 "mpls_label8" Number(20), "MPLS label 8 from the top", "MPLS label 8" ["mpls8"] => [77];
    MPLS_LABEL9 "mpls_label9" Number(20), "MPLS label 9 from the top", "MPLS label 9" ["mpls9"] => [78];
    MPLS_LABEL10 "mpls_label10" Number(20), "MPLS label 10 from the top", "MPLS label 10" ["mpls10"] => [79];
    MPLS_EXP1 "mpls_exp1" Number(3), "traffic class of MPLS label 1";
    MPLS_EXP2 "mpls_exp2" Number(3), "traffic class of MPLS label 2";
    MPLS_EXP3 "mpls_exp3" Number(3), "traffic class of MPLS label 3";
    MPLS_EXP4 "mpls_exp4" Number(3), "traffic class of MPLS label 4";
    MPLS_EXP5 "mpls_exp5" Number(3), "traffic class of MPLS label 5";
    MPLS_EXP6 "mpls_exp6" Number(3), "traffic class of MPLS label 6";
    MPLS_EXP7 "mpls_exp7" Number(3), "traffic class of MPLS label 7";
    MPLS_EXP8 "mpls_exp8" Number(3), "traffic class of MPLS label 8";
    MPLS_EXP9 "mpls_exp9" Number(3), "traffic class of MPLS label 9";
    MPLS_EXP10 "mpls_exp10" Number(3), "traffic class of MPLS label 10";
    MPLS_BOTTOM "mpls_bottom" Number(8), "position of the MPLS label that is marked as the last";
    TUNNEL_SRC_IP "tunnel_src_ip" Address, "source address of the tunnel";
    TUNNEL_DST_IP "tunnel_dst_ip" Address, "destination address of the tunnel";
    TUNNEL_PROTO "tunnel_proto" Number(8), "IP protocol number of the tunnel", "tunnel_proto" ["tunproto"];
    CLIENT_LATENCY_US "client_latency_us" Number(64), "network delay to the client, in microseconds", "Client Latency" ["cl"];
    SERVER_LATENCY_US "server_latency_us" Number(64), "network delay to the server, in microseconds", "Server Latency" ["sl"];
    APP_LATENCY_US "app_latency_us" Number(64), "delay of the application, in microseconds", "Appl Latency" ["al"];
    APP_ID "app_id" Opaque, "NBAR application id: engine, then selector", "Nbar" ["nbar"] => [95];
    APP_NAME "app_name" Text, "name of the application, as exported" => [96];
    EVENT_MS "event_ms" Time, "time of the firewall or NAT event" => [323 324 325 322];
    CONN_ID "conn_id" Number(32), "the firewall's number for the connection";
    FW_EVENT "fw_event" Number(8), "firewall event", "Event" ["event"] => [233 40005];
    FW_EXT_EVENT "fw_ext_event" Number(16), "extended firewall event", "X-Event" ["xevent"] => [33002];
    SECURITY_GROUP "security_group" Number(16), "security group tag of the source";
    IN_ACL "in_acl" Number(32), "access list on input", "Ingress ACL" ["iacl"] => [33000];
    IN_ACE "in_ace" Number(32), "access list entry on input", "Ingress ACE" ["iace"];
    IN_EXT_ACE "in_ext_ace" Number(32), "extended access list entry on input", "Ingress xACE" ["ixace"];
    OUT_ACL "out_acl" Number(32), "access list on output", "Egress ACL" ["eacl"] => [33001];
    OUT_ACE "out_ace" Number(32), "access list entry on output", "Egress ACE" ["eace"];
    OUT_EXT_ACE "out_ext_ace" Number(32), "extended access list entry on output", "Egress xACE" ["exace"];
    USER_NAME "user_name" Text, "user that the firewall saw" => [371 40000];
    NAT_EVENT "nat_event" Number(8), "NAT event", "Event" ["nevent" "nat"] => [230];
    NAT_POOL "nat_pool" Number(32), "NAT pool" => [283];
    PORT_BLOCK_START "port_block_start" Number(16), "first port of the NAT port block" => [361];
    PORT_BLOCK_END "port_block_end" Number(16), "last port of the NAT port block" => [362];
    PORT_BLOCK_STEP "port_block_step" Number(16), "step between the ports of the NAT port block" => [363];
    PORT_BLOCK_SIZE "port_block_size" Number(16), "ports in the NAT port block" => [364];
    NAT_IN_SERVICE "nat_in_service" Number(16), "inside service of a Nokia NAT" => [637/91];
    NAT_OUT_SERVICE "nat_out_service" Number(16), "outside service of a Nokia NAT" => [637/92];
    NAT_SUBSCRIBER "nat_subscriber" Text, "subscriber of a Nokia NAT" => [637/93];
    PF_ACTION "pf_action" Number(8), "action of the pf firewall";
    PF_REASON "pf_reason" Number(8), "reason for the pf action";
    PF_DIRECTION "pf_direction" Number(8), "direction in pf: 1 in, 2 out";
    PF_REWRITTEN "pf_rewritten" Number(8), "whether pf rewrote the packet";
    PF_RULE "pf_rule" Number(32), "number of the pf rule";
    PF_SUBRULE "pf_subrule" Number(32), "number of the pf rule within its anchor";
    PF_UID "pf_uid" Number(32), "user id that pf logged";
    PF_PID "pf_pid" Number(32), "process id that pf logged";
    PF_INTERFACE "pf_interface" Text, "name of the interface in pf";
    LABEL "label" Text, "label that an nfdump filter gave the flow";
    PAYLOAD "payload" Opaque, "first bytes of the payload" => [314];
    OUT_PAYLOAD "out_payload" Opaque, "first bytes of the payload in the reverse direction" => [29305/314];
    FRAME_SIZE "frame_size" Number(16), "length of the sampled frame" => [312];
    FRAME_TYPE "frame_type" Number(16), "link type of the sampled frame" => [408];
    FRAME "frame" Opaque, "first bytes of the sampled frame" => [315];
    SRC_COUNTRY "src_country" Text, "country code of the source address, from -G", "Src Geo" ["srcgeo"];
    DST_COUNTRY "dst_country" Text, "country code of the destination address, from -G", "Dst Geo" ["dstgeo"];
    SRC_ORG "src_org" Text, "name of the source address's AS, from -G", "Src Organisation" ["srcorg"];
    DST_ORG "dst_org" Text, "name of the destination address's AS, from -G", "Dst Organisation" ["dstorg"];
    NAT_SRC_COUNTRY "nat_src_country" Text, "country code of the source address after translation, from -G";
    NAT_DST_COUNTRY "nat_dst_country" Text, "country code of the destination address after translation, from -G";
    ROUTER_NAME "router_name" Text, "name of the exporter, from --network", "Router" [];
    ROUTER_SITE "router_site" Text, "site of the exporter, from --network", "Site" [];
    IN_INTERFACE "in_interface" Text, "router and input interface, as ROUTER:NAME", "Input Interface" [];
    OUT_INTERFACE "out_interface" Text, "router and output interface, as ROUTER:NAME", "Output Interface" [];
    IN_IF_DESCRIPTION "in_if_description" Text, "description of the input interface";
    OUT_IF_DESCRIPTION "out_if_description" Text, "description of the output interface";
    IN_IF_SPEED "in_if_speed" Number(64), "bits per second of the input interface, from --network";
    OUT_IF_SPEED "out_if_speed" Number(64), "bits per second of the output interface, from --network";
    IN_IF_BOUNDARY "in_if_boundary" Text, "whether the input interface is external or internal, from --network";
    OUT_IF_BOUNDARY "out_if_boundary" Text, "whether the output interface is external or internal, from --network";
    IN_IF_PROVIDER "in_if_provider" Text, "provider behind the input interface, from --network", "Input Provider" [];
    OUT_IF_PROVIDER "out_if_provider" Text, "provider behind the output interface, from --network", "Output Provider" [];
    SRC_CUSTOMER "src_customer" Text, "customer that has the source address, from --network", "Src Customer" [];
    DST_CUSTOMER "dst_customer" Text, "customer that has the destination address, from --network", "Dst Customer" [];
    WAY "way" Text, "inbound, outbound, transit or internal, from --network", "Way" [];
    COUNTS_ONCE "counts_once" Number(1), "1 in the record by which --once counts a flow, else 0, from --network";
    BUCKET_MS "bucket_ms" Time, "start of a group's time bucket, from --every", "Bucket" [];
    DISTINCT "distinct" Number(64), "a group's number of different values, from --distinct", "Distinct" [];
}
