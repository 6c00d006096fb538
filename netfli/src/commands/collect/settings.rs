//! The settings of `collect`, each declared once for the command line and the TOML file.

use std::net::{IpAddr, SocketAddr};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::Context;
use collector::{Config, Tcp};
use colstore::{Age, Anonymisation, Size};
use flow::Prefix;
use serde::{Deserialize, Deserializer};

use crate::assuming::Assume;
use crate::commands::anonymise::read_key;
use crate::commands::text_value::Text;
use crate::commands::web::Web;
use crate::endpoint;
use crate::exit::Usage;

#[derive(Clone, clap::Args, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Settings {
    /// The archive; it is made if it does not exist
    #[arg(short = 'w', long, value_name = "ARCHIVE")]
    pub(super) archive: Option<PathBuf>,

    /// Listen on this address; may be repeated [default: all of IPv4 and IPv6]
    #[arg(short = 'b', long, value_name = "ADDR", value_delimiter = ',')]
    bind: Option<Vec<IpAddr>>,

    /// Listen on this port; may be repeated [default: 2055, 4739 and 6343]
    #[arg(short = 'p', long, value_name = "PORT", value_delimiter = ',')]
    #[serde(default, deserialize_with = "not_empty")]
    port: Option<Vec<u16>>,

    /// Accept IPFIX over TCP on the same ports [default: auto]
    #[arg(long, value_name = "WHEN")]
    tcp: Option<When>,

    /// Accept only senders in this network; may be repeated [default: all]
    #[arg(long, value_name = "NET", value_delimiter = ',')]
    #[serde(default, deserialize_with = "not_empty")]
    allow: Option<Vec<Text<Prefix>>>,

    /// Take this sampling rate for these exporters, whatever they announce; may be repeated
    #[arg(long, value_name = "NET=RATE", value_delimiter = ',')]
    sampling: Option<Vec<Text<Sampling>>>,

    /// What exporters mean, in place of a guess that `netfli info` shows; such as reverse-counters or
    /// 192.0.2.1=running-totals. May be repeated
    #[arg(long, value_name = "[NET=]WHAT", value_delimiter = ',')]
    assume: Option<Vec<Text<Assume>>>,

    /// Pass every UDP datagram on to another collector, unchanged; may be repeated
    #[arg(long, value_name = "HOST:PORT", value_delimiter = ',')]
    forward: Option<Vec<String>>,

    /// Serve the explorer, /metrics and /health on this address, such as 127.0.0.1:8080
    #[arg(long, value_name = "ADDR:PORT")]
    pub(super) http: Option<SocketAddr>,

    /// Run these rules on the new flows, as `netfli watch` does; the file is read again when it changes
    #[arg(long, value_name = "FILE")]
    pub(super) rules: Option<PathBuf>,

    /// Move flows to the cold tier after this long, such as 7d [default: never]
    #[arg(long, value_name = "AGE")]
    cold_after: Option<Text<Age>>,

    /// Keep flows this long, such as 90d; in s, min, h, d, w or y [default: for ever]
    #[arg(long, value_name = "AGE")]
    keep: Option<Text<Age>>,

    /// Keep at most this much, such as 500G; in K, M, G or T [default: no limit]
    #[arg(long, value_name = "SIZE")]
    max_size: Option<Text<Size>>,

    /// Replace the addresses of flows after this long, as `netfli anonymise` does [default: never]
    #[arg(long, value_name = "AGE")]
    anonymise_after: Option<Text<Age>>,

    /// A file with the key for --anonymise-after
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,

    /// Stop reporting an exporter that has been silent for this long [default: 30d]
    #[arg(long, value_name = "AGE", help_heading = "Tuning")]
    forget_exporters_after: Option<Text<Age>>,

    /// Move flows from the log into an indexed segment after this long at most [default: 5min]
    #[arg(long, value_name = "AGE", help_heading = "Tuning")]
    seal_after: Option<Text<Age>>,

    /// The receive buffer to ask the kernel for, for each UDP socket [default: 32M]
    #[arg(long, value_name = "SIZE", help_heading = "Tuning")]
    socket_buffer: Option<Text<Size>>,

    /// Memory for datagrams that wait while the disk is slow [default: 64M]
    #[arg(long, value_name = "SIZE", help_heading = "Tuning")]
    queue: Option<Text<Size>>,

    /// The most exporters at once [default: 4096]
    #[arg(long, value_name = "N", help_heading = "Tuning")]
    max_exporters: Option<NonZeroUsize>,

    /// The most TCP connections at once [default: 256]
    #[arg(long, value_name = "N", help_heading = "Tuning")]
    max_connections: Option<NonZeroUsize>,

    /// `network` at the top of the file, which means the same as in its `explorer` table.
    #[arg(skip)]
    #[serde(rename = "network")]
    network_file: Option<PathBuf>,

    #[command(flatten, next_help_heading = "Explorer")]
    #[serde(default)]
    pub(super) explorer: Web,
}

impl Settings {
    pub(super) fn read(path: &Path) -> anyhow::Result<Settings> {
        let text = std::fs::read_to_string(path).with_context(|| path.display().to_string())?;
        let blame = |error| Usage::error(format!("{}: {error}", path.display()));
        let mut settings: Settings = toml::from_str(&text).map_err(blame)?;
        settings.explorer.network = settings.explorer.network.or(settings.network_file.take());
        Ok(settings)
    }

    /// These settings, and those of `file` for what they leave open. A list replaces a list.
    pub(super) fn over(self, file: Settings) -> Settings {
        Settings {
            archive: self.archive.or(file.archive),
            bind: self.bind.or(file.bind),
            port: self.port.or(file.port),
            tcp: self.tcp.or(file.tcp),
            allow: self.allow.or(file.allow),
            sampling: self.sampling.or(file.sampling),
            assume: self.assume.or(file.assume),
            forward: self.forward.or(file.forward),
            http: self.http.or(file.http),
            rules: self.rules.or(file.rules),
            cold_after: self.cold_after.or(file.cold_after),
            keep: self.keep.or(file.keep),
            max_size: self.max_size.or(file.max_size),
            anonymise_after: self.anonymise_after.or(file.anonymise_after),
            key_file: self.key_file.or(file.key_file),
            forget_exporters_after: self.forget_exporters_after.or(file.forget_exporters_after),
            seal_after: self.seal_after.or(file.seal_after),
            socket_buffer: self.socket_buffer.or(file.socket_buffer),
            queue: self.queue.or(file.queue),
            max_exporters: self.max_exporters.or(file.max_exporters),
            max_connections: self.max_connections.or(file.max_connections),
            network_file: None,
            explorer: self.explorer.over(file.explorer),
        }
    }

    pub(super) fn config(&self) -> anyhow::Result<Config> {
        let memory = |Text(Size(bytes))| usize::try_from(bytes).unwrap_or(usize::MAX);
        let mut config = Config::default();
        config.bind = self.bind.clone().unwrap_or(config.bind);
        config.ports = self.port.clone().unwrap_or(config.ports);
        config.tcp = self.tcp.map_or(config.tcp, Tcp::from);
        config.max_connections = self.max_connections.map_or(config.max_connections, usize::from);
        config.allow = self.allow.iter().flatten().map(|&Text(net)| net).collect();
        config.socket_buffer_bytes = self.socket_buffer.map_or(config.socket_buffer_bytes, memory);
        config.queue_bytes = self.queue.map_or(config.queue_bytes, memory);
        config.decoding.sampling =
            self.sampling.iter().flatten().map(|&Text(Sampling(net, rate))| (net, rate)).collect();
        config.decoding.assumptions =
            self.assume.iter().flatten().flat_map(|&Text(assume)| assume.by_network()).collect();
        let receivers = self.forward.iter().flatten().map(|to| endpoint::resolve("--forward", to));
        config.forward = receivers.collect::<anyhow::Result<_>>()?;
        config.forward.sort_unstable();
        config.forward.dedup();
        if let Some(own) = config.forwarding_loop() {
            return Err(Usage::error(format_args!(
                "--forward {own}: this collector listens there itself"
            )));
        }
        let exporters = &mut config.decoding.limits.exporters;
        *exporters = self.max_exporters.map_or(*exporters, usize::from);
        config.seal_after = self.seal_after.map_or(config.seal_after, |Text(Age(age))| age);
        config.cold_after = self.cold_after.map(|Text(Age(age))| age);
        config.keep = self.keep.map(|Text(Age(age))| age);
        config.max_size = self.max_size.map(|Text(Size(bytes))| bytes);
        config.forget_exporters_after =
            self.forget_exporters_after.map_or(config.forget_exporters_after, |Text(Age(age))| age);
        config.anonymisation = match (self.anonymise_after, &self.key_file) {
            (Some(Text(Age(age))), Some(path)) => Some(Anonymisation::new(age, read_key(path)?)),
            (None, None) => None,
            _ => return Err(Usage::error("--anonymise-after and --key-file need each other")),
        };
        Ok(config)
    }
}

/// An empty list could be read as "none" or as "all", so it is not read at all.
fn not_empty<'de, D, T>(from: D) -> Result<Option<Vec<T>>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de>,
{
    match Vec::deserialize(from)? {
        list if list.is_empty() => Err(serde::de::Error::custom("fill the list or leave it out")),
        list => Ok(Some(list)),
    }
}

#[derive(Clone, Copy, clap::ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
enum When {
    /// Where the port is free
    Auto,
    /// On every port, or fail
    On,
    /// Never
    Off,
}

impl From<When> for Tcp {
    fn from(when: When) -> Tcp {
        match when {
            When::Auto => Tcp::Auto,
            When::On => Tcp::On,
            When::Off => Tcp::Off,
        }
    }
}

#[derive(Clone, Copy)]
struct Sampling(Prefix, u32);

impl FromStr for Sampling {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Sampling, Self::Err> {
        const EXPECTED: &str = "expected a network and a rate above 0, such as 192.0.2.1=1000";
        let (network, rate) = text.split_once('=').ok_or(EXPECTED)?;
        let rate: NonZeroU32 = rate.trim().parse().map_err(|_| EXPECTED)?;
        Ok(Sampling(network.trim().parse().map_err(|_| EXPECTED)?, rate.get()))
    }
}
