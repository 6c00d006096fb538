//! The examples of the manual, run by a shell on the demo's archive.

use super::Desk;

/// Whether text fits a pattern in which `…` stands for any text.
fn fits(text: &str, pattern: &str) -> bool {
    let mut parts = pattern.split('…');
    let (first, last) = (parts.next().unwrap(), parts.next_back());
    let Some(last) = last else { return text == first };
    let inner = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inner
        .and_then(|inner| parts.try_fold(inner, |rest, part| Some(rest.split_once(part)?.1)))
        .is_some()
}

#[test]
fn the_examples_of_querying_print_what_the_page_shows() {
    let page = include_str!("../../../docs/querying.md");
    let desk = Desk::new();
    let folder = std::path::Path::new(env!("CARGO_BIN_EXE_netfli")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut run = 0;
    for block in page.split("```").skip(1).step_by(2) {
        let session = block.strip_prefix("console").expect("every example is one that is run");
        for example in session.trim_end().split("\n$ ").skip(1) {
            let example = example.replace("\\\n", "");
            let (command, shown) = example.split_once('\n').unwrap_or((&example, ""));
            let output = desk.command("sh", &["-c", command]).env("PATH", &path).output().unwrap();
            let printed =
                [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap()).concat();
            assert!(output.status.success(), "{command}\n{printed}");
            assert!(fits(printed.trim_end(), shown), "{command}\n{printed}");
            run += 1;
        }
    }
    assert!(run > 10 && !fits("a b", "a…c…b"));
}

#[test]
fn man_pages_and_completions_have_the_commands_and_their_flags() {
    let desk = Desk::new();
    desk.ok(&["manual", "-w", "man/man1"]);
    let page = |name: &str| std::fs::read_to_string(desk.path("man/man1").join(name)).unwrap();
    assert!(page("netfli.1").contains(r"netfli\-collect(1)"));
    assert!(page("netfli-collect.1").contains(r"\-\-max\-size"));
    assert!(page("netfli-pcap-pack.1").starts_with('.'));

    desk.write("completions", desk.ok(&["completions", "bash"]));
    let script = "source ./completions; COMP_WORDS=(netfli expire --dr); COMP_CWORD=2; \
        _netfli netfli --dr expire; echo ${COMPREPLY[@]}";
    assert_eq!(desk.command("bash", &["-c", script]).output().unwrap().stdout, b"--dry-run\n");
}
