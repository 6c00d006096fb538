use flow::synthetic::{Config, Traffic};

use super::{Desk, sorted_lines};

#[test]
fn the_demos_worm_is_recovered() {
    let desk = Desk::new();
    desk.ok(&["demo", "-w", "archive", "--flows", "50000"]);
    let traffic = Traffic::new(Config { flows: 50_000, ..Config::default() });
    let worm = traffic.incidents();
    let (origin, filter) = (worm.worm_origin.to_string(), format!("dst port {}", worm.worm_port));
    let found = desk.ok(&["trace", "-r", "archive", "--from", &origin, "-o", "csv", &filter]);
    let without_depth =
        |line: &str| [0, 1, 3].map(|at| line.split(',').nth(at).unwrap()).join(",") + "\n";
    let found: String = found.lines().skip(1).map(without_depth).collect();
    let truth: String = worm
        .infections
        .iter()
        .map(|it| format!("{},{},{}\n", it.host, it.parent, it.start_ms))
        .collect();
    assert!(worm.infections.len() > 100);
    assert_eq!(sorted_lines(&found), sorted_lines(&truth));
}

#[test]
fn a_spread_prints_as_a_tree_csv_json_or_graph() {
    let desk = Desk::new();
    desk.write(
        "flows.csv",
        "start_ms,src_ip,dst_ip\n1000,::1,::2\n500,::2,::9\n3000,::2,::3\n2000,::1,::4\n",
    );
    let trace = |flags: &str| {
        desk.ok(&[&["trace", "-r", "flows.csv"][..], &flags.split(' ').collect::<Vec<_>>()].concat())
    };
    let tree = "::1\n  -> ::2  1970-01-01 00:00:01\n    -> ::3  1970-01-01 00:00:03\n  -> ::4  1970-01-01 00:00:02\n3 hosts\n";
    assert_eq!(trace("--from ::1"), tree);
    assert_eq!(
        trace("--from ::1 --depth 1 -o csv not dst ip ::4"),
        "host,parent,depth,start_ms\n::2,::1,1,1000\n"
    );
    let json: serde_json::Value =
        serde_json::from_str(&trace("--from ::3 --backward -o json")).unwrap();
    assert_eq!(
        json[1],
        serde_json::json!({ "host": "::1", "parent": "::2", "depth": 2, "start_ms": 1000 })
    );
    assert!(
        trace("--from ::3 --backward -o dot")
            .contains("\"::2\" -> \"::3\" [label=\"1970-01-01 00:00:03\"];\n")
    );
    assert_eq!(trace("--from ::9 --backward -o csv").lines().count(), 2, "::1 came too late");
}
