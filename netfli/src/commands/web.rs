//! The explorer's settings, which `serve`, `collect` and `demo` share.

use std::fs::File;
use std::io::{self, Read};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::Context;
use colstore::{Age, Size};
use explorer::{AuditLog, Certificate, Config, Listener, Proxy, Token, WatchedUsers};
use flow::Prefix;
use query::{JoinFile, Searcher, WatchedJoin};
use serde::Deserialize;

use super::joins::Joins;
use super::text_value::Text;
use crate::exit::{Usage, note};

pub(super) const USUAL_ADDRESS: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);

#[derive(Clone, PartialEq, clap::Args, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Web {
    /// Let those who have the token in this file see everything. Any address but a loopback one needs
    /// this or --users
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// A login for each person, as `netfli user` writes them; the file is read again when it changes
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,

    /// Take the user's name from this header of a trusted proxy, such as X-Forwarded-User
    #[arg(long, value_name = "NAME")]
    user_header: Option<String>,

    /// The network from which that proxy connects; may be repeated
    #[arg(long, value_name = "NET", value_delimiter = ',')]
    trusted_proxy: Vec<Text<Prefix>>,

    /// Speak HTTPS, with the chain of certificates in this PEM file; it is read again when it changes
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<PathBuf>,

    /// The PEM file with its private key
    #[arg(long, value_name = "FILE")]
    tls_key: Option<PathBuf>,

    /// Record who asks what in this file
    #[arg(long, value_name = "FILE")]
    audit_log: Option<PathBuf>,

    /// Keep the saved views in this file [default: views.json, in the first archive]
    #[arg(long, value_name = "FILE")]
    views: Option<PathBuf>,

    /// Answer under this name too, beside addresses and localhost; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    host: Vec<String>,

    /// Tags for addresses, as in `netfli query`; may be repeated
    #[arg(long, value_name = "FILE")]
    tags: Vec<PathBuf>,

    /// Countries and AS numbers for addresses, from an MMDB file or Tor's geoip; may be repeated
    #[arg(short = 'G', long, value_name = "FILE")]
    geo: Vec<PathBuf>,

    /// Names for routers, interfaces and customers; the file is read again when it changes
    #[arg(long, value_name = "FILE")]
    pub(super) network: Option<PathBuf>,

    /// The folder of the alerts and their state [default: alerts, in the archive]
    #[arg(long, value_name = "FOLDER")]
    alerts: Option<PathBuf>,

    /// Give a question up after this long [default: 30s]
    #[arg(long, value_name = "AGE")]
    timeout: Option<Text<Age>>,

    /// Memory for the groups or sorted flows of one question [default: 256M]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Text<Size>>,

    /// Work on this many questions at once, up to 255 [default: 4]
    #[arg(long, value_name = "N")]
    concurrency: Option<std::num::NonZeroU8>,
}

impl Web {
    /// These settings, and those of `file` for what they leave open. A list replaces a list.
    pub(super) fn over(self, file: Web) -> Web {
        fn either<T>(first: Vec<T>, second: Vec<T>) -> Vec<T> {
            if first.is_empty() { second } else { first }
        }
        Web {
            token_file: self.token_file.or(file.token_file),
            users: self.users.or(file.users),
            user_header: self.user_header.or(file.user_header),
            trusted_proxy: either(self.trusted_proxy, file.trusted_proxy),
            tls_cert: self.tls_cert.or(file.tls_cert),
            tls_key: self.tls_key.or(file.tls_key),
            audit_log: self.audit_log.or(file.audit_log),
            views: self.views.or(file.views),
            host: either(self.host, file.host),
            tags: either(self.tags, file.tags),
            geo: either(self.geo, file.geo),
            network: self.network.or(file.network),
            alerts: self.alerts.or(file.alerts),
            timeout: self.timeout.or(file.timeout),
            memory: self.memory.or(file.memory),
            concurrency: self.concurrency.or(file.concurrency),
        }
    }

    /// Sets who may ask, and how.
    fn set_access(&self, config: &mut Config) -> anyhow::Result<()> {
        if let Some(path) = &self.token_file {
            let blame = || format!("--token-file {}", path.display());
            let text = File::open(path).and_then(|file| io::read_to_string(file.take(4096)));
            let token = Token::new(text.with_context(blame)?.trim_start_matches('\u{feff}'));
            config.token =
                Some(token.map_err(|error| Usage::error(format!("{}: {error}", blame())))?);
        }
        config.users = self.users.as_deref().map(WatchedUsers::open).transpose()?.map(Arc::new);
        let networks: Vec<Prefix> =
            self.trusted_proxy.iter().map(|&Text(network)| network).collect();
        let is_header = |name: &str| {
            !name.is_empty()
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        config.proxy = match (&self.user_header, &networks[..], &self.users) {
            (None, [], _) => None,
            (Some(name), [_, ..], Some(_)) if is_header(name) => {
                Some(Proxy::new(networks, name.clone()))
            }
            _ => {
                return Err(Usage::error(
                    "--user-header needs a header's name, --trusted-proxy and --users",
                ));
            }
        };
        config.certificate = match (self.tls_cert.clone(), self.tls_key.clone()) {
            (None, None) => None,
            (Some(chain), Some(key)) => Some(Arc::new(Certificate::open(chain, key)?)),
            _ => return Err(Usage::error("--tls-cert and --tls-key need each other")),
        };
        config.audit_log = self.audit_log.clone().map(AuditLog::open).transpose()?;
        Ok(())
    }

    pub(super) fn config(&self) -> anyhow::Result<Config> {
        let mut config = Config::default();
        self.set_access(&mut config)?;
        config.log = Arc::new(|line| note(line));
        config.views.clone_from(&self.views);
        let mut joins = Joins { tags: self.tags.clone(), geo: self.geo.clone(), network: None };
        config.hosts.clone_from(&self.host);
        config.joins = joins.open()?;
        if let Some(path) = &self.network {
            let watched = WatchedJoin::open(JoinFile::Network(path.clone()), |line| note(line))?;
            config.network = Some(Arc::new(watched));
            joins.network = Some(path.clone());
        }
        config.arguments = joins.arguments();
        config.alerts = self.alerts.as_ref().map(watch::AlertStore::at);
        #[cfg(feature = "arrow")]
        {
            config.arrow = Some(arrow_stream);
        }
        config.timeout = self.timeout.map_or(config.timeout, |Text(Age(age))| age);
        config.memory = self.memory.map_or(config.memory, |Text(Size(bytes))| bytes as usize);
        config.concurrency = self.concurrency.map_or(config.concurrency, |it| it.get().into());
        Ok(config)
    }
}

#[cfg(feature = "arrow")]
fn arrow_stream(flows: &flow::Batch, fields: &[flow::Field]) -> io::Result<Vec<u8>> {
    let mut schema = formats::write::Schema::new(fields.iter().copied());
    schema.admit_all(flows);
    let mut bytes = Vec::new();
    let mut writer = formats::write::arrow_stream(&mut bytes, &schema)?;
    writer.write(flows)?;
    writer.finish()?;
    Ok(bytes)
}

pub(super) fn bind(address: SocketAddr, config: Config) -> anyhow::Result<Listener> {
    Listener::bind(address, config).map_err(|error| match error {
        explorer::Error::NeedsToken(_) => Usage::error(format_args!(
            "{error}: make one, as with `openssl rand -hex 16 > token`, and give --token-file token; or give --users"
        )),
        _ => anyhow::anyhow!("{error}; --http takes another address"),
    })
}

/// Serves until SIGINT or SIGTERM.
pub(super) fn serve(listener: Listener, searcher: Searcher) -> anyhow::Result<()> {
    let stop = crate::process::stop_flag()?;
    let server = listener.serve_from(searcher)?;
    note(format_args!("The explorer is at {} until you press Ctrl-C.", server.url()));
    while !stop.load(Ordering::Relaxed) {
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}
