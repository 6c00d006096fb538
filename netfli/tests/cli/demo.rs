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
    desk.ok_line("network check -r archive --network archive/network.toml");
    assert!(desk.ok(&["verify", "-r", "archive"]).starts_with("100,000 flows"));
    desk.fails(&["demo", "-w", "archive"], 1, "new archive only");
}
