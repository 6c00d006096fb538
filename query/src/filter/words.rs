//! The phrases that start a predicate, and the subject of each. Every field name is a phrase too.

use flow::{Field, codes};

use crate::{Metric, Side};

/// What a phrase tests, which determines the operand that follows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Subject {
    /// Matches every flow. Like `Ipv4` and `Ipv6`, it takes no operand.
    Any,
    Ipv4,
    Ipv6,
    /// One field, with an operand that suits its kind.
    Field(Field),
    /// A source field and a destination field. Either may match, unless `src`, `dst` or both
    /// precede the phrase.
    Ends(Field, Field),
    /// Like `Ends`, but without `src` or `dst` only the source's field is tested.
    Tos,
    /// A tag of either end. The operand is the tag's name and, optionally, a value.
    Tag,
    /// Several fields, of which any may match the operand.
    AnyOf(&'static [Field]),
    /// A field in microseconds whose operand is in milliseconds.
    Millis(Field),
    Rate(Metric),
    Flags,
    IcmpType,
    IcmpCode,
    /// Whether the ports lie in the flow's NAT port block. It takes no operand.
    InPortBlock,
    /// Whether all packets had one time to live. It takes no operand.
    EqualTtl,
    /// A firewall denied the flow. The optional operand is the reason.
    Denied,
    /// An unsupported phrase, with the reason to show.
    Refused(&'static str),
}

use Subject::*;

const PAYLOAD: Subject = Refused("payloads are kept, but cannot be searched");
const NOT_KEPT: Subject = Refused("it belongs to nfdump's files, and is not kept");

const MPLS_LABELS: &[Field] = &[
    Field::MPLS_LABEL1,
    Field::MPLS_LABEL2,
    Field::MPLS_LABEL3,
    Field::MPLS_LABEL4,
    Field::MPLS_LABEL5,
    Field::MPLS_LABEL6,
    Field::MPLS_LABEL7,
    Field::MPLS_LABEL8,
    Field::MPLS_LABEL9,
    Field::MPLS_LABEL10,
];

/// Alternative spellings are separated by `|`. A phrase needs no row if its words, joined by `_`,
/// are a field's name: `in if`, `next as`, `mpls label1` or `nat event`, for example.
#[rustfmt::skip]
pub(super) const PHRASES: &[(&str, Subject)] = &[
    ("any", Any),
    ("ipv4|inet", Ipv4),
    ("ipv6|inet6", Ipv6),
    ("proto", Field(Field::PROTO)),
    ("ip|host|net", Ends(Field::SRC_IP, Field::DST_IP)),
    ("port", Ends(Field::SRC_PORT, Field::DST_PORT)),
    ("as", Ends(Field::SRC_AS, Field::DST_AS)),
    ("geo|country", Ends(Field::SRC_COUNTRY, Field::DST_COUNTRY)),
    ("nat geo", Ends(Field::NAT_SRC_COUNTRY, Field::NAT_DST_COUNTRY)),
    ("org", Ends(Field::SRC_ORG, Field::DST_ORG)),
    ("customer", Ends(Field::SRC_CUSTOMER, Field::DST_CUSTOMER)),
    ("site", Field(Field::ROUTER_SITE)),
    ("interface", AnyOf(&[Field::IN_INTERFACE, Field::OUT_INTERFACE])),
    ("provider", AnyOf(&[Field::IN_IF_PROVIDER, Field::OUT_IF_PROVIDER])),
    ("boundary", AnyOf(&[Field::IN_IF_BOUNDARY, Field::OUT_IF_BOUNDARY])),
    ("tag", Tag),
    ("mask", Ends(Field::SRC_MASK, Field::DST_MASK)),
    ("vlan", Ends(Field::SRC_VLAN, Field::DST_VLAN)),
    ("packets|in packets", Field(Field::PACKETS)),
    ("bytes|in bytes", Field(Field::BYTES)),
    ("flow", Field(Field::FLOWS)),
    ("duration", Field(Field::DURATION_MS)),
    ("first seen", Field(Field::START_MS)),
    ("last seen", Field(Field::END_MS)),
    ("pps", Rate(Metric::Pps(Side::In))),
    ("bps", Rate(Metric::Bps(Side::In))),
    ("bpp", Rate(Metric::Bpp(Side::In))),
    ("flags", Flags),
    ("icmp-type|icmp type", IcmpType),
    ("icmp-code|icmp code", IcmpCode),
    ("tos", Tos),
    ("if", AnyOf(&[Field::IN_IF, Field::OUT_IF])),
    ("router ip|router|exporter ip", Field(Field::EXPORTER)),
    ("next ip", Field(Field::NEXT_HOP)),
    ("bgpnext ip|bgp next ip|bgpnext", Field(Field::BGP_NEXT_HOP)),
    ("mac", AnyOf(&[Field::SRC_MAC, Field::DST_MAC, Field::OUT_SRC_MAC, Field::OUT_DST_MAC])),
    ("src mac", AnyOf(&[Field::SRC_MAC, Field::OUT_SRC_MAC])),
    ("dst mac", AnyOf(&[Field::DST_MAC, Field::OUT_DST_MAC])),
    ("in mac", AnyOf(&[Field::SRC_MAC, Field::DST_MAC])),
    ("out mac", AnyOf(&[Field::OUT_SRC_MAC, Field::OUT_DST_MAC])),
    ("in src mac", Field(Field::SRC_MAC)),
    ("in dst mac", Field(Field::DST_MAC)),
    ("mpls any", AnyOf(MPLS_LABELS)),
    ("mpls eos", Field(Field::MPLS_BOTTOM)),
    ("flowdir|dir", Field(Field::DIRECTION)),
    ("fwdstat", Field(Field::FWD_STATUS)),
    ("engine-type", Field(Field::ENGINE_TYPE)),
    ("engine-id", Field(Field::ENGINE_ID)),
    ("observation domain id", Field(Field::OBSERVATION_DOMAIN)),
    ("observation point id", Field(Field::OBSERVATION_POINT)),
    ("ethertype", Field(Field::ETHER_TYPE)),
    ("tun proto", Field(Field::TUNNEL_PROTO)),
    ("tunip|tun ip", Ends(Field::TUNNEL_SRC_IP, Field::TUNNEL_DST_IP)),
    ("client latency", Millis(Field::CLIENT_LATENCY_US)),
    ("server latency", Millis(Field::SERVER_LATENCY_US)),
    ("app latency", Millis(Field::APP_LATENCY_US)),
    ("xip|xnet|nip|nat ip|nat net", Ends(Field::NAT_SRC_IP, Field::NAT_DST_IP)),
    ("xport|nport|nat port", Ends(Field::NAT_SRC_PORT, Field::NAT_DST_PORT)),
    ("asa event", Field(Field::FW_EVENT)),
    ("asa event denied|asa denied", Denied),
    ("asa xevent", Field(Field::FW_EXT_EVENT)),
    ("asa user", Field(Field::USER_NAME)),
    ("ingress acl", Field(Field::IN_ACL)),
    ("ingress ace", Field(Field::IN_ACE)),
    ("ingress xace", Field(Field::IN_EXT_ACE)),
    ("egress acl", Field(Field::OUT_ACL)),
    ("egress ace", Field(Field::OUT_ACE)),
    ("egress xace", Field(Field::OUT_EXT_ACE)),
    ("ingress vrf", Field(Field::IN_VRF)),
    ("egress vrf", Field(Field::OUT_VRF)),
    ("vrf", AnyOf(&[Field::IN_VRF, Field::OUT_VRF])),
    ("pblock start|nat pblock start", Field(Field::PORT_BLOCK_START)),
    ("pblock end|nat pblock end", Field(Field::PORT_BLOCK_END)),
    ("pblock step|nat pblock step", Field(Field::PORT_BLOCK_STEP)),
    ("pblock size|nat pblock size", Field(Field::PORT_BLOCK_SIZE)),
    ("port in pblock|port in nat pblock", InPortBlock),
    ("pf dir", Field(Field::PF_DIRECTION)),
    ("ttl equal|ip ttl equal", EqualTtl),
    ("payload|ja3|ja4", PAYLOAD),
    ("count|sysid", NOT_KEPT),
];

/// The names that may be used instead of numbers for a field's values.
pub(super) fn named_values(field: Field) -> &'static [(&'static str, u64)] {
    match field {
        Field::SRC_PORT | Field::DST_PORT | Field::NAT_SRC_PORT | Field::NAT_DST_PORT => SERVICES,
        Field::DIRECTION => &[("ingress", 0), ("egress", 1)],
        Field::FW_EVENT => &[("ignore", 0), ("create", 1), ("term", 2), ("delete", 2), ("deny", 3)],
        Field::FW_EXT_EVENT => {
            &[("ingress", 1001), ("egress", 1002), ("interface", 1003), ("nosyn", 1004)]
        }
        Field::NAT_EVENT => codes::NAT_EVENTS,
        Field::PF_ACTION => codes::PF_ACTIONS,
        Field::PF_REASON => codes::PF_REASONS,
        Field::PF_DIRECTION => &[("in", 1), ("out", 2)],
        Field::FWD_STATUS => FORWARDING,
        _ => &[],
    }
}

/// The numbers that nfdump has for these words, which are not those of RFC 7270.
#[rustfmt::skip]
const FORWARDING: &[(&str, u64)] = &[
    ("forw", 1), ("frag", 2), ("drop", 16), ("daclp", 18), ("noroute", 19), ("dadj", 20),
    ("dfrag", 21), ("dbadh", 22), ("dbadtlen", 23), ("dbadttl", 25), ("dpolicy", 26), ("dwred", 27),
    ("drpf", 28), ("dforus", 29), ("dbadof", 30), ("dhw", 31), ("tadj", 129), ("tincadj", 130),
    ("tforus", 131),
];

/// Built in, so that a filter means the same on every machine.
#[rustfmt::skip]
const SERVICES: &[(&str, u64)] = &[
    ("ftp-data", 20), ("ftp", 21), ("ssh", 22), ("telnet", 23), ("smtp", 25), ("dns", 53),
    ("domain", 53), ("bootps", 67), ("bootpc", 68), ("tftp", 69), ("http", 80), ("kerberos", 88),
    ("pop3", 110), ("ntp", 123), ("netbios-ns", 137), ("netbios-dgm", 138), ("netbios-ssn", 139),
    ("imap", 143), ("snmp", 161), ("snmptrap", 162), ("bgp", 179), ("ldap", 389), ("https", 443),
    ("smb", 445), ("microsoft-ds", 445), ("isakmp", 500), ("syslog", 514), ("submission", 587),
    ("ldaps", 636), ("rsync", 873), ("imaps", 993), ("pop3s", 995), ("socks", 1080),
    ("openvpn", 1194), ("mssql", 1433), ("radius", 1812), ("mqtt", 1883), ("ssdp", 1900),
    ("nfs", 2049), ("mysql", 3306), ("rdp", 3389), ("sip", 5060), ("mdns", 5353),
    ("postgresql", 5432), ("vnc", 5900), ("redis", 6379), ("http-alt", 8080), ("memcache", 11211),
];
