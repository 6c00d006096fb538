//! From sockets to the decoder's queue.

mod drops;
mod listen;
pub(crate) mod tcp;
pub(crate) mod udp;

use std::net::SocketAddr;
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

pub(crate) use drops::kernel_drops;
use formats::wire::Transport;
pub(crate) use listen::Sockets;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};

use crate::journal::Topic;
use crate::monitor::Shared;
use crate::queue::Share;

/// How soon an idle thread notices that it is to stop, and how long it rests after an error.
const TICK_MS: u16 = 50;

/// When the collector stops, senders that never pause are read for this long.
const DRAIN: Duration = Duration::from_secs(1);

/// The most that UDP or the length of an IPFIX message allows.
const LONGEST_MESSAGE: usize = 1 << 16;

/// Messages that were read together.
pub(crate) struct Parcel {
    pub(crate) transport: Transport,
    pub(crate) received_ms: u64,
    /// A TCP connection that closed after these messages.
    pub(crate) closed: Option<SocketAddr>,
    bytes: Vec<u8>,
    /// The sender and length of each message.
    parts: Vec<(SocketAddr, usize)>,
}

pub(crate) type Delivery = (Parcel, Share);

impl Parcel {
    pub(crate) fn new(
        shared: &Shared,
        transport: Transport,
        messages: &[(SocketAddr, &[u8])],
    ) -> Parcel {
        let parts: Vec<_> = messages.iter().map(|&(from, bytes)| (from, bytes.len())).collect();
        let mut bytes = Vec::with_capacity(parts.iter().map(|(_, len)| len).sum());
        messages.iter().for_each(|(_, message)| bytes.extend_from_slice(message));
        Parcel { transport, received_ms: shared.clock.now_ms(), closed: None, bytes, parts }
    }

    pub(crate) fn messages(&self) -> impl Iterator<Item = (SocketAddr, &[u8])> {
        let mut rest = &self.bytes[..];
        self.parts.iter().filter_map(move |&(from, len)| Some((from, rest.split_off(..len)?)))
    }

    /// Counts the bookkeeping too, so that empty datagrams also fill a queue.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Delivery>() + self.bytes.len() + size_of_val(&self.parts[..])
    }
}

/// Waits for sockets, until the collector stops and they have been drained.
struct Watch<'a> {
    shared: &'a Shared,
    drain_until: Option<Instant>,
}

impl Watch<'_> {
    fn new(shared: &Shared) -> Watch<'_> {
        Watch { shared, drain_until: None }
    }

    /// For each socket, whether it has something to read. `None` when the work is over.
    fn next<'s>(&mut self, sockets: impl Iterator<Item = BorrowedFd<'s>>) -> Option<Vec<bool>> {
        // Looked at before the sockets, so that all that came before the stop is seen.
        let stopping = self.shared.is_stopping();
        if stopping && Instant::now() > *self.drain_until.get_or_insert(Instant::now() + DRAIN) {
            return None;
        }
        let mut fds: Vec<_> = sockets.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        match poll(&mut fds, if stopping { 0 } else { TICK_MS }) {
            Ok(0) if stopping => return None,
            Ok(_) | Err(Errno::EINTR) => {}
            Err(cause) => self.rest("cannot wait for sockets", &cause.into()),
        }
        Some(fds.iter().map(|fd| fd.any().unwrap_or(true)).collect())
    }

    /// Reports an error that may last, and keeps the thread from spinning on it.
    fn rest(&self, what: &str, cause: &std::io::Error) {
        self.shared.journal.say(Topic::Socket, format_args!("{what}: {cause}"));
        std::thread::sleep(Duration::from_millis(TICK_MS.into()));
    }
}

fn is_transient(error: &std::io::Error) -> bool {
    matches!(error.kind(), std::io::ErrorKind::WouldBlock | std::io::ErrorKind::Interrupted)
}
