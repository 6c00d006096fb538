//! One module per command, each with its own flags.

mod anonymise;
mod backup;
mod bill;
mod clock;
mod collect;
mod compact;
mod completions;
mod criteria;
mod demo;
mod erase;
mod expire;
mod export;
mod fields;
mod file_times;
mod info;
mod ingest;
mod joins;
mod manual;
mod memory;
mod nat;
mod network;
mod nfdump;
mod paths;
mod pcap;
mod query;
mod rates;
mod records;
mod repair;
mod replay;
mod selection;
mod serve;
mod signature;
mod sources;
mod text_value;
mod trace;
mod user;
mod verify;
mod watch;
mod web;

use std::ffi::OsString;

use clap::{Parser, Subcommand};
use jiff::tz::TimeZone;

/// Keeps network flows in a compressed, indexed archive, and answers nfdump's questions about them.
///
/// Start with `netfli demo`.
#[derive(Parser)]
#[command(name = "netfli", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Ingest(ingest::Args),
    Collect(Box<collect::Args>),
    Query(Box<query::Args>),
    Nfdump(nfdump::Args),
    Trace(trace::Args),
    Rates(rates::Args),
    Bill(bill::Args),
    Nat(nat::Args),
    Watch(Box<watch::Args>),
    Signature(signature::Args),
    Network(network::Args),
    Export(export::Args),
    Serve(serve::Args),
    User(user::Args),
    Info(info::Args),
    Verify(verify::Args),
    Compact(compact::Args),
    Expire(expire::Args),
    Erase(erase::Args),
    Anonymise(anonymise::Args),
    Backup(backup::Args),
    Repair(repair::Args),
    Replay(replay::Args),
    Pcap(pcap::Args),
    /// List the fields that a flow can have
    Fields,
    Completions(completions::Args),
    Manual(manual::Args),
}

/// The same program with one command.
#[derive(Parser)]
#[command(name = "netfli")]
enum QueryOnly {
    Query(Box<query::Args>),
}

impl Cli {
    /// Setting up the flags of all other commands would be a tenth of a short query's work.
    pub(crate) fn of_arguments(arguments: Vec<OsString>) -> Cli {
        if arguments.get(1).is_none_or(|command| command != "query") {
            return Cli::parse_from(arguments);
        }
        let QueryOnly::Query(args) = QueryOnly::parse_from(arguments);
        Cli { command: Command::Query(args) }
    }

    pub(crate) fn run(self) -> anyhow::Result<()> {
        if matches!(self.command, Command::Collect(_) | Command::Ingest(_) | Command::Compact(_)) {
            crate::allocator::keep_freed_memory();
        }
        match self.command {
            Command::Demo(args) => demo::run(args),
            Command::Ingest(args) => ingest::run(args),
            Command::Collect(args) => collect::run(*args),
            Command::Query(args) => query::run(*args),
            Command::Nfdump(args) => nfdump::run(args),
            Command::Trace(args) => trace::run(args),
            Command::Rates(args) => rates::run(args),
            Command::Bill(args) => bill::run(args),
            Command::Nat(args) => nat::run(args),
            Command::Watch(args) => watch::run(*args),
            Command::Signature(args) => signature::run(args),
            Command::Network(args) => network::run(args),
            Command::Export(args) => export::run(args),
            Command::Serve(args) => serve::run(args),
            Command::User(args) => user::run(args),
            Command::Info(args) => info::run(args),
            Command::Verify(args) => verify::run(args),
            Command::Compact(args) => compact::run(args),
            Command::Expire(args) => expire::run(args),
            Command::Erase(args) => erase::run(args),
            Command::Anonymise(args) => anonymise::run(args),
            Command::Backup(args) => backup::run(args),
            Command::Repair(args) => repair::run(args),
            Command::Replay(args) => replay::run(args),
            Command::Pcap(args) => pcap::run(args),
            Command::Fields => fields::run(),
            Command::Completions(args) => completions::run(args),
            Command::Manual(args) => manual::run(args),
        }
    }
}

#[derive(clap::Args)]
struct Zone {
    /// Show and read times in this zone, such as UTC or Europe/Zurich [default: TZ, or the system's]
    #[arg(long, value_name = "ZONE", value_parser = ::query::parse_zone)]
    tz: Option<TimeZone>,
}

impl Zone {
    fn get(&self) -> TimeZone {
        self.tz.clone().unwrap_or_else(::query::local_zone)
    }
}
