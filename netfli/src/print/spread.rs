//! The answer of `netfli trace`.

use std::collections::HashMap;
use std::io::{self, Write};
use std::net::IpAddr;

use jiff::tz::TimeZone;
use query::{Reached, Trace};

use super::spell::time_text;
use super::units::plural;

/// Deeper hosts are not indented further, so that a long chain does not take quadratic room.
const MAX_INDENT: usize = 32;

pub(crate) fn tree(
    out: &mut impl Write,
    trace: Trace,
    hosts: &[Reached],
    zone: &TimeZone,
) -> io::Result<()> {
    let mut children = HashMap::<IpAddr, Vec<&Reached>>::new();
    hosts.iter().for_each(|host| children.entry(host.parent).or_default().push(host));
    let below = |host, level| {
        children.get(&host).into_iter().flatten().rev().map(move |&child| (child, level))
    };
    let arrow = if trace.backward { "<-" } else { "->" };
    writeln!(out, "{}", trace.origin)?;
    let mut stack: Vec<(&Reached, usize)> = below(trace.origin, 1).collect();
    while let Some((Reached { host, start_ms, .. }, level)) = stack.pop() {
        let indent = 2 * level.min(MAX_INDENT);
        writeln!(out, "{:indent$}{arrow} {host}  {}", "", time_text(*start_ms, zone))?;
        stack.extend(below(*host, level + 1));
    }
    writeln!(out, "{}", plural(hosts.len() as u64, "host"))
}

pub(crate) fn json(out: &mut impl Write, hosts: &[Reached]) -> io::Result<()> {
    let object = |it: &Reached| serde_json::json!({ "host": it.host, "parent": it.parent, "depth": it.depth, "start_ms": it.start_ms });
    writeln!(out, "{:#}", hosts.iter().map(object).collect::<serde_json::Value>())
}

/// Edges point as the flows do.
pub(crate) fn dot(
    out: &mut impl Write,
    trace: Trace,
    hosts: &[Reached],
    zone: &TimeZone,
) -> io::Result<()> {
    writeln!(out, "digraph trace {{\n  rankdir=LR;\n  \"{}\" [style=bold];", trace.origin)?;
    for Reached { host, parent, start_ms, .. } in hosts {
        let (from, to) = if trace.backward { (host, parent) } else { (parent, host) };
        writeln!(out, "  \"{from}\" -> \"{to}\" [label=\"{}\"];", time_text(*start_ms, zone))?;
    }
    writeln!(out, "}}")
}
