//! One value of one field, and its text form.

use std::fmt;
use std::net::IpAddr;

use crate::Kind;

/// A value that is present. Its [`Kind`] says how it is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value<'a> {
    /// A number, a time or a MAC address.
    Int(u64),
    /// An address.
    Addr(IpAddr),
    /// Text or opaque bytes.
    Bytes(&'a [u8]),
}

/// Text that is no value of the kind that was expected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadValue {
    /// Expected digits.
    #[error("not a whole number from 0 to {max}")]
    Number {
        /// The largest value of the field.
        max: u64,
    },
    /// Expected an address.
    #[error("not an IPv4 or IPv6 address")]
    Address,
    /// Expected a MAC address.
    #[error("not a MAC address such as 00:1b:21:0a:0b:0c")]
    Mac,
    /// Expected a number or hex bytes.
    #[error("neither a whole number nor bytes in hex such as 0x0a0b")]
    Opaque,
}

impl<'a> Value<'a> {
    /// Reads the form that [`Value::display`] writes; text is taken as it stands.
    /// Opaque bytes are built in `scratch`.
    pub fn parse(kind: Kind, text: &'a str, scratch: &'a mut Vec<u8>) -> Result<Self, BadValue> {
        match kind {
            Kind::Number(bits) => parse_number(text, bits),
            Kind::Time => parse_number(text, 64),
            Kind::Mac => parse_mac(text).map(Value::Int).ok_or(BadValue::Mac),
            Kind::Address => text.parse().map(Value::Addr).map_err(|_| BadValue::Address),
            Kind::Text => Ok(Value::Bytes(text.as_bytes())),
            Kind::Opaque => {
                parse_opaque(text, scratch).ok_or(BadValue::Opaque)?;
                Ok(Value::Bytes(scratch))
            }
        }
    }

    /// The value as a number: an integer, or one to eight bytes read as big-endian.
    pub fn as_int(self) -> Option<u64> {
        match self {
            Value::Int(int) => Some(int),
            Value::Bytes(bytes) if (1..=8).contains(&bytes.len()) => {
                Some(bytes.iter().fold(0, |int, &byte| int << 8 | u64::from(byte)))
            }
            Value::Bytes(_) | Value::Addr(_) => None,
        }
    }

    /// The value as text. Control characters and bytes that are not UTF-8 are escaped, so that
    /// nothing from the network can steer a terminal.
    pub fn display(self, kind: Kind) -> impl fmt::Display + 'a {
        fmt::from_fn(move |f| match (self, kind) {
            (Value::Int(mac), Kind::Mac) => {
                let [_, _, first, rest @ ..] = mac.to_be_bytes();
                write!(f, "{first:02x}")?;
                rest.iter().try_for_each(|byte| write!(f, ":{byte:02x}"))
            }
            (Value::Int(int), _) => write!(f, "{int}"),
            (Value::Addr(addr), _) => write!(f, "{addr}"),
            (Value::Bytes(text), Kind::Text) => write_escaped(f, text),
            (Value::Bytes(bytes), _) => match self.as_int() {
                Some(int) => write!(f, "{int}"),
                None => {
                    f.write_str("0x")?;
                    bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
                }
            },
        })
    }
}

fn write_escaped(f: &mut fmt::Formatter<'_>, text: &[u8]) -> fmt::Result {
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders {
                write!(f, "{}", c.escape_default())?;
            } else {
                write!(f, "{c}")?;
            }
        }
        chunk.invalid().iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"))?;
    }
    Ok(())
}

fn parse_number(text: &str, bits: u32) -> Result<Value<'static>, BadValue> {
    let max = u64::MAX >> (64 - bits.clamp(1, 64));
    let int = text.parse().ok().filter(|&int| int <= max);
    int.map(Value::Int).ok_or(BadValue::Number { max })
}

fn hex_byte(digits: &[u8]) -> Option<u8> {
    let &[high, low] = digits else { return None };
    Some((char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?) as u8)
}

fn parse_mac(text: &str) -> Option<u64> {
    let mut parts = text.split([':', '-']);
    let mac = (0..6)
        .try_fold(0, |mac, _| Some(mac << 8 | u64::from(hex_byte(parts.next()?.as_bytes())?)))?;
    parts.next().is_none().then_some(mac)
}

fn parse_opaque(text: &str, out: &mut Vec<u8>) -> Option<()> {
    out.clear();
    if let Some(hex) = text.strip_prefix("0x") {
        for digits in hex.as_bytes().chunks(2) {
            out.push(hex_byte(digits)?);
        }
    } else {
        let int: u64 = text.parse().ok()?;
        out.extend(&int.to_be_bytes()[(int | 1).leading_zeros() as usize / 8..]);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reread(kind: Kind, text: &str) -> Result<String, BadValue> {
        Ok(Value::parse(kind, text, &mut Vec::new())?.display(kind).to_string())
    }

    #[test]
    fn values_print_as_they_are_read() {
        for (kind, text) in [
            (Kind::Number(16), "65535"),
            (Kind::Time, "18446744073709551615"),
            (Kind::Mac, "00:1b:21:0a:0b:0c"),
            (Kind::Address, "2001:db8::1"),
            (Kind::Address, "::ffff:10.0.0.1"),
            (Kind::Text, "Zürich"),
            (Kind::Opaque, "0"),
            (Kind::Opaque, "65536"),
            (Kind::Opaque, "0x"),
            (Kind::Opaque, "0x000102030405060708"),
        ] {
            assert_eq!(reread(kind, text).as_deref(), Ok(text));
        }
    }

    #[test]
    fn text_of_another_kind_is_refused() {
        assert_eq!(reread(Kind::Number(16), "65536"), Err(BadValue::Number { max: 65535 }));
        assert_eq!(reread(Kind::Mac, "00:1b:21:0a:0b"), Err(BadValue::Mac));
        assert_eq!(reread(Kind::Mac, "00:1b:21:0a:0b:0c:0d"), Err(BadValue::Mac));
        assert_eq!(reread(Kind::Address, "10.0.0"), Err(BadValue::Address));
        assert_eq!(reread(Kind::Opaque, "0xabc"), Err(BadValue::Opaque));
    }

    #[test]
    fn text_cannot_steer_a_terminal() {
        let shown = Value::Bytes(b"a\x1b[2J\n\xff").display(Kind::Text).to_string();
        assert_eq!(shown, r"a\u{1b}[2J\n\xff");
    }
}
