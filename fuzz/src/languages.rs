//! What users write: filters, the words of flags, and tables of tags and countries.

use std::sync::LazyLock;

use flow::{Batch, Field};
use query::{BatchSource, Filter, Grouping, Join, Key, Query, Window};

use crate::Target;

static FLOWS: LazyLock<Batch> = LazyLock::new(|| {
    let mut flows = crate::traffic(20);
    flows.append(&flow::synthetic::awkward(3, 20));
    flows
});

fn query(filter: Filter) -> Query<'static> {
    Query::new(BatchSource::new([Ok(FLOWS.clone())]), filter)
}

pub(crate) const FILTERS: Target = Target {
    name: "filters",
    run: |input| {
        let text = str::from_utf8(input).ok()?;
        let zone = query::parse_zone("CET-1CEST,M3.5.0,M10.5.0/3").expect("a rule");
        let words = [
            Window::parse(text, &zone)
                .is_ok_and(|it| it.to_filter(|| Ok::<_, ()>((0, 1 << 41))).is_ok()),
            query::parse_duration(text).is_ok(),
            text.parse::<Key>().is_ok(),
            Grouping::of_statistic(text).is_ok(),
            Filter::expand_includes(text, &|_| Ok(text.replacen("@include", "", 1)))
                .is_ok_and(|it| it != text),
        ];
        let Ok(filter) = Filter::parse(text, &zone).map_err(|error| error.to_string()) else {
            return words.contains(&true).then_some(());
        };
        let count = |filter| query(filter).count().expect("a batch is always read");
        assert_eq!(count(filter.clone()) + count(!filter), FLOWS.rows() as u64);
        Some(())
    },
    seeds: || {
        let texts = [
            "src net 10.0.0.0/8 and not (dst port in [80, https] or bytes > 1M) # why",
            "ip in [2001:db8::/32 10.4.*.22] || net 10.0.0.0 255.0.255.0 && flags SA",
            "icmp-type 3 and icmp-code > 1 or src and dst as 5 or bps >= 0x10 or duration < 9",
            "start_ms > 2025-01-15T12:00:00 or user_name 'a b' or ie_300 0x0102030405060708090a",
            "src tag site oslo or src geo NO or x_note > 1.5 or src_mac 00:1b:21:0a:0b:0c",
            "2025/01/15.12:00:00-2025/01/15.13",
            "1h30m",
            "srcip4/24",
            "tag_site",
            "@include list",
        ];
        let phrases = Filter::phrases().map(|(phrase, _)| format!("{phrase} 1"));
        let sound = phrases.filter(|text| text.parse::<Filter>().is_ok());
        texts.into_iter().map(String::from).chain(sound).map(Vec::from).collect()
    },
};

pub(crate) const TABLES: Target = Target {
    name: "tables",
    run: |input| {
        let tables = [Join::tags("site", input), Join::geo(input.to_vec())];
        let mut outcome = None;
        for table in tables.into_iter().filter_map(|it| it.map_err(|it| it.to_string()).ok()) {
            let fields: Vec<Field> = table.fields().collect();
            let filter = "not src geo NO".parse().expect("a filter");
            outcome =
                query(filter).join(table).list(&fields, |flows, ()| crate::inspect(flows), Ok).ok();
        }
        outcome
    },
    seeds: || {
        let texts = [
            "network,site,owner\n10.0.0.0/8,Oslo,\"a,b\"\n10.1.0.0/16,Bern,\n2001:db8::/32,Rome,c\n",
            "# Tor\n16777216,16777471,AU\n167772160,184549375,NO\n",
            "2001:db8::,2001:db8:ffff::,CH\n",
        ];
        texts.map(Vec::from).into()
    },
};
