//! Bytes as text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The label of the UTF-16 of a text that starts with ASCII and has no byte-order mark.
pub fn unmarked_utf16(head: &[u8]) -> Option<&'static str> {
    let (pairs, _) = head[..head.len().min(16)].as_chunks::<2>();
    let is_ascii = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let has_ascii_at = |at: usize| pairs.iter().all(|pair| is_ascii(pair[at]) && pair[1 - at] == 0);
    let mut orders = [UTF_16LE, UTF_16BE].into_iter().zip(0..);
    orders.find(|&(_, at)| pairs.len() > 1 && has_ascii_at(at)).map(|(order, _)| order.name())
}

/// Reads bytes as UTF-8, and those that are not as Windows-1252. The text is borrowed if all are.
pub fn utf8_or_windows_1252(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let mut text = String::new();
        for part in bytes.utf8_chunks() {
            text += part.valid();
            text += &WINDOWS_1252.decode_without_bom_handling(part.invalid()).0;
        }
        text.into()
    })
}

/// A whole file as text: UTF-16 by its mark or its zeros, or else [`utf8_or_windows_1252`].
pub fn decode(file: &[u8]) -> Cow<'_, str> {
    let unmarked = || Some((Encoding::for_label(unmarked_utf16(file)?.as_bytes())?, 0));
    match Encoding::for_bom(file).or_else(unmarked).unwrap_or((UTF_8, 0)) {
        (encoding, mark) if encoding == UTF_8 => utf8_or_windows_1252(&file[mark..]),
        (encoding, mark) => encoding.decode_without_bom_handling(&file[mark..]).0,
    }
}
