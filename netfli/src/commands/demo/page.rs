//! What the demo adds to the explorer: countries, and links to its scan and its worm.

use std::fmt::Write;
use std::net::Ipv4Addr;
use std::ops::Range;
use std::path::Path;

use anyhow::Context;
use explorer::{Config, Example};
use flow::synthetic::Incidents;
use query::Join;

use super::network;
use crate::commands::web::Web;

/// The earlier a country stands, the more networks it gets.
const COUNTRIES: &str = "US DE GB NL FR JP CN IN BR CA SG AU SE KR IT ES PL IE ZA MX ID FI TR \
                         AR NO VN UA CL NG EG NZ TH CO KE PT RO KZ MA PE SA";
const HOME: &str = "CH";
/// No other address lies here, so the scan stands out on the map.
const SCANNER: &str = "GL";

/// The file in the archive's folder with which the command line gives the page's countries.
const FILE: &str = "made-up.geoip";

/// Only once the archive is there, since one is made in an empty folder alone.
pub(super) fn save_countries(folder: &Path, incidents: &Incidents) -> anyhow::Result<()> {
    let path = folder.join(FILE);
    std::fs::write(&path, countries(incidents)).with_context(|| path.display().to_string())
}

pub(super) fn config(web: &Web, folder: &Path, incidents: &Incidents) -> anyhow::Result<Config> {
    let mut config = web.config()?;
    config.joins.push(Join::geo(countries(incidents).into_bytes())?);
    config.arguments.extend(["-G".to_owned(), folder.join(FILE).display().to_string()]);
    if web.network.is_none() {
        config.joins.push(Join::network(network::file()?.as_bytes(), folder)?);
        config
            .arguments
            .extend(["--network".to_owned(), folder.join(network::FILE).display().to_string()]);
    }
    config.notice = Some("Synthetic traffic, with made-up countries.".to_owned());

    let example = |title: &str, state: &[(&str, &str)]| Example {
        title: title.to_owned(),
        state: state.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect(),
    };
    let (origin, worm) =
        (incidents.worm_origin.to_string(), format!("dst port {}", incidents.worm_port));
    let unanswered = ("filter", "flags S and not flags A");
    let Range { start, end } = incidents.scan_ms;
    let [from, to] = [start - (end - start), end + (end - start)].map(|ms| ms.to_string());
    config.examples = vec![
        example("Find the scan", &[unanswered, ("by", "src_ip"), ("sum", "flows")]),
        example(
            "See it in the raster",
            &[("view", "raster"), ("axis", "dst_ip/4"), ("from", &from), ("to", &to)],
        ),
        example("See the flood's alert", &[("view", "alerts")]),
        example("Follow the worm", &[("view", "spread"), ("filter", &worm), ("host", &origin)]),
    ];
    Ok(config)
}

/// A mapping in the format of Tor's `geoip`.
fn countries(incidents: &Incidents) -> String {
    let all: Vec<&str> = COUNTRIES.split(' ').collect();
    let country = |network: u32| {
        let share = f64::from(network.wrapping_mul(0x9e37_79b9) >> 8) / f64::from(1 << 24);
        all[(share.powi(3) * all.len() as f64) as usize]
    };
    let mut text =
        String::from("# Made up for netfli's demo. It says nothing about real addresses.\n");
    let mut add = |first: &dyn std::fmt::Display, last: &dyn std::fmt::Display, country: &str| {
        writeln!(text, "{first},{last},{country}").expect("a String takes any text");
    };
    add(&"10.0.0.0", &"10.255.255.255", HOME);
    add(&"2001:db8::", &"2001:db8:ffff::", HOME);
    add(&incidents.scanner, &incidents.scanner, SCANNER);
    for network in (11 << 4)..(169 << 4) {
        let [first, last] = [network << 20, network << 20 | 0xf_ffff].map(Ipv4Addr::from_bits);
        add(&first, &last, country(network));
    }
    for network in 0..0x800 {
        let last = format!("3fff:{network:x}:ffff:ffff:ffff:ffff:ffff:ffff");
        add(&format!("3fff:{network:x}::"), &last, country(network));
    }
    text
}
