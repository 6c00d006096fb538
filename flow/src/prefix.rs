//! Networks.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

/// All addresses of one family that share their first bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Prefix {
    first: IpAddr,
    bits: u8,
}

fn width(addr: IpAddr) -> u8 {
    if addr.is_ipv4() { 32 } else { 128 }
}

fn number(addr: IpAddr) -> u128 {
    match addr {
        IpAddr::V4(v4) => v4.to_bits().into(),
        IpAddr::V6(v6) => v6.to_bits(),
    }
}

fn host_mask(host_bits: u8) -> u128 {
    u128::MAX.unbounded_shr(128 - u32::from(host_bits))
}

impl Prefix {
    /// All of IPv4.
    pub const IPV4: Prefix = Prefix { first: IpAddr::V4(Ipv4Addr::UNSPECIFIED), bits: 0 };
    /// All of IPv6.
    pub const IPV6: Prefix = Prefix { first: IpAddr::V6(Ipv6Addr::UNSPECIFIED), bits: 0 };

    /// The network of `bits` bits around `addr`, unless the address has fewer bits than that.
    pub fn new(addr: IpAddr, bits: u8) -> Option<Prefix> {
        let network = number(addr) & !host_mask(width(addr).checked_sub(bits)?);
        let first = match addr {
            IpAddr::V4(_) => Ipv4Addr::from_bits(network as u32).into(),
            IpAddr::V6(_) => Ipv6Addr::from_bits(network).into(),
        };
        Some(Prefix { first, bits })
    }

    /// The network that holds just `addr`.
    pub fn host(addr: IpAddr) -> Prefix {
        Prefix { first: addr, bits: width(addr) }
    }

    /// The network's first address.
    pub fn network(self) -> IpAddr {
        self.first
    }

    /// How many leading bits its addresses share.
    pub fn bits(self) -> u8 {
        self.bits
    }

    /// The first and the last address, as numbers.
    pub fn span(self) -> (u128, u128) {
        let first = number(self.first);
        (first, first | host_mask(width(self.first) - self.bits))
    }

    /// Whether `addr` is in the network. IPv4-mapped addresses are IPv6.
    pub fn contains(self, addr: IpAddr) -> bool {
        Prefix::new(addr, self.bits) == Some(self)
    }
}

/// Text that is neither an address nor a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected an address, or a network such as 192.0.2.0/24")]
#[non_exhaustive]
pub struct BadPrefix;

/// An address alone is the network that holds just it.
impl FromStr for Prefix {
    type Err = BadPrefix;

    fn from_str(text: &str) -> Result<Prefix, BadPrefix> {
        let prefix = || match text.split_once('/') {
            Some((network, bits)) => Prefix::new(network.parse().ok()?, bits.parse().ok()?),
            None => text.parse().ok().map(Prefix::host),
        };
        prefix().ok_or(BadPrefix)
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.first, self.bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ip(text: &str) -> IpAddr {
        text.parse().unwrap()
    }

    #[test]
    fn a_prefix_holds_its_own_family_from_first_to_last_address() {
        let net = Prefix::new(ip("10.1.2.3"), 15).unwrap();
        assert_eq!(net.to_string(), "10.0.0.0/15");
        assert_eq!(net.span(), (0x0a00_0000, 0x0a01_ffff));
        assert!(net.contains(ip("10.1.255.255")) && !net.contains(ip("10.2.0.0")));
        assert!(!Prefix::IPV4.contains(ip("::ffff:10.0.0.1")));
        assert_eq!(Prefix::IPV6.span(), (0, u128::MAX));
        assert_eq!(Prefix::host(ip("::1")).span(), (1, 1));
        assert_eq!(Prefix::new(ip("10.0.0.0"), 33), None);
    }
}
