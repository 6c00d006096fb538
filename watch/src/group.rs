//! The values of a rule's keys that one alert is about.

use std::fmt;

use flow::{Column, Field, Kind, Prefix, Value, proto};
use query::Key;
use serde::{Deserialize, Serialize};

/// What an absent value is shown as.
const ABSENT: &str = "-";

/// The values of a rule's keys. It is shown as those values, or as `all` if there are none.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// The name and the value of each key. Control characters in a value are escaped.
    pub keys: Vec<(String, String)>,
    /// A filter for the group's flows. It is empty if there are no keys, and `None` if the filter
    /// language cannot spell a value.
    pub(crate) filter: Option<String>,
}

impl Group {
    /// The group of a row. With `either_way`, its filter also passes flows in the other direction.
    pub(crate) fn of_row(keys: &[Key], columns: &[Column], row: usize, either_way: bool) -> Group {
        let mut named = Vec::new();
        let mut predicates = [Vec::new(), Vec::new()];
        for (key, column) in keys.iter().zip(columns) {
            let length = keys.iter().position(|other| Some(other.field()) == key.route());
            let length = length.and_then(|at| columns[at].get(row)?.as_int()?.try_into().ok());
            let value = column.get(row);
            let text = value.map(|value| value_text(*key, value, length));
            for (field, predicates) in
                [key.field(), key.field().opposite()].into_iter().zip(&mut predicates)
            {
                predicates.push(predicate(field, value.zip(text.as_deref())));
            }
            named.push((key.field().to_string(), text.unwrap_or_else(|| ABSENT.to_owned())));
        }
        let [forward, backward] = predicates
            .map(|all| all.into_iter().collect::<Option<Vec<_>>>().map(|all| all.join(" and ")));
        let filter = match either_way {
            true => forward.zip(backward).map(|(one, other)| format!("({one} or {other})")),
            false => forward,
        };
        Group { keys: named, filter }
    }
}

fn value_text(key: Key, value: Value<'_>, route_length: Option<u8>) -> String {
    match value {
        Value::Addr(address) => {
            let routed = route_length.and_then(|bits| Prefix::new(address, bits));
            network_text(routed.unwrap_or(key.network(address)))
        }
        Value::Int(number @ ..=255) if key.field() == Field::PROTO => protocol_text(number as u8),
        _ => value.display(key.field().kind()).to_string(),
    }
}

/// A network, or just the address if it has only one.
pub(crate) fn network_text(network: Prefix) -> String {
    match network == Prefix::host(network.network()) {
        true => network.network().to_string(),
        false => network.to_string(),
    }
}

/// The name of a common protocol, or else its number.
pub(crate) fn protocol_text(number: u8) -> String {
    let is_common = [proto::TCP, proto::UDP, proto::ICMP, proto::ICMP6].contains(&number);
    let name = proto::name(number).filter(|_| is_common);
    name.map_or_else(|| number.to_string(), str::to_lowercase)
}

/// The test that a field has a value, which is given with its text, or that it has none.
fn predicate(field: Field, value: Option<(Value<'_>, &str)>) -> Option<String> {
    match (field.kind(), value) {
        (Kind::Text, Some((value, text))) => {
            let is_verbatim = value == Value::Bytes(text.as_bytes());
            let quote =
                ['\'', '"'].into_iter().find(|&quote| is_verbatim && !text.contains(quote))?;
            Some(format!("{field} {quote}{text}{quote}"))
        }
        (_, Some((_, text))) => Some(format!("{field} {text}")),
        (Kind::Address, None) => Some(format!("not {field} in [0.0.0.0/0 ::/0]")),
        (Kind::Number(_) | Kind::Time, None) => Some(format!("not {field} ge 0")),
        (Kind::Text, None) if field.is_tag() || field.is_extra() => Some(format!("not {field}")),
        (_, None) => None,
    }
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<&str> = self.keys.iter().map(|(_, value)| value.as_str()).collect();
        if values.is_empty() { f.write_str("all") } else { f.write_str(&values.join(" ")) }
    }
}
