//! Single values as they are written in filters.

use std::net::{IpAddr, Ipv4Addr};

use flow::{Field, Kind, Prefix, Value, proto};
use jiff::tz::TimeZone;

use super::words::named_values;
use crate::{BadWord, window};

/// Decimal with an optional factor (`k`, `M`, `G`, `T`: powers of 1000), or hex.
pub(super) fn number(word: &str, max: u64) -> Result<u64, BadWord> {
    let lower = word.to_ascii_lowercase();
    let scaled = || {
        let power = "kmgt".chars().position(|suffix| lower.ends_with(suffix));
        let digits = &lower[..lower.len() - usize::from(power.is_some())];
        digits.parse::<u64>().ok()?.checked_mul(1000u64.pow(power.map_or(0, |at| at as u32 + 1)))
    };
    let number = match lower.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16).ok(),
        None => scaled(),
    };
    let what = format!("a number from 0 to {max}");
    number.filter(|&number| number <= max).ok_or_else(|| plainly_not(word, &what))
}

/// Parses a number that fits the field, or a name for one.
pub(super) fn value_of(field: Field, word: &str) -> Result<u64, BadWord> {
    let max = field.kind().max_int();
    if matches!(field, Field::PROTO | Field::TUNNEL_PROTO) {
        return proto::number(word)
            .map_or_else(|| number(word, max), |protocol| Ok(protocol.into()))
            .map_err(|_| {
                let names = (0..=255).filter_map(proto::name).map(str::to_lowercase);
                BadWord::unknown(word, "a protocol name or a number from 0 to 255", names)
            });
    }
    let names = named_values(field);
    match names.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)) {
        Some(&(_, value)) => Ok(value),
        None if names.is_empty() || word.starts_with(|c: char| c.is_ascii_digit()) => {
            number(word, max)
        }
        None => Err(BadWord::unknown(
            word,
            "a number or a name for one",
            names.iter().map(|&(name, _)| name.to_ascii_lowercase()),
        )),
    }
}

/// TCP flags as letters; `X` is the classic six.
pub(super) fn flags(word: &str) -> Result<u64, BadWord> {
    let bits =
        |letter| if letter == 'X' { Some(63) } else { "FSRPAUEC".find(letter).map(|bit| 1 << bit) };
    let mask =
        word.to_ascii_uppercase().chars().try_fold(0, |mask, letter| Some(mask | bits(letter)?));
    mask.ok_or_else(|| plainly_not(word, "a set of the flags F, S, R, P, A, U, E, C and X"))
}

pub(super) fn country(word: &str) -> Result<Vec<u8>, BadWord> {
    let code = (word.len() == 2).then(|| word.to_ascii_uppercase().into_bytes());
    code.ok_or_else(|| plainly_not(word, "a country code of two letters"))
}

/// The fields of a tag, by its name.
pub(super) fn tag(word: &str) -> Result<[Field; 2], BadWord> {
    Field::tags(&word.to_ascii_lowercase()).ok_or_else(|| plainly_not(word, "the name of a tag"))
}

pub(super) fn mac(word: &str) -> Result<u64, BadWord> {
    let mac = Value::parse(Kind::Mac, word, &mut Vec::new()).ok().and_then(Value::as_int);
    mac.ok_or_else(|| plainly_not(word, "a MAC address such as 00:1b:21:0a:0b:0c"))
}

/// A time as `-t` takes it, or milliseconds since 1970.
pub(super) fn time(word: &str, zone: &TimeZone) -> Result<u64, BadWord> {
    let time = window::time(word, zone).or_else(|| word.parse().ok());
    time.ok_or_else(|| plainly_not(word, "a time such as 2024-03-01T12:30:15"))
}

/// The addresses that share a prefix and, optionally, further bits.
#[derive(Clone, Copy)]
pub(super) struct Network {
    pub(super) prefix: Prefix,
    /// For a mask that is not a plain prefix: the whole mask, and the address bits under it.
    pub(super) rest: Option<(u64, u64)>,
}

impl Network {
    pub(super) fn masked(addr: u32, mask: u32) -> Network {
        let prefix = Prefix::new(Ipv4Addr::from_bits(addr).into(), mask.leading_ones() as u8);
        let rest = (mask.leading_ones() != mask.count_ones())
            .then_some((mask.into(), (addr & mask).into()));
        Network { prefix: prefix.unwrap_or(Prefix::IPV4), rest }
    }
}

/// An address, `ADDRESS/BITS`, or an IPv4 address with `*` for some bytes. An IPv4 network may
/// leave out its last bytes.
pub(super) fn network(word: &str) -> Result<Network, BadWord> {
    if word.contains('*') {
        let addr = word
            .split('.')
            .map(|byte| if byte == "*" { "0" } else { byte })
            .collect::<Vec<_>>()
            .join(".");
        let mask =
            word.split('.').fold(0u32, |mask, byte| mask << 8 | if byte == "*" { 0 } else { 255 });
        let network = addr.parse().map(|addr: Ipv4Addr| Network::masked(addr.to_bits(), mask));
        return network
            .map_err(|_| plainly_not(word, "an address with wildcards such as 10.4.*.22"));
    }
    let Some((network, bits)) = word.split_once('/') else {
        let addr = word.parse().map_err(|_| plainly_not(word, "an IPv4 or IPv6 address"))?;
        return Ok(Network { prefix: Prefix::host(addr), rest: None });
    };
    let tails = ["", ".0", ".0.0", ".0.0.0"].into_iter();
    let addr: Option<IpAddr> =
        tails.into_iter().find_map(|tail| format!("{network}{tail}").parse().ok());
    let prefix = addr.zip(bits.parse().ok()).and_then(|(addr, bits)| Prefix::new(addr, bits));
    let prefix =
        prefix.ok_or_else(|| plainly_not(word, "a network such as 10.0.0.0/8 or 2001:db8::/32"))?;
    Ok(Network { prefix, rest: None })
}

pub(super) fn netmask(word: &str) -> Result<u32, BadWord> {
    word.parse()
        .map(Ipv4Addr::to_bits)
        .map_err(|_| plainly_not(word, "a netmask such as 255.255.0.0"))
}

fn plainly_not(word: &str, what: &str) -> BadWord {
    BadWord::unknown(word, what, [""; 0])
}
