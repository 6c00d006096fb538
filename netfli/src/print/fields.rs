//! Flows as NDJSON under the names of their fields, with plain integers.

use flow::{Batch, Field, Kind, Value};

use super::spell;

/// An object on each line. Opaque bytes are always hex, so that a key's values are of one type.
pub(crate) fn objects(batch: &Batch, out: &mut Vec<u8>) {
    let keyed = |(field, column): (Field, _)| (format!("\"{field}\":"), field.kind(), column);
    let columns: Vec<_> = batch.columns().map(keyed).collect();
    for row in 0..batch.rows() {
        out.push(b'{');
        for (key, kind, column) in &columns {
            if let Some(value) = column.get(row) {
                out.extend_from_slice(key.as_bytes());
                json_value(out, value, *kind);
                out.push(b',');
            }
        }
        out.pop_if(|last| *last == b',');
        out.extend_from_slice(b"}\n");
    }
}

fn json_value(out: &mut Vec<u8>, value: Value<'_>, kind: Kind) {
    if let (Value::Int(int), Kind::Number(_) | Kind::Time) = (value, kind) {
        return spell::int(out, int);
    }
    out.push(b'"');
    match (value, kind) {
        (Value::Int(mac), _) => spell::mac(out, mac),
        (Value::Addr(addr), _) => spell::full_address(out, addr),
        (Value::Bytes(text), Kind::Text) => spell::json_text(out, text),
        (Value::Bytes(bytes), _) => {
            out.extend_from_slice(b"0x");
            bytes.iter().for_each(|byte| spell::shown(out, format_args!("{byte:02x}")));
        }
    }
    out.push(b'"');
}
