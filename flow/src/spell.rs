//! Flows as text, for every part that writes them. These run for each cell of a listing, so they
//! append bytes and keep clear of the formatting machinery where they can.

use std::fmt::Display;
use std::io::Write;
use std::net::IpAddr;

use crate::{Batch, Field, Kind, Value};

/// A number in decimal.
#[inline]
pub fn int(out: &mut Vec<u8>, int: u64) {
    out.extend_from_slice(itoa::Buffer::new().format(int).as_bytes());
}

/// Whatever can be displayed.
pub fn shown(out: &mut Vec<u8>, value: impl Display) {
    write!(out, "{value}").expect("a Vec takes any bytes");
}

/// An address in its usual form.
#[inline]
pub fn address(out: &mut Vec<u8>, addr: IpAddr) {
    let IpAddr::V4(v4) = addr else { return shown(out, addr) };
    for octet in v4.octets() {
        if octet >= 100 {
            out.push(b'0' + octet / 100);
        }
        if octet >= 10 {
            out.push(b'0' + octet / 10 % 10);
        }
        out.extend_from_slice(&[b'0' + octet % 10, b'.']);
    }
    out.pop();
}

/// A CSV cell, quoted where it has to be. What a spreadsheet would run as a formula gets an
/// apostrophe.
pub fn csv_text(out: &mut Vec<u8>, text: &[u8]) {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-./:_".contains(byte);
    if text.first().is_some_and(u8::is_ascii_alphanumeric) && text.iter().all(is_plain) {
        return out.extend_from_slice(text);
    }
    let text = Value::Bytes(text).display(Kind::Text).to_string();
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', ';', '"']) || text.trim() != text {
        shown(out, format_args!("\"{guard}{}\"", text.replace('"', "\"\"")));
    } else {
        shown(out, format_args!("{guard}{text}"));
    }
}

/// The first line of CSV that has these fields.
pub fn csv_header(fields: &[Field]) -> String {
    fields.iter().map(Field::to_string).collect::<Vec<_>>().join(",") + "\n"
}

/// A line of CSV for each flow, with plain integers, and an empty cell where a value is absent.
pub fn csv_rows(batch: &Batch, fields: &[Field], out: &mut Vec<u8>) {
    let columns: Vec<_> = fields.iter().map(|&field| (field.kind(), batch.column(field))).collect();
    for row in 0..batch.rows() {
        let start = out.len();
        for &(kind, column) in &columns {
            match (column.and_then(|column| column.get(row)), kind) {
                (None, _) => {}
                (Some(Value::Int(number)), Kind::Number(_) | Kind::Time) => int(out, number),
                (Some(Value::Addr(addr)), _) => address(out, addr),
                (Some(Value::Bytes(text)), Kind::Text) => csv_text(out, text),
                (Some(value), _) => shown(out, value.display(kind)),
            }
            out.push(b',');
        }
        end_csv_line(out, start);
    }
}

/// Ends the line from `start` on, in which a comma follows each cell.
#[inline]
pub fn end_csv_line(out: &mut Vec<u8>, start: usize) {
    out.pop();
    // A row of one empty cell would be an empty line, which readers skip.
    if out.len() == start {
        out.extend_from_slice(b"\"\"");
    }
    out.push(b'\n');
}
