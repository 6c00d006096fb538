//! A question as the arguments of `netfli query`.

use flow::{Field, Kind};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{GroupBy, Question};
use crate::aggregate::GroupingBasis;
use crate::{Filter, Join, MEASURES, Metric, Orientation, Window, parse_zone, window, zone};

impl Question {
    /// For each table of the answer, the arguments with which `netfli query` prints it. They lack
    /// only the flags that name the flows and the joins. Times are written in `zone`.
    ///
    /// `None` if the command line cannot ask the same. That is so if a filter was not parsed from
    /// text, if times or buckets are in another zone, or if a grouping has no key at all.
    pub fn arguments(&self, zone: &TimeZone) -> Option<Vec<Vec<String>>> {
        let tables = match &self.groupings[..] {
            [] => vec![self.listing_flags()?],
            tables => {
                tables.iter().map(|table| self.group_flags(table, zone)).collect::<Option<_>>()?
            }
        };
        let selection = self.selection_arguments(zone)?;
        let has_buckets = |table: &GroupBy| table.grouping.recipe().every.is_some();
        let reads_clock = self.groupings.iter().any(has_buckets)
            || self.range != Default::default()
            || self.filters.iter().chain([&self.having]).any(tests_time);
        let mut zone_flag = Vec::new();
        if reads_clock {
            let name = zone::to_text(zone).filter(|name| parse_zone(name).is_ok())?;
            zone_flag = vec!["--tz".to_owned(), name];
        }
        let whole = |flags: Vec<String>| [&zone_flag[..], &flags, &selection].concat();
        Some(tables.into_iter().map(whole).collect())
    }

    fn listing_flags(&self) -> Option<Vec<String>> {
        // `-n 0` means no limit, and `--fields` prints just the fields that it names.
        let has_columns = self.fields.as_ref().is_none_or(|fields| !fields.is_empty());
        if self.limit == Some(0) || self.with_extras || !has_columns {
            return None;
        }
        let mut flags = Vec::new();
        add_flag(&mut flags, "-O", self.order);
        add_flag(&mut flags, "-n", self.limit);
        add_flag(&mut flags, "--fields", self.fields.as_deref().map(comma_list));
        Some(flags)
    }

    fn group_flags(&self, table: &GroupBy, zone: &TimeZone) -> Option<Vec<String>> {
        let recipe = table.grouping.recipe();
        let order = self.order_of(table);
        let in_other_zone = recipe.every.as_ref().is_some_and(|every| every.zone != *zone);
        if self.limit == Some(0) || matches!(order, Some(Metric::Field(..))) || in_other_zone {
            return None;
        }

        let mut flags = Vec::new();
        let mut limit = self.limit;
        match recipe.by {
            GroupingBasis::Keys(keys) => {
                let protocol = if recipe.per_protocol { "proto" } else { "" };
                let keys = format!("{keys},{protocol}").trim_matches(',').to_owned();
                add_flag(&mut flags, "-A", Some(keys).filter(|keys| !keys.is_empty()));
            }
            GroupingBasis::BothEnds(word) => {
                // A statistic always has an order, and ten rows unless it is told otherwise.
                order?;
                limit = limit.or(Some(0));
                let protocol = if recipe.per_protocol { ":p" } else { "" };
                add_flag(&mut flags, "-s", Some(word + protocol));
            }
            GroupingBasis::TwoWay(Orientation::Earliest) => flags.push("-b".to_owned()),
            GroupingBasis::TwoWay(Orientation::Guessed) => flags.push("-B".to_owned()),
        }
        add_flag(&mut flags, "--every", recipe.every.map(|every| duration_text(every.ms)));
        add_flag(&mut flags, "--distinct", Some(recipe.distinct).filter(|keys| !keys.is_empty()));
        if flags.is_empty() {
            return None;
        }
        add_flag(&mut flags, "-O", order);
        add_flag(&mut flags, "-n", limit);
        if self.having != Filter::default() {
            add_flag(&mut flags, "-P", Some(filter_text(&self.having, zone)?));
        }
        add_flag(&mut flags, "--fields", Some(comma_list(&self.columns_of(table))));
        Some(flags)
    }

    /// A table's keys, and those of the question's fields that its groups have.
    fn columns_of(&self, table: &GroupBy) -> Vec<Field> {
        let mut columns: Vec<Field> = table.grouping.keys().iter().map(|key| key.field()).collect();
        let offered = table.grouping.fields();
        let asked = self.fields.as_deref().unwrap_or(&MEASURES).iter().copied();
        for field in asked.chain([Field::DISTINCT]) {
            let is_of_key = Join::address_of(field).is_some_and(|key| columns.contains(&key));
            if (offered.contains(&field) || is_of_key) && !columns.contains(&field) {
                columns.push(field);
            }
        }
        columns
    }

    /// The flags that choose the flows, and then the filter.
    fn selection_arguments(&self, zone: &TimeZone) -> Option<Vec<String>> {
        let mut terms = Vec::new();
        for filter in self.flow_filters().filter(|&filter| *filter != Filter::default()) {
            terms.push(filter_text(filter, zone)?.to_owned());
        }
        let comparison = |subject: &str, time: u64| format!("{subject} {}", time_text(time, zone));
        terms.extend(self.range.from.map(|from| comparison("first seen >=", from)));
        terms.extend(self.range.to.map(|to| comparison("first seen <", to)));

        let mut arguments = Vec::new();
        match self.range.window {
            None => {}
            Some(Window::Between(from, to)) => {
                terms.push(comparison("first seen >=", from));
                terms.extend(to.map(|to| comparison("last seen <=", to)));
            }
            Some(Window::First(ms)) => arguments.push(format!("-t+{}", duration_text(ms))),
            Some(Window::Last(ms)) => arguments.push(format!("-t-{}", duration_text(ms))),
        }
        if self.first == Some(0) {
            return None;
        }
        add_flag(&mut arguments, "-c", self.first);
        match &terms[..] {
            [] => {}
            [only] => arguments.push(only.clone()),
            _ => arguments
                .push(terms.iter().map(|term| as_operand(term)).collect::<Vec<_>>().join(" and ")),
        }
        Some(arguments)
    }
}

fn add_flag(flags: &mut Vec<String>, name: &str, value: Option<impl ToString>) {
    if let Some(value) = value {
        flags.extend([name.to_owned(), value.to_string()]);
    }
}

fn comma_list(fields: &[Field]) -> String {
    fields.iter().map(Field::to_string).collect::<Vec<_>>().join(",")
}

fn tests_time(filter: &Filter) -> bool {
    filter.fields().iter().any(|field| field.kind() == Kind::Time)
}

/// The text of a filter, if it has one that means the same in `zone`.
fn filter_text<'a>(filter: &'a Filter, zone: &TimeZone) -> Option<&'a str> {
    let source = filter.source.as_ref()?;
    (source.zone == *zone || !tests_time(filter)).then(|| source.text.trim())
}

/// A filter's text in a form that can stand beside `and`.
fn as_operand(text: &str) -> String {
    let lower = text.to_ascii_lowercase();
    let has_or = lower.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| word == "or");
    if text.contains('#') {
        // A comment runs to the end of its line.
        format!("({text}\n)")
    } else if has_or || text.contains('|') {
        format!("({text})")
    } else {
        text.to_owned()
    }
}

/// A time on the zone's clock. It is given in milliseconds instead where the clock's time would be
/// read as another, as in the hour that is repeated when summer time ends.
fn time_text(ms: u64, zone: &TimeZone) -> String {
    let format = if ms.is_multiple_of(1000) { "%FT%T" } else { "%FT%T%.3f" };
    let instant = i64::try_from(ms).ok().and_then(|ms| Timestamp::from_millisecond(ms).ok());
    let text = instant.map(|instant| zone.to_datetime(instant).strftime(format).to_string());
    text.filter(|text| window::time(text, zone) == Some(ms)).unwrap_or_else(|| ms.to_string())
}

/// A length of time in the largest unit that divides it.
fn duration_text(ms: u64) -> String {
    let units = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000)];
    let whole = units.into_iter().find(|&(_, size)| ms.is_multiple_of(size));
    let (unit, size) = whole.unwrap_or(("ms", 1));
    format!("{}{unit}", ms / size)
}
