//! The thread that passes datagrams on to other collectors. It has a queue of its own and never waits for
//! a receiver, so forwarding cannot cost a flow.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use formats::wire::Transport;
use rustix::process::{Resource, getrlimit};
use socket2::{Domain, Socket, Type};

use crate::journal::Topic;
use crate::monitor::Shared;
use crate::queue::Budget;
use crate::receive::{Delivery, Parcel};

const QUEUE_BYTES: usize = 16 << 20;

/// The most sockets, which is also at most a quarter of the files that the process may have open.
const MAX_SOCKETS: u64 = 8192;

/// When there is no room for a socket, those that have been idle for this long are closed.
const IDLE: Duration = Duration::from_secs(600);

/// The way into the thread's queue.
pub(crate) struct Outbox {
    queue: Sender<Delivery>,
    budget: Arc<Budget>,
}

impl Outbox {
    pub(crate) fn new() -> (Outbox, Receiver<Delivery>) {
        let (queue, parcels) = mpsc::channel();
        (Outbox { queue, budget: Budget::new(QUEUE_BYTES) }, parcels)
    }

    pub(crate) fn post(&self, shared: &Shared, datagrams: &[(SocketAddr, &[u8])]) {
        let parcel = Parcel::new(shared, Transport::Udp, datagrams);
        let share = self.budget.try_take(parcel.memory());
        if share.is_none_or(|share| self.queue.send((parcel, share)).is_err()) {
            let missed = datagrams.len() * shared.config().forward.len();
            shared.count(|totals| totals.datagrams_not_forwarded += missed as u64);
            let line =
                format_args!("not forwarding datagrams: they come faster than they are sent");
            shared.journal.say(Topic::Forwarding, line);
        }
    }
}

/// Runs until the outbox is gone and empty.
pub(crate) fn run(shared: &Shared, parcels: &Receiver<Delivery>) {
    let open_files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    let mut senders = Senders {
        shared,
        sockets: HashMap::new(),
        limit: (open_files / 4).min(MAX_SOCKETS) as usize,
        next_sweep: Instant::now(),
    };
    for (parcel, _share) in parcels {
        let mut sent = 0;
        let mut missed = 0;
        let now = Instant::now();
        for &to in &shared.config().forward {
            for (from, datagram) in parcel.messages() {
                match senders.socket(from, to, now).and_then(|socket| socket.send_to(datagram, to))
                {
                    Ok(_) => sent += 1,
                    Err(cause) => {
                        missed += 1;
                        let line = format_args!("cannot forward to {to}: {cause}");
                        shared.journal.say(Topic::Forwarding, line);
                    }
                }
            }
        }
        shared.count(|totals| {
            totals.datagrams_forwarded += sent;
            totals.datagrams_not_forwarded += missed;
        });
    }
}

/// A socket for each exporter's socket and each receiver, so that receivers can tell exporters apart.
/// None is connected, because a connected one would report a dead receiver by failing the next datagram.
struct Senders<'a> {
    shared: &'a Shared,
    sockets: HashMap<(SocketAddr, SocketAddr), StandIn>,
    limit: usize,
    next_sweep: Instant,
}

/// The socket that stands for an exporter's.
struct StandIn {
    socket: UdpSocket,
    address: IpAddr,
    last_used: Instant,
}

impl Senders<'_> {
    fn socket(&mut self, from: SocketAddr, to: SocketAddr, now: Instant) -> io::Result<&UdpSocket> {
        let from = SocketAddr::new(from.ip().to_canonical(), from.port());
        if !self.sockets.contains_key(&(from, to)) {
            self.make_room(now)?;
            let socket = self.open(from.ip(), to)?;
            let address = socket.local_addr()?.ip();
            self.sockets.insert((from, to), StandIn { socket, address, last_used: now });
        }
        let stand_in = self.sockets.get_mut(&(from, to)).ok_or(io::ErrorKind::NotFound)?;
        stand_in.last_used = now;
        Ok(&stand_in.socket)
    }

    fn make_room(&mut self, now: Instant) -> io::Result<()> {
        if self.sockets.len() >= self.limit && now >= self.next_sweep {
            self.sockets.retain(|_, stand_in| now - stand_in.last_used < IDLE);
            self.next_sweep = now + Duration::from_secs(1);
        }
        if self.sockets.len() >= self.limit {
            return Err(io::Error::other(format!(
                "it is limited to {} senders at once",
                self.limit
            )));
        }
        Ok(())
    }

    /// A socket with the exporter's own address, or else with the next best.
    fn open(&self, exporter: IpAddr, to: SocketAddr) -> io::Result<UdpSocket> {
        let can_reach = exporter.is_ipv4() == to.is_ipv4()
            && (to.ip().is_loopback() || !exporter.is_loopback());
        if let Some(Ok(socket)) = can_reach.then(|| bind(exporter)) {
            return Ok(socket);
        }
        let address = match to.ip() {
            IpAddr::V4(receiver) if receiver.is_loopback() => self.loopback_for(exporter),
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = bind(address)?;
        let line = format_args!(
            "{exporter}: forwarding to {to} from {}; keeping its address takes the capability \
             CAP_NET_RAW, and a receiver of its address family",
            socket.local_addr()?
        );
        self.shared.journal.say(Topic::Forwarding, line);
        Ok(socket)
    }

    /// An address in 127.0.0.0/8 that no other exporter has. If it can, it ends as the exporter's does.
    fn loopback_for(&self, exporter: IpAddr) -> IpAddr {
        let last_bits = match exporter {
            IpAddr::V4(address) => address.to_bits(),
            IpAddr::V6(address) => address.to_bits() as u32,
        };
        let candidate = |step: u32| {
            let host = (last_bits.wrapping_add(step) & 0xff_ffff).clamp(2, 0xff_fffe);
            IpAddr::V4(Ipv4Addr::from_bits(127 << 24 | host))
        };
        let is_free = |address: &IpAddr| {
            let mut holders =
                self.sockets.iter().filter(|(_, stand_in)| stand_in.address == *address);
            holders.all(|((from, _), _)| from.ip() == exporter)
        };
        (0..1 << 16).map(|step| candidate(step << 8)).find(is_free).unwrap_or(candidate(0))
    }
}

/// A socket on a free port of an address, which need not be this host's if the process has that right.
fn bind(address: IpAddr) -> io::Result<UdpSocket> {
    let address = SocketAddr::new(address, 0);
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    socket.set_nonblocking(true)?;
    // Without the right, binding a foreign address fails next.
    #[cfg(target_os = "linux")]
    let _ = nix::sys::socket::setsockopt(&socket, nix::sys::socket::sockopt::IpTransparent, &true);
    socket.bind(&address.into())?;
    Ok(socket.into())
}
