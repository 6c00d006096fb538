//! Archives of synthetic traffic, and the real binary beside them.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use colstore::{Disk, Options, Writer};
use flow::synthetic::{Config, Traffic};
use flow::{Batch, Field, Value};
use tempfile::TempDir;

/// No step of a test may take longer.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) const BY_PORT: &str = "select dst_port, count(*) as n, sum(bytes) as bytes from flows \
    where proto = 6 and in_subnet(src_ip, '0.0.0.0/1') group by 1 order by 1";

/// The answer to [`BY_PORT`], by a plain loop.
pub(crate) fn by_port(flows: &Batch) -> String {
    let mut sums = BTreeMap::<u64, (u64, u64)>::new();
    for row in 0..flows.rows() {
        let int = |field| flows.get(field, row).unwrap().as_int().unwrap();
        let source = flows.get(Field::SRC_IP, row);
        if int(Field::PROTO) == 6
            && matches!(source, Some(Value::Addr(std::net::IpAddr::V4(ip))) if ip.octets()[0] < 128)
        {
            let sum = sums.entry(int(Field::DST_PORT)).or_default();
            *sum = (sum.0 + 1, sum.1 + int(Field::BYTES));
        }
    }
    assert!(sums.len() > 5);
    let lines = sums.iter().map(|(port, (flows, bytes))| format!("{port},{flows},{bytes}\n"));
    "dst_port,n,bytes\n".to_owned() + &lines.collect::<String>()
}

pub(crate) fn traffic(seed: u64, flows: u64) -> Batch {
    let mut all = Batch::default();
    Traffic::new(Config { seed, flows, ..Config::default() }).for_each(|it| all.append(&it));
    all
}

/// Adds flows to an archive as so many segments.
pub(crate) fn write(archive: &Path, flows: &Batch, segments: usize, options: Options) {
    let rows: Vec<u32> = (0..flows.rows() as u32).collect();
    for rows in rows.chunks(rows.len().div_ceil(segments)) {
        let mut writer = Writer::open(Disk::create(archive).unwrap(), options).unwrap();
        writer.append(&flows.gather(rows)).unwrap();
        writer.finish().unwrap();
    }
}

pub(crate) fn segment_files(folder: &Path) -> Vec<PathBuf> {
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        files.filter(|it| it.extension() == Some(OsStr::new("segment"))).collect();
    files.sort();
    files
}

pub(crate) struct Desk {
    folder: TempDir,
    /// All of the environment, so no credentials or proxy of the user's are used.
    pub(crate) environment: Vec<(&'static str, String)>,
}

impl Desk {
    pub(crate) fn new() -> Desk {
        Desk { folder: TempDir::new().unwrap(), environment: vec![("TZ", "UTC".into())] }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Adds synthetic traffic to an archive, as four segments.
    pub(crate) fn archive(&self, name: &str, seed: u64, flows: u64) -> Batch {
        let flows = traffic(seed, flows);
        write(&self.path(name), &flows, 4, Options::default());
        flows
    }

    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_netfli-sql"));
        command
            .args(args)
            .current_dir(self.folder.path())
            .env_clear()
            .envs(self.environment.clone());
        command.env("TMPDIR", self.folder.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run_on(&self, args: &[&str], input: &str) -> Output {
        let mut child = self.command(args).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || sender.send(child.wait_with_output().unwrap()));
        output.recv_timeout(PATIENCE).unwrap()
    }

    /// What a run that succeeds prints.
    #[track_caller]
    pub(crate) fn prints(&self, args: &[&str]) -> String {
        let output = self.run_on(args, "");
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub(crate) fn csv(&self, archive: &str, statement: &str) -> String {
        self.prints(&["-r", archive, "-o", "csv", statement])
    }

    /// Holds that a run exits with 1, prints no result, and says all of `words`.
    #[track_caller]
    pub(crate) fn fails(&self, args: &[&str], words: &[&str]) {
        let output = self.run_on(args, "");
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(
            (output.status.code(), &output.stdout[..]),
            (Some(1), &b""[..]),
            "{args:?}: {message}"
        );
        assert!(words.iter().all(|word| message.contains(word)), "{args:?}: {message}");
    }
}
