//! The flags that say what is made of the flows: groups, statistics and orders.

use std::time::Duration;

use flow::Field;
use jiff::tz::TimeZone;
use query::{Filter, Grouping, Join, Key, Metric, Orientation};

use super::{Kind, Statistic};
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

    pub(super) fn kind(&self, zone: &TimeZone) -> anyhow::Result<Kind> {
        if self.keys.len() > 1 {
            return Err(Usage::error(
                "-A is given twice; put commas between keys, as in -A srcip,dstip",
            ));
        }
        let keep =
            |default| Some(self.top.unwrap_or(default)).filter(|&n| n > 0).unwrap_or(usize::MAX);
        let refine = |by: Grouping| {
            let by = by.counting(self.distinct.iter().copied());
            self.every.iter().fold(by, |by, &length| by.every(length, zone.clone()))
        };
        let records = refine(match (self.keys.first(), self.orientation()) {
            (Some(keys), _) => keys.clone(),
            (None, Some(orientation)) => Grouping::by_two_way_connection(orientation),
            (None, None) if self.has_connections() => Grouping::by_connection(),
            (None, None) => Grouping::default(),
        });
        let orders = self.statistics.iter().flat_map(|it| &it.orders).map(|&(_, order)| order);
        let is_grouped = !self.statistics.is_empty() || records != Grouping::default();
        if is_grouped && matches!(self.order, Some(Metric::Field(..))) {
            return Err(Usage::error("-O FIELD:asc and FIELD:desc sort flows, not groups"));
        }
        if self.distinct.is_empty() && orders.chain(self.order).any(|it| it == Metric::Distinct) {
            return Err(Usage::error("the order `distinct` needs --distinct KEYS"));
        }
        Ok(if !self.statistics.is_empty() {
            let usual = if self.distinct.is_empty() { Metric::Flows } else { Metric::Distinct };
            let complete = |it: &Statistic| Statistic {
                grouping: it.grouping.clone().map(refine),
                ..it.clone().or_ordered_by(self.order.unwrap_or(usual))
            };
            let statistics = self.statistics.iter().map(complete).collect();
            Kind::Statistics { statistics, records, keep: keep(10) }
        } else if records != Grouping::default() {
            Kind::Aggregate { grouping: records, order: self.order, keep: keep(0) }
        } else if let Some(order) = self.order {
            Kind::Sorted { order, keep: keep(0) }
        } else {
            Kind::List { keep: keep(0) }
        })
    }
}

impl Kind {
    /// The grouping of each table, if it has groups.
    pub(super) fn groupings(&self) -> Vec<&Grouping> {
        match self {
            Kind::Aggregate { grouping, .. } => vec![grouping],
            Kind::Statistics { statistics, records, .. } => {
                let tables = statistics.iter().flat_map(|it| it.orders.iter().map(move |_| it));
                tables.map(|it| it.grouping.as_ref().unwrap_or(records)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// CSV is one table, and a group has no values but its keys and measures.
    pub(super) fn check(&self, shown: &[Field], having: &Filter) -> anyhow::Result<()> {
        let groupings = self.groupings();
        if groupings.len() > 1 && !shown.is_empty() {
            return Err(Usage::error("--fields prints one table: give one -s with one order"));
        }
        let tested = having.fields();
        for known in groupings.into_iter().map(Grouping::fields) {
            let lacks = |field: &&Field| !known.contains(field);
            let is_known = |field: Option<Field>| field.is_some_and(|it| known.contains(&it));
            let unshown = shown.iter().filter(lacks).find(|&&it| !is_known(Join::address_of(it)));
            // `ip` and `port` test either end, of which a group may have one.
            let twin = |field| other_end(field).filter(|other| tested.contains(other));
            let untested = tested.iter().filter(lacks).find(|&&it| !is_known(twin(it)));
            if let Some((flag, field)) =
                unshown.map(|it| ("--fields", it)).or(untested.map(|it| ("-P", it)))
            {
                let known: Vec<String> = known.iter().map(Field::to_string).collect();
                let known = known.join(", ");
                return Err(Usage::error(format!(
                    "{flag}: a group has no {field}; it has {known}"
                )));
            }
        }
        Ok(())
    }
}

fn other_end(field: Field) -> Option<Field> {
    let name = field.to_string();
    let other = if name.contains("src_") {
        name.replacen("src_", "dst_", 1)
    } else {
        name.replacen("dst_", "src_", 1)
    };
    other.parse().ok()
}
