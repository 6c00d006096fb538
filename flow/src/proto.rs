//! IP protocol numbers and their names.

/// Internet Control Message Protocol.
pub const ICMP: u8 = 1;
/// Transmission Control Protocol.
pub const TCP: u8 = 6;
/// User Datagram Protocol.
pub const UDP: u8 = 17;
/// ICMP for IPv6.
pub const ICMP6: u8 = 58;

/// The short names that nfdump prints and reads, by number. Empty where it has none.
#[rustfmt::skip]
const NAMES: [&str; 138] = [
    "", "ICMP", "IGMP", "GGP", "IPIP", "ST", "TCP", "CBT", "EGP", "IGP",
    "BBN", "NVPII", "PUP", "ARGUS", "ENCOM", "XNET", "CHAOS", "UDP", "MUX", "DCN",
    "HMP", "PRM", "XNS", "Trnk1", "Trnk2", "Leaf1", "Leaf2", "RDP", "IRTP", "ISO-4",
    "NETBK", "MFESP", "MEINP", "DCCP", "3PC", "IDPR", "XTP", "DDP", "IDPR", "TP++",
    "IL", "IPv6", "SDRP", "Rte6", "Frag6", "IDRP", "RSVP", "GRE", "MHRP", "BNA",
    "ESP", "AH", "INLSP", "SWIPE", "NARP", "MOBIL", "TLSP", "SKIP", "ICMP6", "NOHE6",
    "OPTS6", "HOST", "CFTP", "NET", "SATNT", "KLAN", "RVD", "IPPC", "FS", "SATM",
    "VISA", "IPCV", "CPNX", "CPHB", "WSN", "PVP", "BSATM", "SUNND", "WBMON", "WBEXP",
    "ISOIP", "VMTP", "SVMTP", "VINES", "TTP", "NSIGP", "DGP", "TCF", "EIGRP", "OSPF",
    "S-RPC", "LARP", "MTP", "AX.25", "OS", "MICP", "SCCSP", "ETHIP", "ENCAP", "",
    "GMTP", "IFMP", "PNNI", "PIM", "ARIS", "SCPS", "QNX", "A/N", "IPcmp", "SNP",
    "CpqPP", "IPXIP", "VRRP", "PGM", "0hop", "L2TP", "DDX", "IATP", "STP", "SRP",
    "UTI", "SMP", "SM", "PTP", "ISIS4", "FIRE", "CRTP", "CRUDP", "", "IPLT",
    "SPS", "PIPE", "SCTP", "FC", "", "MHEAD", "UDP-L", "MPLS",
];

/// The keywords of IANA's registry that differ from nfdump's names, with those that the registry
/// and `/etc/protocols` had earlier. IANA's `IPIP` is 94, but nfdump's 4 has that name here.
#[rustfmt::skip]
const ALIASES: &[(&str, u8)] = &[
    ("hopopt", 0), ("ipv4", 4), ("ipencap", 4), ("ip-encap", 4), ("ip-in-ip", 4), ("bbn-rcc-mon", 10),
    ("bbn-rcc", 10), ("nvp-ii", 11), ("emcon", 14), ("dcn-meas", 19), ("xns-idp", 22),
    ("trunk-1", 23), ("trunk-2", 24), ("leaf-1", 25), ("leaf-2", 26), ("iso-tp4", 29),
    ("netblt", 30), ("mfe-nsp", 31), ("merit-inp", 32), ("idpr-cmtp", 38), ("ipv6-route", 43),
    ("ipv6-frag", 44), ("dsr", 48), ("ipsec-esp", 50), ("ipsec-ah", 51), ("i-nlsp", 52),
    ("min-ipv4", 55), ("mobile", 55), ("icmpv6", ICMP6), ("ipv6-icmp", ICMP6), ("ipv6-nonxt", 59),
    ("ipv6-opts", 60), ("sat-expak", 64), ("kryptolan", 65), ("sat-mon", 69), ("br-sat-mon", 76),
    ("sun-nd", 77), ("wb-mon", 78), ("wb-expak", 79), ("iso-ip", 80), ("secure-vmtp", 82),
    ("iptm", 84), ("nsfnet-igp", 85), ("ospfigp", 89), ("sprite-rpc", 90), ("scc-sp", 96),
    ("etherip", 97), ("ipcomp", 108), ("compaq-peer", 110), ("ipx-in-ip", 111), ("isis", 124),
    ("isis over ipv4", 124), ("sscopmce", 128), ("rsvp-e2e-ignore", 134), ("mobility header", 135),
    ("mobility-header", 135), ("mobility", 135), ("udplite", 136), ("mpls-in-ip", 137),
    ("manet", 138), ("hip", 139), ("shim6", 140), ("wesp", 141), ("rohc", 142), ("ethernet", 143),
    ("aggfrag", 144), ("nsh", 145), ("homa", 146), ("bit-emu", 147), ("reserved", 255),
];

/// The short name of a protocol, as nfdump prints it.
pub fn name(number: u8) -> Option<&'static str> {
    NAMES.get(usize::from(number)).copied().filter(|name| !name.is_empty())
}

/// The protocol with this name of nfdump or IANA, in any letter case.
pub fn number(name: &str) -> Option<u8> {
    let mut all = NAMES.into_iter().zip(0..).chain(ALIASES.iter().copied());
    all.find(|(known, _)| !known.is_empty() && known.eq_ignore_ascii_case(name)).map(|(_, n)| n)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_sit_at_their_assigned_numbers() {
        for (text, assigned) in [("tcp", 6), ("GRE", 47), ("icmpv6", 58), ("Sctp", 132)] {
            assert_eq!(number(text), Some(assigned));
        }
        assert_eq!((name(137), name(99), name(255), number("")), (Some("MPLS"), None, None, None));
    }
}
