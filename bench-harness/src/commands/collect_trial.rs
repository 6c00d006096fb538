//! One collector in a process of its own, at one rate. It is watched through Linux's `/proc`.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bench_harness::Process;
use collector::Status;
use colstore::{Archive, Disk};

use super::collect_sender::Sender;

/// A sender that takes longer than planned by this factor did not offer the rate.
const LATE: f64 = 1.02;

/// Time for a collector to empty its socket, as nfcapd does not when it is stopped.
const SETTLE: Duration = Duration::from_millis(300);

pub(super) struct Setup {
    pub(super) netfli: PathBuf,
    pub(super) buffer: usize,
    pub(super) scratch: PathBuf,
    /// A rule file for netfli.
    pub(super) rules: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Peer {
    Netfli,
    Nfcapd,
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Peer::Netfli { "netfli" } else { "nfcapd" })
    }
}

impl Peer {
    fn command(self, setup: &Setup) -> Command {
        Command::new(if self == Peer::Netfli { &setup.netfli } else { Path::new("nfcapd") })
    }

    /// Its name and version, if it is installed.
    pub(super) fn version(self, setup: &Setup) -> Option<String> {
        let output = self.command(setup).arg("-V").output().ok()?;
        Some(String::from_utf8_lossy(&output.stdout).trim().replace(": Version:", ""))
    }

    fn start(self, setup: &Setup, folder: &Path, port: u16) -> Result<Process> {
        let mut command = self.command(setup);
        match self {
            Peer::Netfli => {
                command.args(["collect", "--socket-buffer", &format!("{}B", setup.buffer)]);
                command.args(setup.rules.iter().flat_map(|file| [Path::new("--rules"), file]))
            }
            // LZ4, its fastest compression.
            Peer::Nfcapd => command.args(["-y", "-B", &setup.buffer.to_string()]),
        };
        command.arg("-w").arg(folder).args(["-b", "127.0.0.1", "-p", &port.to_string()]);
        let mut process = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
        let (socket, deadline) =
            (format!(":{port:04X} "), Instant::now() + Duration::from_secs(10));
        while !std::fs::read_to_string("/proc/net/udp")?.contains(&socket) {
            let may_yet = process.0.try_wait()?.is_none() && Instant::now() < deadline;
            ensure!(may_yet, "{self} did not start listening: {command:?}");
            sleep(Duration::from_millis(10));
        }
        sleep(SETTLE);
        Ok(process)
    }

    /// The flows in its files, after it has stopped.
    fn stored(self, folder: &Path) -> Result<u64> {
        if self == Peer::Netfli {
            return Ok(Archive::open(Disk::open(folder))?.rows());
        }
        let output = Command::new("nfdump").arg("-R").arg(folder).arg("-I").output();
        let summary = String::from_utf8(output.context("nfdump")?.stdout)?;
        let flows = summary.lines().find_map(|line| line.strip_prefix("Flows: "));
        Ok(flows.context("nfdump -I gave no count")?.parse()?)
    }
}

pub(super) struct Trial {
    rate: f64,
    is_late: bool,
    lost: i64,
    /// Flows that were still in netfli's logs when the sender finished.
    unsealed: Option<u64>,
    /// Datagrams that netfli says were dropped by the kernel, and at its queue.
    dropped: Option<(u64, u64)>,
    peak_mib: u64,
    /// The highest resident memory seen in each third of the time.
    thirds_mib: [u64; 3],
}

impl Trial {
    /// `interject` is called ten times a second. It may send flows of its own to the collector's address,
    /// and returns how many.
    pub(super) fn run(
        peer: Peer,
        setup: &Setup,
        sender: &mut Sender,
        rate: u64,
        time: Duration,
        interject: &mut dyn FnMut(SocketAddr) -> u64,
    ) -> Result<Trial> {
        let folder = tempfile::tempdir_in(&setup.scratch)?;
        let to: SocketAddr = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
        let process = peer.start(setup, folder.path(), to.port())?;

        let (flows, began) = (rate * time.as_secs(), Instant::now());
        let (mut thirds_mib, mut next_look) = ([0; 3], 0);
        let mut interjected = 0;
        let sent = sender.send(to, rate, flows, |sent| {
            if sent < next_look {
                return true;
            }
            next_look += rate / 10;
            interjected += interject(to);
            let third = &mut thirds_mib[(3 * sent / flows).min(2) as usize];
            *third = process.mebibytes("VmRSS:").unwrap_or(0).max(*third);
            began.elapsed() < time.mul_f64(LATE)
        })?;
        let took = began.elapsed();

        sleep(SETTLE);
        let peak_mib = process.mebibytes("VmHWM:").context("the collector is gone")?;
        let unsealed = (peer == Peer::Netfli).then(|| sealed(folder.path())).transpose()?;
        process.stop()?;
        let stored = peer.stored(folder.path())?;
        let status = Status::read(&*Disk::open(folder.path()))?;
        Ok(Trial {
            rate: sent as f64 / took.max(time).as_secs_f64(),
            is_late: sent < flows || took > time.mul_f64(LATE),
            lost: (sent + interjected) as i64 - stored as i64,
            unsealed: unsealed.map(|sealed| stored.saturating_sub(sealed)),
            dropped: status.map(|it| (it.kernel_drops().unwrap_or(0), it.totals.datagrams_dropped)),
            peak_mib,
            thirds_mib,
        })
    }

    pub(super) fn held(&self) -> bool {
        self.lost == 0 && !self.is_late
    }
}

fn sealed(folder: &Path) -> Result<u64> {
    let archive = Archive::open(Disk::open(folder))?;
    Ok(archive.segments().iter().filter(|it| !it.is_logged()).map(|it| it.rows() as u64).sum())
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Trial { rate, lost, peak_mib, thirds_mib: [first, second, third], .. } = self;
        let unsealed = self.unsealed.map_or("-".to_owned(), |flows| flows.to_string());
        write!(
            f,
            "{rate:>12.0}  {lost:>9}  {unsealed:>9}  {peak_mib:>8}  {first} {second} {third}"
        )?;
        if let Some((kernel, queue)) = self.dropped.filter(|_| *lost != 0) {
            write!(f, "  (datagrams dropped: {kernel} by the kernel, {queue} at the queue)")?;
        }
        f.write_str(if self.is_late { "  (the sender fell behind)" } else { "" })
    }
}
