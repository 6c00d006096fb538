//! Who held a port, by the records of the usual kinds of NAT.

use super::Desk;

const NOON_MS: u64 = 1_709_294_400_000;

const HEADER: &str = "src_ip,src_port,proto,nat_src_ip,nat_src_port,nat_event,fw_event,port_block_start,\
                      port_block_end,port_block_step,port_block_size";

/// Each record comes with its second after noon, and the seconds until it was received.
fn desk_with(records: &[(u64, u64, &str)]) -> Desk {
    let mut text = format!("start_ms,end_ms,received_ms,exporter,{HEADER}\n");
    for (second, delay, record) in records {
        let time = NOON_MS + second * 1000;
        let padding = ",".repeat(HEADER.split(',').count() - record.split(',').count());
        text += &format!("{time},{time},{},192.0.2.1,{record}{padding}\n", time + delay * 1000);
    }
    let desk = Desk::new();
    desk.write("nat.csv", text);
    desk.ok(&["ingest", "-w", "archive", "nat.csv"]);
    desk
}

/// The lines of the answer before the records.
fn answer(desk: &Desk, minute: u64, rest: &str) -> String {
    let printed = desk.ok_line(&format!("nat -r archive --at 2024-03-01T12:{minute:02}Z {rest}"));
    printed.split("\n\n").next().unwrap().trim_end().to_owned()
}

#[test]
fn allocations_are_paired_with_releases_in_every_dialect() {
    for (dialect, allocation, release, other_port) in [
        ("sessions", "5000,6,203.0.113.7,40008,4", "5000,6,203.0.113.7,40008,5", 40_009),
        ("bindings", "5000,6,203.0.113.7,40008,8", "5000,6,203.0.113.7,40008,9", 40_009),
        ("historic", "5000,6,203.0.113.7,40008,1", "5000,6,,,2", 40_009),
        ("firewall", "5000,6,203.0.113.7,40008,,1", "5000,6,203.0.113.7,40008,,2", 40_009),
        ("blocks", ",,203.0.113.7,,16,,40000,40008", ",,203.0.113.7,,17,,40000", 40_009),
        ("stepped", ",,203.0.113.7,,1,,40000,,4,8", ",,203.0.113.7,,2,,40000,,4,8", 40_009),
        ("sized", ",,203.0.113.7,,14,,40000,,,64", ",,203.0.113.7,,15,,40000,,,64", 40_064),
        ("draft", ",,203.0.113.7,,13,,40000,40063", ",,203.0.113.7,,14,,40000,40063", 39_999),
    ] {
        let records =
            [(60, 1, allocation), (180, 1, release), (300, 2, allocation), (480, 2, release)];
        let texts = records.map(|(_, host, record)| format!("100.64.0.{host},{record}"));
        let desk = desk_with(&[0, 1, 2, 3].map(|at| (records[at].0, 0, texts[at].as_str())));
        let answers = [0, 2, 4, 5, 7, 9].map(|minute| answer(&desk, minute, "203.0.113.7 40008"));
        assert_eq!(
            answers,
            ["nobody", "100.64.0.1", "nobody", "100.64.0.2", "100.64.0.2", "nobody"],
            "{dialect}"
        );
        assert_eq!(answer(&desk, 2, &format!("203.0.113.7 {other_port}")), "nobody", "{dialect}");
    }
}

#[test]
fn an_uncertain_answer_says_why() {
    let desk = desk_with(&[
        (60, 0, "100.64.0.1,5000,6,203.0.113.7,1,4"),
        (300, 0, "100.64.0.2,5000,6,203.0.113.7,1,4"),
        (420, 0, "100.64.0.2,5000,6,203.0.113.7,1,5"),
        (300, 0, "100.64.0.3,5000,6,203.0.113.7,2,5"),
        (60, 90, "100.64.0.4,5000,6,203.0.113.7,3,4"),
        (600, 90, "100.64.0.4,5000,6,203.0.113.7,3,5"),
        (60, 0, "100.64.0.5,5000,6,203.0.113.7,4,4"),
        (60, 0, "100.64.0.6,5000,17,203.0.113.7,4,4"),
        (180, 0, "100.64.0.5,5000,6,203.0.113.7,4,5"),
        (180, 0, "100.64.0.6,5000,17,203.0.113.7,4,5"),
    ]);
    for (minute, asked, expected) in [
        (2, "203.0.113.7 1", "uncertain\n  missing release: 100.64.0.1 "),
        (6, "203.0.113.7 1", "100.64.0.2"),
        (8, "203.0.113.7 1", "nobody"),
        (2, "203.0.113.7 2", "uncertain\n  missing allocation: 100.64.0.3 "),
        (2, "203.0.113.7 3", "uncertain\n  skewed clock: the NAT's is off by about 1m 30s"),
        (5, "203.0.113.7 3", "100.64.0.4"),
        (2, "203.0.113.7 4", "uncertain\n  several subscribers"),
        (2, "203.0.113.7 4 --proto udp", "100.64.0.6"),
        (59, "203.0.113.7 4", "uncertain\n  gap in the data"),
        (2, "203.0.113.8 4", "uncertain\n  unknown address"),
    ] {
        let printed = answer(&desk, minute, asked);
        assert!(printed.starts_with(expected), "{minute} {asked}: {printed}");
    }
    let json = desk.ok_line("nat -r archive --at 2024-03-01T12:06Z 203.0.113.7 1 -o json");
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    let events = json["holdings"][0]["records"]
        .as_array()
        .unwrap()
        .iter()
        .map(|record| &record["nat_event"]);
    assert_eq!(
        (json["verdict"].as_str(), Vec::from_iter(events)),
        (Some("held"), vec![&4.into(), &5.into()])
    );
}
