//! The thread that reads all UDP sockets. It waits for nothing but them.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::sync::mpsc::Sender;
use std::time::Duration;

use formats::wire::Transport;

use super::{Delivery, LONGEST_MESSAGE, Parcel, Watch, is_transient};
use crate::forward::Outbox;
use crate::journal::Topic;
use crate::lock;
use crate::monitor::Shared;

/// Datagrams per system call.
const BATCH: usize = 64;

/// Having emptied the sockets, the thread lets datagrams gather for this long. Waking two threads
/// for each one costs more than decoding it.
const GATHER: Duration = Duration::from_millis(1);

/// A smaller socket buffer could overflow in that time, so it is read at once.
const GATHER_BUFFER_BYTES: u64 = 2 << 20;

pub(crate) fn run(
    shared: &Shared,
    sockets: &[UdpSocket],
    decoder: &Sender<Delivery>,
    outbox: &Outbox,
) {
    let gathers = lock(&shared.listeners).iter().all(|it| it.buffer_bytes >= GATHER_BUFFER_BYTES);
    let mut readers: Vec<Reader<'_>> = sockets.iter().map(Reader::new).collect();
    let (mut watch, mut slots) = (Watch::new(shared), vec![0; BATCH * LONGEST_MESSAGE]);
    while let Some(ready) = watch.next(sockets.iter().map(AsFd::as_fd)) {
        let mut emptied = true;
        for (reader, _) in readers.iter_mut().zip(ready).filter(|&(_, ready)| ready) {
            match reader.read(&mut slots) {
                Ok(datagrams) => {
                    emptied &= datagrams.len() < BATCH;
                    deliver(shared, datagrams, decoder, outbox);
                }
                Err(error) if is_transient(&error) => {}
                Err(error) => watch.rest("cannot receive", &error),
            }
        }
        if gathers && emptied && !shared.is_stopping() {
            std::thread::sleep(GATHER);
        }
    }
}

fn deliver(
    shared: &Shared,
    mut datagrams: Vec<(SocketAddr, &[u8])>,
    decoder: &Sender<Delivery>,
    outbox: &Outbox,
) {
    let read = datagrams.len() as u64;
    let config = shared.config();
    for (from, _) in datagrams.extract_if(.., |(from, _)| !config.allows(from.ip())) {
        shared.journal.say(Topic::Denied, format_args!("{}: not on the allow-list", from.ip()));
    }
    let (allowed, mut dropped) = (datagrams.len() as u64, 0);
    if allowed > 0 {
        let parcel = Parcel::new(shared, Transport::Udp, &datagrams);
        let share = shared.datagram_budget.try_take(parcel.memory());
        if share.is_none_or(|share| decoder.send((parcel, share)).is_err()) {
            dropped = allowed;
            let line = format_args!("dropping datagrams: they come faster than they are stored");
            shared.journal.say(Topic::Overload, line);
        }
        if !config.forward.is_empty() {
            outbox.post(shared, &datagrams);
        }
    }
    shared.count(|totals| {
        totals.datagrams += read;
        totals.datagrams_denied += read - allowed;
        totals.datagrams_dropped += dropped;
    });
}

struct Reader<'a> {
    socket: &'a UdpSocket,
    /// One set for each socket: the kernel cuts their room for an address to that of its family.
    #[cfg(target_os = "linux")]
    headers: nix::sys::socket::MultiHeaders<nix::sys::socket::SockaddrStorage>,
}

impl Reader<'_> {
    fn new(socket: &UdpSocket) -> Reader<'_> {
        Reader {
            socket,
            #[cfg(target_os = "linux")]
            headers: nix::sys::socket::MultiHeaders::preallocate(BATCH, None),
        }
    }

    /// Reads the datagrams that are there, one into each slot.
    #[cfg(target_os = "linux")]
    fn read<'s>(&mut self, slots: &'s mut [u8]) -> io::Result<Vec<(SocketAddr, &'s [u8])>> {
        use std::os::fd::AsRawFd;

        use nix::sys::socket::{MsgFlags, SockaddrStorage, recvmmsg};

        let sender = |address: SockaddrStorage| match address.as_sockaddr_in() {
            Some(&v4) => Some(SocketAddr::from(v4)),
            None => address.as_sockaddr_in6().map(|&v6| v6.into()),
        };
        let mut buffers: Vec<_> =
            slots.chunks_mut(LONGEST_MESSAGE).map(|slot| [io::IoSliceMut::new(slot)]).collect();
        let fd = self.socket.as_raw_fd();
        let read: Vec<_> = recvmmsg(fd, &mut self.headers, &mut buffers, MsgFlags::empty(), None)?
            .map(|message| (message.address.and_then(sender), message.bytes))
            .collect();
        let filled = read.into_iter().zip(slots.chunks(LONGEST_MESSAGE));
        Ok(filled.filter_map(|((from, len), slot)| Some((from?, &slot[..len]))).collect())
    }

    /// Reads the datagrams that are there, one into each slot.
    #[cfg(not(target_os = "linux"))]
    fn read<'s>(&mut self, slots: &'s mut [u8]) -> io::Result<Vec<(SocketAddr, &'s [u8])>> {
        let mut datagrams = Vec::new();
        for slot in slots.chunks_mut(LONGEST_MESSAGE) {
            match self.socket.recv_from(slot) {
                Ok((len, from)) => datagrams.push((from, &slot[..len])),
                Err(error) if datagrams.is_empty() => return Err(error),
                Err(_) => break,
            }
        }
        Ok(datagrams)
    }
}
