use std::path::Path;

use watch::Rules;

use crate::site::Site;

#[test]
fn the_example_rules_are_sound_also_with_their_receivers_and_as_windows_saves_them() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../packaging");
    assert_eq!(Rules::read(&folder.join("rules.toml")).unwrap().names().count(), 10);
    let text = std::fs::read_to_string(folder.join("rules.toml")).unwrap();
    let switched_on = ["[[", "name", "webhook", "alertmanager", "program"]
        .iter()
        .fold(text, |text, start| text.replace(&format!("\n#{start}"), &format!("\n{start}")));
    let site = Site::new(&format!("\u{feff}{}", switched_on.replace('\n', "\r\n")));
    site.write("indicators.txt", "192.0.2.1");
    assert_eq!(Rules::read(&site.path("rules.toml")).unwrap().receivers().len(), 3);
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    for (entry, line, cause) in [
        ("", 2, "needs `when` or `list`"),
        ("when = 'bps > 1'\nby = ['provider']", 4, "provider stands for both ends"),
        ("when = 'bsp > 1'", 3, "did you mean \"bps\""),
        ("when = 'bps > 1'\nevry = '1m'", 4, "unknown field `evry`"),
        ("when = 'bps > 1'\nfilter = 'prot tcp'", 4, "did you mean \"proto\""),
        ("when = 'bps > 1'\nby = ['bytes']", 4, "cannot be a key"),
        ("when = 'bps > 1'\nevery = '0s'", 2, "from 1s to 1d"),
        ("when = 'bps > 1'\nnotify = ['pager']", 4, "no [[notify]] has this name"),
        (
            "when = 'bps > 1'\n[[rule]]\nname = 'r'\nwhen = 'bps > 2'",
            5,
            "another rule has this name",
        ),
        ("when = 'bps > 1'\n[[rule]]\nname = '<!here>'\nwhen = 'bps > 2'", 5, "a name has"),
        ("when = 'distinct > 1'", 2, "need each other"),
        ("when = 'bps < 1'\nby = ['dst_ip']", 2, "without `by`"),
        ("when = 'silence > 10s'", 2, "at least 1m"),
        ("when = 'loss > 1%'\nfilter = 'any'", 2, "reads no flows"),
        ("list = 'none.txt'", 3, "none.txt: No such file"),
        ("when = 'bps > 1'\n[[notify]]\nwebhook = 'ftp://secret'", 5, "starts with http"),
        ("when = 'bps > 1'\n[[notify]]\nprogram = []", 4, "needs one of"),
    ] {
        let site = Site::new(&format!("[[rule]]\nname = 'r'\n{entry}"));
        let error = Rules::read(&site.path("rules.toml")).unwrap_err().to_string();
        assert!(
            error.contains(&format!("rules.toml: line {line}: ")) && error.contains(cause),
            "{entry}: {error}"
        );
        assert!(!error.contains("secret"));
    }
}

#[test]
fn rules_that_come_as_text_can_name_no_file_and_no_program() {
    for entry in ["list = 'Cargo.toml'", "when = 'bps > 1'\n[[notify]]\nprogram = ['true']"] {
        let error = format!("[[rule]]\nname = 'r'\n{entry}").parse::<Rules>().unwrap_err();
        assert!(error.to_string().contains("only a rule file"), "{error}");
    }
}
