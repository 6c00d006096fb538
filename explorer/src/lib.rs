//! A JSON API under `/api`, and the web page that draws its answers. Each request reads a
//! fresh snapshot of the archives, so a collector may write to them meanwhile.
//!
//! ```no_run
//! use explorer::{Config, Listener};
//!
//! let listener = Listener::bind("127.0.0.1:8080".parse()?, Config::default())?;
//! let server = listener.serve(colstore::Disk::open("flows"))?;
//! println!("http://{}/", server.address());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
mod api;
mod assets;
mod config;
mod files;
mod guard;
mod problem;
mod server;
mod tls;
mod workers;

pub use access::{AuditLog, Bound, Proxy, User, UserFile, WatchedUsers};
pub use config::{ArrowWriter, Config, Example, Log, Probe, Token};
pub use server::{Error, Listener, Server};
pub use tls::Certificate;
