//! `netfli nfdump`: nfdump's command lines, translated into those of `query` and `export`.

mod words;

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::time::Instant;

use clap::Parser;

use self::words::CommandLine;
use super::export;
use super::query::{self, Imitation};
use crate::exit::Usage;

/// The release whose output is printed. Front ends choose their parsers by it.
const VERSION: &str = "1.7.1";
/// nfdump's exit code for a filter that it cannot read.
const BAD_FILTER: u8 = 254;

const ABOUT: &str = "Run a command line that was written for nfdump, as NfSen's and nfsen-ng's are";
const DIFFERENCES: &str = "\
Beside the flags of `netfli query`, it takes:
  -T             Mark addresses for NfSen
  -L [+-]SIZE    Only rows with more (+) or fewer (-) bytes, such as +10M
  -l [+-]COUNT   The same for packets
  -m             As -O tstart
  -w FILE        Write the flows as an nfcapd file
  -V             Print the version
A link to netfli that is named nfdump runs this command.";

#[derive(clap::Args)]
#[command(about = ABOUT, after_help = DIFFERENCES, disable_help_flag = true)]
pub(super) struct Args {
    /// nfdump's flags, and a filter
    #[arg(value_name = "ARGUMENTS", trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

#[derive(Parser)]
#[command(name = "netfli nfdump", no_binary_name = true)]
#[command(about = ABOUT, after_help = DIFFERENCES, args_override_self = true)]
struct Printing {
    #[command(flatten)]
    query: query::Args,
}

#[derive(Parser)]
#[command(name = "netfli nfdump", no_binary_name = true)]
struct Writing {
    #[command(flatten)]
    export: export::Args,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let began = Instant::now();
    let mut line = CommandLine::new(args.arguments)?;
    if line.take("V").is_some() {
        let own = env!("CARGO_PKG_VERSION");
        return Ok(writeln!(io::stdout(), "nfdump: Version: {VERSION} (netfli {own})")?);
    }
    // These choose the compression of `-w`, which makes no difference to whoever reads the file.
    line.take("zyj");
    if line.find("w").is_some() {
        return write(line);
    }

    let marks_addresses = line.take("T").is_some();
    if line.take("m").is_some() {
        line.add('O', "tstart");
    }
    if line.find("I").is_some() {
        line.take("o");
    }
    let mut preface = String::new();
    let mut tests = Vec::new();
    for (flag, title, counter) in [("L", "Byte", "bytes"), ("l", "Packet", "packets")] {
        if let Some(value) = line.take(flag) {
            let (sign, limit) = limit(flag, &value)?;
            preface += &format!("{title} limit: {sign} {limit} {counter}\n");
            tests.push(format!("{counter} {sign} {limit}"));
        }
    }
    if !tests.is_empty() {
        tests.extend(line.take("P").map(|filter| format!("({}\n)", filter.display())));
        line.add('P', tests.join(" and "));
    }

    let Printing { query } = Printing::parse_from(line.arguments());
    query.check().map_err(|error| Usage::with_code(format_args!("{error:#}"), BAD_FILTER))?;
    query::run_as(query, Some(Imitation { began, marks_addresses, preface }))
}

fn write(mut line: CommandLine) -> anyhow::Result<()> {
    if let Some(letter) = line.find("aAbBcsOmnlLPI") {
        return Err(Usage::error(format_args!(
            "-w writes all flows that pass the filter, as they are, so it cannot be used with -{letter}"
        )));
    }
    line.take("oqNT6");
    let flags = ["--format", "nfcapd", "--force"].map(OsString::from);
    export::run(Writing::parse_from(flags.into_iter().chain(line.arguments())).export)
}

/// The comparison and the number of `-L` or `-l`.
fn limit(flag: &str, value: &OsStr) -> anyhow::Result<(char, u64)> {
    let text = value.to_string_lossy().trim().to_ascii_uppercase();
    let sign = if text.starts_with('-') { '<' } else { '>' };
    let amount = text.strip_prefix(['+', '-']).unwrap_or(&text);
    let factors =
        [("K", 1_000), ("M", 1_000_000), ("G", 1_000_000_000), ("T", 1_000_000_000_000), ("", 1)];
    let scaled = |(suffix, factor): (&str, u64)| {
        amount.strip_suffix(suffix)?.parse::<u64>().ok()?.checked_mul(factor)
    };
    let wrong =
        || Usage::error(format_args!("-{flag} {text}: expected a limit such as 100, +10M or -5K"));
    Ok((sign, factors.into_iter().find_map(scaled).ok_or_else(wrong)?))
}
