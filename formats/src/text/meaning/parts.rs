//! The fields that follow from several cells of a row.

use flow::Field;
use flow::proto::{ICMP, ICMP6};

use super::dialect::{Dialect, Ports, Quirk};
use crate::text::problem::Fault;

const ESP: u64 = 50;
/// IPFIX's `IPSecSPI`.
pub(super) const SPI: Field = Field::element(0, 295);

/// A number of a row that another field may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::text) enum Part {
    Start,
    End,
    Received,
    /// In two's complement.
    Duration,
    Proto,
    SrcPort,
    DstPort,
    /// Above 255, it is type * 256 + code.
    IcmpType,
    IcmpCode,
    Packets,
    Bytes,
    OutPackets,
    OutBytes,
    /// Of both directions.
    AllPackets,
    AllBytes,
    /// Elements 24 and 23, which are the reverse direction to some exporters and repeat the forward
    /// one for others.
    PostPackets,
    PostBytes,
    /// The sampling rate of counters that are not yet scaled.
    Rate,
    /// That rate below two bits for the mode, as in the header of NetFlow 5.
    ModeAndRate,
    ExportSeconds,
    ExportNanos,
    /// The exporter's milliseconds since it started: at the export, and at the flow's two ends.
    Uptime,
    FirstUptime,
    LastUptime,
    /// Set if the source address is IPv6.
    IsSix,
}

impl Part {
    pub(super) fn of(field: Field) -> Option<Part> {
        Some(match field {
            Field::START_MS => Part::Start,
            Field::END_MS => Part::End,
            Field::RECEIVED_MS => Part::Received,
            Field::DURATION_MS => Part::Duration,
            Field::PROTO => Part::Proto,
            Field::SRC_PORT => Part::SrcPort,
            Field::DST_PORT => Part::DstPort,
            Field::PACKETS => Part::Packets,
            Field::BYTES => Part::Bytes,
            Field::OUT_PACKETS => Part::OutPackets,
            Field::OUT_BYTES => Part::OutBytes,
            _ => return None,
        })
    }

    pub(super) fn is_counter(self) -> bool {
        (Part::Packets as u8..=Part::PostBytes as u8).contains(&(self as u8))
    }

    pub(super) fn max(self) -> u64 {
        match self {
            Part::IcmpCode => u8::MAX.into(),
            Part::IcmpType => u16::MAX.into(),
            _ if self.is_counter() => u64::MAX,
            _ => u32::MAX.into(),
        }
    }
}

#[derive(Default)]
pub(super) struct Parts {
    values: [u64; Part::IsSix as usize + 1],
    present: u32,
}

/// Gives a field of the row its value, or another one.
pub(super) trait Set: FnMut(Field, u64) {}
impl<T: FnMut(Field, u64)> Set for T {}

impl Parts {
    pub(super) fn clear(&mut self) {
        self.present = 0;
    }

    #[inline]
    pub(super) fn set(&mut self, part: Part, value: u64) {
        self.values[part as usize] = value;
        self.present |= 1 << part as u32;
    }

    #[inline]
    pub(super) fn get(&self, part: Part) -> Option<u64> {
        (self.present & 1 << part as u32 != 0).then_some(self.values[part as usize])
    }

    /// With `needs_end`, a flow that has only a start ends there, so that time windows find it. Returns
    /// whether the flow had to be dated by its receipt.
    pub(super) fn times(
        &self,
        dialect: &Dialect,
        needs_end: bool,
        set: &mut impl Set,
    ) -> Result<bool, Fault> {
        let outside = Fault::Figures("the duration leads to a time that cannot be");
        let duration = self.get(Part::Duration).map(u64::cast_signed);
        match (self.get(Part::Start), self.get(Part::End), duration) {
            (Some(start), None, Some(duration)) => {
                set(Field::END_MS, start.checked_add_signed(duration).ok_or(outside)?);
            }
            (None, Some(end), Some(duration)) => {
                set(Field::START_MS, end.checked_sub_signed(duration).ok_or(outside)?);
            }
            (Some(start), None, None) if needs_end => set(Field::END_MS, start),
            (None, Some(end), None) if dialect.has(Quirk::OneTime) => set(Field::START_MS, end),
            (None, None, _) => return Ok(self.times_from_uptimes(dialect, set)),
            _ => {}
        }
        Ok(false)
    }

    fn times_from_uptimes(&self, dialect: &Dialect, set: &mut impl Set) -> bool {
        let nanos = self.get(Part::ExportNanos).unwrap_or(0);
        let export =
            self.get(Part::ExportSeconds).map(|seconds| seconds * 1000 + nanos / 1_000_000);
        let receipt = self.get(Part::Received).filter(|_| dialect.has(Quirk::DatedByReceipt));
        let uptime = self.get(Part::Uptime);
        let Some(now) = export.filter(|_| uptime.is_some()).or(receipt) else { return false };
        for (field, part) in
            [(Field::START_MS, Part::FirstUptime), (Field::END_MS, Part::LastUptime)]
        {
            // The uptime wraps after 49 days.
            let ends = uptime.or(self.get(Part::LastUptime)).zip(self.get(part));
            let age = ends.map(|(later, earlier)| later.wrapping_sub(earlier) as i32);
            if let Some(age) = age.or(uptime.is_none().then_some(0)) {
                set(field, now.saturating_sub_signed(age.into()));
            }
        }
        uptime.is_none()
    }

    /// `None` without a protocol.
    pub(super) fn is_icmp(&self) -> Option<bool> {
        self.get(Part::Proto).map(|proto| [ICMP, ICMP6].map(u64::from).contains(&proto))
    }

    /// Sets the ports, unless they are [`Ports::Plain`] and the flow is not ICMP.
    pub(super) fn ports(&self, ports: Ports, set: &mut impl Set) -> Result<(), Fault> {
        let (mut src, mut dst) = (self.get(Part::SrcPort), self.get(Part::DstPort));
        let (kind, code) = (self.get(Part::IcmpType), self.get(Part::IcmpCode).unwrap_or(0));
        let proto = self.get(Part::Proto);
        let is_icmp = self.is_icmp().unwrap_or(ports == Ports::Dotted && kind.is_some());
        match (ports, is_icmp) {
            (Ports::Plain, false) => return Ok(()),
            (Ports::Plain | Ports::Dotted, true) if dst.is_none_or(|port| port == 0) => {
                dst = kind.map(|kind| if kind > 0xff { kind } else { kind << 8 | code }).or(dst);
            }
            (Ports::Zeek, true) => {
                let is_six = self.get(Part::IsSix).is_some();
                if is_six {
                    set(Field::PROTO, ICMP6.into());
                }
                let code = |kind| if is_answered(kind, is_six) { 0 } else { dst.unwrap_or(0) };
                (src, dst) = (src.map(|_| 0), src.map(|kind| kind << 8 | code(kind)));
            }
            (Ports::Argus, true) => {
                // ICMPv6 has its type and code in the two ports.
                let both = |port: u64| match proto == Some(ICMP.into()) {
                    true => (port & 0xff) << 8 | port >> 8,
                    false => port << 8 | dst.unwrap_or(0) & 0xff,
                };
                (src, dst) = (src.map(|_| 0), src.map(both));
            }
            (Ports::Argus, false) if proto == Some(ESP) => {
                dst.take().inspect(|&spi| set(SPI, spi));
            }
            _ => {}
        }
        for (field, port) in [(Field::SRC_PORT, src), (Field::DST_PORT, dst)] {
            if port > Some(u16::MAX.into()) {
                return Err(Fault::Figures("a port is above 65535"));
            }
            port.inspect(|&port| set(field, port));
        }
        Ok(())
    }
}

/// Whether a type of ICMP is a question or an answer, which Zeek pairs into one connection.
fn is_answered(kind: u64, is_six: bool) -> bool {
    match is_six {
        false => matches!(kind, 0 | 8..=10 | 13..=18),
        true => matches!(kind, 128..=131 | 133..=136 | 139 | 140 | 144 | 145),
    }
}
