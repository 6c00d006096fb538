use flow::synthetic::{Config, Traffic};

use super::Desk;

#[test]
fn the_demo_finds_its_scan_and_its_worm_and_leaves_a_sound_archive() {
    let desk = Desk::new();
    let shown = desk.ok(&["demo", "-w", "archive", "--flows", "100000"]);
    let traffic = Traffic::new(Config { flows: 100_000, ..Config::default() });
    let incidents = traffic.incidents();
    let first_row = |question: &str| {
        let mut answer = shown.lines().skip_while(|line| !line.contains(question));
        answer.find(|line| line.starts_with("2025-")).unwrap()
    };
    assert!(shown.contains("100,000 synthetic flows"));
    assert!(
        first_row("The scanner stands out").contains(&format!(" {} ", incidents.scanner)),
        "{shown}"
    );
    assert!(
        first_row("first host go").contains(&format!(" {}:", incidents.infections[0].host)),
        "{shown}"
    );
    for part in ["Transit B  in ", "\ncobalt ", "\nGaps: ", "\n10.2.0.66 held ports 40000-40511 "] {
        assert!(shown.contains(part), "{shown}");
    }
    for part in ["flood  10.1.2.103", &format!("scan   {}", incidents.scanner), "udp sport"] {
        assert!(shown.contains(part), "{shown}");
    }
    assert!(desk.ok_line("watch -r archive --history").contains("Signature of flood, 10.1.2.103"));
    let signature =
        |flags: &str| format!("signature -r archive -t 2025/01/15.16:20-2025/01/15.16:32 {flags}");
    assert!(desk.ok_line(&signature("--bytes")).contains("of the surge's bytes"));
    for (line, code, message) in [
        (signature("--baseline 2025/01/15.16"), 2, "overlaps the window"),
        (signature("proto 99"), 1, "there is no surge"),
        ("signature -r archive".to_owned(), 2, "-t"),
        (
            "watch -r archive -t -1h --rules archive/network.toml".to_owned(),
            2,
            "network.toml: line ",
        ),
        ("watch --rules archive/rules.toml --test".to_owned(), 1, "no [[notify]]"),
    ] {
        desk.fails(&Vec::from_iter(line.split(' ')), code, message);
    }
    desk.ok_line("network check -r archive --network archive/network.toml");
    assert!(desk.ok(&["verify", "-r", "archive"]).starts_with("100,000 flows"));
    desk.fails(&["demo", "-w", "archive"], 1, "new archive only");
}
