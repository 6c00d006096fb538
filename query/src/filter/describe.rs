//! A whole filter on one line, for query plans.

use std::fmt;

use flow::Value;

use super::{Filter, Node};

/// At most this many operands of an `and` or an `or` are shown.
const SHOWN: usize = 8;

impl Filter {
    /// Describes the filter on one line, such as `(src_ip in 10.0.0.0/8 and dst_port = 53)`. Long
    /// lists are cut short, and the text is not meant to be parsed.
    pub fn describe(&self) -> impl fmt::Display {
        describe(&self.root)
    }
}

fn describe(node: &Node) -> String {
    match node {
        Node::And(nodes) if nodes.is_empty() => "true".to_owned(),
        Node::And(nodes) => join(nodes.iter().map(describe), " and "),
        Node::Or(nodes) => join(nodes.iter().map(describe), " or "),
        Node::Not(inner) => format!("not {}", describe(inner)),
        Node::Ints(field, ints) => {
            let range = |&(first, last): &(u64, u64)| match (first, last) {
                _ if first == last => format!("{field} = {first}"),
                (_, u64::MAX) => format!("{field} >= {first}"),
                (0, _) => format!("{field} <= {last}"),
                _ => format!("({field} >= {first} and {field} <= {last})"),
            };
            join(ints.spans().iter().map(range), " or ")
        }
        Node::Nets(field, nets) => {
            join(nets.prefixes.iter().map(|network| format!("{field} in {network}")), " or ")
        }
        Node::Strings(field, strings) => {
            let equals = |text: &Vec<u8>| {
                format!("{field} = '{}'", Value::Bytes(text).display(field.kind()))
            };
            join(strings.iter().map(equals), " or ")
        }
        Node::Bits { field, mask, value } if mask == value => format!("{field} has bits {mask:#x}"),
        Node::Present(field) => format!("{field} present"),
        predicate => predicate.to_string(),
    }
}

fn join(operands: impl ExactSizeIterator<Item = String>, connective: &str) -> String {
    let hidden = operands.len().saturating_sub(SHOWN);
    let mut shown: Vec<String> = operands.take(SHOWN).collect();
    if hidden > 0 {
        shown.push(format!("{hidden} more"));
    }
    match &shown[..] {
        [] => "false".to_owned(),
        [only] => only.clone(),
        _ => format!("({})", shown.join(connective)),
    }
}
