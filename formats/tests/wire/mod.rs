//! NetFlow, IPFIX and sFlow, from messages that the tests build themselves.

mod captures;
mod damage;
mod encoder;
mod fields;
mod limits;
mod messages;
mod oracle;
mod packets;
mod quirks;
mod sampling;
mod sequences;
mod sflow;
mod templates;
mod times;

use std::net::{IpAddr, SocketAddr};

use flow::{Batch, Field};
use formats::wire::{Decoder, ExporterStats, Limits, Settings, Transport, WireError};
use messages::*;

const NOW: u64 = SECS as u64 * 1000;
const ROUTER: &str = "192.0.2.1:50000";

fn octets(address: &str) -> Vec<u8> {
    match address.parse().unwrap() {
        IpAddr::V4(v4) => v4.octets().into(),
        IpAddr::V6(v6) => v6.octets().into(),
    }
}

fn ip(id: u16, address: &str) -> Item {
    raw(id, &octets(address))
}

fn variable(id: u16, bytes: &[u8]) -> Item {
    Item { is_variable: true, ..raw(id, bytes) }
}

fn vendor(enterprise: u32, item: Item) -> Item {
    Item { enterprise, ..item }
}

/// A template with id 256 and its records, in one NetFlow v9 datagram.
fn v9(records: &[&[Item]]) -> Vec<u8> {
    HEAD.v9(&[template(0, 256, records[0]), data(256, records)])
}

/// The same in IPFIX.
fn ipfix(records: &[&[Item]]) -> Vec<u8> {
    HEAD.ipfix(&[template(2, 256, records[0]), data(256, records)])
}

/// The sets of an options template with id 300 and its records. The first item is the scope.
fn v9_options(records: &[&[Item]]) -> Vec<u8> {
    let head = shorts(&[300, 4, 4 * (records[0].len() as u16 - 1)]);
    [set(1, &[head, specs(records[0]), vec![0; 2]].concat()), data(300, records)].concat()
}

fn ipfix_options(records: &[&[Item]]) -> Vec<u8> {
    let head = shorts(&[300, records[0].len() as u16, 1]);
    [set(3, &[head, specs(records[0])].concat()), data(300, records)].concat()
}

/// Each flow as its values of `fields`, separated by spaces, with `-` where absent.
fn show(batch: &Batch, fields: &str) -> Vec<String> {
    let cell = |row, name: &str| {
        let field: Field = name.parse().unwrap();
        batch.get(field, row).map_or("-".into(), |value| value.display(field.kind()).to_string())
    };
    let line = |row| fields.split(' ').map(|name| cell(row, name)).collect::<Vec<_>>().join(" ");
    (0..batch.rows()).map(line).collect()
}

/// A decoder, and the circumstances of its next message.
struct Wire {
    decoder: Decoder,
    from: SocketAddr,
    transport: Transport,
    now: u64,
}

impl Wire {
    fn new() -> Wire {
        Wire::with(Settings::default())
    }

    fn limited(change: impl FnOnce(&mut Limits)) -> Wire {
        let mut settings = Settings::default();
        change(&mut settings.limits);
        Wire::with(settings)
    }

    fn with(settings: Settings) -> Wire {
        let (decoder, from) = (Decoder::new(settings), ROUTER.parse().unwrap());
        Wire { decoder, from, transport: Transport::Udp, now: NOW }
    }

    fn from(&mut self, sender: &str) -> &mut Wire {
        self.from = sender.parse().unwrap();
        self
    }

    fn offer(&mut self, message: &[u8]) -> Result<(), WireError> {
        self.decoder.decode(message, self.from, self.transport, self.now)
    }

    #[track_caller]
    fn send(&mut self, message: &[u8]) -> &mut Wire {
        self.offer(message).unwrap();
        self
    }

    fn flows(&mut self, fields: &str) -> Vec<String> {
        show(&self.decoder.take(), fields)
    }

    fn stats(&self) -> ExporterStats {
        let mut all = self.decoder.exporters().into_iter();
        all.find(|stats| stats.address == self.from.ip().to_canonical()).unwrap()
    }
}

/// The flows of one message.
#[track_caller]
fn flows(message: &[u8], fields: &str) -> Vec<String> {
    Wire::new().send(message).flows(fields)
}
