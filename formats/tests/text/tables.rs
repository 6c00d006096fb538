//! Delimited text: headers, rows, encodings and limits.

use flow::{Batch, BatchBuilder, Field, Kind, Value};

use super::{check, mapped, read, read_with, refused, survives_damage};

#[test]
fn every_field_is_read_back_as_it_is_displayed() {
    let fields = Field::named().filter(|&field| field != Field::DURATION_MS);
    let fields: Vec<_> =
        fields.chain([Field::element(0, 95), Field::element(9, 1), Field::extra("a")]).collect();
    let (mut csv, mut flows) = (csv::Writer::from_writer(Vec::new()), BatchBuilder::new());
    csv.write_record(fields.iter().map(Field::to_string)).unwrap();
    for row in 0..3 {
        for (column, &field) in fields.iter().enumerate() {
            let value = match field.kind() {
                _ if column % 3 == row => None,
                Kind::Address => Some(Value::Addr(["::1", "10.0.0.1"][row % 2].parse().unwrap())),
                Kind::Text => Some(Value::Bytes("\"Zoë\", a;b\"".as_bytes())),
                Kind::Opaque => Some(Value::Bytes(&[0xab; 12][..1 + 5 * row])),
                kind => Some(Value::Int(u64::MAX >> (64 - kind.bits().unwrap()))),
            };
            value.inspect(|&value| flows.set(field, value));
            let shown = value.map(|value| value.display(field.kind()).to_string());
            csv.write_field(shown.unwrap_or_default()).unwrap();
        }
        csv.write_record([""; 0]).unwrap();
        flows.end_row();
    }
    assert_eq!(read(csv.into_inner().unwrap()).unwrap().batches, [flows.finish()]);
}

#[test]
fn the_habits_of_spreadsheets_and_shells_are_taken() {
    let expected = ["src_ip=10.0.0.1 bytes=5", "src_ip=::1"];
    for text in [
        "bytes,src_ip\n5,10.0.0.1\n,::1",
        "\u{feff}Bytes,SRC_IP\r\n5,10.0.0.1\r\n,::1\r\n",
        "\"bytes\";\"src_ip\"\r\n\"5\";\"10.0.0.1\"\r\n\"\";\"::1\"\r\n",
        "bytes,src_ip\r5,10.0.0.1\r,::1\r",
        "  bytes|   Src IP|\n      5| 10.0.0.1|\n       |      ::1|\n",
        "bytes   src_ip\n5   10.0.0.1\n-  ::1\n",
        "sep=;\nFlows\nFrom source to destination;\n;\nOctets;Source Address;\n5;10.0.0.1;\nn/a;[::1];\n",
        "# a comment\nbytes,src_ip\n5,10.0.0.1\n# another\nSRC_IP;BYTES\n::1;\n",
        "bytes\tsrc_ip\n5\t10.0.0.1\n\t::1\n",
        "\n \r\n bytes ,\t\"src_ip\"\n\n 5 , \"10.0.0.1\" \n,\n  \n , ::1\n\n",
        "bytes,src_ip\n5,10.0.0.1\n\u{feff}\"bytes\",src_ip\n,::1\n",
        "bytes,src_ip\n5,10.0.0.1\nproto\nsrc_ip,tos,proto\n::1,,\n",
    ] {
        check(text, &expected);
        let marked = format!("\u{feff}{}", text.trim_start_matches('\u{feff}'));
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            check(marked.encode_utf16().flat_map(order).collect::<Vec<_>>(), &expected);
        }
    }
}

#[test]
fn a_header_alone_has_no_flows() {
    check("src_ip", &[]);
}

#[test]
fn utf_16_needs_no_mark() {
    let text: Vec<u8> = "bytes,tos\r\n5,1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    check(text, &["tos=1 bytes=5"]);
}

#[test]
fn a_code_page_is_assumed_aloud_or_named() {
    let text = b"bytes;user_name\n1\xa0500;Zo\xeb\n";
    check(text, &["bytes=1500 user_name=Zoë"]).warns("what is not UTF-8 was read as Windows-1252");
    let named = read_with(text, |it| it.charset = "windows-1251".parse().ok()).unwrap();
    assert_eq!((named.flows(), named.warnings), (vec!["bytes=1500 user_name=Zoл".into()], vec![]));
}

#[test]
fn text_is_kept_as_it_is_but_for_the_guard_against_formulas() {
    let text = "tos,label\n1,bytes\n2,\" a\"\"b \"\n3,5\" disk\n4,'=1+1\n5,'tis\n6,-\n";
    let labels = ["bytes", " a\"b ", "5\" disk", "=1+1", "'tis", "-"];
    let expected: Vec<_> =
        (1..).zip(labels).map(|(tos, it)| format!("tos={tos} label={it}")).collect();
    assert_eq!(read(text).unwrap().flows(), expected);
}

#[test]
fn unknown_columns_are_kept_as_text_and_named() {
    let text = "Src IP,protocol,proto,Site Name,site-name,\n::1,HTTP,6,Bern,B\n";
    check(text, &["src_ip=::1 proto=6 x_protocol=HTTP x_site_name=Bern x_site_name_5=B"])
        .warns("kept as text: x_protocol, x_site_name, x_site_name_5; --map");
}

#[test]
fn a_map_names_columns_gives_units_and_leaves_out() {
    let text = "Quelle;Beginn;Dauer;Notiz;Bytes\n::1;45352,5;1500;x;viel\n";
    refused(text, "line 1: \"Quelle;Beginn;Dauer;Notiz;Bytes\" is no header with known columns");
    let map =
        "quelle=src_ip,Beginn=start_ms:days,Dauer=duration_ms:us,Notiz=,Bytes=x_b,Ziel=dst_ip";
    let read = read_with(text, mapped(map)).unwrap();
    assert_eq!(read.flows(), ["start_ms=1709290800000 end_ms=1709290800001 src_ip=::1 x_b=viel"]);
    assert_eq!(read.warnings, ["--map: there is no column \"Ziel\""]);
    for bad in ["Quelle", "a=srcip", "a=bytes:ms", "a=start_ms:weeks"] {
        assert!(bad.parse::<formats::Mapping>().is_err(), "{bad}");
    }
}

#[test]
fn rows_without_a_header_take_a_given_one_and_are_never_a_title() {
    let text = "10.0.0.1|10.0.0.2|5\nsrc_ip|dst_ip|bytes\n::1|::2|6\n";
    refused(text, "--header");
    let read = read_with(text, |it| it.header = Some("src_ip,dst_ip,bytes".into())).unwrap();
    assert_eq!(
        read.flows(),
        ["src_ip=10.0.0.1 dst_ip=10.0.0.2 bytes=5", "src_ip=::1 dst_ip=::2 bytes=6"]
    );
}

#[test]
fn of_two_families_of_addresses_the_one_that_is_not_zero_counts() {
    let text = "sourceIPv6Address,sourceIPv4Address\n::,10.0.0.1\n::1,0.0.0.0\n::,0.0.0.0\n";
    check(text, &["src_ip=10.0.0.1", "src_ip=::1", "src_ip=0.0.0.0"]);
}

#[test]
fn a_duration_gives_a_missing_start_or_end() {
    let text = "duration_ms,start_ms,end_ms\n5,10,\n5,10,99\n5,,20\n-5,10,\n,10,\n";
    let ends = ["10 end_ms=15", "10 end_ms=99", "15 end_ms=20", "10 end_ms=5", "10"];
    assert_eq!(read(text).unwrap().flows(), ends.map(|it| format!("start_ms={it}")));
    refused("start_ms,duration_ms\n18446744073709551615,1\n", "line 2: the duration leads to");
    check("time,duration\n1700000000,2\n", &["start_ms=1700000000000 end_ms=1700000002000"])
        .warns("duration was read as seconds");
}

#[test]
fn errors_name_the_line_the_column_and_the_value() {
    refused("\nbytes,tos,BYTES\n", "line 2: column 3: bytes is also column 1");
    refused("Dear reader,\n", "line 1: \"Dear reader,\" is no header");
    refused(
        "tos,src_port\r\n\r\n1,2\r\n1,65536\r\n",
        "line 4: column 2 (src_port): \"65536\" is not",
    );
    refused("tos,proto,label\n1,1,\"a\nb\"\n\x1b[2J,1,c", r#"line 4: column 1 (tos): "\u{1b}[2J""#);
    refused("bytes,source\n1,DF!x\n", "--map 'source=x_source' keeps it as text");
    refused("tos,proto\n1,2\n3", "line 3: the row has 1 cells, but the header has 2");
    refused("tos,proto\n1,2\n#N/A,2\n", "line 3: column 1 (tos): \"#N/A\"");
    refused("label,tos,bytes\na,1,2\nTotal,,2\n", "line 3: this is a row of totals");
    refused("tos,proto,label\n1,1,\"a\n2,2,b\n", "line 2: a quote is never closed");
    refused("\n \n", "only blank lines");
}

#[test]
fn a_skipped_row_is_counted_and_leaves_nothing_behind() {
    let text = "tos,label,bytes\n1,a,x\n,,2\n3\n";
    let read = read_with(text, |it| it.skip_bad_rows = true).unwrap();
    assert_eq!(read.flows(), ["bytes=2"]);
    read.warns("bad rows skipped: 2; the first is line 2: column 3 (bytes)");
}

#[test]
fn long_rows_and_wide_headers_are_refused() {
    refused("x".repeat(3 << 20), "line 1: the row is longer than the limit");
    refused(format!("tos\n1\n\"{}", "x\n".repeat(1 << 20)), "line 3: the row is longer");
    refused(format!("tos\n{}\n", ",".repeat((1 << 20) + 1)), "line 2: the row is longer");
    refused("tos,".repeat(1025), "line 1: there are more columns than the limit of 1024");
}

#[test]
fn a_long_file_comes_in_bounded_batches() {
    let read = read(format!("tos\n{}", "1\n".repeat(70_000))).unwrap();
    assert_eq!(read.batches.iter().map(Batch::rows).collect::<Vec<_>>(), [65_536, 4_464]);
}

#[test]
fn quoted_line_ends_and_new_headers_hold_across_the_chunks_of_a_long_file() {
    let (mut text, mut expected) = (String::new(), Vec::new());
    let padding = "1,2,é\n".repeat(20);
    for row in 0..30_000 {
        let is_swapped = row / 7000 % 2 == 1;
        if row % 7000 == 0 {
            text += if is_swapped { "packets,bytes,label\n" } else { "bytes,packets,label\n" };
        }
        let (first, second) = if is_swapped { (1, row) } else { (row, 1) };
        text += &format!("{first},{second},\"{padding}\"\n");
        expected.push(format!("packets=1 bytes={row} label={}", padding.replace('\n', "\\n")));
    }
    assert!(text.len() > 4 << 20 && read(&text).unwrap().flows() == expected);
    let lines = text.lines().count();
    refused(text + "x,1,a\n", &format!("line {}: column 1", lines + 1));
}

#[test]
fn damage_causes_no_panic() {
    survives_damage(
        "\u{feff}src_ip;label;ie_9_1;src_mac\r\n::1;\"a;b\";0x0a;00:1b:21:0a:0b:0c\r\n",
    );
    survives_damage("start;end;bytes;td\n13/04/2024 1:02 PM +01;4 Apr 24;1.234,0e1;1d 2:03:04,5\n");
}

#[test]
fn a_row_of_null_marks_is_counted_and_is_no_flow() {
    let read = check("src_port,bytes\n-,n/a\n1,2\n", &["src_port=1 bytes=2"]);
    assert_eq!(read.warnings, ["records passed over that are no IP flows: 1"]);
}
