//! The hot paths, each as a command in which that path does most of the work.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use bench_harness::{Netfli, Run, disk_bytes};
use clap::ValueEnum;
use rayon::prelude::*;

use super::baseline::{Baseline, Figures};
use super::codecs::Work;
use super::platform::Platform;
use super::{inputs, valgrind};

/// Names, and arguments of the real binary, which read what [`inputs::prepare`] makes. An archive
/// that is written with `-w` is measured too. `null-suppression` is there to make encoding cheap.
#[rustfmt::skip]
const COMMANDS: &[(&str, &str)] = &[
    ("read nfcapd", "query -r backbone.500000 --count proto tcp"),
    ("read IPFIX", "query -r backbone.ipfix --count proto tcp"),
    ("read CSV", "query -r backbone.csv --count proto tcp"),
    ("read JSON", "query -r backbone.ndjson --count proto tcp"),
    ("read packets", "query -r office.pcap --count proto tcp"),
    ("ingest enterprise", "ingest -w new enterprise"),
    ("ingest backbone", "ingest -w new backbone"),
    ("sort by service", "ingest -w new --order service --encoding null-suppression enterprise"),
    ("sort by address", "ingest -w new --order address --encoding null-suppression backbone"),
    ("sort by oLSH", "ingest -w new --order olsh --encoding null-suppression enterprise"),
    ("encode unsorted", "ingest -w new --order arrival enterprise"),
    ("encode cold enterprise", "compact -w enterprise.small --cold"),
    ("encode cold backbone", "compact -w backbone.small --cold"),
    ("index building", "ingest -w new --index exact --order arrival --encoding null-suppression backbone"),
    ("index probe, one address", "query -r backbone.archive ip 203.0.113.66 and dst port 22"),
    ("index probe, many addresses", "query -r backbone.archive --count -f addresses"),
    ("index probe, exact", "query -r backbone.exact --count -f addresses"),
    ("filter counters", "query -r enterprise.archive --count bytes > 20000 and packets < 50 and proto tcp"),
    ("filter flags and networks", "query -r backbone.archive --count flags P and not net 64.0.0.0/3"),
    ("decode hot enterprise", "verify -r enterprise.archive"),
    ("decode hot backbone", "verify -r backbone.archive"),
    ("decode cold", "verify -r backbone.cold"),
    ("group sources of a port", "query -r enterprise.archive --without summaries -s srcip/flows dst port 53"),
    ("group destinations, enterprise", "query -r enterprise.archive --without summaries -s dstip/bytes"),
    ("group destinations, backbone", "query -r backbone.archive --without summaries -s dstip/bytes"),
    ("group pairs, enterprise", "query -r enterprise.archive --without summaries -A srcip,dstip -s record/bytes"),
    ("group pairs, backbone", "query -r backbone.archive --without summaries -A srcip,dstip -s record/bytes"),
    ("group small keys", "query -r backbone.archive --without summaries -s srcport/bytes --fields src_port,bytes"),
    ("group by time", "query -r enterprise.archive --without summaries --every 10m -A proto --fields bucket_ms,proto,bytes"),
    ("group under a filter", "query -r enterprise.archive --without summaries -s dstip/packets proto tcp and packets > 3"),
    ("group spoofed sources", "query -r spoofed.archive --without summaries -s srcip/bytes"),
    ("count spoofed sources", "query -r spoofed.archive --without summaries -s dstip --distinct src_ip"),
    ("spill groups", "query -r spoofed.archive --without summaries -s srcip/bytes --memory 8M"),
    ("spill sorted flows", "query -r spoofed.archive -O tstart --fields start_ms,src_ip --memory 8M"),
    ("summaries, top pairs", "query -r enterprise.archive -A srcip,dstip -s record/bytes"),
    ("summaries, top destinations", "query -r backbone.archive -s dstip/flows"),
    ("summaries, series", "query -r enterprise.archive --every 1h -A proto"),
    ("summaries, absent address", "query -r backbone.archive ip 100.64.0.7"),
    ("summaries, rates", "rates -r enterprise.archive -A interface"),
    ("spread rates", "rates -r enterprise.archive -A dstport --summary"),
    ("rank flows", "query -r enterprise.archive -O bytes -n 10"),
    ("print lines", "query -r backbone.archive -c 30000"),
    ("print nfdump's CSV", "query -r backbone.archive -c 30000 -o csv"),
    ("print JSON", "query -r backbone.archive -c 30000 -o ndjson"),
    ("print fields", "query -r backbone.archive -c 100000 --fields start_ms,src_ip,dst_ip,dst_port,bytes"),
    ("pack a capture", "pcap pack office.pcap -w new --threads 1 --level 9"),
    ("unpack a capture", "pcap unpack office.ipz -w new"),
    ("start-up", "query -r enterprise.archive --count"),
];

/// How often a codec goes over its blocks.
const PASSES: u32 = 4;

pub(super) fn measure(
    platform: Platform,
    netfli: &Netfli,
    wanted: impl Fn(&str) -> bool + Sync,
) -> Result<Baseline> {
    let inputs = tempfile::tempdir()?;
    let commands: Vec<_> = COMMANDS.iter().filter(|(case, _)| wanted(case)).collect();
    let mut counted = Vec::new();
    if !commands.is_empty() {
        let netfli = netfli.path()?;
        inputs::prepare(inputs.path(), &netfli)?;
        // What else the machine does has no bearing on a count, so cases run side by side.
        let count =
            |&(case, args): &(&str, &str)| (case.to_owned(), command(inputs.path(), &netfli, args));
        counted.par_extend(commands.into_iter().par_bridge().map(count));
    }
    counted.par_extend(Work::value_variants().par_iter().filter_map(|&work| {
        let name = work.to_possible_value()?;
        let case = format!("codec {}", name.get_name());
        wanted(&case).then(|| (case, codec(work, name.get_name())))
    }));
    ensure!(!counted.is_empty(), "no case has such a name");

    let mut now = Baseline { platform, instructions: Figures::new(), bytes: Figures::new() };
    for (case, figures) in counted {
        let (instructions, bytes) = figures.with_context(|| format!("the case \"{case}\""))?;
        now.bytes.extend(bytes.map(|bytes| (case.clone(), bytes)));
        now.instructions.insert(case, instructions);
    }
    Ok(now)
}

/// A case works on its own copy of the inputs that it names, as even a query writes to an archive.
fn command(inputs: &Path, netfli: &Path, args: &str) -> Result<(u64, Option<u64>)> {
    let folder = tempfile::tempdir()?;
    for input in args.split(' ').map(|arg| inputs.join(arg)).filter(|input| input.exists()) {
        Run::of(Command::new("cp").arg("-R").arg(input).arg(folder.path()))?;
    }
    let (instructions, _) = valgrind::count(folder.path(), netfli, args.split(' '), false)?;
    let written = args.split(' ').skip_while(|&arg| arg != "-w").nth(1);
    Ok((instructions, written.map(|it| disk_bytes(&folder.path().join(it))).transpose()?))
}

/// A run without passes counts the preparation, which is taken off.
fn codec(work: Work, name: &str) -> Result<(u64, Option<u64>)> {
    let (this, folder) = (env::current_exe()?, tempfile::tempdir()?);
    let count = |passes: u32| {
        valgrind::count(folder.path(), &this, ["codec", name, &passes.to_string()], true)
    };
    let ((idle, _), (busy, size)) = (count(0)?, count(PASSES)?);
    let instructions = busy.checked_sub(idle).context("its work was not counted")?;
    Ok((instructions, work.encodes().then(|| size.trim().parse()).transpose()?))
}
