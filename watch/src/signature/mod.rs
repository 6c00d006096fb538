//! Finding a short filter that covers a surge and spares the normal traffic.
//!
//! The search works on samples: `candidates` lists conjunctions, and `cover` chooses among them. The
//! shares that are reported are then measured on all flows, with the filter as it is printed.

mod candidates;
mod cover;
mod evidence;
mod part;
mod routers;
mod sample;

use std::iter::successors;
use std::ops::Range;

use flow::Prefix;
use query::{Filter, SearchError, Searcher};
use serde::{Deserialize, Serialize};

use self::evidence::{Evidence, LEAST_GAIN};
use self::part::Part;
use self::sample::Sample;
use crate::{Alert, Error, Measure};

/// The window's rate must be this many times the baseline's.
const LEAST_GROWTH: f64 = 1.1;

/// At first 1% of the normal traffic weighs as much as 5% of the surge. If no filter is worth that, the
/// second price finds one whose harm the operator can judge.
const PRICES_OF_HARM: [f64; 2] = [5.0, 0.5];

/// A filter that covers this share of the surge takes in no more of what may be normal traffic.
const ENOUGH_GAIN: f64 = 0.93;

/// However weak the surge, a value with this share of it counts from the start.
const CLEAR_GAIN: f64 = 0.2;

/// The length of the baseline before an alert.
const BASELINE_MS: u64 = 30 * 60_000;

/// A shorter calm between two waves is no baseline.
const SHORTEST_BASELINE_MS: u64 = 5 * 60_000;

/// What a signature's rates and shares are of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Counted {
    /// Packets.
    #[default]
    Packets,
    /// Bytes.
    Bytes,
}

/// Where to look for a surge.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Surge {
    /// The flows that are compared, as [rates](Searcher::rates) see them.
    pub filter: Filter,
    /// The time of the surge.
    pub window_ms: Range<u64>,
    /// A time of normal traffic.
    pub baseline_ms: Range<u64>,
    /// What is compared.
    pub counted: Counted,
}

/// A filter that covers a surge, what it would cost, and its forms for routers and firewalls.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Signature {
    /// The filter. It names the surge's destinations, and so stands by itself.
    pub filter: String,
    /// What the rates and the shares are of.
    pub counted: Counted,
    /// The packets or bytes per second in the window.
    pub window_rate: f64,
    /// The same in the baseline. The surge is the difference.
    pub baseline_rate: f64,
    /// The share of the surge that the filter covers, from 0 to 1.
    pub surge_share: f64,
    /// The share that it would have dropped of all traffic to those destinations in the baseline.
    /// `None` if there was no such traffic.
    pub normal_share: Option<f64>,
    /// The `flow` block of a neighbor in ExaBGP's configuration.
    pub flowspec: String,
    /// A table for `nft -f`.
    pub nftables: String,
    /// Where those two cannot match exactly what the filter does.
    pub caveats: Vec<String>,
}

impl Surge {
    /// A surge in packets.
    pub fn new(filter: Filter, window_ms: Range<u64>, baseline_ms: Range<u64>) -> Surge {
        Surge { filter, window_ms, baseline_ms, counted: Counted::Packets }
    }

    /// The latest calm time before an alert. `waves` are the times in which its group passed the rule, in
    /// order. A surge may reach into the buckets beside its alert.
    pub(crate) fn baseline_of(alert: &Alert, waves: &[Range<u64>], bucket_ms: u64) -> Range<u64> {
        let mut end_ms = alert.start_ms.saturating_sub(bucket_ms);
        for wave in waves.iter().rev().filter(|wave| wave.end <= alert.start_ms) {
            let calm_ms = wave.end + bucket_ms;
            if calm_ms + SHORTEST_BASELINE_MS <= end_ms {
                return calm_ms.max(end_ms.saturating_sub(BASELINE_MS))..end_ms;
            }
            end_ms = wave.start.saturating_sub(bucket_ms);
        }
        end_ms.saturating_sub(BASELINE_MS)..end_ms
    }

    /// The surge of an alert, as far as it has come.
    pub(crate) fn of_alert(alert: &Alert, baseline_ms: Range<u64>, now_ms: u64) -> Option<Surge> {
        let end_ms = if now_ms > alert.start_ms { alert.end_ms.min(now_ms) } else { alert.end_ms };
        let is_of_bytes = matches!(alert.measure, Measure::Bps | Measure::Bytes);
        Some(Surge {
            filter: alert.filter.as_ref()?.parse().ok()?,
            window_ms: alert.start_ms..end_ms,
            baseline_ms,
            counted: if is_of_bytes { Counted::Bytes } else { Counted::Packets },
        })
    }

    pub(crate) fn signature_if_any(&self, searcher: &Searcher) -> Result<Option<Signature>, Error> {
        match Signature::find(searcher, self) {
            Err(Error::NoSurge | Error::NoSignature) => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

impl Signature {
    /// Compares a window with its baseline. Memory does not grow with the number of flows.
    pub fn find(searcher: &Searcher, surge: &Surge) -> Result<Signature, Error> {
        let Surge { filter: scope, window_ms, baseline_ms, counted } = surge;
        let window = Sample::draw(searcher, scope, window_ms, *counted)?;
        let baseline = Sample::draw(searcher, scope, baseline_ms, *counted)?;
        if window.rate <= baseline.rate * LEAST_GROWTH {
            return Err(Error::NoSurge);
        }
        // A router's rule does not have the scope, so it meets all traffic to the victims.
        let victims = Evidence::new(&window, &baseline, &[]).victims();
        let towards = parse(&part::networks_predicate("dst", &victims).unwrap_or_default())?;
        let normal = Sample::draw(searcher, &towards, baseline_ms, *counted)?;

        let evidence = Evidence::new(&window, &baseline, &normal.points);
        let parts = search(evidence, &victims, baseline.rate / (window.rate - baseline.rate))?;
        let text = part::filter_text(&victims, &parts);
        let filter = parse(&text)?;
        let in_scope = filter.clone().and(scope.clone());
        let [caught] = sample::rates(searcher, [in_scope.clone()], window_ms, *counted)?;
        let [caught_before, dropped] =
            sample::rates(searcher, [in_scope, filter], baseline_ms, *counted)?;

        let has_family = |is_ipv6| {
            let addresses = window.points.iter().map(|point| point.destination.or(point.source));
            addresses.into_iter().any(|address| address.is_some_and(|ip| ip.is_ipv6()) == is_ipv6)
        };
        let rules = routers::packet_rules(&victims, &parts, [false, true].map(has_family));
        Ok(Signature {
            filter: text,
            counted: *counted,
            window_rate: window.rate,
            baseline_rate: baseline.rate,
            surge_share: ((caught - caught_before) / (window.rate - baseline.rate)).clamp(0.0, 1.0),
            normal_share: (normal.rate > 0.0).then(|| dropped / normal.rate),
            flowspec: routers::flowspec(&rules),
            nftables: routers::nftables(&rules),
            caveats: routers::caveats(&victims, &parts),
        })
    }

    /// What the filter covers and what it would cost, as a sentence.
    pub fn effect(&self) -> String {
        let counted = if self.counted == Counted::Bytes { "bytes" } else { "packets" };
        let covered =
            format!("It covers {:.1}% of the surge's {counted}", self.surge_share * 100.0);
        let dropped = match self.normal_share {
            None => {
                return format!("{covered}. The baseline has no traffic, so its harm is unknown.");
            }
            Some(0.0) => "none".to_owned(),
            Some(..0.0001) => "under 0.01%".to_owned(),
            Some(share) => format!("{:.2}%", share * 100.0),
        };
        format!("{covered}, and would have dropped {dropped} of the normal ones.")
    }
}

fn parse(text: &str) -> Result<Filter, SearchError> {
    Ok(text.parse()?)
}

/// Normal traffic has bursts too, such as a download, which can double it without being in the baseline.
/// So at first only values count that have more of the surge than `normal_gain`, the share that equals
/// the whole baseline. Smaller ones are let in by steps, until enough of the surge is covered.
fn search(
    mut evidence: Evidence,
    victims: &[Prefix],
    normal_gain: f64,
) -> Result<Vec<Part>, Error> {
    let is_reached =
        |point: &sample::Point| victims.is_empty() || candidates::is_in(victims, point.destination);
    let points = evidence.select(&evidence.all(), is_reached);
    for price in PRICES_OF_HARM {
        let smaller = |&gain: &f64| (gain > LEAST_GAIN).then(|| (gain / 2.0).max(LEAST_GAIN));
        let mut best = (Vec::new(), 0.0);
        for least_gain in successors(Some(normal_gain.clamp(LEAST_GAIN, CLEAR_GAIN)), smaller) {
            evidence.least_gain = least_gain;
            let candidates = candidates::list(&evidence, points.clone(), price);
            let found = cover::choose(&evidence, &candidates, price);
            if found.1 > best.1 {
                best = found;
            }
            if best.1 >= ENOUGH_GAIN {
                break;
            }
        }
        if !best.0.is_empty() {
            return Ok(best.0);
        }
    }
    Err(Error::NoSignature)
}
