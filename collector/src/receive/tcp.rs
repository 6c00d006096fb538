//! The thread that serves all TCP connections. When the decoder is behind it stops reading, so
//! that the exporters wait and nothing is dropped.

use std::io::{self, Read};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use formats::wire::{Transport, ipfix_message_len};
use socket2::{SockRef, TcpKeepalive};

use super::{Delivery, LONGEST_MESSAGE, Parcel, Watch, is_transient};
use crate::journal::Topic;
use crate::monitor::Shared;
use crate::queue::Budget;

/// TCP has room of its own in the queue, so that a fast connection cannot crowd out datagrams.
const QUEUE_BYTES: usize = 4 << 20;

/// After this much silence the kernel asks whether the exporter is still there.
const KEEPALIVE: Duration = Duration::from_secs(120);

struct Connection {
    stream: TcpStream,
    from: SocketAddr,
    /// The start of a message whose end has not come yet.
    pending: Vec<u8>,
    has_spoken: bool,
}

struct Server<'a> {
    shared: &'a Shared,
    decoder: &'a Sender<Delivery>,
    budget: Arc<Budget>,
}

pub(crate) fn run(shared: &Shared, listeners: &[TcpListener], decoder: &Sender<Delivery>) {
    let server = Server { shared, decoder, budget: Budget::new(QUEUE_BYTES) };
    let (mut watch, mut buffer) = (Watch::new(shared), vec![0; LONGEST_MESSAGE]);
    let mut connections = Vec::<Connection>::new();
    while let Some(ready) = watch.next(
        connections.iter().map(|it| it.stream.as_fd()).chain(listeners.iter().map(AsFd::as_fd)),
    ) {
        let mut ready = ready.into_iter();
        connections.retain_mut(|it| ready.next() != Some(true) || server.serve(it, &mut buffer));
        for (listener, _) in listeners.iter().zip(ready).filter(|&(_, ready)| ready) {
            match listener.accept().and_then(Connection::new) {
                Ok(connection) => server.admit(connection, &mut connections),
                Err(error) if is_transient(&error) => {}
                Err(error) => watch.rest("cannot accept a connection", &error),
            }
        }
        shared.count(|totals| totals.connections = connections.len() as u64);
    }
    shared.count(|totals| totals.connections = 0);
}

impl Connection {
    fn new((stream, from): (TcpStream, SocketAddr)) -> io::Result<Connection> {
        stream.set_nonblocking(true)?;
        SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
        Ok(Connection { stream, from, pending: Vec::new(), has_spoken: false })
    }
}

impl Server<'_> {
    fn admit(&self, new: Connection, connections: &mut Vec<Connection>) {
        let config = self.shared.config();
        let journal = &self.shared.journal;
        let sender = new.from.ip();
        if !config.allows(sender) {
            journal.say(Topic::Denied, format_args!("{sender}: not on the allow-list"));
        } else if connections.len() < config.max_connections {
            return connections.push(new);
        } else {
            // Connections that never sent a message must not lock an exporter out.
            let silent = connections.iter().position(|it| !it.has_spoken);
            connections.push(new);
            let closed = connections.remove(silent.unwrap_or(connections.len() - 1)).from;
            journal.say(Topic::Connection, format_args!("{closed}: closed: too many connections"));
        }
        self.shared.count(|totals| totals.connections_refused += 1);
    }

    /// Reads once, and passes on the messages that are whole. False if the connection is over.
    fn serve(&self, connection: &mut Connection, buffer: &mut [u8]) -> bool {
        let Connection { stream, from, pending, has_spoken } = connection;
        let mut goes_on = match stream.read(buffer) {
            Ok(0) if pending.is_empty() => Ok(false),
            Ok(0) => Err("it ended within a message".to_owned()),
            Ok(len) => {
                pending.extend_from_slice(&buffer[..len]);
                Ok(true)
            }
            Err(error) if is_transient(&error) => return true,
            Err(error) => Err(error.to_string()),
        };
        let (mut messages, mut rest) = (Vec::new(), &pending[..]);
        while let Some(message) = match ipfix_message_len(rest) {
            Ok(len) => len.and_then(|len| rest.split_off(..len)),
            Err(error) => {
                goes_on = Err(error.to_string());
                None
            }
        } {
            messages.push((*from, message));
        }
        let goes_on = goes_on.unwrap_or_else(|cause| {
            self.shared.journal.say(Topic::Connection, format_args!("{from}: closed: {cause}"));
            self.shared.count(|totals| totals.connections_broken += 1);
            false
        });

        *has_spoken |= !messages.is_empty();
        if !messages.is_empty() || (*has_spoken && !goes_on) {
            self.shared.count(|totals| totals.datagrams += messages.len() as u64);
            let closed = (!goes_on).then_some(*from);
            let parcel = Parcel { closed, ..Parcel::new(self.shared, Transport::Tcp, &messages) };
            let share = self.budget.take(parcel.memory());
            // Without a decoder the collector is already stopping.
            let _ = self.decoder.send((parcel, share));
        }
        let used = pending.len() - rest.len();
        pending.drain(..used);
        goes_on
    }
}
