//! What the operator decides.

use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::time::Duration;

use colstore::Anonymisation;
use flow::Prefix;
use formats::wire::Settings;

/// How a [`Collector`](crate::Collector) works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The addresses to listen on. None means every IPv4 address, and every IPv6 address if the
    /// host has IPv6.
    pub bind: Vec<IpAddr>,
    /// The ports to listen on at each address. 0 takes a free one.
    pub ports: Vec<u16>,
    /// Whether IPFIX is also accepted over TCP, on the same ports.
    pub tcp: Tcp,
    /// The most TCP connections at once.
    pub max_connections: usize,
    /// The networks that may send. None means all.
    pub allow: Vec<Prefix>,
    /// Other collectors, to which every UDP datagram of an allowed sender is passed on unchanged.
    pub forward: Vec<SocketAddr>,
    /// The receive buffer to ask for, for each UDP socket.
    pub socket_buffer_bytes: usize,
    /// Memory for datagrams that wait to be decoded.
    pub queue_bytes: usize,
    /// Sampling overrides, and the bounds on what exporters can make the collector remember.
    pub decoding: Settings,
    /// The longest that flows stay in the log before they are sealed into a segment.
    pub seal_after: Duration,
    /// Flows that were received longer ago move to the cold tier.
    pub cold_after: Option<Duration>,
    /// Flows that were received longer ago are removed.
    pub keep: Option<Duration>,
    /// The oldest flows are removed when the archive has more bytes.
    pub max_size: Option<u64>,
    /// Which flows have their addresses replaced, and with which key.
    pub anonymisation: Option<Anonymisation>,
    /// An exporter is forgotten once others have been heard for this long and it has not.
    pub forget_exporters_after: Duration,
}

/// Whether to listen on TCP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tcp {
    /// On the ports that are free.
    Auto,
    /// On every port, or fail.
    On,
    /// On none.
    Off,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            bind: Vec::new(),
            ports: vec![2055, 4739, 6343],
            tcp: Tcp::Auto,
            max_connections: 256,
            allow: Vec::new(),
            forward: Vec::new(),
            socket_buffer_bytes: 32 << 20,
            queue_bytes: 64 << 20,
            decoding: Settings::default(),
            seal_after: Duration::from_secs(300),
            cold_after: None,
            keep: None,
            max_size: None,
            anonymisation: None,
            forget_exporters_after: Duration::from_secs(30 * 86_400),
        }
    }
}

impl Config {
    /// The least age at which something is done to a flow that cannot be undone.
    pub(crate) fn shortest_life(&self) -> Option<Duration> {
        self.keep.into_iter().chain(self.anonymisation.as_ref().map(|rule| rule.older_than)).min()
    }

    /// A receiver in [`Config::forward`] that is this collector itself. Its datagrams would go round
    /// for ever.
    pub fn forwarding_loop(&self) -> Option<SocketAddr> {
        let listens_on = |address: IpAddr| {
            let is_local = || UdpSocket::bind((address, 0)).is_ok();
            let covers = |own: &IpAddr| {
                *own == address || (own.is_unspecified() || address.is_unspecified()) && is_local()
            };
            self.bind.iter().any(covers) || self.bind.is_empty() && is_local()
        };
        let is_own =
            |to: &SocketAddr| self.ports.contains(&to.port()) && listens_on(to.ip().to_canonical());
        self.forward.iter().copied().find(is_own)
    }

    pub(crate) fn allows(&self, sender: IpAddr) -> bool {
        let sender = sender.to_canonical();
        self.allow.is_empty() || self.allow.iter().any(|network| network.contains(sender))
    }
}
