//! `netfli network check`.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::ensure;
use query::network::{Announced, Boundary, Link, Network};
use query::{JoinFile, Question, Window};

use super::seen::{self, SeenInterface};
use crate::commands::Zone;
use crate::commands::sources::Sources;
use crate::exit::Usage;
use crate::print::{columns, harmless, units};

/// List the busy interfaces that a network file does not describe
///
/// An interface is described if it has a name and a boundary, from its entry, its exporter or a
/// pattern. Exits with 1 if any is listed, or if no interface that has flows is external.
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    sources: Sources,

    /// The network file
    #[arg(long, value_name = "FILE")]
    network: PathBuf,

    /// Only the flows of this window, as in `netfli query`
    #[arg(short = 't', value_name = "WINDOW", allow_hyphen_values = true)]
    window: Option<String>,

    /// An interface is busy with this share of the bytes on all interfaces
    #[arg(long, value_name = "PERCENT", default_value_t = 0.1)]
    busy: f64,

    #[command(flatten)]
    zone: Zone,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if !(0.0..=100.0).contains(&args.busy) {
        return Err(Usage::error("--busy: expected a percentage from 0 to 100"));
    }
    let zone = args.zone.get();
    let join = JoinFile::Network(args.network).open()?;
    let network = join.as_network().expect("the file was read as a network");
    let mut question = Question::default();
    let window = args.window.map(|text| Window::parse(&text, &zone)).transpose();
    question.range.window = window.map_err(|error| Usage::error(format_args!("-t: {error}")))?;
    let (searcher, part) = args.sources.open(&zone, question.range.window.map(|_| "-t"))?;
    question.filters.extend(part);
    let routers = seen::routers(&searcher, question)?;

    let interfaces =
        routers.iter().flat_map(|(&exporter, own)| own.iter().map(move |entry| (exporter, entry)));
    let total: f64 = interfaces.clone().map(|(_, (_, seen))| seen.bytes as f64).sum();
    let has_external = interfaces.clone().any(|(exporter, (&index, seen))| {
        link_of(network, exporter, index, seen).boundary == Some(Boundary::External)
    });
    let mut busy: Vec<_> = interfaces
        .filter(|(_, (_, seen))| seen.bytes as f64 >= total * args.busy / 100.0)
        .collect();
    busy.sort_by_key(|(_, (_, seen))| Reverse(seen.bytes));

    let mut rows = vec![Vec::from(
        ["interface", "exporter", "lacks", "index", "bytes", "share"].map(String::from),
    )];
    for &(exporter, (&index, seen)) in &busy {
        let link = link_of(network, exporter, index, seen);
        let lacks = [("name", link.name.is_none()), ("boundary", link.boundary.is_none())];
        let lacks: Vec<&str> =
            lacks.into_iter().filter_map(|(what, lacks)| lacks.then_some(what)).collect();
        if !lacks.is_empty() {
            rows.push(vec![
                harmless(&link.label.unwrap_or_default()).to_string(),
                exporter.to_string(),
                lacks.join(", "),
                index.to_string(),
                units::size(seen.bytes),
                units::percent(seen.bytes as f64 / total.max(1.0)),
            ]);
        }
    }
    let out = &mut io::stdout().lock();
    let undescribed = rows.len() - 1;
    ensure!(
        undescribed > 0 || has_external || total == 0.0,
        "no interface that has flows is external, so --once and a bill of customers would keep no flow"
    );
    match undescribed {
        0 => {
            writeln!(out, "The file is sound, and describes all busy interfaces: {}.", busy.len())?
        }
        _ => columns::write(out, &rows, 3)?,
    }
    ensure!(
        undescribed == 0,
        "busy interfaces that are not described: {undescribed} of {}",
        busy.len()
    );
    Ok(())
}

fn link_of<'a>(
    network: &'a Network,
    exporter: IpAddr,
    index: u32,
    seen: &'a SeenInterface,
) -> Link<'a> {
    let announced =
        Announced { name: seen.name.as_deref(), description: seen.description.as_deref() };
    network.link(Some(exporter), Some(index), announced, seen.latest_ms)
}
