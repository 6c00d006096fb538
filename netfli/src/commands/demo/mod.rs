//! `netfli demo`.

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

    let mut traffic = Traffic::new(Config { flows: args.flows, ..Config::default() });
    let listen = || web::bind(args.http, page::config(&args.web, &folder, traffic.incidents())?);
    let listener = args.serve.then(listen).transpose()?;

    let mut out = io::stdout();
    writeln!(
        out,
        "Generating a day of synthetic traffic for a company, with a scan and a worm in it."
    )?;
    let (began, mut writer) = (Instant::now(), Writer::open(storage.clone(), Options::default())?);
    traffic.by_ref().try_for_each(|batch| writer.append(&batch))?;
    let written = writer.finish()?;
    writeln!(
        out,
        "Archived {}{}",
        plural(written.flows, "synthetic flow"),
        ingest::cost(written, began)
    )?;
    if let Some(listener) = listener {
        page::save_countries(&folder, traffic.incidents())?;
        writeln!(out, "The archive stays in {shown} until you remove it.")?;
        return web::serve(listener, query::Searcher::of_storages([storage]));
    }

    for (question, arguments) in questions(traffic.incidents()) {
        let (command, arguments) = (&arguments[0], &arguments[1..]);
        let words = ["netfli", command, "-r", &shown]
            .into_iter()
            .chain(arguments.iter().map(String::as_str));
        writeln!(out, "\n# {question}\n$ {}", shell_words::join(words.clone()))?;
        let began = Instant::now();
        Cli::try_parse_from(words)?.run()?;
        writeln!(out, "({:.1} ms)", began.elapsed().as_secs_f64() * 1e3)?;
    }
    let folder = shell_words::quote(&shown);
    Ok(writeln!(
        out,
        "\nThe archive stays until you remove it. Try `netfli serve -r {folder}` next."
    )?)
}

fn questions(incidents: &Incidents) -> [(&'static str, Vec<String>); 5] {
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
    ]
}
