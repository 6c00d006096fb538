//! A collector in a process of its own, and the flows that are sent to it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant, UNIX_EPOCH};

use anyhow::{Result, ensure};
use bench_harness::Process;
use flow::{Batch, Field};
use formats::wire::Encoder;

use super::ledger::Sums;

/// The field that holds the number of a flow's lot.
pub(super) const LOT: Field = Field::OBSERVATION_POINT;

pub(super) struct Feed {
    pub(super) collector: Process,
    pub(super) http: SocketAddr,
    socket: UdpSocket,
    encoder: Encoder,
}

impl Feed {
    /// Completes a `netfli collect` with free ports, and waits until it listens.
    pub(super) fn start(mut collect: Command, log: File) -> Result<Feed> {
        let anywhere = (Ipv4Addr::LOCALHOST, 0);
        let socket = UdpSocket::bind(anywhere)?;
        let (to, http) =
            (UdpSocket::bind(anywhere)?.local_addr()?, TcpListener::bind(anywhere)?.local_addr()?);
        collect.args([
            "-b",
            "127.0.0.1",
            "-p",
            &to.port().to_string(),
            "--http",
            &http.to_string(),
        ]);
        let (mut collector, began) = (Process(collect.stderr(log).spawn()?), Instant::now());
        while get(http, "/health").is_err() {
            let may_yet =
                collector.0.try_wait()?.is_none() && began.elapsed() < Duration::from_secs(60);
            ensure!(may_yet, "the collector did not start");
            sleep(Duration::from_millis(20));
        }
        socket.connect(to)?;
        Ok(Feed { collector, http, socket, encoder: Encoder::new() })
    }

    /// Sends flows as a lot that was seen just now.
    pub(super) fn send(&mut self, mut flows: Batch, lot: u64) -> Result<Sums> {
        let now = UNIX_EPOCH.elapsed()?;
        flows.remove(Field::RECEIVED_MS);
        for (field, value) in [
            (LOT, lot),
            (Field::START_MS, now.as_millis() as u64),
            (Field::END_MS, now.as_millis() as u64),
        ] {
            flows.insert(field, vec![value; flows.rows()].into());
        }
        let mut outcome = Ok(());
        self.encoder.encode(&flows, now.as_secs() as u32, |message, _| {
            if outcome.is_ok() {
                outcome = self.socket.send(message).map(drop);
            }
        });
        outcome?;
        Ok((flows.rows() as u64, flows.column(Field::BYTES).map_or(0, |it| it.ints().iter().sum())))
    }

    /// The collector's anonymous memory in MiB, and its open files.
    pub(super) fn usage(&self) -> Result<[u64; 2]> {
        let files = fs::read_dir(format!("/proc/{}/fd", self.collector.0.id()))?.count();
        Ok([self.collector.mebibytes("RssAnon:").unwrap_or(0), files as u64])
    }
}

/// Fails unless the answer is a success.
pub(super) fn get(server: SocketAddr, path: &str) -> Result<()> {
    let (mut stream, mut answer) = (TcpStream::connect(server)?, String::new());
    stream.set_read_timeout(Some(Duration::from_secs(60)))?;
    stream.write_all(
        format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").as_bytes(),
    )?;
    stream.read_to_string(&mut answer)?;
    ensure!(answer.starts_with("HTTP/1.1 200"), "{path}: {answer}");
    Ok(())
}
