//! What people and programs commonly call our fields, IANA's and Cisco's names among them.

use flow::Field as F;

use super::dialect::Names;
use super::dialect::Role::*;
use super::parts::Part::{self, *};
use crate::text::value::Unit::*;

/// Only letters and digits are compared, so `src_addr` stands for `Src Addr` and `srcAddr` too.
#[rustfmt::skip]
pub(super) const SPELLINGS: Names = &[
    ("flowStartMilliseconds flowStartMicroseconds flowStartNanoseconds flowStartSeconds start_time \
      time_start flow_start flow_start_time timestamp_start start_timestamp start_date event.start \
      start first_seen date_first_seen date_flow_start first_switched stime begin ts timestamp \
      date_time time", Is(F::START_MS)),
    ("date day", Date),
    ("flowEndMilliseconds flowEndMicroseconds flowEndNanoseconds flowEndSeconds end_time time_end \
      flow_end flow_end_time timestamp_end end_timestamp end_date event.end end last_seen \
      date_last_seen date_flow_end last_switched etime ltime stop_time te", Is(F::END_MS)),
    ("received received_time time_received timestamp_arrival", Is(F::RECEIVED_MS)),
    ("flowDurationMilliseconds duration_msec duration_millis duration_milliseconds", In(F::DURATION_MS, Millis)),
    ("flowDurationMicroseconds duration_us duration_usec", In(F::DURATION_MS, Micros)),
    ("duration_ns event.duration", In(F::DURATION_MS, Nanos)),
    ("duration_s duration_sec duration_secs duration_seconds td", In(F::DURATION_MS, Seconds)),
    ("duration dur flow_duration", Is(F::DURATION_MS)),

    ("sourceIPv4Address ipv4_src_addr src_addr src_address src_ip_addr src_ip_address source_ip \
      source_ip_address source_addr source_address ip_src ip_source saddr sip sa src source", Is(F::SRC_IP)),
    ("destinationIPv4Address ipv4_dst_addr dst_addr dst_address dst_ip_addr dst_ip_address dest_ip \
      dest_addr dest_address destination_ip destination_ip_address destination_addr \
      destination_address ip_dst ip_destination daddr dip da dst dest destination", Is(F::DST_IP)),
    ("sourceIPv6Address ipv6_src_addr", Six(F::SRC_IP)),
    ("destinationIPv6Address ipv6_dst_addr", Six(F::DST_IP)),
    ("sourceTransportPort l4_src_port source_port port_src src_pt sport spt sp", Is(F::SRC_PORT)),
    ("destinationTransportPort l4_dst_port destination_port dest_port port_dst dst_pt dport dsport \
      dpt dp", Is(F::DST_PORT)),
    ("protocolIdentifier network.iana_number protocol_number ip_proto ip_protocol l4_proto protocol \
      network.transport transport prot pr", Is(F::PROTO)),
    ("icmpTypeCodeIPv4 icmpTypeCodeIPv6 icmpTypeIPv4 icmpTypeIPv6 icmp_type", Gives(IcmpType)),
    ("icmpCodeIPv4 icmpCodeIPv6 icmp_code", Gives(IcmpCode)),
    ("tcpControlBits flags flg", Is(F::TCP_FLAGS)),
    ("ipClassOfService ip_tos src_tos type_of_service stos", Is(F::TOS)),
    ("postIpClassOfService dtos", Is(F::DST_TOS)),

    ("packetDeltaCount packetTotalCount initiatorPackets in_packets in_pkts source.packets src_packets src_pkts spkts \
      packets_sent pkts_sent sent_packets total_fwd_packets packet_count num_packets total_packets \
      network.packets pkts ipkt pkt", Is(F::PACKETS)),
    ("octetDeltaCount octetTotalCount initiatorOctets in_bytes source.bytes src_bytes sbytes bytes_sent sent_bytes \
      byte_count num_bytes total_bytes network.bytes octets ibyt byt", Is(F::BYTES)),
    ("reversePacketDeltaCount reversePacketTotalCount responderPackets out_pkts destination.packets dst_packets \
      dst_pkts dpkts packets_received pkts_received received_packets total_backward_packets opkt", Is(F::OUT_PACKETS)),
    ("reverseOctetDeltaCount reverseOctetTotalCount responderOctets destination.bytes dst_bytes dbytes \
      bytes_received received_bytes obyt", Is(F::OUT_BYTES)),
    ("deltaFlowCount flow_count", Is(F::FLOWS)),

    ("bgpSourceAsNumber source_as source.as.number src_asn source_asn", Is(F::SRC_AS)),
    ("bgpDestinationAsNumber destination_as destination.as.number dst_asn destination_asn", Is(F::DST_AS)),
    ("sourceIPv4PrefixLength sourceIPv6PrefixLength ipv6_src_mask source_mask", Is(F::SRC_MASK)),
    ("destinationIPv4PrefixLength destinationIPv6PrefixLength ipv6_dst_mask destination_mask", Is(F::DST_MASK)),
    ("ingressInterface input_snmp input_interface in_iface input_if", Is(F::IN_IF)),
    ("egressInterface output_snmp output_interface out_iface output_if", Is(F::OUT_IF)),
    ("ipNextHopIPv4Address ipv4_next_hop next_hop_ip", Is(F::NEXT_HOP)),
    ("ipNextHopIPv6Address ipv6_next_hop", Six(F::NEXT_HOP)),
    ("bgpNextHopIPv4Address bgp_ipv4_next_hop", Is(F::BGP_NEXT_HOP)),
    ("exporterIPv4Address exporter_ip exporter_address router_ip peer_src_ip", Is(F::EXPORTER)),
    ("vlan_id vlan", Is(F::SRC_VLAN)), ("postVlanId", Is(F::DST_VLAN)),
    ("sourceMacAddress in_src_mac source_mac", Is(F::SRC_MAC)),
    ("destinationMacAddress in_dst_mac destination_mac", Is(F::DST_MAC)),
    ("flowDirection", Is(F::DIRECTION)), ("forwardingStatus", Is(F::FWD_STATUS)),
    ("flowEndReason", Is(F::END_REASON)), ("ip_protocol_version", Is(F::IP_VERSION)),
    ("observationDomainId", Is(F::OBSERVATION_DOMAIN)), ("observationPointId", Is(F::OBSERVATION_POINT)),
    ("postNATSourceIPv4Address nat_source_ip source.nat.ip", Is(F::NAT_SRC_IP)),
    ("postNATDestinationIPv4Address nat_destination_ip destination.nat.ip", Is(F::NAT_DST_IP)),
    ("postNAPTSourceTransportPort nat_source_port source.nat.port", Is(F::NAT_SRC_PORT)),
    ("postNAPTDestinationTransportPort nat_destination_port destination.nat.port", Is(F::NAT_DST_PORT)),
];

/// The names among those of [`F::PACKETS`] and [`F::BYTES`] that may be totals of both directions.
pub(super) struct Totals {
    pub(super) forward: F,
    pub(super) reverse: F,
    pub(super) part: Part,
    /// These are totals wherever a column has the reverse direction.
    pub(super) stated: &'static str,
    /// These are totals where both directions have columns of their own.
    pub(super) open: &'static str,
}

pub(super) const TOTALS: [Totals; 2] = [
    Totals {
        forward: F::PACKETS,
        reverse: F::OUT_PACKETS,
        part: AllPackets,
        stated: "total_packets network.packets",
        open: "packets packet_count num_packets pkts pkt",
    },
    Totals {
        forward: F::BYTES,
        reverse: F::OUT_BYTES,
        part: AllBytes,
        stated: "total_bytes network.bytes",
        open: "bytes byte_count num_bytes octets byt",
    },
];
