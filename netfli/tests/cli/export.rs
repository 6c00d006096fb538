//! `netfli export`, and what `ingest` and nfdump make of its files.

use std::collections::BTreeSet;
use std::fs;
use std::process::Stdio;

use colstore::{Archive, Disk, Options, Writer};
use flow::synthetic::{Config, Shape, Traffic, awkward};
use flow::{Batch, BatchBuilder, Field, Kind, Value};

use super::{Desk, FLOWS, installed, sorted_lines};

impl Desk {
    /// With these flows in `archive`, each batch in segments of its own.
    fn with_batches(batches: impl IntoIterator<Item = Batch>) -> Desk {
        let desk = Desk::new();
        for batch in batches {
            let storage = Disk::create(desk.path("archive")).unwrap();
            let mut writer = Writer::open(storage, Options::default()).unwrap();
            writer.append(&batch).unwrap();
            writer.finish().unwrap();
        }
        desk
    }

    fn stored(&self, name: &str) -> Batch {
        let (archive, mut flows) =
            (Archive::open(Disk::open(self.path(name))).unwrap(), Batch::default());
        for info in archive.segments() {
            archive.open_segment(info).unwrap().batches().for_each(|it| flows.append(&it.unwrap()));
        }
        flows
    }

    /// Exports `archive`, and returns what was said on standard error.
    fn export(&self, name: &str) -> String {
        self.fails(&["export", "-r", "archive", "-w", name], 0, "Exported").err
    }

    fn ingested(&self, name: &str) -> Batch {
        let archive = format!("{name}.back");
        self.ok(&["ingest", "-w", &archive, name]);
        self.stored(&archive)
    }

    fn names(&self) -> BTreeSet<String> {
        let entries = fs::read_dir(self.path("")).unwrap();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }
}

/// Asserts that two batches have the same flows in any order, as far as `counts` takes their fields.
#[track_caller]
fn assert_same(ours: &Batch, theirs: &Batch, counts: impl Fn(Field) -> bool) {
    let [ours, theirs] = [ours, theirs].map(|flows| {
        let row = |row| flows.row(row).filter(|(field, _)| counts(*field)).collect::<Vec<_>>();
        let mut rows: Vec<_> = (0..flows.rows()).map(row).collect();
        rows.sort();
        rows
    });
    assert_eq!(ours.len(), theirs.len());
    assert_eq!(ours.iter().zip(&theirs).find(|(ours, theirs)| ours != theirs), None);
}

fn traffic(shape: Shape) -> Batch {
    let mut flows = Batch::default();
    Traffic::new(Config { shape, flows: 20_000, ..Config::default() })
        .for_each(|it| flows.append(&it));
    flows
}

/// A flow with each field alone, and then one of each family with all fields.
fn every_field() -> Batch {
    let others = [Field::element(9, 1), Field::extra("service")];
    let fields = Field::named()
        .chain(others)
        .filter(|&it| it != Field::DURATION_MS && !query::Join::is_derived(it));
    let (fields, mut flows) = (fields.collect::<Vec<_>>(), BatchBuilder::new());
    let alone = fields.chunks(1).map(|field| (field, "10.0.0.1"));
    for (fields, address) in alone.chain([(&fields[..], "10.0.0.2"), (&fields[..], "2001:db8::2")])
    {
        for &field in fields {
            let value = match field.kind() {
                Kind::Address => Value::Addr(address.parse().unwrap()),
                Kind::Text | Kind::Opaque => Value::Bytes(b"abcd"),
                _ => Value::Int(2),
            };
            flows.set(field, value);
        }
        flows.end_row();
    }
    flows.finish()
}

fn awkward_desk() -> Desk {
    let mut oversized = Batch::with_rows(2);
    oversized.insert(Field::PROTO, vec![6, 70_000].into());
    oversized.insert(Field::DST_MAC, vec![1, 1 << 50].into());
    Desk::with_batches((0..12).map(|seed| awkward(seed, 700)).chain([every_field(), oversized]))
}

#[test]
#[cfg(feature = "arrow")]
fn parquet_and_arrow_come_back_with_every_field_equal() {
    for desk in [awkward_desk(), Desk::with_batches([traffic(Shape::Backbone), every_field()])] {
        for name in ["flows.parquet", "flows.arrow"] {
            assert_eq!(desk.export(name).lines().count(), 1);
            assert_same(&desk.stored("archive"), &desk.ingested(name), |_| true);
        }
    }
}

#[test]
#[cfg(not(feature = "arrow"))]
fn parquet_is_refused_with_the_feature_that_it_needs() {
    let desk = Desk::with_flows();
    desk.fails(&["export", "-r", "archive", "-w", "flows.parquet"], 1, "feature `arrow`");
    desk.write("theirs", "PAR1\0\0\0\0PAR1");
    desk.fails(&["query", "-r", "theirs"], 1, "feature `arrow`");
}

#[test]
fn another_archive_has_every_field_equal() {
    let desk = awkward_desk();
    desk.export("copy");
    desk.ok(&["verify", "-r", "copy"]);
    assert_same(&desk.stored("archive"), &desk.stored("copy"), |_| true);
}

#[test]
fn csv_comes_back_but_for_odd_bytes() {
    let desk = Desk::with_batches((0..12).map(|seed| awkward(seed, 700)));
    desk.export("flows.csv");
    let is_plain = |field: Field| !matches!(field.kind(), Kind::Text | Kind::Opaque);
    assert_same(&desk.stored("archive"), &desk.ingested("flows.csv"), is_plain);
}

#[test]
fn ipfix_and_nfcapd_keep_ordinary_traffic() {
    for shape in [Shape::Enterprise, Shape::Backbone] {
        let flows = traffic(shape);
        let desk = Desk::with_batches([flows.clone()]);
        for name in ["flows.ipfix", "nfcapd.202501150000"] {
            assert_eq!(desk.export(name).lines().count(), 1, "{name} has lost something");
            assert_same(&flows, &desk.ingested(name), |field| flows.column(field).is_some());
        }
    }
}

#[test]
fn ipfix_and_nfcapd_name_exactly_the_fields_that_do_not_come_back() {
    let desk = awkward_desk();
    let flows = desk.stored("archive");
    for name in ["flows.ipfix", "flows.nfcapd"] {
        let said = desk.export(name);
        let list = said.lines().next().unwrap().split_once("cannot hold them: ").unwrap().1;
        let named: BTreeSet<&str> = list.split([' ', ',']).collect();
        let mut back = Batch::default();
        formats::Reader::open(&desk.path(name)).unwrap().for_each(|it| back.append(&it.unwrap()));
        assert_eq!(back.rows(), flows.rows());
        for (field, column) in flows.columns() {
            let one = (field == Field::FLOWS).then_some(Value::Int(1));
            let is_kept =
                |row| column.get(row).is_none_or(|it| back.get(field, row).or(one) == Some(it));
            let is_named = named.contains(&*field.to_string());
            assert_eq!((0..flows.rows()).all(is_kept), !is_named, "{name}: {field}");
        }
        assert!(named.contains("x_service") && !named.contains("src_port"), "{said}");
    }
}

#[test]
fn nfdump_reads_the_nfcapd_export_with_equal_totals() {
    if !installed("nfdump") {
        return;
    }
    let desk = Desk::with_batches([traffic(Shape::Backbone), every_field()]);
    desk.export("flows.nfcapd");
    let read = |file, flags: &[&str]| {
        let output = desk.command("nfdump", &["-r", file]).args(flags).output().unwrap();
        let complaints = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && complaints.is_empty(), "{flags:?}: {complaints}");
        String::from_utf8_lossy(&output.stdout).into_owned()
    };
    let nfdump = |flags: &[&str]| read("flows.nfcapd", flags);
    // `-I` prints the totals of the appendix, which nfdump works out anew for a copy.
    nfdump(&["-w", "copy", "any"]);
    assert_eq!(nfdump(&["-I"]), read("copy", &["-I"]));
    let summary = |text: String| {
        let totals = text.split_once("Summary: ").unwrap().1;
        totals.split_once(", avg").unwrap().0.to_owned()
    };
    assert_eq!(summary(nfdump(&["-N"])), summary(desk.query("-N")));
    let flags = "-q -N -6 -o fmt:%ts,%sa,%da,%sp,%dp,%pkt,%byt,%sas,%in,%nh,%ra packets>2";
    let [ours, theirs] = [desk.query(flags), nfdump(&Vec::from_iter(flags.split(' ')))];
    assert_eq!(sorted_lines(&ours.replace(' ', "")), sorted_lines(&theirs.replace(' ', "")));
    nfdump(&["-o", "raw"]);
}

#[test]
fn text_stays_text_and_absent_fields_have_no_key() {
    let desk = Desk::with_flows();
    let export = |flags: &str| {
        desk.ok(&Vec::from_iter(
            "export -r archive -w - --format".split(' ').chain(flags.split(' ')),
        ))
    };
    assert_eq!(
        export("csv --fields user_name,duration_ms bytes>1M"),
        "user_name,duration_ms\n\"'=1+1,\"\"x\"\"\",60000\n"
    );
    assert_eq!(
        sorted_lines(&export("ndjson --fields dst_ip,bytes,user_name src ip 10.0.1.2")),
        [
            r#"{"dst_ip":"192.0.2.7","bytes":2500000,"user_name":"=1+1,\"x\""}"#,
            r#"{"dst_ip":"198.51.100.1"}"#
        ]
    );
}

#[test]
fn every_line_of_ndjson_is_an_object_with_the_values_of_its_flow() {
    let desk = awkward_desk();
    desk.export("flows.ndjson");
    let (flows, text) =
        (desk.stored("archive"), fs::read_to_string(desk.path("flows.ndjson")).unwrap());
    assert_eq!(text.lines().count(), flows.rows());
    for (row, line) in text.lines().enumerate() {
        let object: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
        assert_eq!(object.len(), flows.row(row).count());
        let bytes = object.get("bytes").map(|it| Value::Int(it.as_u64().unwrap()));
        assert_eq!(bytes, flows.get(Field::BYTES, row));
    }
}

#[test]
fn a_pipe_is_exported_with_all_its_fields_under_a_window_and_a_filter() {
    let desk = Desk::new();
    let args = "export -r /dev/stdin -w out.csv -t 2024/03/01.12:00-2024/03/01.12:02 proto tcp";
    let mut command = desk.netfli(&Vec::from_iter(args.split(' ')));
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    std::io::Write::write_all(&mut child.stdin.take().unwrap(), FLOWS.as_bytes()).unwrap();
    assert!(child.wait().unwrap().success());
    let text = fs::read_to_string(desk.path("out.csv")).unwrap();
    assert_eq!(text, FLOWS.split_inclusive('\n').take(2).collect::<String>());
}

#[test]
fn no_flows_make_a_file_that_can_be_read() {
    let desk = Desk::with_flows();
    let columnar = ["none.parquet", "none.arrow"].into_iter().filter(|_| cfg!(feature = "arrow"));
    for name in ["none.csv", "none.ipfix", "none.nfcapd", "none"].into_iter().chain(columnar) {
        desk.fails(&["export", "-r", "flows.csv", "-w", name, "port 1"], 0, "Exported 0 flows");
        assert_eq!(desk.ok(&["query", "-r", name, "--count"]), "0\n", "{name}");
    }
}

#[test]
fn an_output_is_replaced_only_by_force_and_only_by_its_like() {
    let desk = Desk::with_flows();
    let export =
        |name, more: &[&'static str]| [&["export", "-r", "archive", "-w", name], more].concat();
    for name in ["out.csv", "copy"] {
        desk.export(name);
        desk.fails(&export(name, &["proto 6"]), 1, "--force replaces it");
        assert_eq!(desk.ok(&["query", "-r", name, "--count"]), "5\n");
        desk.ok(&export(name, &["--force", "proto 6"]));
        assert_eq!(desk.ok(&["query", "-r", name, "--count"]), "2\n");
    }
    desk.write("papers/thesis", "");
    desk.fails(&export("papers", &["--force"]), 1, "not an archive");
    desk.fails(&export("copy", &["--force", "--format", "csv"]), 1, "it is a folder");
    desk.fails(&export("archive", &["--force"]), 2, "the flows are read from there");
    assert_eq!(Vec::from_iter(desk.names()), ["archive", "copy", "flows.csv", "out.csv", "papers"]);
}

#[test]
fn a_failure_leaves_the_folder_as_it_was() {
    let desk = Desk::with_flows();
    desk.write("more/1.csv", FLOWS);
    desk.write("more/2.csv", format!("{FLOWS}1,2,nobody,,,,,,,\n"));
    desk.write("old.ndjson", "{}\n");
    let before = desk.names();
    for name in ["new.ipfix", "new.csv", "new", "old.ndjson"] {
        desk.fails(&["export", "-r", "more", "-w", name, "--force"], 1, "2.csv");
    }
    assert_eq!(desk.names(), before);
    assert_eq!(fs::read(desk.path("old.ndjson")).unwrap(), b"{}\n");
}

#[test]
fn an_output_that_cannot_be_meant_is_wrong_usage() {
    let desk = Desk::with_flows();
    for (flags, message) in [
        ("flows.xls", "add --format"),
        ("-", "add --format"),
        ("- --format nfcapd", "needs a file"),
        ("- --format archive", "is a folder"),
        ("out.csv --fields src_ipp", "src_ip"),
    ] {
        let args = "export -r archive -w".split(' ').chain(flags.split(' '));
        desk.fails(&Vec::from_iter(args), 2, message);
    }
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let desk = Desk::with_batches([traffic(Shape::Backbone)]);
    let columnar = ["parquet", "arrow"].into_iter().filter(|_| cfg!(feature = "arrow"));
    for format in ["csv", "ipfix"].into_iter().chain(columnar) {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = desk.netfli(&["export", "-r", "archive", "-w", "-", "--format", format]);
        let output = command.stdout(closed).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]), "{format}");
    }
}
