//! JSON: its layouts, its limits and its damage.

use super::{check, read, read_with, refused, survives_damage};

#[test]
fn lines_arrays_and_indentation_give_the_same_flows() {
    for text in [
        "{\"bytes\":5,\"src_ip\":\"10.0.0.1\"}\n{\"src_ip\":\"::1\",\"bytes\":null}\n",
        "[{\"bytes\":\"5\",\"src_ip\":\"10.0.0.1\"},{\"src_ip\":\"\\u003a:1\"}]",
        "\u{feff}[\r\n {\r\n  \"Bytes\": 5.0,\r\n  \"source\": {\"ip\": \"10.0.0.1\"}\r\n }\r\n]\r\n[{\"src\":\"::1\"}]",
    ] {
        assert_eq!(check(text, &["src_ip=10.0.0.1 bytes=5", "src_ip=::1"]).format, "JSON");
    }
    check("[]", &[]);
    check("[\nNo matching flows\n]\n", &[]);
}

#[test]
fn other_members_are_kept_as_text() {
    let text = r#"{"bytes":1,"a":{"b":true,"c":[1, 2]},"d":"x\n\"y","e":0.10}"#;
    check(text, &[r#"bytes=1 x_a_b=true x_a_c=[1, 2] x_d=x\n"y x_e=0.10"#]);
}

#[test]
fn errors_name_the_line_on_which_the_record_starts() {
    refused("{\"tos\":1}\n\n{\"tos\":\n300}\n", "line 3: column 1 (tos): \"300\" is not");
    refused("{\"tos\":1}\n{\"tos\" 1}\n", "line 2: this is not JSON: expected `:`");
    refused("{\"tos\":1}\n5\n", "line 2: this is not JSON: \"5\" is no object");
    refused("{\"tos\":1}\n{\"tos\":", "line 2: the file ends before its JSON does");
    refused("[{\"tos\":1},\n", "line 2: the file ends before its JSON does");
    refused("{\"name\":\"x\"}", "line 1: no name of a key or column is known");
}

#[test]
fn a_broken_line_can_be_skipped_but_not_a_broken_array() {
    let text = "{\"tos\":1}\n{\"tos\":2,\n{\"tos\":3}\nnoise\n{\"tos\":4}\n{\"to";
    let read = read_with(text, |it| it.skip_bad_rows = true).unwrap();
    assert_eq!(read.flows(), ["tos=1", "tos=3", "tos=4"]);
    read.warns("bad rows skipped: 3; the first is line 2");
    assert!(read_with("[{\"tos\" 1},{\"tos\":2}]", |it| it.skip_bad_rows = true).is_err());
}

#[test]
fn depth_width_and_length_have_limits() {
    let nested = |depth| {
        format!("{{\"bytes\":1,{}\"b\":1{}", "\"a\":{".repeat(depth - 1), "}".repeat(depth))
    };
    assert_eq!(read(nested(16)).unwrap().flows().len(), 1);
    refused(nested(17), "deeper than the limit of 16");
    refused(nested(100_000), "deeper than the limit of 16");
    let keys: String = (0..1024).map(|key| format!(",\"k{key}\":1")).collect();
    refused(format!("{{\"bytes\":1{keys}}}"), "more columns than the limit of 1024");
    let lines: String = (0..5000).map(|key| format!("{{\"bytes\":1,\"k{key}\":1}}\n")).collect();
    refused(lines, "more columns than the limit of 1024");
    refused(
        format!("{{\"bytes\":1}}\n{{\"a\":{}", "[".repeat(5 << 20)),
        "line 2: the row is longer",
    );
}

#[test]
fn records_hold_across_the_chunks_of_a_long_file() {
    let record = |row| format!("{{\"bytes\":{row},\"label\":\"}},{{é\",\"a\":[{{}},{{}}]}}");
    let records: Vec<_> = (0..80_000).map(record).collect();
    let expected: Vec<_> =
        (0..80_000).map(|row| format!("bytes={row} label=}},{{é x_a=[{{}},{{}}]")).collect();
    for text in [records.join("\n"), format!("[{}]", records.join(","))] {
        assert!(text.len() > 3 << 20 && read(text).unwrap().flows() == expected);
    }
}

#[test]
fn damage_causes_no_panic() {
    survives_damage("[{\"src_ip\":\"::1\",\"a\":{\"é\":[1,\"\\u00e9\"]}},\n{\"start\":1.7e9}]\n");
}
