//! `netfli demo`.

mod flood;
mod network;
mod page;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, ensure};
use clap::Parser;
use colstore::{Archive, Disk, Options, Writer};
use flow::synthetic::{Config, Incidents, Traffic};

use super::web::{self, Web};
use super::{Cli, ingest};
use crate::print::units::plural;

/// Archive a day of synthetic traffic, and show some questions about it
#[derive(clap::Args)]
pub(super) struct Args {
    /// Where to make the archive [default: a new folder among the temporary files]
    #[arg(short = 'w', value_name = "ARCHIVE")]
    archive: Option<PathBuf>,

    /// How many flows to generate
    #[arg(long, default_value_t = 2_000_000, value_parser = clap::value_parser!(u64).range(10_000..))]
    flows: u64,

    /// Show it in the explorer, with made-up countries, in place of the questions
    #[arg(long)]
    serve: bool,

    /// Where the explorer listens; port 0 takes a free one
    #[arg(long, value_name = "ADDR:PORT", default_value_t = web::USUAL_ADDRESS, requires = "serve")]
    http: SocketAddr,

    #[command(flatten, next_help_heading = "Explorer")]
    web: Web,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let temporary =
        || tempfile::Builder::new().prefix("netfli-demo-").tempdir().map(|it| it.keep());
    let folder =
        args.archive.map_or_else(temporary, Ok).context("no room for the demo's archive")?;
    let storage = Disk::create(&folder)?;
    let shown = folder.to_string_lossy();
    ensure!(!Archive::exists(&*storage), "{shown}: synthetic flows go into a new archive only");

    let day = Config { flows: args.flows, ..Config::default() };
    let mut traffic = Traffic::new(day);
    let listen = || web::bind(args.http, page::config(&args.web, &folder, traffic.incidents())?);
    let listener = args.serve.then(listen).transpose()?;

    let mut out = io::stdout();
    writeln!(
        out,
        "Generating a day of synthetic traffic for a company, with a scan, a worm and a flood in it."
    )?;
    let (began, mut writer) = (Instant::now(), Writer::open(storage.clone(), Options::default())?);
    // The flood and the NAT's records take the place of the last flows.
    let mut left = (args.flows - flood::RECORDS - network::NAT_RECORDS) as usize;
    for mut flows in traffic.by_ref() {
        flows.resize(flows.rows().min(left));
        left -= flows.rows();
        network::route(&mut flows);
        writer.append(&flows)?;
    }
    let mut flood = flood::records(&day);
    network::route(&mut flood);
    writer.append(&flood)?;
    writer.append(&network::nat_records(&day))?;
    let written = writer.finish()?;
    let network_file = network::save(&folder)?;
    let rule_file = flood::save_rules(&folder)?;
    writeln!(
        out,
        "Archived {}{}",
        plural(written.flows, "synthetic flow"),
        ingest::cost(written, began)
    )?;
    flood::save_alerts(&folder, &day)?;
    if let Some(listener) = listener {
        page::save_countries(&folder, traffic.incidents())?;
        writeln!(out, "The archive stays in {shown} until you remove it.")?;
        return web::serve(listener, query::Searcher::of_storages([storage]));
    }

    for (question, arguments) in questions(
        traffic.incidents(),
        &network_file.to_string_lossy(),
        &rule_file.to_string_lossy(),
    ) {
        let (command, arguments) = (&arguments[0], &arguments[1..]);
        let words = ["netfli", command, "-r", &shown]
            .into_iter()
            .chain(arguments.iter().map(String::as_str));
        writeln!(out, "\n# {question}\n$ {}", shell_words::join(words.clone()))?;
        let began = Instant::now();
        Cli::try_parse_from(words)?.run()?;
        writeln!(out, "({:.1} ms)", began.elapsed().as_secs_f64() * 1e3)?;
    }
    let folder = shell_words::join(["-r", &shown, "--network", &network_file.to_string_lossy()]);
    Ok(writeln!(out, "\nThe archive stays until you remove it. Try `netfli serve {folder}` next.")?)
}

fn questions(
    incidents: &Incidents,
    network_file: &str,
    rule_file: &str,
) -> [(&'static str, Vec<String>); 10] {
    let Incidents { scanner, worm_origin, worm_port, .. } = incidents;
    let ask = |flags: &str, filter: String| {
        flags
            .split(' ')
            .map(str::to_owned)
            .chain(Some(filter).filter(|it| !it.is_empty()))
            .collect()
    };
    [
        ("Who receives the most?", ask("query -s dstip/bytes -n 5", String::new())),
        (
            "Who opens connections that never get going? The scanner stands out.",
            ask("query -s srcip/flows -n 3", "proto tcp and packets < 2".to_owned()),
        ),
        (
            "What did the scanner look for?",
            ask("query -A proto,dstport -O flows -n 5", format!("src ip {scanner}")),
        ),
        (
            "Where did the worm's first host go?",
            ask("query -O tstart -n 5", format!("src ip {worm_origin} and dst port {worm_port}")),
        ),
        (
            "Whom did it reach in two steps?",
            ask(
                &format!("trace --from {worm_origin} --depth 2"),
                format!("proto tcp and dst port {worm_port}"),
            ),
        ),
        (
            "Which alerts would two rules have raised on this day?",
            ask("watch --tz UTC -t 2025/01/15-2025/01/16 --rules", rule_file.to_owned()),
        ),
        (
            "Which rules would stop the flood at a firewall?",
            ask(
                "signature --tz UTC -t 2025/01/15.16:20-2025/01/15.16:32 -o nftables",
                format!("dst ip {}", flood::VICTIM),
            ),
        ),
        (
            "How busy are the providers over the day?",
            ask("rates -A provider -o chart --every 30m --network", network_file.to_owned()),
        ),
        (
            "What do the customers owe for the day?",
            ask("bill --tz UTC -t 2025/01/15-2025/01/16 --network", network_file.to_owned()),
        ),
        (
            "An abuse ticket names a public address, a port and a time. Who was it?",
            ask(
                &format!("nat --at 2025-01-15T14:30:07Z {} 40312", network::PUBLIC_ADDRESS),
                String::new(),
            ),
        ),
    ]
}
