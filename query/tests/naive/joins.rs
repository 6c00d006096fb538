use std::collections::BTreeMap;
use std::net::IpAddr;

use flow::{Batch, Column, Field, Kind, Prefix, Value};
use query::{BatchSource, Filter, Join, Query};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::{World, cells, listed, mmdb};

const SITES: [&str; 4] = ["a", "b", "c", ""];

/// Nested networks around the world's own addresses.
fn random_table(rng: &mut StdRng, world: &World) -> Vec<(Prefix, &'static str)> {
    let mut table = vec![(Prefix::IPV6, "c")];
    for field in [Field::SRC_IP, Field::DST_IP].repeat(12) {
        if let Some(Value::Addr(addr)) = world.get(field, rng.random_range(0..world.all.rows())) {
            let bits = Prefix::host(addr).bits();
            let network = Prefix::new(addr, bits - rng.random_range(0..40).min(bits)).unwrap();
            table.retain(|&(known, _)| known != network);
            table.push((network, SITES[rng.random_range(0..4)]));
        }
    }
    table
}

fn join(table: &[(Prefix, &str)]) -> Join {
    let lines: String = table.iter().map(|(net, site)| format!("{net},{site}\n")).collect();
    Join::tags("", format!("net,site\n{lines}").as_bytes()).unwrap()
}

#[test]
fn tags_are_those_of_the_longest_prefix_in_listings_filters_and_groups() {
    let [src, dst] = Field::tags("site").unwrap();
    for seed in 0..12 {
        let world = World::new(seed);
        let rng = &mut StdRng::seed_from_u64(seed);
        // One table is turned into networks for the index; two are looked up block by block.
        let tables: Vec<_> = (0..=seed % 2).map(|_| random_table(rng, &world)).collect();
        let site = |field, row| {
            let Some(Value::Addr(addr)) = world.get(field, row) else { return None };
            tables.iter().find_map(|table| {
                let holding = table.iter().filter(|(network, _)| network.contains(addr));
                Some(holding.max_by_key(|(network, _)| network.bits())?.1)
                    .filter(|site| !site.is_empty())
            })
        };
        let sites: Vec<_> = (0..world.all.rows())
            .map(|row| [site(Field::SRC_IP, row), site(Field::DST_IP, row)])
            .collect();
        let value = |site: Option<&'static str>| site.map(|name| Value::Bytes(name.as_bytes()));
        type Test = fn(&[Option<&str>; 2]) -> bool;
        for (filter, passes) in [
            ("any", (|_| true) as Test),
            ("src tag site a", |[src, _]| *src == Some("a")),
            ("not dst tag site", |[_, dst]| dst.is_none()),
            ("tag site in [b c] and not src_tag_site c", |ends| {
                ends.iter().any(|site| matches!(site, Some("b" | "c"))) && ends[0] != Some("c")
            }),
        ] {
            let mut expected: Vec<_> = sites
                .iter()
                .filter(|ends| passes(ends))
                .map(|ends| ends.map(value).to_vec())
                .collect();
            expected.sort();
            let joined = |query| tables.iter().map(|table| join(table)).fold(query, Query::join);
            let queries = || world.queries(&filter.parse().unwrap()).map(joined);
            for (to_list, to_group) in queries().into_iter().zip(queries()) {
                let flows = listed(to_list, &[src, dst]);
                let mut found = cells(&flows, &[src, dst]);
                found.sort();
                assert!(found == expected, "seed {seed}: {filter}");

                let by = query::Grouping::by(["dst_tag_site".parse().unwrap()]);
                let groups = to_group.aggregate(&[by], &[]).unwrap().tables.remove(0);
                let keys =
                    |rows: Vec<Vec<_>>| rows.into_iter().map(|mut row| (row.pop(), ())).collect();
                let found: BTreeMap<_, _> = keys(cells(&groups, &[dst]));
                assert!(found.len() == groups.rows() && found == keys(expected.clone()));
            }
        }
    }
}

/// The values that some joins give to each of some source addresses, as text.
fn looked_up(joins: &[Join], exported_as: &[u64], addresses: &[&str], field: &str) -> Vec<String> {
    let mut flows = Batch::with_rows(addresses.len());
    let mut column = Column::new(Kind::Address);
    column.extend_addrs(addresses.iter().map(|text| text.parse::<IpAddr>().unwrap()));
    flows.insert(Field::SRC_IP, column);
    flows.insert(Field::SRC_AS, exported_as.to_vec().into());
    let query = Query::new(BatchSource::new([Ok(flows)]), Filter::default());
    let field: Field = field.parse().unwrap();
    let flows = listed(joins.iter().cloned().fold(query, Query::join), &[field]);
    let show = |row| {
        flows.get(field, row).map_or("-".into(), |value| value.display(field.kind()).to_string())
    };
    (0..flows.rows()).map(show).collect()
}

#[test]
fn tag_files_are_read_as_people_write_them() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for (file, field, expected) in [
        ("net,Site Name\n10.0.0.0/8,\"a, b\"\n".into(), "src_tag_site_name", "a, b"),
        ("\u{feff}# mine\r\n\r\nnet;x;y\r\n 10.9.9.9/8 ; 1 ; 2 ;\r\n".into(), "src_tag_y", "2"),
        ("net\tx\r10.0.0.1\t1\r".into(), "src_tag_x", "1"),
        (utf16("\u{feff}net,x\n10.0.0.0/30,é\n"), "src_tag_x", "é"),
        ("10.0.0.0/8\n10.0.0.0/8\n::1".into(), "src_tag_bad_hosts", "yes"),
        ("10.0.0.0/24 # office\n".into(), "src_tag_bad_hosts", "yes"),
        ("sep=;\nnet;x\n10.0.0.1;1,5".into(), "src_tag_x", "1,5"),
        ("address\n10.0.0.1\n".into(), "src_tag_bad_hosts", "yes"),
        ("; a list\n10.0.0.0/24 ; SBL1\n".into(), "src_tag_bad_hosts", "SBL1"),
        ("Our sites\nas of March,\n\nsite,x,net\nlab,1,10.0.0.0/8\n".into(), "src_tag_site", "lab"),
        (
            "Hosts, by owner\nowner,source.ip\n\"Ann\nBob\",10.0.0.1\n".into(),
            "src_tag_owner",
            "Ann\\nBob",
        ),
        (",ip,Größe (m)\n0,10.0.0.1,5\n".into(), "src_tag_gr_e_m", "5"),
        (b"net|x\n10.0.0.1|caf\xe9\n".into(), "src_tag_x", "café"),
        ("10.0.0.1 # a, b\n10.0.0.2\n".into(), "src_tag_bad_hosts", "yes"),
    ] {
        let join = Join::tags("bad-hosts", &file).unwrap();
        assert_eq!(looked_up(&[join], &[], &["10.0.0.1", "11.0.0.1"], field), [expected, "-"]);
    }
}

#[test]
fn a_feed_loads_with_warnings_for_host_names_and_repeats() {
    let feed = "bad.example,first\n10.0.0.1,c2\nhttp://x.example/a,url\n10.0.0.1,scan\n";
    let join = Join::tags("feed", feed.as_bytes()).unwrap();
    let warnings = [
        "lines passed over that list a network again: 1; the first is line 4, after line 2",
        "lines passed over: 2; the first is line 1: \"bad.example\" is not an address or a network",
    ];
    assert_eq!(join.warnings(), warnings);
    assert_eq!(looked_up(&[join], &[], &["10.0.0.1"], "src_tag_feed"), ["c2"]);
}

#[test]
fn a_bad_table_is_refused_with_its_line() {
    for (file, said) in [
        ("10.0.0.256\n10.0.0.1", r#"line 1: "10.0.0.256" is not an address"#),
        ("net,x\n\n10.0.0.0/33,a", "line 3: \"10.0.0.0/33\" is not"),
        ("bad.example\nworse.example", "line 1: \"bad.example\" is not an address"),
        ("net,x\n::/0,a,b", "line 2: it has more values"),
        ("net,x\n::/0,\"a\n::1,b", "line 2: a quote is never closed"),
        ("net,x\n", "it lists no addresses"),
        ("net,x,X", "two tags are named x"),
        ("\0\0\0", "not text"),
    ] {
        let error = Join::tags("list", file.as_bytes()).err().unwrap().to_string();
        assert!(error.contains(said), "{error}");
    }
    for (file, said) in [
        ("# nothing", "no addresses"),
        ("1,9,CH\n5,12,DE", "line 2: its addresses partly overlap those of line 1"),
        ("9,1,CH", "line 1: expected"),
        ("1,::1,CH", "line 1: expected"),
        ("\0", "neither"),
    ] {
        assert!(Join::geo(file.into()).err().unwrap().to_string().contains(said), "{file}");
    }
}

#[test]
fn tor_files_give_countries_to_ranges_that_are_no_networks() {
    let files =
        ["# Tor\n167772161,167772166,CH\n167772167,167772170,??\n", "2001:db8::,2001:db8::5,de"];
    let joins = files.map(|file| Join::geo(file.into()).unwrap());
    let addresses = ["10.0.0.0", "10.0.0.1", "10.0.0.6", "10.0.0.7", "2001:db8::5", "2001:db8::6"];
    assert_eq!(
        looked_up(&joins, &[], &addresses, "src_country"),
        ["-", "CH", "CH", "-", "DE", "-"]
    );

    let mut flows = Batch::with_rows(9);
    flows.insert(Field::DST_IP, Column::narrow(Kind::Address, (167_772_160..).take(9).collect()));
    let swiss = Query::new(BatchSource::new([Ok(flows)]), "geo ch".parse().unwrap());
    assert_eq!(swiss.join(joins[0].clone()).count().unwrap(), 6);
}

fn network(addr: &str, bits: u8) -> Prefix {
    Prefix::new(addr.parse().unwrap(), bits).unwrap()
}

#[test]
fn mmdb_files_give_countries_and_the_as_numbers_that_were_not_exported() {
    use mmdb::{map, number, text};
    let country = |code| map(&[("country", map(&[("iso_code", text(code))]))]);
    let countries =
        [(network("10.0.0.0", 8), country("CH")), (network("2001:db8::", 32), country("JP"))];
    let system = map(&[
        ("autonomous_system_number", number(64500)),
        ("autonomous_system_organization", text("Example")),
    ]);
    let flat =
        map(&[("country", text("Norway")), ("country_code", text("NO")), ("asn", text("AS64501"))]);
    let files = [
        mmdb::file(6, &countries),
        mmdb::file(4, &[(network("10.0.0.0", 9), system)]),
        mmdb::file(6, &[(network("11.0.0.0", 8), flat)]),
    ];
    let joins = files.clone().map(|file| Join::geo(file).unwrap());
    let addresses = ["10.0.0.1", "10.0.0.2", "10.200.0.1", "11.0.0.1", "2001:db8::1", "::2"];
    let values = |field| looked_up(&joins, &[7, 0, 0], &addresses, field);
    assert_eq!(values("src_country"), ["CH", "CH", "CH", "NO", "JP", "-"]);
    assert_eq!(values("src_as"), ["7", "64500", "0", "64501", "-", "-"]);
    assert_eq!(values("src_org"), ["Example", "Example", "-", "-", "-", "-"]);

    assert_eq!(
        looked_up(&joins, &[23_456; 3], &addresses[..3], "src_as"),
        ["64500", "64500", "23456"]
    );

    let ipinfo = map(&[("asn", text("AS64502")), ("name", text("Example Two"))]);
    let ipinfo = Join::geo(mmdb::file(4, &[(network("10.0.0.0", 8), ipinfo)])).unwrap();
    assert_eq!(looked_up(&[ipinfo], &[], &["10.0.0.1"], "src_org"), ["Example Two"]);

    let other = mmdb::file(4, &[(network("10.0.0.0", 8), map(&[("domain", text("example"))]))]);
    assert!(Join::geo(other).err().unwrap().to_string().contains("neither countries nor AS"));
    // Whatever a damaged file gives, it is an answer or an error.
    for at in 0..files[1].len() {
        let mut flipped = files[1].clone();
        flipped[at] ^= 1 << (at % 8);
        let mut flows = Batch::with_rows(1);
        flows.insert(Field::SRC_IP, Column::narrow(Kind::Address, vec![0x0a00_0001]));
        let query = Query::new(BatchSource::new([Ok(flows)]), "src as 64500".parse().unwrap());
        let count = Join::geo(flipped).ok().and_then(|join| query.join(join).count().ok());
        assert!(count.is_none_or(|count| count <= 1));
    }
}
