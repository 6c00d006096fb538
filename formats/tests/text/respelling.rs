//! Random flows, saved with random habits, come back the same.

use std::net::Ipv4Addr;

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::read;

/// The delimiter, the sign between thousands, and the decimal mark.
const LOCALES: [(&str, &str, &str); 5] =
    [(",", "", "."), (",", ",", "."), (";", ".", ","), (";", "\u{a0}", ","), ("\t", "'", ".")];

fn grouped(number: u64, sign: &str) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{}{sign}{:03}", grouped(number / 1000, sign), number % 1000),
    }
}

fn time(ms: i64, style: usize, mark: &str) -> String {
    let zone = TimeZone::fixed(Offset::from_seconds(-12_600).unwrap());
    let time = Timestamp::from_millisecond(ms).unwrap().to_zoned(zone);
    match style {
        0 => format!("{}{mark}{:03}", ms / 1000, ms % 1000),
        1 => format!("{ms}000000"),
        2 => time.timestamp().to_string(),
        3 => time.strftime("%d.%m.%Y %H:%M:%S%.3f %:z").to_string(),
        _ => time.strftime("%b %-d, %Y %-I:%M:%S%.3f %p %z").to_string(),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn flows_survive_a_spreadsheet(
        flows in prop::collection::vec((200_000_000_000..4_000_000_000_000_i64, any::<u32>(), any::<u64>(), 0..64_u32), 1..20),
        (delimiter, thousands, mark) in prop::sample::select(&LOCALES[..]),
        (style, order) in (0..5_usize, Just([0, 1, 2]).prop_shuffle()),
        ending in prop::sample::select(&["\n", "\r\n", "\r", " \n\n"][..]),
        quotes_all: bool,
    ) {
        let row = |cells: [String; 3]| {
            let quoted = |cell: &String| match quotes_all || cell.contains(delimiter) {
                true => format!("\"{cell}\""),
                false => cell.clone(),
            };
            order.map(|at| quoted(&cells[at])).join(delimiter) + ending
        };
        let mut text = format!("Flows of March{ending}") + &row(["End Time", "SRC ADDR", "Octets"].map(Into::into));
        let mut expected = Vec::new();
        for (end, address, bytes, shift) in flows {
            let (address, bytes) = (Ipv4Addr::from_bits(address), bytes >> shift | 1);
            text += &row([time(end, style, mark), address.to_string(), grouped(bytes, thousands)]);
            expected.push(format!("end_ms={end} src_ip={address} bytes={bytes}"));
        }
        prop_assert_eq!(read(&text).unwrap().flows(), expected);
    }
}
