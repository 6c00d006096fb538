//! A receiver of webhooks on loopback.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Instant;

/// One request.
#[derive(Clone, Debug)]
pub struct Posted {
    /// When it had arrived.
    pub at: Instant,
    /// Its body.
    pub body: String,
    /// The status with which it was answered.
    pub status: u16,
}

/// Answers every request with one status, which is 200 at first, and keeps the bodies. It listens until
/// the process ends.
pub struct Webhook {
    address: SocketAddr,
    status: Arc<AtomicU16>,
    posted: Arc<Mutex<Vec<Posted>>>,
}

impl Webhook {
    /// Listens on a free port.
    pub fn start() -> io::Result<Webhook> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let address = listener.local_addr()?;
        let webhook = Webhook { address, status: Arc::new(200.into()), posted: Arc::default() };
        let status = Arc::clone(&webhook.status);
        let posted = Arc::clone(&webhook.posted);
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Ok(body) = read_body(&stream) else { continue };
                let request =
                    Posted { at: Instant::now(), body, status: status.load(Ordering::SeqCst) };
                let answer = format!("HTTP/1.1 {} \r\nContent-Length: 0\r\n\r\n", request.status);
                posted.lock().unwrap_or_else(PoisonError::into_inner).push(request);
                let _ = stream.write_all(answer.as_bytes());
            }
        });
        Ok(webhook)
    }

    /// Where it listens.
    pub fn url(&self) -> String {
        format!("http://{}/hooks/secret", self.address)
    }

    /// Answers with this status from now on.
    pub fn answer_with(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    /// The requests so far.
    pub fn posted(&self) -> Vec<Posted> {
        self.posted.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

fn read_body(stream: &TcpStream) -> io::Result<String> {
    let mut reader = BufReader::new(stream);
    let mut length = 0;
    for line in reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()) {
        if let Some(value) = line.to_ascii_lowercase().strip_prefix("content-length:") {
            length = value.trim().parse().map_err(io::Error::other)?;
        }
    }
    io::read_to_string(reader.take(length))
}
