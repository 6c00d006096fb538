//! Users and their bounds, a proxy's header, the limit on logins, the audit log, and TLS.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use test_support::installed;

use super::Desk;
use super::serve::Served;
use crate::desk::{eventually, http_with};

/// 2025-01-15 12:00:00 UTC.
const NOON: u64 = 1_736_942_400_000;

const NETWORK: &str = "
[[router]]\naddress = '192.0.2.1'\nname = 'edge1'
[[router]]\naddress = '192.0.2.99'\nname = 'secret-router'
[[customer]]\nname = 'acme'\nnetworks = ['10.1.0.0/16']
[[customer]]\nname = 'secret-rival'\nnetworks = ['10.1.77.0/24', '10.2.0.0/16']";

const RULES: &str = "
[[rule]]\nname = 'heavy'\nby = ['dst_ip']\nwhen = 'bytes > 1000'\nlate = '1d'\nfilter = 'not user_name secret'
[[rule]]\nname = 'secret-total'\nwhen = 'bytes > 1M'\nlate = '1d'";

/// Flows of the customer acme around some time. One of them goes to the other customer.
fn own_flows(time: u64) -> String {
    let header = "start_ms,end_ms,exporter,proto,src_ip,src_port,dst_ip,dst_port,packets,bytes,nat_src_ip,nat_src_port";
    let rows = [
        (0, "6,198.51.100.1,4000,10.1.0.5,443,9,5000,,"),
        (60_000, "17,10.1.0.5,53,10.2.0.9,53,1,70,203.0.113.7,4000"),
        (120_000, "6,10.1.0.5,4000,198.51.100.2,22,3,300,,"),
    ];
    let rows = rows.map(|(after, rest)| format!("{0},{0},192.0.2.1,{rest}\n", time + after));
    format!("{header}\n{}", rows.concat())
}

/// Earlier, later and larger flows of others, some of them among acme's peers and within its network.
fn other_flows(time: u64) -> String {
    let header = "start_ms,end_ms,exporter,proto,src_ip,src_port,dst_ip,dst_port,packets,bytes,nat_src_ip,nat_src_port,secret";
    let rows = [
        (time - 7_200_000, "47,10.2.0.9,7,10.2.0.66,7,77,7777777,,"),
        (time, "6,198.51.100.1,4000,10.1.77.5,443,77,7777777,,"),
        (time + 60_000, "17,10.2.0.66,53,198.51.100.1,53,77,7777777,203.0.113.7,4000"),
        (time + 900_000, "6,198.51.100.2,4000,10.2.0.66,22,77,7777777,,"),
    ];
    let rows = rows.map(|(start, rest)| format!("{start},{start},192.0.2.99,{rest},secret\n"));
    format!("{header}\n{}", rows.concat())
}

impl Served {
    fn request(&self, line: &str, headers: &str) -> (u16, String) {
        let response = http_with(&self.address, line, headers);
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn get_as(&self, token: &str, path: &str) -> (u16, String) {
        self.request(&format!("GET {path}"), &bearer(token))
    }

    fn add_user(&self, flags: &[&str]) -> String {
        self.desk.ok(&[&["user", "add", "--users", "users.toml"], flags].concat()).trim().to_owned()
    }
}

fn bearer(token: &str) -> String {
    format!("Authorization: Bearer {token}\r\n")
}

fn serve(desk: Desk, flags: &str) -> Served {
    desk.write("users.toml", "");
    desk.write("network.toml", NETWORK);
    let line = format!(
        "serve -r archive --network network.toml --users users.toml --http 127.0.0.1:0 {flags}"
    );
    Served::start(desk, &Vec::from_iter(line.split_whitespace()))
}

fn desk_with(files: &[String]) -> Desk {
    let desk = Desk::new();
    for (number, flows) in files.iter().enumerate() {
        desk.write(&format!("{number}.csv"), flows);
        desk.ok_line(&format!("ingest -w archive {number}.csv"));
    }
    desk
}

/// A server whose archive has these flows, and the alerts that a watcher has raised on them.
fn site(files: &[String], alerts: usize) -> Served {
    let desk = desk_with(files);
    desk.write("rules.toml", RULES);
    let mut command = desk.netfli(&["watch", "-r", "archive", "--rules", "rules.toml"]);
    let quiet = || std::process::Stdio::null();
    let _watcher = crate::desk::Peer(command.stdout(quiet()).stderr(quiet()).spawn().unwrap());
    let count = || desk.ok_line("watch -r archive --history -o csv").lines().count() - 1;
    eventually("the alerts", || (count() == alerts).then_some(()));
    serve(desk, "")
}

/// An answer without what differs from run to run.
fn steady(body: &str) -> String {
    fn scrub(value: &mut Value) {
        match value {
            Value::Object(members) => {
                members.retain(|name, _| !["took_ms", "id", "raised_ms"].contains(&name.as_str()));
                members.values_mut().for_each(scrub);
            }
            Value::Array(items) => items.iter_mut().for_each(scrub),
            _ => {}
        }
    }
    serde_json::from_str(body).map_or(body.to_owned(), |mut json| {
        scrub(&mut json);
        json.to_string()
    })
}

/// The strongest test of a bound: the answers must not depend on whether anyone else's flows exist.
#[test]
fn every_route_answers_a_bounded_user_as_if_the_flows_of_others_did_not_exist() {
    let time = (crate::desk::now_ms() - 3_600_000) / 60_000 * 60_000;
    let shared = site(&[own_flows(time), other_flows(time)], 8);
    let alone = site(&[own_flows(time)], 1);
    let operator = shared.add_user(&["operator"]);
    assert_eq!(
        shared.request("PUT /api/views?name=secret&state=host%3D10.2.0.66", &bearer(&operator)).0,
        200
    );

    let nat = format!("address=203.0.113.7&port=4000&at={}", time + 60_000);
    let window = format!("from={time}&to={}", time + 60_000);
    let questions = |path: &str| -> Vec<&str> {
        match path.trim_start_matches("/api/").split('.').next().unwrap() {
            "top" => vec![
                "by=ip&by=customer&by=exporter&by=dst_customer&with=start_ms,end_ms",
                "by=x_secret",
                "by=x_secrt",
            ],
            "series" => vec!["by=src_ip", "by=src_ip&filter=not+customer+acme"],
            "graph" | "rates" => {
                vec!["by=customer", "by=interface&compare=period", "by=ip&filter=any", ""]
            }
            "flows" => vec![
                "",
                "filter=x_secret",
                "filter=dst+customer+secret-rival",
                "fields=dst_customer,router_name",
            ],
            "trace" => vec!["origin=10.1.0.5&chain_of=10.2.0.66", "origin=10.2.0.66&backward=true"],
            "bill" => vec!["", "by=interface", "once=false"],
            "nat" => vec![&nat],
            "signature" => vec![&window],
            "trial" => vec!["when=bytes%3E1&by=src_ip,dst_customer", "when=silence%3E1m"],
            "check" => vec!["filter=customer+secret-rivl"],
            _ => vec![""],
        }
    };
    for bound in [["--customer", "acme"], ["--filter", "net 10.1.0.0/24"]] {
        let name = bound[0].trim_start_matches('-');
        let tokens = [&shared, &alone].map(|served| served.add_user(&[name, bound[0], bound[1]]));
        let description: Value =
            serde_json::from_str(&shared.get_as(&tokens[0], "/api/openapi.json").1).unwrap();
        let mut unanswered = BTreeSet::new();
        for path in description["paths"].as_object().unwrap().keys() {
            unanswered.insert(path.as_str());
            for query in questions(path) {
                let url = format!("{path}?{query}");
                let [(status, body), (expected_status, expected)] =
                    [shared.get_as(&tokens[0], &url), alone.get_as(&tokens[1], &url)];
                assert_eq!((status, steady(&body)), (expected_status, steady(&expected)), "{url}");
                let names_others = body.contains("secret-r") && name == "customer"
                    || body.contains("secret-router");
                assert!(
                    !names_others && !body.contains("7777777") && !body.contains("netfli query"),
                    "{url}: {body}"
                );
                unanswered.retain(|other| status != 200 || other != path);
            }
        }
        assert_eq!(Vec::from_iter(unanswered), ["/api/archive"]);
        let alerts: Value =
            serde_json::from_str(&shared.get_as(&tokens[0], "/api/alerts").1).unwrap();
        assert_eq!(alerts["alerts"][0]["filter"], "dst_ip 10.1.0.5");
    }
    assert!(shared.get_as(&operator, "/api/flows").1.contains("7777777"));
    assert!(shared.get_as(&operator, "/api/views").1.contains("10.2.0.66"));

    let customer = shared.add_user(&["late", "--customer", "acme"]);
    assert_eq!(shared.request("DELETE /api/views?name=secret", &bearer(&customer)).0, 404);
    shared
        .desk
        .files("archive", ".segment")
        .iter()
        .for_each(|path| fs::write(path, "damaged").unwrap());
    let [hidden, told] = [&customer, &operator].map(|token| shared.get_as(token, "/api/flows"));
    assert!(
        hidden.0 == 500 && !hidden.1.contains(".segment") && told.1.contains(".segment"),
        "{hidden:?}"
    );
}

#[test]
fn users_come_and_go_without_a_restart_and_the_audit_log_says_who_asked_what() {
    let desk = desk_with(&[own_flows(NOON)]);
    desk.write("token", "0123456789abcdef");
    let served = serve(desk, "--token-file token --audit-log audit");
    let token = served.add_user(&["ann"]);
    assert!(!fs::read_to_string(served.desk.path("users.toml")).unwrap().contains(&token));
    assert!(served.get_as(&token, "/api/overview").1.contains(r#""user":"ann""#));
    assert_eq!(served.get_as("0123456789abcdef", "/api/flows?filter=port+22%0Aor+any").0, 200);

    let users = ["--users", "users.toml"];
    for (words, message) in [
        (&["add", "ann"][..], "has the user ann already"),
        (&["add", "bob", "--filter", " "], "the filter is empty"),
        (&["add", "bob", "--filter", "prot 6"], "did you mean"),
        (&["remove", "bob"], "no user"),
    ] {
        served.desk.fails(&[&["user"], words, &users].concat(), 1, message);
    }
    let stranger = served.add_user(&["cy", "--customer", "nobody"]);
    assert!(served.get_as(&stranger, "/api/flows").1.contains(r#""rows":[]"#));
    assert!(
        served
            .desk
            .ok_line("user list --users users.toml")
            .contains("cy    token  customer nobody")
    );
    served.desk.ok_line("user remove ann --users users.toml");
    assert_eq!(served.get_as(&token, "/api/overview").0, 401);
    served.desk.write("users.toml", "[[user]]\nname = 'cy'\ncustomr = 'acme'");
    assert_eq!(served.get_as(&stranger, "/api/overview").0, 401);

    let log = fs::read_to_string(served.desk.path("audit")).unwrap();
    let entries: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        [&entries[0]["user"], &entries[0]["path"], &entries[0]["client"]],
        ["ann", "/api/overview", "127.0.0.1"]
    );
    assert_eq!(entries[1]["query"], serde_json::json!([["filter", "port 22\nor any"]]));
    assert!(entries.len() == 5 && entries[4]["refused"] == "needs_token" && !log.contains(&token));
    fs::remove_file(served.desk.path("audit")).unwrap();
    fs::create_dir(served.desk.path("audit")).unwrap();
    assert_eq!(served.get_as("0123456789abcdef", "/api/flows").0, 500);
}

#[test]
fn only_a_trusted_proxy_names_users_and_guessing_shuts_out_only_the_guesser() {
    for (proxy, expected) in [("192.0.2.0/24", [401, 401, 401]), ("127.0.0.1", [200, 403, 403])] {
        let served = serve(
            desk_with(&[own_flows(NOON)]),
            &format!("--user-header X-User --trusted-proxy {proxy}"),
        );
        assert_eq!(served.add_user(&["ann", "--no-token"]), "");
        let named = ["X-User: ann\r\n", "X-User: bob\r\n", "X-User: ann\r\nX-User: ann\r\n"];
        assert_eq!(named.map(|headers| served.request("GET /api/overview", headers).0), expected);

        let token = served.add_user(&["cy"]);
        let from = |client: &str, token: &str| {
            served
                .request(
                    "GET /api/words",
                    &format!("{}X-Forwarded-For: 10.9.9.9, {client}\r\n", bearer(token)),
                )
                .0
        };
        assert!((0..20).all(|_| from("10.0.0.1", "an-old-token") == 401));
        assert!((0..9).all(|guess| from("10.0.0.1", &guess.to_string()) == 401));
        assert_eq!(from("10.0.0.1", &token), 429);
        assert_eq!(from("10.0.0.2", &token), if expected[0] == 200 { 200 } else { 429 });
    }
    Desk::new().fails(
        &["demo", "--serve", "--user-header", "X-User", "-w", "archive"],
        2,
        "--trusted-proxy",
    );
}

#[test]
fn a_bounded_user_sees_neither_metrics_nor_why_a_collector_is_unhealthy() {
    let desk = Desk::new();
    let [operator, bounded] = [&[][..], &["--filter", "any"]].map(|flags| {
        let name = format!("user{}", flags.len());
        desk.ok(&[&["user", "add", &name, "--users", "users.toml"], flags].concat())
            .trim()
            .to_owned()
    });
    let collector = desk.collect("--users users.toml --rules secret.toml");
    let get = |path: &str, token: &str| {
        http_with(&collector.http_address(), &format!("GET {path}"), &bearer(token))
    };
    eventually("the reason", || get("/health", &operator).contains("secret.toml").then_some(()));
    assert!(
        get("/health", &bounded).ends_with("not ok\n")
            && collector.http("GET /health").ends_with("not ok\n")
    );
    assert!(
        get("/metrics", &bounded).starts_with("HTTP/1.1 403")
            && get("/metrics", &operator).contains("netfli_")
    );
}

#[test]
fn https_takes_a_renewed_certificate_and_keeps_the_old_one_while_the_key_does_not_fit() {
    let desk = desk_with(&[own_flows(NOON)]);
    if !installed("curl")
        || !desk.certify("old.pem", "key.pem")
        || !desk.certify("new.pem", "new.key")
    {
        return;
    }
    desk.fails(
        &["serve", "-r", "archive", "--tls-cert", "new.pem", "--tls-key", "key.pem"],
        1,
        "key.pem: it cannot be used",
    );
    desk.fails(
        &["serve", "-r", "archive", "--tls-cert", "0.csv", "--tls-key", "key.pem"],
        1,
        "0.csv: it holds no certificate",
    );
    let install =
        |desk: &Desk, from: &str, to: &str| fs::copy(desk.path(from), desk.path(to)).unwrap();
    install(&desk, "old.pem", "cert.pem");
    let served = serve(desk, "--tls-cert cert.pem --tls-key key.pem");
    let url = format!("https://{}/", served.address);
    let trusts = |certificate: &str| {
        let words = [
            "--silent",
            "--fail",
            "--noproxy",
            "*",
            "--max-time",
            "60",
            "--cacert",
            certificate,
            &url,
        ];
        served.desk.command("curl", &words).output().unwrap().status.success()
    };
    assert_eq!(["old.pem", "new.pem"].map(trusts), [true, false]);
    install(&served.desk, "new.pem", "cert.pem");
    assert_eq!(["old.pem", "new.pem"].map(trusts), [true, false]);
    install(&served.desk, "new.key", "key.pem");
    assert_eq!(["old.pem", "new.pem"].map(trusts), [false, true]);
}
