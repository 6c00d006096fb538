//! `watch`: a collector with 50 rules under load. Does it lose flows, and how soon does a webhook hear
//! of a datagram that passes a threshold?

use std::collections::HashMap;
use std::fmt::Write as _;
use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use collector::Replay;
use flow::{BatchBuilder, Field, Value};
use test_support::{Posted, Webhook};

use super::collect_sender::Sender;
use super::collect_trial::{Peer, Setup, Trial};

const RULES: usize = 50;

/// The time between two datagrams that pass a threshold. It is no multiple of the collector's rhythm.
const PROBE_EVERY: Duration = Duration::from_millis(2130);

/// No probe is sent so shortly before the end.
const LAST_PROBE: Duration = Duration::from_secs(4);

/// The filter, the keys, the bucket, the counted keys and the condition of each kind of rule. The kinds
/// are taken in turn. `N` stands for a number that differs between the rules of one kind. The first
/// kind finds the probes; the synthetic traffic stays below all thresholds.
const KINDS: [[&str; 5]; 10] = [
    ["proto udp and src port in [19 53 123 1900 1121N]", "'dst_ip'", "10s", "", "bps > 1T"],
    ["flags S and not flags A and bpp < 10N", "'dst_ip'", "10s", "", "pps > 1G"],
    ["dst net 10.1.N.0/24", "'dst_ip'", "10s", "", "bps > 100T or pps > 100G"],
    [
        "dst net 10.0.0.0/8 and packets > N",
        "'dstip4/24'",
        "1m",
        "",
        "bps > 5 * usual and bps > 100T",
    ],
    [
        "flags S and not flags A and packets < 1N",
        "'src_ip', 'dst_port'",
        "5m",
        "'dst_ip'",
        "distinct > 1M",
    ],
    ["proto tcp and dst port in [22 23 445 338N]", "'src_ip'", "5m", "'dst_ip'", "distinct > 1M"],
    ["bytes > N", "'src_ip'", "1m", "", "bps > 100T"],
    ["proto udp and dst port 53 and bytes > N", "'src_ip'", "1m", "", "fps > 100M"],
    [
        "src net 10.1.N.0/24 and not dst net 10.0.0.0/8",
        "'src_ip', 'dst_as'",
        "5m",
        "",
        "bytes > 100000T",
    ],
    ["packets > N", "'in_if', 'proto'", "1m", "", "bps > 100T"],
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How long each rate is sent
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = clap::value_parser!(u64).range(5..=400))]
    seconds: u64,
    /// The flows a second of each trial
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "10000,500000", value_parser = clap::value_parser!(u64).range(1000..=100_000_000))]
    rate: Vec<u64>,
    /// The netfli binary [default: the one beside this program]
    #[arg(long, value_name = "PATH")]
    netfli: Option<PathBuf>,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let scratch = std::env::current_exe()?.parent().context("no folder")?.to_owned();
    let netfli = args.netfli.clone().unwrap_or(scratch.join("netfli"));
    ensure!(netfli.exists(), "{} is missing: build it, or give --netfli", netfli.display());
    let webhook = Webhook::start()?;
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(rule_file(&webhook.url())?.as_bytes())?;
    let setup = Setup { netfli, buffer: 4 << 20, scratch, rules: Some(file.path().to_owned()) };

    let time = Duration::from_secs(args.seconds);
    let mut sender = Sender::new(args.rate.iter().max().map_or(0, |rate| rate * args.seconds));
    writeln!(out, "{sender}, with times over the last ten minutes")?;
    writeln!(
        out,
        "{RULES} rules; {} cores, shared with the sender\n",
        thread::available_parallelism()?
    )?;
    for &rate in &args.rate {
        let earlier = webhook.posted().len();
        let mut probes = Probes { began: None, time, sent: Vec::new(), replay: None };
        let trial = Trial::run(Peer::Netfli, &setup, &mut sender, rate, time, &mut |to| {
            probes.send_if_due(to)
        })?;
        writeln!(out, "flows/s sent       lost   unsealed  peak MiB  by thirds\n{trial}")?;

        let firsts = first_news(&webhook.posted()[earlier..])?;
        let news = probes
            .sent
            .iter()
            .filter_map(|(victim, at)| Some((firsts.get(&victim.to_string())?, at)));
        let signed = news.clone().filter(|((_, is_signed), _)| *is_signed).count();
        let mut delays: Vec<Duration> = news.map(|((arrived, _), at)| *arrived - *at).collect();
        delays.sort_unstable();
        write!(
            out,
            "{} of {} probes reached the webhook, {signed} with a signature",
            delays.len(),
            probes.sent.len()
        )?;
        if let Some(longest) = delays.last() {
            write!(out, "; median {:.2?}, longest {longest:.2?}", delays[delays.len() / 2])?;
        }
        writeln!(out, "\n")?;
    }
    Ok(())
}

fn rule_file(url: &str) -> Result<String> {
    let mut text = format!("[[notify]]\nwebhook = '{url}'\ngroup_for = '0s'\n");
    for (number, [filter, by, every, distinct, when]) in
        KINDS.iter().cycle().take(RULES).enumerate()
    {
        let filter = filter.replace('N', &(number / KINDS.len()).to_string());
        writeln!(text, "[[rule]]\nname = 'rule {number}'\nfilter = '{filter}'\nby = [{by}]")?;
        writeln!(text, "every = '{every}'\ndistinct = [{distinct}]\nwhen = '{when}'")?;
    }
    Ok(text)
}

/// Single flows that are far above a threshold, each to a victim of its own.
struct Probes {
    began: Option<Instant>,
    time: Duration,
    sent: Vec<(Ipv4Addr, Instant)>,
    replay: Option<Replay>,
}

impl Probes {
    fn send_if_due(&mut self, to: SocketAddr) -> u64 {
        let due = PROBE_EVERY * (self.sent.len() as u32 + 1);
        if self.began.get_or_insert_with(Instant::now).elapsed() < due
            || due + LAST_PROBE > self.time
        {
            return 0;
        }
        let victim = Ipv4Addr::new(198, 51, 100, self.sent.len() as u8);
        let now_ms = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        let mut flow = BatchBuilder::new();
        flow.set(Field::SRC_IP, Value::Addr(IpAddr::from([203, 0, 113, 1])));
        flow.set(Field::DST_IP, Value::Addr(victim.into()));
        let times = [Field::START_MS, Field::END_MS].map(|field| (field, now_ms));
        let counters = [(Field::PACKETS, 10_000_000_000), (Field::BYTES, 4_680_000_000_000)];
        // Only the first rule has this port.
        for (field, int) in
            [(Field::PROTO, 17), (Field::SRC_PORT, 11_210)].into_iter().chain(times).chain(counters)
        {
            flow.set(field, Value::Int(int));
        }
        flow.end_row();
        self.sent.push((victim, Instant::now()));
        let replay = self.replay.get_or_insert_with(|| Replay::new(to, NonZeroU64::MAX));
        replay.flows(&flow.finish()).is_ok().into()
    }
}

/// For each victim, when the webhook first heard of it, and whether its signature was there.
fn first_news(posted: &[Posted]) -> Result<HashMap<String, (Instant, bool)>> {
    let mut firsts = HashMap::new();
    for request in posted {
        let message: serde_json::Value = serde_json::from_str(&request.body)?;
        for alert in message["alerts"].as_array().into_iter().flatten() {
            let victim = alert["group"].as_str().unwrap_or_default().to_owned();
            firsts.entry(victim).or_insert((request.at, !alert["signature"].is_null()));
        }
    }
    Ok(firsts)
}
