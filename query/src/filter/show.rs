//! A filter's tree as text, for explanations. Long lists are cut short.

use std::fmt;

use flow::{Kind, Value};

use super::{Computed, Node, Spans};

/// At most this many members of a list are shown.
const SHOWN: usize = 4;

fn list(mut items: impl ExactSizeIterator<Item = String>) -> String {
    let len = items.len();
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(" ");
    match len {
        1 => shown,
        ..=SHOWN => format!("in [{shown}]"),
        _ => format!("in [{shown} and {} more]", len - SHOWN),
    }
}

fn spans(spans: &Spans<u64>, kind: Kind) -> String {
    let time = |ms: u64| jiff::Timestamp::from_millisecond(ms.try_into().ok()?).ok();
    let show = |int| match (kind, time(int)) {
        (Kind::Time, Some(time)) => time.to_string(),
        _ => Value::Int(int).display(kind).to_string(),
    };
    let span = |&(first, last): &(u64, u64)| match (first, last) {
        _ if first == last => show(first),
        (_, u64::MAX) => format!(">= {}", show(first)),
        (0, _) => format!("<= {}", show(last)),
        _ => format!("{}..{}", show(first), show(last)),
    };
    list(spans.spans().iter().map(span))
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Node::And(_) => f.write_str("all of"),
            Node::Or(_) => f.write_str("any of"),
            Node::Not(_) => f.write_str("not"),
            Node::Joined(test) => write!(f, "{test}, joined"),
            Node::Ints(field, ints) => write!(f, "{field} {}", spans(ints, field.kind())),
            Node::Nets(field, nets) => {
                write!(f, "{field} {}", list(nets.prefixes.iter().map(ToString::to_string)))
            }
            Node::Bits { field, mask, value } => write!(f, "{field} & {mask:#x} = {value:#x}"),
            Node::Strings(field, strings) => {
                let show = |bytes: &Vec<u8>| Value::Bytes(bytes).display(field.kind()).to_string();
                write!(f, "{field} {}", list(strings.iter().map(show)))
            }
            Node::Numeral { field, accepts: [below, equal, _], number } => {
                let sign = if *below { "<" } else { ">" };
                let or_equal = if *equal { "=" } else { "" };
                write!(f, "{field} {sign}{or_equal} {number}")
            }
            Node::Present(field) => write!(f, "{field} has a value"),
            Node::Computed(Computed::InPortBlock(port), _) => write!(f, "{port} in its port block"),
            Node::Computed(Computed::EqualTtl, _) => f.write_str("ttl equal"),
            Node::Computed(Computed::Rate(metric), ints) => {
                write!(f, "{metric} {}", spans(ints, Kind::Number(64)))
            }
        }
    }
}
