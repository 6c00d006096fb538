//! The flags of `netfli query`, and their checking.

use colstore::Size;
use flow::Field;
use jiff::tz::TimeZone;
use query::{BadWord, Filter, Grouping, Join};

use super::shape::{self, Shape};
use super::unsupported::Unsupported;
use super::{Form, Kind, Question};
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

    /// line, long, extended, biline, bilong, gline, glong, nsel, nel, raw, csv, json, ndjson, null,
    /// or tags such as 'fmt:%ts %sa %da %byt' or 'csv:%ts,%sa,%byt' [default: line]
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

    /// Stop if the groups or the sorted flows take more than this, such as 500M or 8G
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

    pub(super) fn check(&self) -> anyhow::Result<()> {
        let zone = self.zone.get();
        self.selection.filter(&zone).and_then(|_| self.having(&zone)).map(drop)
    }

    fn having(&self, zone: &TimeZone) -> anyhow::Result<Filter> {
        let having = Filter::parse(self.having.as_deref().unwrap_or_default(), zone);
        having.map_err(|error| Usage::error(format_args!("-P: {error}")))
    }

    pub(super) fn resolve(self) -> anyhow::Result<Question> {
        let zone = self.zone.get();
        let (kind, having) = (self.kind(&zone)?, self.having(&zone)?);
        kind.check(&self.fields, &having)?;
        let mut style = Style { zone, quiet: self.quiet, plain: self.plain, wide: self.wide };
        let Args { selection, shape, format, fields, .. } = self;

        let (flows, mut filter) = selection.resolve(&style.zone)?;
        let form = match fields[..] {
            [] => layout(format.as_deref(), &shape, &kind, &flows.joined(), &mut style)
                .map(Form::Text)
                .map_err(|error| Usage::error(format_args!("-o: {error}")))?,
            _ => Form::Csv(fields),
        };
        let shown: Vec<Field> = match &form {
            Form::Csv(fields) => fields.clone(),
            // nfdump's formats have a way to show that a location is unknown.
            Form::Text(layout) => {
                layout.fields().filter(|it| it.is_tag() || it.is_extra()).collect()
            }
        };
        let keys = kind.groupings().into_iter().flat_map(Grouping::reads);
        let sorted =
            if let Kind::Sorted { order, .. } = kind { order.fields() } else { Vec::new() };
        flows.ensure_given(keys.chain(shown).chain(sorted).chain(having.fields()))?;
        if kind.groupings().is_empty() {
            filter = filter.and(having.clone());
        }

        let top =
            if let Kind::List { keep: keep @ ..usize::MAX } = kind { Some(keep) } else { None };
        let limit = self.limit.into_iter().chain(top.map(|top| top as u64)).min();
        let (memory, explains) = (self.memory.map(|Size(bytes)| bytes), self.explain);
        Ok(Question { flows, filter, having, limit, memory, explains, kind, form, style })
    }

    fn kind(&self, zone: &TimeZone) -> anyhow::Result<Kind> {
        let figures = [
            (self.count, Kind::Count),
            (self.totals, Kind::Totals),
            (self.estimate, Kind::Estimate),
        ];
        let figure = figures.into_iter().find_map(|(asked, kind)| asked.then_some(kind));
        figure.map_or_else(|| self.shape.kind(zone), Ok)
    }
}

/// The layout that `-o` names, or else the one that nfdump would pick.
fn layout(
    format: Option<&str>,
    shape: &Shape,
    kind: &Kind,
    joined: &[Field],
    style: &mut Style,
) -> Result<Layout, BadWord> {
    let usual = match shape.is_two_way() {
        true => "biline",
        false if joined.contains(&Field::SRC_COUNTRY) => "gline",
        false => "line",
    };
    let (Kind::Aggregate { grouping: by, .. } | Kind::Statistics { records: by, .. }) = kind else {
        return Layout::parse(format.unwrap_or(usual), Rows::Flows { joined }, style);
    };
    if format.is_none() && !shape.has_connections() {
        return Layout::of_groups(by, style);
    }
    let mut fields: Vec<Field> = by.keys().iter().map(|key| key.field()).collect();
    let of_key = |field: &&Field| Join::address_of(**field).is_some_and(|it| fields.contains(&it));
    fields.extend(joined.iter().filter(of_key).copied().collect::<Vec<_>>());
    fields.extend(shape.has_connections().then_some(Field::TCP_FLAGS));
    fields.extend(by.fields().into_iter().filter(|&field| field == Field::DISTINCT));
    Layout::parse(format.unwrap_or(usual), Rows::Groups { fields: &fields }, style)
}
