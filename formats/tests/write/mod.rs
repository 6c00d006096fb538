//! What the writers of IPFIX and nfcapd files do at the edges of their formats.

use std::fs::File;

use flow::{Batch, BatchBuilder, Field, Value};
use formats::Reader;
use formats::write::{self, Writer};

/// The flows that come back, and the values that were counted as lost.
fn round_trip(
    start: impl Fn(File) -> Box<dyn Writer>,
    batches: &[Batch],
) -> (Batch, Vec<(Field, u64)>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (mut writer, mut back) = (start(file.reopen().unwrap()), Batch::default());
    batches.iter().for_each(|flows| writer.write(flows).unwrap());
    let losses = writer.finish().unwrap();
    let mut reader = Reader::open(file.path()).unwrap();
    reader.by_ref().for_each(|flows| back.append(&flows.unwrap()));
    assert_eq!(reader.warnings(), [""; 0]);
    (back, losses.iter().collect())
}

fn nfcapd(file: File) -> Box<dyn Writer> {
    write::nfcapd(file, 0).unwrap()
}

fn one(values: &[(Field, Value<'_>)]) -> Batch {
    let mut flows = BatchBuilder::new();
    values.iter().for_each(|&(field, value)| flows.set(field, value));
    flows.end_row();
    flows.finish()
}

#[test]
fn an_ipfix_file_takes_more_shapes_of_flow_than_it_has_template_ids() {
    let mut flows = BatchBuilder::new();
    for shape in 1..5000u16 {
        for bit in (0..13).filter(|bit| shape >> bit & 1 == 1) {
            flows.set(Field::element(9, bit), Value::Bytes(&shape.to_be_bytes()));
        }
        flows.end_row();
    }
    let (back, losses) = round_trip(|file| write::ipfix(file, 0), &[flows.finish()]);
    assert_eq!((back.rows(), losses), (4999, vec![]));
    assert_eq!(back.get(Field::element(9, 12), 4998).unwrap().as_int(), Some(4999));
}

#[test]
fn an_nfcapd_file_has_an_ident_only_if_all_flows_agree() {
    let from = |ident: &str| one(&[(Field::IDENT, Value::Bytes(ident.as_bytes()))]);
    let (back, losses) = round_trip(nfcapd, &[from("edge"), from("edge")]);
    assert_eq!((back.get(Field::IDENT, 1), losses), (Some(Value::Bytes(b"edge")), vec![]));
    for (other, lost) in [(from("core"), 2), (one(&[]), 1)] {
        let (back, losses) = round_trip(nfcapd, &[from("edge"), other]);
        assert_eq!((back.column(Field::IDENT), losses), (None, vec![(Field::IDENT, lost)]));
    }
}

#[test]
fn nfcapd_keeps_what_it_can_of_values_that_do_not_fit() {
    let address = |text: &str| Value::Addr(text.parse().unwrap());
    let changes = [
        (Field::SRC_IP, address("10.0.0.1"), Some(address("::ffff:10.0.0.1"))),
        (Field::DST_IP, address("2001:db8::1"), Some(address("2001:db8::1"))),
        (Field::SRC_PORT, Value::Int(70_000), Some(Value::Int(0))),
        (Field::TCP_FLAGS, Value::Int(0x112), Some(Value::Int(0x12))),
        (Field::USER_NAME, Value::Bytes(&[b'a'; 80]), Some(Value::Bytes(&[b'a'; 65]))),
        (Field::PAYLOAD, Value::Bytes(b"GET /"), Some(Value::Bytes(b"GET /\0\0\0"))),
        (Field::OUT_PAYLOAD, Value::Bytes(&[1; 70_000]), None),
    ];
    let (back, losses) = round_trip(nfcapd, &[one(&changes.map(|(field, sent, _)| (field, sent)))]);
    for (field, sent, kept) in changes {
        assert_eq!(back.get(field, 0), kept, "{field}");
        assert_eq!(losses.contains(&(field, 1)), kept != Some(sent), "{field}");
    }
}
