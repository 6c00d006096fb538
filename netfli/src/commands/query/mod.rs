//! `netfli query`: the flags are resolved into a [`Question`], which is then answered.

mod answer;
mod args;
mod memory;
mod printer;
mod shape;
mod statistic;
mod unsupported;

use flow::Field;
use query::{Filter, Grouping, Metric};

pub(super) use args::Args;
use statistic::Statistic;

use super::flows::Flows;
use crate::print::{Layout, Style};

/// What was asked, checked.
struct Question {
    flows: Flows,
    filter: Filter,
    /// The filter on groups.
    having: Filter,
    limit: Option<u64>,
    memory: Option<u64>,
    explains: bool,
    kind: Kind,
    form: Form,
    style: Style,
}

enum Kind {
    Count,
    Estimate,
    Totals,
    List { keep: usize },
    Sorted { order: Metric, keep: usize },
    Aggregate { grouping: Grouping, order: Option<Metric>, keep: usize },
    Statistics { statistics: Vec<Statistic>, records: Grouping, keep: usize },
}

/// How flows and groups are printed.
enum Form {
    Csv(Vec<Field>),
    Text(Layout),
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if args.checks_only() { args.check() } else { args.resolve()?.answer() }
}
