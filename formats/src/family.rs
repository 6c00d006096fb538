//! Recognising the format of a file by its first bytes.

use flow::delimited::unmarked_utf16;

use crate::error::Cause;
use crate::{Format, capture};

/// The module that reads a file.
pub(crate) enum Family {
    Nfcapd,
    Text,
    Columnar(Format),
    Ipfix,
    Capture,
    FlowTools,
}

impl Family {
    /// The family of the file that starts with `head`.
    pub(crate) fn of(head: &[u8]) -> Result<Family, Cause> {
        let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
        match head {
            [] => Err(Cause::Empty),
            [0x0c] | [0x0c, 0xa5, ..] | [0xa5, 0x0c, ..] => Ok(Family::Nfcapd),
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(Cause::Foreign("UTF-32 text")),
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Ok(Family::Text),
            _ if unmarked_utf16(head).is_some() => Ok(Family::Text),
            [b'P', b'K', 3, 4, ..] => Err(Cause::Zip),
            _ if capture::is_capture(head) => Ok(Family::Capture),
            [0xcf, 0x10, ..] => Ok(Family::FlowTools),
            [0, 10, ..] => Ok(Family::Ipfix),
            [b'P', b'A', b'R', b'1', ..] => Ok(Family::Columnar(Format::Parquet)),
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] => Ok(Family::Columnar(Format::Arrow)),
            _ if head.iter().any(is_binary) => Err(Cause::Unknown),
            _ => Ok(Family::Text),
        }
    }
}
