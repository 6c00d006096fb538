//! The operand of a predicate: a value, a comparison or a list.

use std::sync::Arc;

use flow::{Field, Kind, Prefix, Value};

use super::literal::{self, Network};
use super::parser::{Parsed, Parser};
use super::{Nets, Node};
use crate::BadWord;

/// Which of "below", "equal" and "above" each comparator accepts.
const COMPARATORS: [(&[&str], [bool; 3]); 6] = [
    (&["=", "==", "eq"], [false, true, false]),
    (&["!=", "ne"], [true, false, true]),
    (&["<", "lt"], [true, false, false]),
    (&["<=", "le"], [true, true, false]),
    (&[">", "gt"], [false, false, true]),
    (&[">=", "ge"], [false, true, true]),
];

const COUNTRIES: [Field; 4] =
    [Field::SRC_COUNTRY, Field::DST_COUNTRY, Field::NAT_SRC_COUNTRY, Field::NAT_DST_COUNTRY];

pub(super) enum Operand {
    Ints(Vec<(u64, u64)>),
    Networks(Vec<Network>),
    Strings(Vec<Vec<u8>>),
    /// A numeric comparison on text: which of below, equal and above pass, and the number to
    /// compare with.
    Numeral([bool; 3], f64),
    /// Any value at all.
    Any,
}

impl Operand {
    pub(super) fn on(&self, field: Field) -> Node {
        match self {
            Operand::Ints(spans) => Node::Ints(field, spans.iter().copied().collect()),
            Operand::Strings(strings) => {
                Node::Strings(field, Arc::new(strings.iter().cloned().collect()))
            }
            &Operand::Numeral(accepts, number) => Node::Numeral { field, accepts, number },
            Operand::Any => Node::Present(field),
            Operand::Networks(networks) => {
                let nets = |prefixes| Node::Nets(field, Nets::new(prefixes));
                let (plain, wild): (Vec<&Network>, Vec<_>) =
                    networks.iter().partition(|network| network.rest.is_none());
                // The prefix in front of the first wildcard is what an index can look up.
                let wild = wild.into_iter().filter_map(|network| {
                    let (mask, value) = network.rest?;
                    Some(Node::all(vec![
                        nets(vec![network.prefix]),
                        Node::Bits { field, mask, value },
                    ]))
                });
                let prefixes: Vec<Prefix> =
                    plain.into_iter().map(|network| network.prefix).collect();
                Node::any([nets(prefixes)].into_iter().chain(wild).collect())
            }
        }
    }
}

impl Parser<'_> {
    /// Parses an operand that suits the kind of `field`. With `takes_netmask`, a netmask may follow
    /// an IPv4 address.
    pub(super) fn operand(&mut self, field: Field, takes_netmask: bool) -> Parsed<Operand> {
        let zone = self.zone;
        let string = |kind| {
            move |word: &str| match Value::parse(kind, word, &mut Vec::new()) {
                Ok(Value::Bytes(bytes)) => Ok(bytes.to_vec()),
                _ => Err(BadWord::unknown(word, "bytes in hex such as 0x0a0b", [""; 0])),
            }
        };
        // Values of up to eight bytes are compared as numbers, and longer ones only as bytes.
        let mut ahead = self.lexer;
        let operands = std::iter::repeat_with(|| ahead.next())
            .take(3)
            .find(|token| !token.is(&["=", "==", "in", "["]));
        let is_long =
            operands.is_some_and(|token| token.text.starts_with("0x") && token.text.len() > 18);
        Ok(match field.kind() {
            Kind::Address => Operand::Networks(self.networks(takes_netmask)?),
            Kind::Text if (field.is_tag() || field.is_extra()) && self.is_test_over() => {
                Operand::Any
            }
            Kind::Text
                if field.is_extra()
                    && let Some(accepts) = self.order_comparator() =>
            {
                let number = |word: &str| match word.parse::<f64>() {
                    Ok(number) if number.is_finite() => Ok(number),
                    _ => literal::number(word, u64::MAX).map(|number| number as f64),
                };
                Operand::Numeral(accepts, self.value("a number", number)?)
            }
            _ if COUNTRIES.contains(&field) => {
                Operand::Strings(self.one_or_list("a country code", literal::country)?)
            }
            Kind::Text => Operand::Strings(self.one_or_list("text", string(Kind::Text))?),
            Kind::Opaque if is_long => {
                Operand::Strings(self.one_or_list("bytes", string(Kind::Opaque))?)
            }
            Kind::Mac => Operand::Ints(self.comparison("a MAC address", literal::mac)?),
            Kind::Time => {
                Operand::Ints(self.comparison("a time", |word| literal::time(word, zone))?)
            }
            _ => Operand::Ints(self.comparison("a number", |word| literal::value_of(field, word))?),
        })
    }

    /// Consumes `<`, `<=`, `>`, `>=` or a word for one of them, if it comes next.
    fn order_comparator(&mut self) -> Option<[bool; 3]> {
        let mut ordering = COMPARATORS.into_iter().filter(|(_, [below, _, above])| below != above);
        ordering.find(|(words, _)| self.skip(words)).map(|(_, accepts)| accepts)
    }

    pub(super) fn numbers(&mut self, max: u64) -> Parsed<Vec<(u64, u64)>> {
        self.comparison("a number", |word| literal::number(word, max))
    }

    fn networks(&mut self, takes_netmask: bool) -> Parsed<Vec<Network>> {
        let listed = self.lexer.peek().is(&["in", "["]);
        let mut networks = self.one_or_list("an address", literal::network)?;
        let masked = self.lexer.peek().text.starts_with(|c: char| c.is_ascii_digit());
        if let [only] = &mut networks[..]
            && let std::net::IpAddr::V4(addr) = only.prefix.network()
            && takes_netmask
            && masked
            && !listed
            && only.prefix.bits() == 32
        {
            *only = Network::masked(addr.to_bits(), self.value("a netmask", literal::netmask)?);
        }
        Ok(networks)
    }

    /// Parses `VALUE`, `= VALUE` or `in [VALUE VALUE, VALUE]`.
    fn one_or_list<T>(
        &mut self,
        what: &str,
        read: impl Fn(&str) -> Result<T, BadWord>,
    ) -> Parsed<Vec<T>> {
        let mut ahead = self.lexer;
        let first = ahead.next();
        // `in` is also India and a direction, wherever no list follows it.
        let is_value = !ahead.peek().is(&["["]) && read(first.text).is_ok();
        if (is_value || !self.skip(&["in"])) && !self.lexer.peek().is(&["["]) {
            let token = self.lexer.peek();
            let is_sign = token.text.starts_with(['!', '<', '>']);
            if is_sign && COMPARATORS.iter().any(|(words, _)| token.is(words)) {
                let problem = format!("{what} can only be equal; put \"not\" before the test");
                return Err(self.fail(token, BadWord::new(problem)));
            }
            self.skip(COMPARATORS[0].0);
            return Ok(vec![self.value(what, read)?]);
        }
        if !self.skip(&["["]) {
            return Err(self.unexpected(self.lexer.peek(), "a list in square brackets", [""; 0]));
        }
        let mut values = Vec::new();
        while !self.skip(&["]"]) {
            values.push(self.value(r#""]""#, &read)?);
            self.skip(&[","]);
        }
        Ok(values)
    }

    /// Parses a comparator and a value, or what [`Parser::one_or_list`] accepts. Returns the ranges
    /// of values that pass.
    fn comparison(
        &mut self,
        what: &str,
        read: impl Fn(&str) -> Result<u64, BadWord>,
    ) -> Parsed<Vec<(u64, u64)>> {
        let Some((_, accepts)) = COMPARATORS.into_iter().find(|(words, _)| self.skip(words)) else {
            return Ok(self
                .one_or_list(what, read)?
                .into_iter()
                .map(|value| (value, value))
                .collect());
        };
        let value = self.value(what, read)?;
        let spans = match accepts {
            [below, true, above] => {
                [Some((if below { 0 } else { value }, if above { u64::MAX } else { value })), None]
            }
            [below, false, above] => [
                value.checked_sub(1).filter(|_| below).map(|last| (0, last)),
                value.checked_add(1).filter(|_| above).map(|first| (first, u64::MAX)),
            ],
        };
        Ok(spans.into_iter().flatten().collect())
    }
}
