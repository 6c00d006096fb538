//! pcap and pcapng files, and the UDP datagrams in them.

mod container;
mod fragments;
mod frames;
mod reading;

use std::fmt;
use std::iter::FusedIterator;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use etherparse::{UdpHeader, UdpHeaderSlice};

pub(crate) use self::container::is_capture;
use self::fragments::Fragments;
pub(crate) use self::frames::{Frame, Frames};
pub(crate) use self::reading::{decoder, is_export};
use crate::Error;
use crate::error::Cause;
use crate::input::Input;
use crate::wire::Protocol;

const UDP: u8 = 17;

/// The payload of one UDP datagram.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// Shorter than it was sent if the capture's snap length cut it.
    pub payload: Vec<u8>,
    /// The sender.
    pub from: SocketAddr,
    /// When it was captured, in epoch milliseconds, or 0 if the capture does not say.
    pub time_ms: u64,
}

/// The UDP datagrams of a capture, to any port. Fragments are put together; other packets are
/// passed over. Nothing follows an error.
pub struct Datagrams {
    path: PathBuf,
    udp: Option<Udp>,
}

impl Datagrams {
    /// Opens a pcap or pcapng file and checks its header.
    pub fn open(path: &Path) -> Result<Datagrams, Error> {
        let input = Input::open(path).map_err(|cause| Error::new(path, cause))?;
        let frames = Frames::open(input).map_err(|cause| Error::new(path, cause))?;
        Ok(Datagrams { path: path.into(), udp: Some(Udp::new(frames)) })
    }
}

impl Iterator for Datagrams {
    type Item = Result<Datagram, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut next = self.udp.as_mut()?.next();
        // There are no warnings here, so a cut is an error.
        if !matches!(next, Ok(Some(_)))
            && let Some(cut) = self.udp.take()?.frames.cut()
        {
            next = Err(cut.into());
        }
        next.map_err(|cause| Error::new(&self.path, cause)).transpose()
    }
}

impl FusedIterator for Datagrams {}

impl fmt::Debug for Datagrams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Datagrams").field("path", &self.path).finish_non_exhaustive()
    }
}

/// [`Datagrams`] of an open input, with counts of what was incomplete.
pub(crate) struct Udp {
    frames: Frames,
    fragments: Fragments,
    cut: u64,
    others: u64,
}

impl Udp {
    pub(crate) fn new(frames: Frames) -> Udp {
        Udp { frames, fragments: Fragments::default(), cut: 0, others: 0 }
    }

    pub(crate) fn next(&mut self) -> Result<Option<Datagram>, Cause> {
        let Udp { frames, fragments, cut, others } = self;
        let found = frames.find_map(|frame| {
            let Some(ip) = frame.packet.ip.filter(|ip| ip.proto == UDP) else {
                *others += 1;
                return None;
            };
            let time_ms = frame.time_ms.unwrap_or(0);
            let datagram = match ip.fragment {
                // Of a datagram that cannot become whole, the start is still of use.
                Some(_) if ip.is_cut && !ip.is_first() => None,
                Some(fragment) if !ip.is_cut => {
                    datagram(ip.src, &fragments.add(&ip, fragment, time_ms)?, time_ms)
                }
                _ => datagram(ip.src, ip.payload, time_ms),
            }?;
            *cut += u64::from(ip.is_cut && Protocol::of(&datagram.payload).is_ok());
            Some(datagram)
        });
        Ok(found?)
    }

    /// How many exporters' datagrams the snap length has cut.
    pub(crate) fn cut(&self) -> u64 {
        self.cut
    }

    /// How many datagrams lack a fragment.
    pub(crate) fn unfinished(&self) -> u64 {
        self.fragments.unfinished()
    }

    /// How many IP packets are not UDP.
    pub(crate) fn others(&self) -> u64 {
        self.others
    }

    /// What was passed over below IP.
    pub(crate) fn warnings(&self) -> Vec<String> {
        self.frames.warnings()
    }
}

fn datagram(src: IpAddr, udp: &[u8], time_ms: u64) -> Option<Datagram> {
    let header = UdpHeaderSlice::from_slice(udp).ok()?;
    let payload = udp.get(UdpHeader::LEN..header.length().into()).unwrap_or(&udp[UdpHeader::LEN..]);
    Some(Datagram { payload: payload.to_vec(), from: (src, header.source_port()).into(), time_ms })
}
