//! AS numbers from a routing table, and their names.

use std::fs;

use flow::{Batch, Column, Field, Kind};
use query::{BatchSource, JoinFile, Question, Searcher};

use super::mmdb;

/// A record of type TABLE_DUMP_V2, after RFC 6396.
fn mrt_record(subtype: u8, body: &[u8]) -> Vec<u8> {
    [&[0, 0, 0, 0, 0, 13, 0, subtype][..], &(body.len() as u32).to_be_bytes(), body].concat()
}

/// A table with one peer, and for each IPv4 prefix a path from AS 1 to its origin.
fn routing_table(routes: &[(&[u8], u8, u32)]) -> Vec<u8> {
    let peers = [[1, 1, 1, 1, 0, 0, 0, 1].as_slice(), &[2, 1, 1, 1, 1, 192, 0, 2, 1, 0, 0, 0, 1]];
    let mut table = mrt_record(1, &peers.concat());
    for &(network, bits, origin) in routes {
        let path = [[0x40, 2, 10, 2, 2, 0, 0, 0, 1].as_slice(), &origin.to_be_bytes()].concat();
        let entry = [0, 1, 0, 0, 0, 0, 0, 0, 0, path.len() as u8];
        table.extend(mrt_record(2, &[&[0, 0, 0, 0, bits], network, &entry, &path].concat()));
    }
    table
}

#[test]
fn routes_fill_in_as_numbers_and_names_follow_the_numbers() {
    let folder = tempfile::tempdir().unwrap();
    let write =
        |name: &str, contents: &[u8]| fs::write(folder.path().join(name), contents).unwrap();
    let table = routing_table(&[(&[], 0, 9), (&[10], 8, 64_496), (&[10, 1], 16, 4_200_000_000)]);
    write("rib", &table);
    write("cut", &table[..table.len() - 3]);
    write("names.csv", b"asn,name\n64496,Wide\n4200000000,Narrow\n7,Exported\n");
    let named = |(number, name): (u32, &str)| {
        let record = [
            ("autonomous_system_number", mmdb::number(number)),
            ("autonomous_system_organization", mmdb::text(name)),
        ];
        (format!("{}.0.0.0/8", 100 + name.len()).parse().unwrap(), mmdb::map(&record))
    };
    write(
        "names.mmdb",
        &mmdb::file(4, &[(64_496, "Wide"), (4_200_000_000, "Narrow"), (7, "Exported")].map(named)),
    );

    let ask = |names: &str, routes: &str, filter: &str| {
        write("network.toml", format!("[as]\nnames = '{names}'\nroutes = '{routes}'").as_bytes());
        let join = JoinFile::Network(folder.path().join("network.toml")).open()?;
        let mut flows = Batch::with_rows(4);
        let sources = vec![0x0a00_0001, 0x0a01_0001, 0x0a01_0002, 0x0b00_0001];
        flows.insert(Field::SRC_IP, Column::narrow(Kind::Address, sources));
        flows.insert(Field::SRC_AS, vec![0, 23_456, 7, 0].into());
        let searcher = Searcher::of_source(move || BatchSource::new([Ok(flows.clone())]));
        let fields = [Field::SRC_AS, Field::SRC_ORG];
        let question = Question::default().filter(filter.parse()?).fields(fields);
        let mut text = Vec::new();
        flow::spell::csv_rows(
            &searcher.with_joins([join]).answer(&question)?.tables[0],
            &fields,
            &mut text,
        );
        Ok::<_, query::SearchError>(String::from_utf8(text).unwrap())
    };
    for names in ["names.csv", "names.mmdb"] {
        assert_eq!(
            ask(names, "rib", "any").unwrap(),
            "64496,Wide\n4200000000,Narrow\n7,Exported\n0,\n"
        );
    }
    assert_eq!(ask("names.csv", "rib", "src org Narrow or src as 7").unwrap().lines().count(), 2);
    for (routes, cause) in
        [("cut", "cut: not a whole"), ("names.csv", "names.csv: "), ("none", "none: No such")]
    {
        let error = ask("names.csv", routes, "any").unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
