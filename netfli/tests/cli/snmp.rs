//! `network discover` against net-snmp's agent on loopback.

use std::net::UdpSocket;
use std::process::Stdio;

use test_support::installed;

use super::Desk;
use crate::desk::{Peer, eventually};

const AGENT: &str = r#"
sysName edge-7
sysLocation Rack "4"
rocommunity s3cret-community 127.0.0.1
createUser watcher SHA-256 s3cret-auth AES s3cret-privacy
rouser watcher priv
"#;

#[test]
fn discover_asks_by_both_versions_and_never_shows_a_secret() {
    if !installed("snmpd") {
        return;
    }
    let desk = Desk::new();
    desk.write("flows.csv", "start_ms,exporter,src_ip,dst_ip,in_if,bytes\n1709294400000,192.0.2.1,10.0.0.1,10.0.0.2,1,9\n");
    desk.write("snmpd.conf", AGENT);
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let address = format!("udp:127.0.0.1:{port}");
    let mut agent = desk
        .command("snmpd", &["-f", "-C", "-c", "snmpd.conf", "-I", "-smux", "-Lf", "log", &address]);
    agent.env("SNMP_PERSISTENT_DIR", desk.path("state")).env("MIBS", "").stderr(Stdio::null());
    let _agent = Peer(agent.spawn().unwrap());
    eventually("snmpd", || {
        std::fs::read_to_string(desk.path("log"))
            .ok()
            .filter(|log| log.contains("NET-SNMP version"))
    });

    let discover = |access: &str| {
        desk.write(
            "snmp.toml",
            format!(
                "[[device]]\naddress = '192.0.2.0/24'\nhost = '127.0.0.1'\nport = {port}\n{access}"
            ),
        );
        let outcome = desk.run(&["network", "discover", "-r", "flows.csv", "--snmp", "snmp.toml"]);
        assert!(!(outcome.out.clone() + &outcome.err).contains("s3cret"), "{}", outcome.err);
        outcome
    };
    let user = "user = 'watcher'\nauth = 'sha256'\nauth-password = 's3cret-auth'\nprivacy = 'aes128'\n\
                privacy-password = 's3cret-privacy'";
    for access in ["community = 's3cret-community'", user] {
        let outcome = discover(access);
        assert_eq!(outcome.code, Some(0), "{}", outcome.err);
        let router =
            "name = \"edge-7\"\nsite = \"Rack \\\"4\\\"\"\n\n[[router.interface]]\nindex = 1\n";
        assert!(
            outcome.out.ends_with(&format!("{router}name = \"lo\"\nspeed = \"10M\"\n")),
            "{}",
            outcome.out
        );
    }

    let refused = discover(&user.replace("s3cret-auth", "s3cret-wrong"));
    assert_eq!(refused.code, Some(1));
    assert!(
        refused.err.contains("192.0.2.1: SNMP: ") && refused.out.contains("index = 1"),
        "{}",
        refused.err
    );
    for faulty in ["community = s3cret", "auth = 's3cret'", "s3cret = 'x'"] {
        let outcome = discover(faulty);
        assert!(
            outcome.code == Some(2) && outcome.err.contains("snmp.toml: line 5: "),
            "{}",
            outcome.err
        );
    }
}
