//! Columns as Arrow's variable-length values.

use std::sync::LazyLock;

use super::{Overflow, Values};
use crate::{Column, Kind, Value, spell};

/// The longest IPv4 address has 15 characters, and is written with a dot after it.
const IPV4_BYTES: usize = 16;

/// For each number up to 255, its digits with a dot after them, and the length of that.
static OCTETS: LazyLock<[([u8; 4], usize); 256]> = LazyLock::new(|| {
    std::array::from_fn(|octet| {
        let text = format!("{octet}.");
        let mut bytes = [0; 4];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        (bytes, text.len())
    })
});

/// The values of a column, one after another.
struct StringsBuilder {
    bytes: Vec<u8>,
    /// Zero, and then the offset at which each value ends.
    ends: Vec<i32>,
}

/// Text and opaque values as their bytes, and all others in their usual text form.
pub(super) fn raw(column: &Column, kind: Kind) -> Option<Values> {
    build(column, kind, |out, bytes| {
        out.extend_from_slice(bytes);
        Some(())
    })
}

/// All values in their usual text form, which is UTF-8.
pub(super) fn readable(column: &Column, kind: Kind, overflow: Overflow) -> Option<Values> {
    build(column, kind, |out, bytes| {
        match (kind, overflow) {
            (Kind::Text, Overflow::Refuse) => out.extend(str::from_utf8(bytes).ok()?.as_bytes()),
            (Kind::Text, Overflow::Clamp) => out.extend(String::from_utf8_lossy(bytes).as_bytes()),
            _ => spell::shown(out, Value::Bytes(bytes).display(kind)),
        }
        Some(())
    })
}

fn build(
    column: &Column,
    kind: Kind,
    add_bytes: impl Fn(&mut Vec<u8>, &[u8]) -> Option<()>,
) -> Option<Values> {
    let mut ends = Vec::with_capacity(column.len() + 1);
    ends.push(0);
    let mut strings = StringsBuilder { bytes: Vec::new(), ends };
    if kind == Kind::Address {
        strings.add_addresses(column);
        return strings.finish();
    }
    for row in 0..column.len() {
        match column.get(row) {
            None => {}
            Some(Value::Bytes(bytes)) => add_bytes(&mut strings.bytes, bytes)?,
            Some(value) => spell::shown(&mut strings.bytes, value.display(kind)),
        }
        strings.end_row();
    }
    strings.finish()
}

impl StringsBuilder {
    fn end_row(&mut self) {
        self.ends.push(self.bytes.len() as i32);
    }

    fn add_addresses(&mut self, column: &Column) {
        let addresses = column.addrs();
        let mut not_ipv4 = addresses.v6.clone();
        not_ipv4.unite(&column.absent);
        self.bytes.reserve(IPV4_BYTES * column.len());

        let mut next = 0;
        for row in not_ipv4.iter() {
            self.add_ipv4(&addresses.low[next..row]);
            if let Some(Value::Addr(address)) = column.get(row) {
                spell::address(&mut self.bytes, address);
            }
            self.end_row();
            next = row + 1;
        }
        self.add_ipv4(&addresses.low[next..]);
    }

    /// Every row of a scan may pass through here, so it copies at fixed widths and never branches.
    fn add_ipv4(&mut self, addresses: &[u64]) {
        let octets = &*OCTETS;
        let mut end = self.bytes.len();
        self.bytes.resize(end + IPV4_BYTES * addresses.len(), 0);
        let bytes = &mut self.bytes[..];
        self.ends.extend(addresses.iter().map(|&address| {
            for octet in (address as u32).to_be_bytes() {
                let (text, len) = &octets[usize::from(octet)];
                bytes[end..end + 4].copy_from_slice(text);
                end += len;
            }
            end -= 1;
            end as i32
        }));
        self.bytes.truncate(end);
    }

    /// `None` if the offsets did not fit in 32 bits.
    fn finish(self) -> Option<Values> {
        i32::try_from(self.bytes.len()).ok()?;
        Some(Values::Strings { offsets: self.ends, bytes: self.bytes })
    }
}
