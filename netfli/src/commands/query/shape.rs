//! The flags that say what is made of the flows: groups, statistics and orders.

use std::time::Duration;

use flow::Field;
use jiff::tz::TimeZone;
use query::{Grouping, Join, Key, Metric, Orientation, Question};

use super::{Report, Statistic};
use crate::exit::Usage;

/// The names of these flags, for those that cannot be used with them.
pub(super) const FLAGS: [&str; 9] = [
    "by_connection",
    "two_way",
    "guessed",
    "keys",
    "statistics",
    "every",
    "distinct",
    "order",
    "top",
];

#[derive(clap::Args)]
pub(super) struct Shape {
    /// Aggregate by protocol, addresses and ports
    #[arg(short = 'a')]
    by_connection: bool,

    /// The same, with both directions of a TCP or UDP connection in one row
    #[arg(short = 'b', conflicts_with = "keys")]
    two_way: bool,

    /// As -b, and the end whose port looks like a service's is the destination
    #[arg(short = 'B', conflicts_with = "keys")]
    guessed: bool,

    /// Aggregate by keys such as srcip,dstport or srcip4/24; see `netfli fields`
    #[arg(short = 'A', value_name = "KEYS")]
    keys: Vec<Grouping>,

    /// The top groups of a key, of ip, port, as, geo or if, or of record; as KEY[:p][/ORDER]...
    #[arg(short = 's', value_name = "STAT")]
    statistics: Vec<Statistic>,

    /// Aggregate by the start of flows too, in buckets such as 5m, 1h or 1d; with other keys,
    /// -O and -n hold for each bucket
    #[arg(long, value_name = "LENGTH", value_parser = query::parse_duration)]
    every: Option<Duration>,

    /// Count each group's different values of keys, such as dst_ip or dst_ip,dst_port
    #[arg(long, value_name = "KEYS", value_delimiter = ',', action = clap::ArgAction::Set)]
    distinct: Vec<Key>,

    /// Sort by flows, packets, bytes, pps, bps, bpp (with i or o in front for one direction:
    /// ipkg, obyte, ibps), tstart, tend, duration or distinct; or flows by any field, as in
    /// dst_port:asc or start_ms:desc
    #[arg(short = 'O', value_name = "ORDER")]
    order: Option<Metric>,

    /// Print at most this many rows; 0 for all [default: 10 with -s, else all]
    #[arg(short = 'n', value_name = "N")]
    top: Option<usize>,
}

impl Shape {
    fn orientation(&self) -> Option<Orientation> {
        self.guessed
            .then_some(Orientation::Guessed)
            .or(self.two_way.then_some(Orientation::Earliest))
    }

    pub(super) fn is_two_way(&self) -> bool {
        self.orientation().is_some()
    }

    /// Whether its records are whole connections, and so can be printed as flows are.
    pub(super) fn has_connections(&self) -> bool {
        let asked = self.by_connection || self.is_two_way() || !self.statistics.is_empty();
        self.keys.is_empty() && asked
    }

    /// The grouping of `-A`, `-a` or `-b`, which `-s record` has too; the default if there is none.
    pub(super) fn records(&self, zone: &TimeZone) -> Grouping {
        let grouping = match (self.keys.first(), self.orientation()) {
            (Some(keys), _) => keys.clone(),
            (None, Some(orientation)) => Grouping::by_two_way_connection(orientation),
            (None, None) if self.has_connections() => Grouping::by_connection(),
            (None, None) => Grouping::default(),
        };
        self.refine(grouping, zone)
    }

    /// Applies `--distinct` and `--every`.
    fn refine(&self, grouping: Grouping, zone: &TimeZone) -> Grouping {
        let grouping = grouping.counting(self.distinct.iter().copied());
        match self.every {
            Some(length) => grouping.every(length, zone.clone()),
            None => grouping,
        }
    }

    /// A question with the groupings, orders and limit of these flags, and how it is printed.
    pub(super) fn question(&self, zone: &TimeZone) -> anyhow::Result<(Question, Report)> {
        if self.keys.len() > 1 {
            return Err(Usage::error(
                "-A is given twice; put commas between keys, as in -A srcip,dstip",
            ));
        }
        let records = self.records(zone);
        let orders = self.statistics.iter().flat_map(|it| &it.orders).map(|&(_, order)| order);
        let is_grouped = !self.statistics.is_empty() || records != Grouping::default();
        if is_grouped && matches!(self.order, Some(Metric::Field(..))) {
            return Err(Usage::error("-O FIELD:asc and FIELD:desc sort flows, not groups"));
        }
        if self.distinct.is_empty() && orders.chain(self.order).any(|it| it == Metric::Distinct) {
            return Err(Usage::error("the order `distinct` needs --distinct KEYS"));
        }

        let mut question = Question::default();
        let usual_limit = (!self.statistics.is_empty()).then_some(10);
        question.limit = self.top.or(usual_limit).filter(|&rows| rows > 0);
        if self.statistics.is_empty() {
            question.order = self.order;
            return Ok((
                if is_grouped { question.group_by(records) } else { question },
                Report::Rows,
            ));
        }

        let usual_order = if self.distinct.is_empty() { Metric::Flows } else { Metric::Distinct };
        let complete = |asked: &Statistic| Statistic {
            grouping: asked.grouping.clone().map(|grouping| self.refine(grouping, zone)),
            ..asked.clone().or_ordered_by(self.order.unwrap_or(usual_order))
        };
        let statistics: Vec<Statistic> = self.statistics.iter().map(complete).collect();
        for statistic in &statistics {
            let grouping = statistic.grouping.as_ref().unwrap_or(&records);
            for &(_, order) in &statistic.orders {
                question = question.rank(grouping.clone(), order);
            }
        }
        Ok((question, Report::Statistics(statistics)))
    }
}

/// Checks `--fields` and `-P` against the question's groupings. CSV is one table, and a group has
/// no values but its keys and measures.
pub(super) fn check_columns(question: &Question, shown: &[Field]) -> anyhow::Result<()> {
    if question.groupings.len() > 1 && !shown.is_empty() {
        return Err(Usage::error("--fields prints one table: give one -s with one order"));
    }
    let tested = question.having.fields();
    for known in question.groupings.iter().map(|table| table.grouping.fields()) {
        let lacks = |field: &&Field| !known.contains(field);
        let is_known = |field: Option<Field>| field.is_some_and(|field| known.contains(&field));
        let unshown = shown.iter().filter(lacks).find(|&&field| !is_known(Join::address_of(field)));
        // `ip` and `port` test either end, of which a group may have one.
        let twin = |field: Field| Some(field.opposite()).filter(|other| tested.contains(other));
        let untested = tested.iter().filter(lacks).find(|&&field| !is_known(twin(field)));
        let (flag, field) = match (unshown, untested) {
            (Some(field), _) => ("--fields", field),
            (None, Some(field)) => ("-P", field),
            (None, None) => continue,
        };
        let known: Vec<String> = known.iter().map(Field::to_string).collect();
        let known = known.join(", ");
        return Err(Usage::error(format!("{flag}: a group has no {field}; it has {known}")));
    }
    Ok(())
}
