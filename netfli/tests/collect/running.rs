//! A collector in another process.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::process::Child;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub(crate) use crate::desk::eventually;
use crate::desk::{Desk, sorted_lines};

/// It is killed when this is dropped.
pub(crate) struct Running<'a> {
    desk: &'a Desk,
    process: Child,
    /// Where it listens, in the order of its ports and addresses.
    pub(crate) addresses: Vec<SocketAddr>,
}

impl Desk {
    /// A collector of `archive` on 127.0.0.1, with HTTP.
    pub(crate) fn collect(&self, flags: &str) -> Running<'_> {
        self.start(&format!("-w archive -b 127.0.0.1 -p 0 --http 127.0.0.1:0 {flags}"), 1)
    }

    /// A collector with just these flags, once it has so many sockets.
    pub(crate) fn start(&self, flags: &str, sockets: usize) -> Running<'_> {
        let args: Vec<_> = ["collect"].into_iter().chain(flags.split_whitespace()).collect();
        // A UDP port that is picked for being free may be taken for TCP, by another test.
        for _ in 0..10 {
            let log = File::create(self.path("log")).unwrap();
            let process = self.netfli(&args).stderr(log).spawn().unwrap();
            let mut running = Running { desk: self, process, addresses: Vec::new() };
            let log = eventually("the sockets", || {
                let log = running.log();
                assert!(running.process.try_wait().unwrap().is_none(), "{log}");
                (log.matches("listening on").count() == sockets && log.ends_with('\n'))
                    .then_some(log)
            });
            if !(flags.contains("-p 0") && log.contains("cannot listen on tcp")) {
                let lines = log.lines().filter(|line| line.starts_with("listening on"));
                let address = |line: &str| line.rsplit(' ').next().unwrap().parse().unwrap();
                running.addresses = lines.map(address).collect();
                return running;
            }
        }
        panic!("no port is free for both UDP and TCP");
    }

    /// These fields of every flow, sorted.
    pub(crate) fn rows(&self, fields: &str) -> Vec<String> {
        let csv = self.query(&format!("--fields {fields}"));
        sorted_lines(csv.split_once('\n').unwrap().1).into_iter().map(str::to_owned).collect()
    }

    #[track_caller]
    pub(crate) fn await_flows(&self, flows: usize) {
        eventually("the flows", || (self.rows("proto").len() >= flows).then_some(()));
    }

    pub(crate) fn info(&self) -> Value {
        serde_json::from_str(&self.ok(&["info", "-r", "archive", "--json"])).unwrap()
    }

    /// What the collector has saved about its first exporter.
    pub(crate) fn exporter(&self) -> Value {
        self.info()["collector"]["exporters"][0].clone()
    }

    /// Has one router send the datagrams to a collector, and stops that.
    pub(crate) fn collect_all(&self, flags: &str, datagrams: &[Vec<u8>]) -> String {
        let collector = self.collect(flags);
        collector.router().send_all(datagrams);
        collector.stop()
    }
}

impl Running<'_> {
    pub(crate) fn log(&self) -> String {
        fs::read_to_string(self.desk.path("log")).unwrap()
    }

    pub(crate) fn router(&self) -> Router {
        Router::to(self.addresses[0])
    }

    pub(crate) fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(self.addresses[0]).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.set_nodelay(true).unwrap();
        stream
    }

    pub(crate) fn id(&self) -> u32 {
        self.process.id()
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.process), signal).unwrap();
    }

    /// Sends SIGTERM, requires exit 0, and returns the log.
    pub(crate) fn stop(self) -> String {
        self.signal(Signal::TERM);
        self.finish()
    }

    pub(crate) fn finish(mut self) -> String {
        let exit = eventually("the exit", || self.process.try_wait().unwrap());
        assert_eq!(exit.code(), Some(0), "{}", self.log());
        self.log()
    }

    /// The whole response to a request.
    pub(crate) fn http(&self, request: &str) -> String {
        crate::desk::http(&self.http_address(), request)
    }

    pub(crate) fn http_address(&self) -> String {
        self.log().split_once("http://").unwrap().1.split_once('/').unwrap().0.to_owned()
    }

    /// The first sample whose name and labels start so.
    pub(crate) fn metric(&self, name: &str) -> Option<f64> {
        let page = self.http("GET /metrics");
        let mut samples =
            page.lines().filter_map(|it| it.strip_prefix("netfli_")?.strip_prefix(name));
        samples.find(|rest| rest.starts_with([' ', '{']))?.rsplit(' ').next()?.parse().ok()
    }

    #[track_caller]
    pub(crate) fn await_metric(&self, name: &str, value: usize) {
        eventually(name, || (self.metric(name) == Some(value as f64)).then_some(()));
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// One source port.
pub(crate) struct Router(UdpSocket);

impl Router {
    pub(crate) fn to(collector: SocketAddr) -> Router {
        let socket = UdpSocket::bind((collector.ip(), 0)).unwrap();
        socket.connect(collector).unwrap();
        Router(socket)
    }

    pub(crate) fn send(&self, datagram: &[u8]) {
        self.0.send(datagram).unwrap();
    }

    pub(crate) fn send_all(&self, datagrams: &[Vec<u8>]) {
        datagrams.iter().for_each(|datagram| self.send(datagram));
    }
}
