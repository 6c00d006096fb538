//! Running the real binary in a folder of its own.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// A folder in which commands are run.
pub(crate) struct Desk(TempDir);

pub(crate) struct Outcome {
    pub(crate) code: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Desk {
    pub(crate) fn new() -> Desk {
        Desk(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// The files of a folder whose names end so.
    pub(crate) fn files(&self, folder: &str, ending: &str) -> Vec<PathBuf> {
        let paths = self.path(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths.filter(|path| path.to_str().unwrap().ends_with(ending)).collect()
    }

    /// The same as [`Desk::ok`], for a command that has no spaces within its arguments.
    pub(crate) fn ok_line(&self, line: &str) -> String {
        self.ok(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub(crate) fn command(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(args).current_dir(self.0.path()).env("TZ", "UTC").stdin(Stdio::null());
        command
    }

    pub(crate) fn netfli(&self, args: &[&str]) -> Command {
        self.command(env!("CARGO_BIN_EXE_netfli"), args)
    }

    pub(crate) fn run(&self, args: &[&str]) -> Outcome {
        let output = self.netfli(args).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { code: output.status.code(), out, err }
    }

    pub(crate) fn ok(&self, args: &[&str]) -> String {
        let outcome = self.run(args);
        assert_eq!(outcome.code, Some(0), "{args:?}: {}", outcome.err);
        outcome.out
    }

    /// Makes a new self-signed certificate for 127.0.0.1. Returns false if `openssl` is missing.
    pub(crate) fn certify(&self, certificate: &str, key: &str) -> bool {
        let line = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE \
             -out {certificate} -keyout {key}"
        );
        let mut command = self.command("openssl", &Vec::from_iter(line.split(' ')));
        test_support::installed("openssl") && command.output().unwrap().status.success()
    }

    /// The output of `query -r archive`, for flags that have no spaces in them.
    pub(crate) fn query(&self, flags: &str) -> String {
        self.ok(&[&["query", "-r", "archive"][..], &flags.split_whitespace().collect::<Vec<_>>()]
            .concat())
    }

    /// Asserts that a command fails with `code`, and with `message` on standard error.
    pub(crate) fn fails(&self, args: &[&str], code: i32, message: &str) -> Outcome {
        let outcome = self.run(args);
        assert_eq!(outcome.code, Some(code), "{args:?}: {}", outcome.err);
        assert!(outcome.err.contains(message), "{args:?}: {}", outcome.err);
        outcome
    }
}

/// The whole response to a method and a path.
pub(crate) fn http(address: &str, request: &str) -> String {
    http_with(address, request, "")
}

/// The same with more headers, each of which ends its line. Bytes that are no text are replaced.
pub(crate) fn http_with(address: &str, request: &str, headers: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    // In one write, since a server may refuse the first piece and close before the next is sent.
    let request =
        format!("{request} HTTP/1.1\r\nHost: localhost\r\n{headers}Connection: close\r\n\r\n");
    stream.write_all(request.as_bytes()).unwrap();
    let mut response = Vec::new();
    stream.read_to_end(&mut response).unwrap();
    String::from_utf8_lossy(&response).into_owned()
}

pub(crate) fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.sort_unstable();
    lines
}

pub(crate) const DAY_MS: u64 = 86_400_000;

pub(crate) fn now_ms() -> u64 {
    std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64
}

/// Waits until `probe` has an answer. The limit is there only to end a test that fails.
#[track_caller]
pub(crate) fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(answer) = probe() {
            return answer;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// Another program, which is killed when this is dropped.
pub(crate) struct Peer(pub(crate) Child);

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
