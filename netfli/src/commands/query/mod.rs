//! `netfli query`: the flags are resolved into a question and a way to print its answer.

mod answer;
mod args;
mod imitation;
mod printer;
mod shape;
mod statistic;
mod unsupported;

use flow::Field;
use query::{Question, Searcher};

pub(super) use args::Args;
use imitation::ClosingLines;
pub(super) use imitation::Imitation;
use statistic::Statistic;

use crate::print::{Layout, Style};

/// The checked flags.
struct Request {
    searcher: Searcher,
    question: Question,
    memory: Option<u64>,
    explains: bool,
    report: Report,
    form: Form,
    style: Style,
    closing: Option<ClosingLines>,
}

/// What is printed of the question's answer.
enum Report {
    Count,
    Estimate,
    Totals,
    /// The answer's one table, of flows or of groups.
    Rows,
    /// A table for each order of each statistic, as the question has its groupings.
    Statistics(Vec<Statistic>),
}

/// How flows and groups are printed.
enum Form {
    Csv(Vec<Field>),
    Text(Layout),
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    run_as(args, None)
}

pub(super) fn run_as(args: Args, imitation: Option<Imitation>) -> anyhow::Result<()> {
    crate::allocator::delay_huge_pages();
    if args.checks_only() { args.check() } else { args.resolve(imitation)?.answer() }
}
