//! Single values as nfdump writes them. These run for every cell of a listing, so they append
//! bytes and keep clear of the formatting machinery.

use std::net::IpAddr;

pub(super) use flow::spell::{address as full_address, csv_text, int, shown};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::Style;

/// Right-aligns what `write` appends.
pub(super) fn right(out: &mut Vec<u8>, width: usize, write: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    write(out);
    let (end, gap) = (out.len(), (start + width).saturating_sub(out.len()));
    out.resize(end + gap, b' ');
    out.copy_within(start..end, start + gap);
    out[start..start + gap].fill(b' ');
}

/// Left-aligns what `write` appends.
pub(super) fn left(out: &mut Vec<u8>, width: usize, write: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    write(out);
    out.resize(out.len().max(start + width), b' ');
}

fn digits<const N: usize>(out: &mut Vec<u8>, mut number: u64, then: &[u8]) {
    let mut text = [0; N];
    for digit in text.iter_mut().rev() {
        (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
    }
    out.extend_from_slice(&text);
    out.extend_from_slice(then);
}

/// A counter; from a million on as `1.2 M`, `G` or `T` unless plain numbers are asked for.
pub(super) fn number(out: &mut Vec<u8>, number: u64, style: &Style) {
    let units = [(1e12, 'T'), (1e9, 'G'), (1e6, 'M')];
    match units.into_iter().find(|&(unit, _)| !style.plain && number as f64 >= unit) {
        Some((unit, letter)) => shown(out, format_args!("{:.1} {letter}", number as f64 / unit)),
        None => int(out, number),
    }
}

pub(super) fn number_text(value: u64, style: &Style) -> String {
    text(|out| number(out, value, style))
}

/// `2024-03-01 12:30:15`, with `between` for the space. A time past the year 9999 is shown in
/// seconds.
pub(super) fn time(out: &mut Vec<u8>, ms: u64, zone: &TimeZone, between: u8) {
    let Some(instant) = ms.try_into().ok().and_then(|ms| Timestamp::from_millisecond(ms).ok())
    else {
        return right(out, 19, |out| int(out, ms / 1000));
    };
    let civil = zone.to_datetime(instant);
    digits::<4>(out, civil.year() as u64, b"-");
    digits::<2>(out, civil.month() as u64, b"-");
    digits::<2>(out, civil.day() as u64, &[between]);
    digits::<2>(out, civil.hour() as u64, b":");
    digits::<2>(out, civil.minute() as u64, b":");
    digits::<2>(out, civil.second() as u64, b"");
}

/// A point, and the last three digits.
pub(super) fn fraction(out: &mut Vec<u8>, thousandths: u64) {
    out.push(b'.');
    digits::<3>(out, thousandths % 1000, b"");
}

/// A time to the second.
pub(crate) fn time_text(ms: u64, zone: &TimeZone) -> String {
    text(|out| time(out, ms, zone, b' ')).trim_start().to_owned()
}

fn text(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// `2d 03:58:01.016`, or plain seconds.
pub(super) fn duration(out: &mut Vec<u8>, ms: u64, style: &Style) {
    let (seconds, days) = (ms / 1000, ms / 86_400_000);
    if style.plain {
        int(out, seconds);
    } else {
        if days > 0 {
            int(out, days);
            out.extend_from_slice(b"d ");
        }
        digits::<2>(out, seconds / 3600 % 24, b":");
        digits::<2>(out, seconds / 60 % 60, b":");
        digits::<2>(out, seconds % 60, b"");
    }
    fraction(out, ms);
}

/// `0x`, and at least `width` digits.
pub(super) fn hex(out: &mut Vec<u8>, number: u64, width: usize) {
    shown(out, format_args!("0x{number:0width$x}"));
}

pub(super) fn mac(out: &mut Vec<u8>, mac: u64) {
    for byte in &mac.to_be_bytes()[2..] {
        let [high, low] = [byte >> 4, byte & 15].map(|it| b"0123456789abcdef"[usize::from(it)]);
        out.extend_from_slice(&[high, low, b':']);
    }
    out.pop();
}

/// An NBAR application as `engine..selector`, or `engine..enterprise..selector`.
pub(super) fn application(out: &mut Vec<u8>, id: &[u8]) {
    const WITH_ENTERPRISE: u8 = 20;
    let number = |bytes: &[u8]| bytes.iter().fold(0u64, |int, &byte| int << 8 | u64::from(byte));
    let (engine, mut selector) = id.split_first().map_or((0, id), |(&first, rest)| (first, rest));
    shown(out, format_args!("{engine:2}.."));
    if engine == WITH_ENTERPRISE
        && let Some((enterprise, rest)) = selector.split_at_checked(4)
    {
        shown(out, format_args!("{}..", number(enterprise)));
        selector = rest;
    }
    int(out, number(selector));
}

/// `...A..S.`
pub(super) fn flags(out: &mut Vec<u8>, flags: u64) {
    out.extend(
        b"CEUAPRSF"
            .iter()
            .zip(0..)
            .map(|(&letter, at)| if flags << at & 0x80 == 0 { b'.' } else { letter }),
    );
}

/// An address; a long one loses its middle to fit 16 characters, unless wide ones are asked for.
pub(super) fn address(out: &mut Vec<u8>, addr: IpAddr, style: &Style) {
    let start = out.len();
    full_address(out, addr);
    if !style.wide && out.len() - start > 16 {
        out.splice(start + 7..out.len() - 7, *b"..");
    }
}

/// The inside of a JSON string. What could steer a terminal is escaped too, and a byte that is not
/// UTF-8 becomes the four characters `\xff`.
pub(super) fn json_text(out: &mut Vec<u8>, text: &[u8]) {
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            match c {
                '"' | '\\' => out.extend_from_slice(&[b'\\', c as u8]),
                _ if c.is_control() || reorders => shown(out, format_args!("\\u{:04x}", c as u32)),
                _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
            }
        }
        chunk.invalid().iter().for_each(|byte| shown(out, format_args!("\\\\x{byte:02x}")));
    }
}
