//! Who held a public address and port at some time, by the records of a NAT.

mod explain;
mod holdings;
mod record;

use std::net::IpAddr;
use std::ops::Range;

use flow::Batch;

pub(crate) use holdings::weigh;
pub(crate) use record::{FIELDS, NatRecord, concerning, releases_by};

use crate::Gap;

/// The result of [`Searcher::nat`](crate::Searcher::nat). Without doubts it is certain: one subscriber
/// held the port, or nobody did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NatAnswer {
    /// The holdings that cover the time, or may.
    pub holdings: Vec<Holding>,
    /// The records that [`Holding::records`] points into.
    pub records: Batch,
    /// Why the answer is uncertain.
    pub doubts: Vec<Doubt>,
}

/// A time in which one subscriber had the port.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Holding {
    /// The subscriber's own address.
    pub subscriber: IpAddr,
    /// The subscriber's name, if the NAT sent one.
    pub name: Option<String>,
    /// When it began, if that is on record.
    pub from_ms: Option<u64>,
    /// When it ended, if that is on record.
    pub until_ms: Option<u64>,
    /// The first and the last port, if a block of them was held.
    pub block: Option<(u16, u16)>,
    /// The rows of [`NatAnswer::records`] that show it.
    pub records: Vec<u32>,
}

/// Why a [`NatAnswer`] is uncertain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// This subscriber's allocation has no release: the port is still held, or the record is lost.
    MissingRelease(IpAddr),
    /// This subscriber's release has no allocation, so it is not known since when the port was held.
    MissingAllocation(IpAddr),
    /// The records show more than one subscriber, as they may for different protocols.
    SeveralSubscribers,
    /// Records may be missing for a time that matters.
    Gap(Gap),
    /// There are no flows at all in this time around the one asked for.
    NoData(Range<u64>),
    /// The collector found records missing in a time that matters.
    LostRecords,
    /// The port changed hands so near the time that the NAT's clock matters, which is off by about this
    /// many milliseconds.
    SkewedClock(u64),
    /// No record translates to this address, so it may not be behind this NAT.
    UnknownAddress,
    /// The searcher is restricted, so it may not see all records, and sees no gaps.
    Restricted,
}
