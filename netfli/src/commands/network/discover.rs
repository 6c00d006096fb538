//! `netfli network discover`.

use std::fs::File;
use std::io::{self, Write};
use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use query::Question;
use query::network::{quoted, speed_text};
use rayon::prelude::*;

use super::credentials::Credentials;
use super::seen;
use super::snmp::{self, Device};
use crate::commands::sources::Sources;
use crate::exit::complain;

const HEAD: &str = "\
# The routers and interfaces that the flows name. Mark the interfaces that lead to providers and peers
# with boundary = \"external\" and a provider, one by one or by a pattern, and add your customers:
#
# [[pattern]]
# match = \"^Transit: (.+)\"
# boundary = \"external\"
# provider = \"$1\"
#
# [[customer]]
# name = \"acme\"
# networks = [\"198.51.100.0/24\"]
";

/// Devices that do not answer each take a few seconds, so this many are asked at once.
const DEVICES_AT_ONCE: usize = 16;

/// Write a first network file from the flows' exporters and interfaces, and from SNMP
///
/// If a device cannot be asked, the file is still written, and the exit code is 1.
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    sources: Sources,

    /// Ask the exporters that this file has credentials for, by SNMP v2c or v3
    #[arg(long, value_name = "FILE")]
    snmp: Option<PathBuf>,

    /// Write to this new file [default: standard output]
    #[arg(short = 'w', value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let credentials = args.snmp.as_deref().map(Credentials::read).transpose()?.unwrap_or_default();
    let (searcher, part) = args.sources.open(&query::local_zone(), None)?;
    let mut question = Question::default();
    question.filters.extend(part);
    let routers = Vec::from_iter(seen::routers(&searcher, question)?);
    ensure!(!routers.is_empty(), "no flow names its exporter, so there is no router to describe");

    let ask = |&(exporter, _): &(IpAddr, _)| {
        credentials.of(exporter).map(|access| snmp::ask(exporter, access))
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(DEVICES_AT_ONCE).build()?;
    let answers: Vec<_> = pool.install(|| routers.par_iter().with_max_len(1).map(ask).collect());

    let mut text = HEAD.to_owned();
    let mut failures = 0;
    for ((exporter, interfaces), answer) in routers.into_iter().zip(answers) {
        let mut device = answer.transpose().unwrap_or_else(|error| {
            complain(format_args!("{exporter}: SNMP: {error}"));
            failures += 1;
            None
        });
        let Device { name, site, ports } = device.get_or_insert_default();
        text += &format!("\n[[router]]\naddress = \"{exporter}\"\n");
        text += &(line("name", name.take()) + &line("site", site.take()));
        for (index, seen) in interfaces {
            let port = ports.remove(&index).unwrap_or_default();
            text += &format!("\n[[router.interface]]\nindex = {index}\n");
            text += &line("name", port.name.or(seen.name));
            text += &line("description", port.description.or(seen.description));
            text += &line("speed", port.speed.map(speed_text));
        }
    }
    match &args.output {
        Some(path) => File::create_new(path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .with_context(|| path.display().to_string())?,
        None => io::stdout().write_all(text.as_bytes())?,
    }
    ensure!(
        failures == 0,
        "devices that could not be asked, and have only what their flows say: {failures}"
    );
    Ok(())
}

fn line(key: &str, value: Option<String>) -> String {
    value.map(|value| format!("{key} = {}\n", quoted(&value))).unwrap_or_default()
}
