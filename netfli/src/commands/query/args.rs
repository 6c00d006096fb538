//! The flags of `netfli query`, and their checking.

use std::io::{self, Write};

use colstore::Size;
use flow::Field;
use jiff::tz::TimeZone;
use query::{BadWord, Filter, Grouping, Join, MEASURES, Question, Searcher};

use super::shape::{self, Shape};
use super::unsupported::Unsupported;
use super::{ClosingLines, Form, Imitation, Report, Request};
use crate::commands::Zone;
use crate::commands::selection::Selection;
use crate::exit::Usage;
use crate::print::{Layout, Rows, Style};

const EXAMPLES: &str = "\
Examples:
  netfli query -r flows 'ip 192.0.2.7 and not port 443'
  netfli query -r flows -t 2024/03/01.12-2024/03/01.13 -s dstip/bytes
  netfli query -r flows -A srcip4/24,dstport -O flows -n 20 'proto tcp'
  netfli query -r flows --since 2h -s srcip --distinct dst_ip 'flags S and not flags A'
  netfli query -r flows --every 5m --tags sites.csv -A src_tag_site
  netfli query -r flows --fields start_ms,src_ip,dst_ip,bytes 'bytes > 100M'";

/// List, aggregate and rank flows, with nfdump's flags and filters
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args_override_self = true)]
pub(in crate::commands) struct Args {
    #[command(flatten)]
    _unsupported: Unsupported,

    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    shape: Shape,

    /// A filter on the groups, such as 'flows > 100' or 'distinct > 50'
    #[arg(short = 'P', value_name = "FILTER")]
    having: Option<String>,

    /// Take only the first N flows that pass the filter
    #[arg(short = 'c', value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,

    /// line, long, extended, biline, bilong, gline, glong, nsel, nel, nat, raw, csv, json, ndjson, pipe,
    /// null, or tags such as 'fmt:%ts %sa %da %byt' or 'csv:%ts,%sa,%byt' [default: line]
    #[arg(short = 'o', value_name = "FORMAT", conflicts_with = "figure")]
    format: Option<String>,

    /// Print CSV with these fields; see `netfli fields`
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = query::parse_field)]
    #[arg(conflicts_with_all = ["format", "figure"])]
    fields: Vec<Field>,

    /// Print only the number of records
    #[arg(long, group = "figure", conflicts_with_all = shape::FLAGS)]
    count: bool,

    /// Print only the sums by protocol, and the first and last time
    #[arg(short = 'I', group = "figure", conflicts_with_all = shape::FLAGS)]
    totals: bool,

    /// Print only an estimate of the number of records, from the archive's synopses
    #[arg(long, group = "figure", conflicts_with_all = shape::FLAGS)]
    #[arg(conflicts_with_all = ["explain", "limit"])]
    estimate: bool,

    /// Run the query, and print its plan and what it read in place of the answer
    #[arg(long)]
    explain: bool,

    /// Turn shortcuts off, to see what they save: summaries, index, synopses, compressed-operators or
    /// partial-decoding. The answer stays the same
    #[arg(long, value_name = "SHORTCUT", value_delimiter = ',')]
    without: Vec<query::Shortcut>,

    /// The memory for grouping and sorting, such as 500M or 8G; the rest goes to a file in $TMPDIR
    /// [default: a quarter of the machine's memory]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,

    /// Check the filter, and read no flows
    #[arg(short = 'Z')]
    checks_only: bool,

    /// Leave out headers and the summary
    #[arg(short = 'q')]
    quiet: bool,

    /// Print plain numbers, not scaled ones and names
    #[arg(short = 'N')]
    plain: bool,

    /// Print IPv6 addresses in full
    #[arg(short = '6')]
    wide: bool,

    #[command(flatten)]
    zone: Zone,
}

impl Args {
    pub(super) fn checks_only(&self) -> bool {
        self.checks_only
    }

    pub(in crate::commands) fn check(&self) -> anyhow::Result<()> {
        let zone = self.zone.get();
        self.selection.filter(&zone).and_then(|_| self.having(&zone)).map(drop)
    }

    fn having(&self, zone: &TimeZone) -> anyhow::Result<Filter> {
        let having = Filter::parse(self.having.as_deref().unwrap_or_default(), zone);
        having.map_err(|error| Usage::error(format_args!("-P: {error}")))
    }

    pub(super) fn resolve(self, imitation: Option<Imitation>) -> anyhow::Result<Request> {
        let zone = self.zone.get();
        let (mut question, report) = self.question(&zone)?;
        question.having = self.having(&zone)?;
        shape::check_columns(&question, &self.fields)?;
        if self.totals {
            // `-P` applies to the flows here, since these groups are not the user's.
            question = question.selection().group_by("ident,proto".parse()?);
        }

        let (searcher, selection) = self.selection.resolve(&zone, None)?;
        let searcher = self.without.iter().copied().fold(searcher, Searcher::without);
        question.filters.extend(selection.filters);
        question.range = selection.range;
        question.first = self.limit;
        question.skips_placeholders = imitation.is_none();

        let records = self.shape.records(&zone);
        let marks_addresses = imitation.as_ref().is_some_and(|nfdump| nfdump.marks_addresses);
        let mut style =
            Style { zone, quiet: self.quiet, plain: self.plain, wide: self.wide, marks_addresses };
        let joined: Vec<Field> = searcher.joined_fields().collect();
        let form = match self.fields[..] {
            [] => layout(self.format.as_deref(), &self.shape, &records, &joined, &mut style)
                .map(Form::Text)
                .map_err(|error| Usage::error(format_args!("-o: {error}")))?,
            _ => Form::Csv(self.fields),
        };
        question.fields = Some(printed_fields(&form, &report, &searcher)?);
        question.with_extras = matches!(&form, Form::Text(layout) if layout.has_extras());
        searcher.check(&question)?;

        let mut closing = None;
        if let Some(Imitation { began, preface, .. }) = imitation {
            io::stdout().write_all(preface.as_bytes())?;
            let records = self.selection.records(&searcher, &style.zone)?;
            closing = Some(ClosingLines { began, records });
        }

        let memory = self.memory.map(|Size(bytes)| bytes);
        Ok(Request {
            searcher,
            question,
            memory,
            explains: self.explain,
            report,
            form,
            style,
            closing,
        })
    }

    fn question(&self, zone: &TimeZone) -> anyhow::Result<(Question, Report)> {
        let report = match (self.count, self.totals, self.estimate) {
            (true, _, _) => Report::Count,
            (_, true, _) => Report::Totals,
            (_, _, true) => Report::Estimate,
            _ => return self.shape.question(zone),
        };
        Ok((Question::default(), report))
    }
}

/// The fields that printing needs.
fn printed_fields(form: &Form, report: &Report, searcher: &Searcher) -> anyhow::Result<Vec<Field>> {
    let prints_rows = match report {
        Report::Rows => true,
        Report::Statistics(statistics) => statistics.iter().any(|asked| asked.grouping.is_none()),
        Report::Count | Report::Estimate | Report::Totals => false,
    };
    let layout = match form {
        Form::Csv(fields) => return Ok(fields.clone()),
        Form::Text(_) if !prints_rows => return Ok(MEASURES.to_vec()),
        Form::Text(layout) => layout,
    };
    // nfdump's formats have a way to show that a location is unknown, so they need no `-G`. The same
    // holds for what `--network` gives.
    let is_location = |field: Field| {
        Join::address_of(field).is_some() && !field.is_tag() || Join::needs_network(field)
    };
    let mut fields: Vec<Field> = layout.fields().chain(MEASURES).collect();
    if fields.iter().copied().any(is_location) {
        let known = searcher.fields()?;
        fields.retain(|&field| !is_location(field) || known.contains(&field));
    }
    Ok(fields)
}

/// The layout that `-o` names, or else the one that nfdump would pick.
fn layout(
    format: Option<&str>,
    shape: &Shape,
    records: &Grouping,
    joined: &[Field],
    style: &mut Style,
) -> Result<Layout, BadWord> {
    let usual = match shape.is_two_way() {
        true => "biline",
        false if joined.contains(&Field::SRC_COUNTRY) => "gline",
        false => "line",
    };
    if *records == Grouping::default() {
        return Layout::parse(format.unwrap_or(usual), Rows::Flows { joined }, style);
    }
    if format.is_none() && !shape.has_connections() {
        return Layout::of_groups(records, style);
    }
    let mut fields: Vec<Field> = records.keys().iter().map(|key| key.field()).collect();
    let of_key = |field: &&Field| Join::address_of(**field).is_some_and(|it| fields.contains(&it));
    fields.extend(joined.iter().filter(of_key).copied().collect::<Vec<_>>());
    fields.extend(shape.has_connections().then_some(Field::TCP_FLAGS));
    fields.extend(records.fields().into_iter().filter(|&field| field == Field::DISTINCT));
    Layout::parse(format.unwrap_or(usual), Rows::Groups { fields: &fields }, style)
}
