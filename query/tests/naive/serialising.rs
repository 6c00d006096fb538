//! Questions survive serialisation, and no serialised question makes a searcher panic.

use std::time::Duration;

use flow::Field;
use flow::synthetic::awkward;
use jiff::tz::{self, TimeZone};
use query::{BatchSource, Filter, Grouping, Key, Metric, Orientation, Question, Searcher, Window};
use serde_json::json;

fn assert_survives(question: &Question) {
    let json = serde_json::to_string(question).unwrap();
    assert_eq!(&serde_json::from_str::<Question>(&json).unwrap(), question, "{json}");
    let bytes = postcard::to_stdvec(question).unwrap();
    assert_eq!(&postcard::from_bytes::<Question>(&bytes).unwrap(), question, "{json}");
}

#[test]
fn filters_survive_as_text_and_as_trees() {
    let zone = query::parse_zone("Asia/Kathmandu").unwrap();
    for text in [
        "",
        "src net 10.0.0.0/8 and not (dst port in [80, https] or bytes > 1M) # why",
        "ip in [2001:db8::/32 10.4.*.22] and flags SA or bps >= 0x10 or port in pblock",
        "first seen > 2025-01-15T12:00:00 or user_name 'a b' or ie_300 0x0102030405060708090a",
        "src tag site or src geo NO or x_note > 1.5 or src_mac 00:1b:21:0a:0b:0c",
    ] {
        let parsed = Filter::parse(text, &zone).unwrap();
        assert_survives(&Question::default().filter(parsed.clone()).having(!parsed));
    }
}

#[test]
fn groupings_and_orders_survive() {
    let by = |keys: &str| keys.parse::<Grouping>().unwrap();
    let mut groupings = vec![
        Grouping::default(),
        by("srcip4/24,srcip6/48,dstnet"),
        by("proto,dstport"),
        Grouping::of_statistic("ip").unwrap(),
        Grouping::of_statistic("tag_site").unwrap(),
        Grouping::by_two_way_connection(Orientation::Guessed),
    ];
    let keys = Field::named().filter_map(|field| Some((field, field.to_string().parse().ok()?)));
    for (field, key) in keys {
        assert_eq!(Key::field(key), field);
        groupings.push(Grouping::by([key]));
    }
    let zones = [
        TimeZone::UTC,
        TimeZone::fixed(tz::offset(-3)),
        query::parse_zone("Europe/Berlin").unwrap(),
        query::parse_zone("CET-1CEST,M3.5.0,M10.5.0/3").unwrap(),
    ];
    let words = Metric::all().map(|(_, metric)| metric);
    let orders: Vec<Metric> = words.chain(["dst_ip:desc".parse().unwrap()]).collect();
    for (at, grouping) in groupings.into_iter().enumerate() {
        let refined = grouping.clone().per_protocol().counting(["dstip4/8".parse().unwrap()]);
        let refined = refined.every(Duration::from_secs(90), zones[at % zones.len()].clone());
        let question =
            Question::default().group_by(grouping).rank(refined, orders[at % orders.len()]);
        assert_survives(&question.within(Window::Last(5)).fields([Field::BYTES]).limit(at));
    }
}

#[test]
fn a_question_can_be_written_by_hand() {
    let written = json!({
        "filters": [{"parse": {"text": "proto tcp", "zone": "UTC"}}],
        "range": {"from": 1000},
        "groupings": [{"grouping": {"by": {"keys": "srcip"}}}],
        "order": "bytes",
        "limit": 10,
    });
    let built = Question::default()
        .filter("proto tcp".parse().unwrap())
        .starting_from(1000)
        .group_by("srcip".parse().unwrap())
        .order_by("bytes".parse().unwrap())
        .limit(10);
    assert_eq!(serde_json::from_value::<Question>(written).unwrap(), built);
    for misspelt in [json!({"filter": []}), json!({"order": "bites"}), json!({"fields": ["prot"]})]
    {
        assert!(serde_json::from_value::<Question>(misspelt).is_err());
    }
}

#[test]
fn a_predicate_on_a_field_of_another_kind_is_refused_or_answered() {
    let flows = awkward(1, 300);
    let searcher = Searcher::of_source(move || BatchSource::new([Ok(flows.clone())]));
    let mut refused = 0;
    for field in ["dst_port", "src_ip", "user_name", "ie_300"] {
        for predicate in [
            json!({"ints": [field, [[9, 1], [0, 5], [3, 8]]]}),
            json!({"nets": [field, ["10.0.0.0/8", "::/0"]]}),
            json!({"bits": {"field": field, "mask": 3, "value": 1}}),
            json!({"strings": [field, [[97]]]}),
            json!({"numeral": {"field": field, "accepts": [true, true, false], "number": 2.0}}),
            json!({"computed": [{"in_port_block": field}, [[1, 1]]]}),
            json!({"computed": [{"rate": format!("{field}:asc")}, [[1, 1]]]}),
        ] {
            match serde_json::from_value::<Filter>(json!({"tree": predicate})) {
                Ok(filter) => assert!(searcher.count(&Question::default().filter(filter)).is_ok()),
                Err(error) => {
                    assert!(error.to_string().contains("does not suit"), "{predicate}: {error}");
                    refused += 1;
                }
            }
        }
    }
    assert_eq!(refused, 9);
}
