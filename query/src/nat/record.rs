//! What one record of a NAT says: its event, its subscriber, and the ports that it is about.

use std::net::IpAddr;

use flow::{Batch, Field, Prefix, Value};

use crate::Filter;

/// The fields that are read, and shown as evidence.
pub(crate) const FIELDS: [Field; 22] = [
    Field::START_MS,
    Field::END_MS,
    Field::RECEIVED_MS,
    Field::EVENT_MS,
    Field::EXPORTER,
    Field::NAT_EVENT,
    Field::FW_EVENT,
    Field::PROTO,
    Field::SRC_IP,
    Field::SRC_PORT,
    Field::DST_IP,
    Field::DST_PORT,
    Field::NAT_SRC_IP,
    Field::NAT_SRC_PORT,
    Field::PORT_BLOCK_START,
    Field::PORT_BLOCK_END,
    Field::PORT_BLOCK_STEP,
    Field::PORT_BLOCK_SIZE,
    Field::IN_VRF,
    Field::NAT_POOL,
    Field::NAT_SUBSCRIBER,
    Field::USER_NAME,
];

/// The `nat_event`s of RFC 8158 that begin and end a translation, a binding or a block. The first of
/// each is historic, and what Cisco's routers send.
const ALLOCATIONS: [u64; 7] = [1, 4, 6, 8, 10, 14, 16];
const RELEASES: [u64; 7] = [2, 5, 7, 9, 11, 15, 17];

/// The events that bind and unbind a whole address, unless they name a block of ports.
const ADDRESS_EVENTS: [u64; 2] = [14, 15];

/// The events of blocks in the RFC's early drafts. The RFC has other meanings for these numbers.
const DRAFT_BLOCK_EVENTS: [u64; 2] = [13, 14];

/// The `fw_event`s with which a firewall creates, deletes and denies a connection.
const CREATED: u64 = 1;
const DELETED: u64 = 2;
const DENIED: u64 = 3;

/// Flows without an event are read if they lie within this of the time that is asked for.
const NEAR_MS: u64 = 3_600_000;

fn among(field: Field, values: &[u64]) -> Filter {
    Filter::any(values.iter().map(|&value| Filter::between(field, value..=value)))
}

/// Passes at least the records that say who had a port of an address at some time.
pub(crate) fn concerning(address: IpAddr, port: u16, at_ms: u64) -> Filter {
    let port = u64::from(port);
    let ends_before = Filter::between(Field::PORT_BLOCK_END, 1..=port.saturating_sub(1));
    let ports = [
        Filter::between(Field::NAT_SRC_PORT, port..=port),
        Filter::between(Field::PORT_BLOCK_START, 1..=port).and(!ends_before),
        among(Field::NAT_EVENT, &ADDRESS_EVENTS)
            .and(!Filter::between(Field::PORT_BLOCK_START, 1..=u64::MAX)),
    ];
    let is_near = Filter::between(Field::START_MS, 0..=at_ms.saturating_add(NEAR_MS))
        .and(Filter::between(Field::END_MS, at_ms.saturating_sub(NEAR_MS)..=u64::MAX));
    let kinds =
        [Field::NAT_EVENT, Field::FW_EVENT].map(|event| Filter::between(event, 1..=u64::MAX));
    Filter::in_networks(Field::NAT_SRC_IP, [Prefix::host(address)].into_iter())
        .and(Filter::any(ports.into_iter()))
        .and(Filter::any(kinds.into_iter().chain([is_near])))
}

/// Passes the releases of some subscribers that name no public address, as some NATs' do not.
pub(crate) fn releases_by(subscribers: impl Iterator<Item = IpAddr>) -> Filter {
    let events = [among(Field::NAT_EVENT, &RELEASES), among(Field::FW_EVENT, &[DELETED])];
    Filter::in_networks(Field::SRC_IP, subscribers.map(Prefix::host))
        .and(!Filter::present(Field::NAT_SRC_IP))
        .and(Filter::any(events.into_iter()))
}

/// Events of one millisecond are taken in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NatEvent {
    Allocation,
    /// A flow that was translated from its start to its end.
    Use,
    Release,
}

/// What is allocated, as an allocation and its release both name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Resource {
    /// One translation of the subscriber's own port.
    Translation {
        inside_port: Option<u64>,
    },
    Block {
        first: u64,
    },
    Address,
}

#[derive(Clone, Debug)]
pub(crate) struct NatRecord {
    pub(super) row: u32,
    pub(super) event: NatEvent,
    pub(super) time_ms: u64,
    /// When its flow or connection started, if that was before `time_ms`.
    pub(super) since_ms: Option<u64>,
    pub(crate) exporter: Option<IpAddr>,
    pub(crate) subscriber: IpAddr,
    pub(super) name: Option<String>,
    pub(super) vrf: Option<u64>,
    pub(super) protocol: Option<u64>,
    pub(super) peer: Option<(IpAddr, u64)>,
    pub(super) resource: Resource,
    pub(super) block: Option<(u16, u16)>,
    /// Whether it is known to be about the port. Another release can still end an allocation that is.
    pub(super) has_port: bool,
    /// How far the NAT's clock may be off, by the time at which the event was received.
    pub(super) skew_ms: u64,
}

impl NatRecord {
    /// The records of a batch that allocate, use or release something.
    pub(crate) fn all(records: &Batch, port: u16) -> Vec<NatRecord> {
        let is_draft = |&row: &usize| {
            records.get(Field::NAT_EVENT, row) == Some(Value::Int(DRAFT_BLOCK_EVENTS[0]))
                && records
                    .get(Field::PORT_BLOCK_START, row)
                    .is_some_and(|first| first != Value::Int(0))
        };
        let exporter = |row| records.get(Field::EXPORTER, row);
        let mut drafting: Vec<_> = (0..records.rows()).filter(is_draft).map(exporter).collect();
        drafting.sort_unstable();
        drafting.dedup();
        let read =
            |row| NatRecord::read(records, row, port.into(), drafting.contains(&exporter(row)));
        (0..records.rows()).filter_map(read).collect()
    }

    fn read(records: &Batch, row: usize, port: u64, follows_draft: bool) -> Option<NatRecord> {
        // Files of nfcapd have 0 for what a NAT did not send.
        let int = |field| records.get(field, row)?.as_int().filter(|&int| int != 0);
        let address = |field| records.column(field)?.address(row).filter(|ip| !ip.is_unspecified());
        let text = |field| records.column(field)?.text(row).filter(|text| !text.is_empty());

        let first = int(Field::PORT_BLOCK_START);
        let code = int(Field::NAT_EVENT);
        let event = match (code, int(Field::FW_EVENT)) {
            (Some(code), _)
                if follows_draft && first.is_some() && DRAFT_BLOCK_EVENTS.contains(&code) =>
            {
                if code == DRAFT_BLOCK_EVENTS[0] { NatEvent::Allocation } else { NatEvent::Release }
            }
            (Some(code), _) if ALLOCATIONS.contains(&code) => NatEvent::Allocation,
            (Some(code), _) if RELEASES.contains(&code) => NatEvent::Release,
            (Some(_), _) | (None, Some(DENIED)) => return None,
            (None, Some(CREATED)) => NatEvent::Allocation,
            (None, Some(DELETED)) => NatEvent::Release,
            (None, _) => NatEvent::Use,
        };

        let step = int(Field::PORT_BLOCK_STEP).unwrap_or(1);
        let by_size = || first?.checked_add((int(Field::PORT_BLOCK_SIZE)? - 1).checked_mul(step)?);
        let block = first.zip(int(Field::PORT_BLOCK_END).or_else(by_size));
        let is_session = code.is_none_or(|code| code < DRAFT_BLOCK_EVENTS[0])
            && int(Field::NAT_SRC_PORT).is_some();
        let (resource, has_port) = match first {
            Some(first) if !is_session => {
                let is_within = block.is_some_and(|(first, last)| (first..=last).contains(&port));
                (Resource::Block { first }, is_within && (port - first).is_multiple_of(step))
            }
            None if code.is_some_and(|code| ADDRESS_EVENTS.contains(&code)) => {
                (Resource::Address, true)
            }
            _ => {
                let inside_port = int(Field::SRC_PORT);
                (Resource::Translation { inside_port }, int(Field::NAT_SRC_PORT) == Some(port))
            }
        };
        let has_port = has_port && address(Field::NAT_SRC_IP).is_some();
        if !has_port && event != NatEvent::Release {
            return None;
        }

        let start = int(Field::START_MS);
        let time_ms = match event {
            NatEvent::Allocation => int(Field::EVENT_MS).or(start)?,
            _ => int(Field::EVENT_MS).or(int(Field::END_MS)).or(start)?,
        };
        let received = int(Field::RECEIVED_MS).filter(|&ms| event != NatEvent::Use || ms < time_ms);
        let narrow = |port: u64| port.min(u16::MAX.into()) as u16;
        Some(NatRecord {
            row: row as u32,
            event,
            time_ms,
            since_ms: start.filter(|&start| start < time_ms),
            exporter: address(Field::EXPORTER),
            subscriber: address(Field::SRC_IP)?,
            name: text(Field::NAT_SUBSCRIBER).or_else(|| text(Field::USER_NAME)).map(String::from),
            vrf: int(Field::IN_VRF),
            protocol: int(Field::PROTO)
                .filter(|_| matches!(resource, Resource::Translation { .. })),
            peer: address(Field::DST_IP).map(|peer| (peer, int(Field::DST_PORT).unwrap_or(0))),
            resource,
            block: block.filter(|_| !is_session).map(|(first, last)| (narrow(first), narrow(last))),
            has_port,
            skew_ms: received.map_or(0, |received| received.abs_diff(time_ms)),
        })
    }
}
