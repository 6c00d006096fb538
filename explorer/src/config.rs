//! What a server is told.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use flow::{Batch, Field};
use query::{Join, WatchedJoin};
use serde::Serialize;
use subtle::ConstantTimeEq;
use utoipa::ToSchema;
use watch::AlertStore;

use crate::{AuditLog, Certificate, Error, Proxy, WatchedUsers};

/// Writes some fields of flows as an Arrow IPC stream.
pub type ArrowWriter = fn(&Batch, &[Field]) -> io::Result<Vec<u8>>;

/// Takes a line for the operator.
pub type Log = Arc<dyn Fn(&str) + Send + Sync>;

/// The settings of a server.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// A secret whose bearers see everything. Any address but a loopback one needs this or `users`.
    pub token: Option<Token>,
    /// Those who may log in, each with a token and perhaps a bound.
    pub users: Option<Arc<WatchedUsers>>,
    /// A proxy that may name one of the `users` in place of a token.
    pub proxy: Option<Proxy>,
    /// With a certificate the server speaks only HTTPS.
    pub certificate: Option<Arc<Certificate>>,
    /// Where requests are recorded. One that cannot be recorded is refused.
    pub audit_log: Option<AuditLog>,
    /// The file of the saved views. By default it is `views.json` in the first archive.
    pub views: Option<PathBuf>,
    /// Takes reloads, and the errors that bounded users are not shown.
    pub log: Log,
    /// The names by which the server may be reached, beside addresses and `localhost`.
    pub hosts: Vec<String>,
    /// Tags and locations for addresses.
    pub joins: Vec<Join>,
    /// The network file. Each request sees its latest sound version.
    pub network: Option<Arc<WatchedJoin>>,
    /// Where the alerts are kept. By default that is in each archive.
    pub alerts: Option<AlertStore>,
    /// What `/api/flows.arrow` needs.
    pub arrow: Option<ArrowWriter>,
    /// The arguments that give `netfli query` the same joins.
    pub arguments: Vec<String>,
    /// How long a question may take, its wait for a turn included.
    pub timeout: Duration,
    /// The bytes that the groups or sorted flows of one question may take.
    pub memory: usize,
    /// How many questions are worked on at once; at least one.
    pub concurrency: usize,
    /// A line that the page shows above every view.
    pub notice: Option<String>,
    /// Links that the page offers beside it.
    pub examples: Vec<Example>,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            token: None,
            users: None,
            proxy: None,
            certificate: None,
            audit_log: None,
            views: None,
            log: Arc::new(|_| {}),
            hosts: Vec::new(),
            joins: Vec::new(),
            network: None,
            alerts: None,
            arrow: None,
            arguments: Vec::new(),
            timeout: Duration::from_secs(30),
            memory: 256 << 20,
            concurrency: 4,
            notice: None,
            examples: Vec::new(),
        }
    }
}

/// A link to a state of the page.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Example {
    /// Its text.
    pub title: String,
    /// The names and values of its URL's query.
    pub state: Vec<(String, String)>,
}

/// A view of a running collector. Its methods must not wait for the disk.
pub trait Probe: Send + Sync {
    /// The counts, in Prometheus's text format.
    fn metrics(&self) -> String;
    /// Why it is unhealthy, if it is.
    fn problem(&self) -> Option<String>;
}

/// A shared secret.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    /// Takes 16 to 1,024 visible ASCII characters, without the white space around them.
    pub fn new(text: &str) -> Result<Token, Error> {
        let text = text.trim();
        let is_fit =
            (16..=1024).contains(&text.len()) && text.bytes().all(|it| it.is_ascii_graphic());
        is_fit.then(|| Token(text.to_owned())).ok_or(Error::BadToken)
    }

    pub(crate) fn matches(&self, offered: &str) -> bool {
        self.0.as_bytes().ct_eq(offered.as_bytes()).into()
    }
}
