//! Network files, and what they make of flows.

use network::{Announced, Boundary, Crossing, Network, Way, quoted, read_as_names, speed_text};

const ROUTER: &str = "[[router]]\naddress = '192.0.2.1'\n";
const EXTERNAL: Option<Boundary> = Some(Boundary::External);

fn crossing(ends: [&str; 2], boundaries: [Option<Boundary>; 2]) -> Crossing {
    Crossing { addresses: ends.map(|address| address.parse().ok()), boundaries }
}

#[test]
fn a_fault_names_its_line_and_its_cause() {
    let interface = format!("{ROUTER}[[router.interface]]\nindex = 1\n");
    let customer = "[[customer]]\nname = 'a'\nnetworks = ['10.0.0.0/8']\n";
    for (text, expected) in [
        (format!("{ROUTER}nme = 'x'"), "line 3: unknown field `nme`"),
        (format!("{ROUTER}{ROUTER}"), "line 4: router 192.0.2.1 is listed twice"),
        (format!("{ROUTER}name = ' '"), "line 3: a name must not be empty"),
        ("[[router]]\naddress = 'edge'".to_owned(), "line 2: invalid IP address"),
        (format!("{interface}speed = 'fast'"), "line 5: expected a speed"),
        (format!("{interface}speed = 'nan'"), "line 5: expected a speed"),
        (format!("{interface}boundary = 'out'"), "line 5: unknown variant `out`"),
        (format!("{interface}from = '2025-02-30'"), "line 5: expected a date"),
        (format!("{interface}from = 2025-02-01\nuntil = 2025-01-01"), "line 6: `until` must be"),
        (format!("{interface}[[router.interface]]\nindex = 1"), "line 6: interface 1 is listed"),
        (format!("{customer}{customer}"), "line 5: customer \"a\" is listed twice"),
        (customer.to_owned() + &customer.replace("'a'", "'b'"), "line 6: 10.0.0.0/8 already"),
        ("inside = [\n'10.1.2.3/8']".to_owned(), "line 2: it has host bits set"),
        ("[[pattern]]\nmatch = '('\nprovider = 'x'".to_owned(), "line 2: not a regular expression"),
        ("[[pattern]]\nmatch = 'x'".to_owned(), "line 2: a pattern needs"),
        ("\n[[router".to_owned(), "line 2: "),
    ] {
        let fault = text.parse::<Network>().unwrap_err().to_string();
        assert!(fault.starts_with(expected), "{text}: {fault}");
    }
}

#[test]
fn an_interface_is_described_by_its_entry_of_the_time_then_by_its_exporter_then_by_patterns() {
    let network: Network = format!(
        "{ROUTER}
        [[router.interface]]
        index = 4
        name = 'old'
        speed = '2.5 Gbit/s'
        provider = 'First'
        until = 1970-01-01T01:00:01+01:00
        [[router.interface]]
        index = 4
        from = '1970-01-02'
        boundary = 'internal'
        [[pattern]]
        match = '^transit: (\\w+)'
        boundary = 'external'
        provider = '$1'"
    )
    .parse()
    .unwrap();
    assert_eq!(network.changes(), [1000, 86_400_000]);
    let announced = Announced { name: Some("xe-1"), description: Some("Transit: Second (100G)") };
    let at = |time_ms| {
        let link = network.link("192.0.2.1".parse().ok(), Some(4), announced, time_ms);
        (link.label.unwrap(), link.speed, link.boundary.unwrap().word(), link.provider.unwrap())
    };
    let named = |name: &str| format!("192.0.2.1:{name}");
    assert_eq!(at(999), (named("old"), Some(2_500_000_000), "external", "First".into()));
    assert_eq!(at(1000), (named("xe-1"), None, "external", "Second".into()));
    assert_eq!(at(86_400_000), (named("xe-1"), None, "internal", "Second".into()));
}

#[test]
fn a_flow_that_passes_two_routers_counts_once_and_has_one_way() {
    let network: Network = "inside = ['10.0.0.0/8', '10.1.0.0/16', '2001:db8::/32']
        [[pattern]]
        match = 'transit'
        boundary = 'external'"
        .parse()
        .unwrap();
    for (ends, records, way, counted) in [
        (["8.8.8.8", "10.2.0.1"], [[EXTERNAL, None], [None, None]], Way::Inbound, [true, false]),
        (
            ["2001:db8::1", "3fff::1"],
            [[None, None], [None, EXTERNAL]],
            Way::Outbound,
            [false, true],
        ),
        (
            ["8.8.8.8", "11.0.0.0"],
            [[EXTERNAL, None], [None, EXTERNAL]],
            Way::Transit,
            [true, false],
        ),
        (["10.0.0.0", "10.255.255.255"], [[None; 2]; 2], Way::Internal, [false, false]),
    ] {
        let records = records.map(|boundaries| crossing(ends, boundaries));
        assert_eq!(records.map(|record| network.way(record)), [Some(way); 2]);
        assert_eq!(records.map(|record| network.counts_once(record)), counted);
    }
    let undescribed = crossing(["8.8.8.8", "10.2.0.1"], [None; 2]);
    assert_eq!(Network::default().way(undescribed), None);
    assert!(Network::default().counts_once(undescribed));
}

#[test]
fn names_and_speeds_are_read_as_they_are_written() {
    for (name, speed) in [("a\"b\\c\n\u{1b}[2J\u{202e}", 100_000_000_000), ("Zürich", 1_544_001)] {
        let text = format!(
            "{ROUTER}[[router.interface]]\nindex = 1\nname = {}\nspeed = {}",
            quoted(name),
            quoted(&speed_text(speed))
        );
        assert!(!text.contains(['\u{1b}', '\u{202e}']));
        let interface = text.parse::<Network>().unwrap().routers()[0].interfaces[0].clone();
        assert_eq!((interface.name.as_deref(), interface.speed), (Some(name), Some(speed)));
    }
}

#[test]
fn names_of_as_numbers_are_found_with_or_without_a_header() {
    let expected = vec![(64496, "One, Inc.".to_owned()), (64497, "Two".to_owned())];
    for text in [
        "64496,\"One, Inc.\"\n64497,Two\n",
        "\u{feff}asn;cc;Name\r\nAS64496;CH;One, Inc.\r\nas64497;NO;Two\r\n64498;SE;\r\n",
    ] {
        assert_eq!(read_as_names(text.as_bytes()), Ok(expected.clone()));
    }
    assert_eq!(read_as_names(b"1,One\nx,Two\n").unwrap_err().line, Some(2));
    assert!(read_as_names(b"").is_err());
}
