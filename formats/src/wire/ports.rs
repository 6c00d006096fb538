//! The counters of interfaces, which sFlow agents send beside their samples.

use std::net::IpAddr;

use super::WireError;
use super::header::{Bytes, Header};

pub(super) const COUNTER_SAMPLE: u32 = 2;
pub(super) const EXPANDED_COUNTER_SAMPLE: u32 = 4;

const GENERIC_INTERFACE: u32 = 1;

/// A decoder drops further readings while it holds this many.
const MAX_READINGS: usize = 1 << 16;

/// What an interface has counted since its device started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortReading {
    /// The address of the agent.
    pub exporter: IpAddr,
    /// The interface's index.
    pub index: u32,
    /// When the reading was received.
    pub time_ms: u64,
    /// The bytes that the interface has received, and those that it has sent.
    pub bytes: [u64; 2],
}

/// Adds the readings of one counter sample.
pub(super) fn read_counters(
    header: &Header,
    format: u32,
    sample: &[u8],
    readings: &mut Vec<PortReading>,
) -> Result<(), WireError> {
    let mut sample = Bytes::new(sample, "a counter sample");
    // Its sequence number and source.
    sample.take(if format == COUNTER_SAMPLE { 8 } else { 12 })?;
    for _ in 0..sample.u32()? {
        let format = sample.u32()?;
        let mut record = Bytes::new(sample.opaque()?, "a counter record");
        if format != GENERIC_INTERFACE {
            continue;
        }
        let index = record.u32()?;
        let mut bytes = [0; 2];
        // Type, speed, direction and status come before the bytes in, and six counts of packets
        // before the bytes out.
        for (counter, skipped) in bytes.iter_mut().zip([20, 24]) {
            record.take(skipped)?;
            *counter = u64::from(record.u32()?) << 32 | u64::from(record.u32()?);
        }
        // The greatest value stands for a counter that the agent does not have.
        if !bytes.contains(&u64::MAX) && readings.len() < MAX_READINGS {
            let exporter = header.exporter;
            readings.push(PortReading { exporter, index, time_ms: header.received_ms, bytes });
        }
    }
    Ok(())
}
