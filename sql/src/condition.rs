//! A filter that can travel in a plan, and be shown by `EXPLAIN`.

use std::fmt;

use flow::{Field, Kind, Prefix};
use query::Filter;
use serde::{Deserialize, Serialize};

/// As in a [`Filter`], and not as in SQL, a test of an absent value is false and its negation true.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    Test(#[serde(with = "as_text")] Field, Test),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Test {
    Present,
    Between(u64, u64),
    Within(#[serde(with = "as_text")] Prefix),
    HasBits(u64),
}

impl Condition {
    pub(crate) const TRUE: Condition = Condition::All(Vec::new());
    pub(crate) const FALSE: Condition = Condition::Any(Vec::new());

    /// All of the parts, or else any of them.
    pub(crate) fn joined(all: bool, mut parts: Vec<Condition>) -> Condition {
        match parts.len() {
            1 => parts.remove(0),
            _ if all => Condition::All(parts),
            _ => Condition::Any(parts),
        }
    }

    pub(crate) fn negated(self) -> Condition {
        Condition::Not(Box::new(self))
    }

    pub(crate) fn filter(&self) -> Filter {
        match self {
            Condition::All(parts) => Filter::all(parts.iter().map(Condition::filter)),
            Condition::Any(parts) => Filter::any(parts.iter().map(Condition::filter)),
            Condition::Not(inner) => !inner.filter(),
            &Condition::Test(field, ref test) => match *test {
                Test::Present if field.kind() == Kind::Address => {
                    Filter::in_networks(field, [Prefix::IPV4, Prefix::IPV6].into_iter())
                }
                Test::Present => Filter::between(field, 0..=u64::MAX),
                Test::Between(first, last) => Filter::between(field, first..=last),
                Test::Within(network) => Filter::in_networks(field, [network].into_iter()),
                Test::HasBits(mask) => Filter::has_bits(field, mask),
            },
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        let list = |parts: &[Condition], joint: &str| {
            let shown = parts.iter().take(SHOWN).map(Condition::to_string);
            let more = (parts.len() > SHOWN).then(|| format!("{} more", parts.len() - SHOWN));
            shown.chain(more).collect::<Vec<_>>().join(joint)
        };
        match self {
            Condition::All(parts) if parts.is_empty() => f.write_str("true"),
            Condition::Any(parts) if parts.is_empty() => f.write_str("false"),
            Condition::All(parts) => write!(f, "({})", list(parts, " and ")),
            Condition::Any(parts) => write!(f, "({})", list(parts, " or ")),
            Condition::Not(inner) => write!(f, "not {inner}"),
            Condition::Test(field, test) => match *test {
                Test::Present => write!(f, "{field} present"),
                Test::Between(first, last) if first == last => write!(f, "{field} = {first}"),
                Test::Between(first, u64::MAX) => write!(f, "{field} >= {first}"),
                Test::Between(0, last) => write!(f, "{field} <= {last}"),
                Test::Between(first, last) => write!(f, "{field} in {first}..{last}"),
                Test::Within(network) => write!(f, "{field} in {network}"),
                Test::HasBits(mask) => write!(f, "{field} has bits {mask:#x}"),
            },
        }
    }
}

mod as_text {
    use std::fmt::Display;
    use std::str::FromStr;

    use serde::{Deserialize, Deserializer, Serializer, de};

    pub(super) fn serialize<S: Serializer>(value: &impl Display, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(value)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
        from: D,
    ) -> Result<T, D::Error> {
        String::deserialize(from)?.parse().map_err(de::Error::custom)
    }
}
