//! Numbers, times and words, as they are written.

use formats::{DateOrder, DecimalMark};
use jiff::tz::TimeZone;

use super::{check, read, read_with, refused};

/// The value that a column gets from a cell, in a file with semicolons.
#[track_caller]
fn value(name: &str, cell: &str) -> String {
    let flows = read(format!("{name};ttl\n{cell};9\n")).unwrap().flows();
    flows[0].replace("ttl=9", "").trim().split(['=', ' ']).nth(1).unwrap_or("absent").into()
}

#[test]
fn a_count_may_be_written_in_many_ways() {
    let nbsp = "1\u{a0}234\u{a0}000";
    for cell in ["1234000", "+1234000", "1,234,000", "1.234.000", "1 234 000", nbsp, "1'234'000"] {
        assert_eq!(value("bytes", cell), "1234000", "{cell}");
    }
    for cell in ["1234000.0", "1.234.000,00", "12,34,000", "1.234e6", "1,234E+06", "0x12d450"] {
        assert_eq!(value("bytes", cell), "1234000", "{cell}");
    }
    assert_eq!([value("bytes", "1.234"), value("bytes", "1,234")], ["1234", "1234"]);
    assert_eq!(value("bytes", "18446744073709551615"), u64::MAX.to_string());
}

#[test]
fn what_is_no_count_is_refused() {
    for cell in ["-1", "1.5", "1,23,4", "1 2", "18446744073709551616", "12 bytes", "1e-1", "."] {
        refused(format!("bytes;tos\n{cell};1\n"), "is not a whole number");
    }
}

#[test]
fn lost_digits_need_consent() {
    for (cell, number) in
        [("1.2 M", "1200000"), ("3G", "3000000000"), ("1.23457E+11", "123457000000")]
    {
        let text = format!("bytes,tos\n{cell},\n");
        refused(
            &text,
            &format!("line 2: column 1 (bytes): \"{cell}\" has lost digits by rounding; --rounded"),
        );
        assert_eq!(
            read_with(text, |it| it.rounded = true).unwrap().flows(),
            [format!("bytes={number}")]
        );
    }
    refused("start,tos\n1.70929E+09,1\n", "--rounded");
}

#[test]
fn one_or_a_thousand_is_settled_by_another_row_or_by_the_user() {
    let text = "bytes;tos\n1.000;\n";
    refused(
        text,
        "line 2: column 1 (bytes): \"1.000\" may have thousands or a fraction; --decimal",
    );
    check(format!("{text}2.500;\n"), &["bytes=1000", "bytes=2500"]);
    check(format!("{text}2500.000;\n"), &["bytes=1", "bytes=2500"]);
    let given = read_with(text, |it| it.decimal_mark = Some(DecimalMark::Comma)).unwrap();
    assert_eq!(given.flows(), ["bytes=1000"]);
    check("bytes,tos\n\"1,000\",\n", &["bytes=1000"]);
}

#[test]
fn one_instant_may_be_written_in_many_ways() {
    for cell in [
        "2024-03-21 13:30:05.250",
        "2024-03-21T12:30:05.250999Z",
        "2024-03-21t18:00:05,25+05:30",
        "2024-03-21 07:30:05.250 -0500 EST",
        "2024/03/21T12:30:05.250 UTC",
        "20240321T123005.25Z",
        "21.03.2024 13:30:05,250",
        "21/03/2024 13:30:05.25",
        "3/21/2024 1:30:05.250 PM",
        "21 Mar 2024 13:30:05.250",
        "21-MAR-24 13:30:05.250",
        "March 21, 2024 14:30:05.250 GMT+2",
        "1711024205.250",
        "1.711.024.205,25",
        "1711024205250",
        "1711024205250999",
        "1711024205250999999",
        "1.71102420525e9",
    ] {
        assert_eq!(value("start", cell), "1711024205250", "{cell}");
    }
    check(
        "date,time,tos\n2024-03-21,13:30:05.250,\n",
        &["start_ms=1711024205250 end_ms=1711024205250"],
    );
    assert_eq!(value("start", "2024-07-01 12:00 AM"), "1719784800000");
}

#[test]
fn a_printed_zero_is_no_time() {
    for cell in
        ["0", "1970-01-01 00:00:00.000", "1969-12-31 16:00:00.000000", "0000-00-00 00:00:00"]
    {
        assert_eq!(value("end", cell), "absent", "{cell}");
    }
    assert_eq!(value("end_ms", "0"), "0");
}

#[test]
fn what_is_no_clear_time_is_refused_with_its_remedy() {
    for (cell, cause) in [
        ("03/04/2024 10:00", "may have the day or the month first; --date-order"),
        ("21/03/24", "--date-order"),
        ("45352.5", "--map 'start=start_ms:UNIT'"),
        ("20240321133005", "is no time from 1973 to 2191"),
        ("13:30:05.250", "has no date"),
        ("2024-03-21 13:30 CST", "--file-tz"),
        ("2024-02-30 10:00", "is not a time"),
        ("2024-03-21 24:00", "is not a time"),
        ("1950-01-01", "is not a time from 1970 on"),
    ] {
        refused(format!("start;tos\n{cell};1\n"), cause);
    }
}

#[test]
fn day_and_month_are_settled_by_another_row_or_by_the_user() {
    let (april_3, march_4) = ("end_ms=1712095200000", "end_ms=1709506800000");
    check("end\n03/04/2024\n13/04/2024\n", &[april_3, "end_ms=1712959200000"]);
    check("end\n03/04/2024\n04/13/2024\n", &[march_4, "end_ms=1712959200000"]);
    refused("end\n13/04/2024\n04/13/2024\n", "line 3");
    let given = read_with("end\n03/04/24\n", |it| it.date_order = Some(DateOrder::MonthFirst));
    assert_eq!(given.unwrap().flows(), [march_4]);
}

#[test]
fn the_hour_that_comes_twice_is_reported_and_a_given_zone_has_none() {
    let text = "end\n2024-10-27 02:30\n";
    check(text, &["end_ms=1729989000000"])
        .warns("local times that a change of clocks repeats or skips: 1");
    let utc = read_with(text, |it| it.zone = Some(TimeZone::UTC)).unwrap();
    assert_eq!((utc.flows(), utc.warnings), (vec!["end_ms=1729996200000".into()], vec![]));
}

#[test]
fn protocols_flags_and_directions_may_be_words() {
    for (name, cells, number) in [
        ("proto", &["6", "tcp", "TCP", "6.0"][..], "6"),
        ("proto", &["ICMP6", "IPv6-ICMP", "icmpv6"], "58"),
        (
            "flags",
            &["18", "0x12", "...A..S.", ".A..S.", "S  A", "sa", "SYN|ACK", "[ack, syn]"],
            "18",
        ),
        ("flags", &["........", "0"], "0"),
        ("flags", &["-", "n/a"], "absent"),
        ("direction", &["1", "E", "egress"], "1"),
        ("src", &["10.1.2.3", "010.001.002.003", "\" 10.1.2.3\""], "10.1.2.3"),
    ] {
        cells.iter().for_each(|cell| assert_eq!(value(name, cell), number, "{cell}"));
    }
    for cell in ["10.1.2", "10.1.2.256", "10.1.2.3.4", "65536", "10.1.2.3000"] {
        refused(format!("src,tos\n{cell},1\n"), "is not an IPv4 or IPv6 address");
    }
}
