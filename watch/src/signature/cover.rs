//! Choosing a few candidates that together cover the surge and spare the normal traffic.

use flow::{Prefix, RowSet};

use super::candidates::Candidate;
use super::evidence::{Evidence, LEAST_GAIN};
use super::part::{Part, Ports};

const MOST_PARTS: usize = 8;
const MOST_CHARACTERS: usize = 400;

/// The share of the surge that one character of filter must buy.
const PRICE_OF_CHARACTER: f64 = 0.0001;

/// The share of normal traffic that is taken to exist though the baseline does not show it. It makes
/// a narrow filter win over a wide one that has done no harm yet.
const UNSEEN_TRAFFIC: f64 = 0.02;

/// Which share of unseen normal traffic would pass a part, by a rough factor for each of its tests. A
/// destination port counts for little, since it is often the victim's own service.
fn breadth(part: &Part) -> f64 {
    let of_ports = |ports: &Ports, of_one: f64| match ports {
        Ports::Any => 1.0,
        Ports::High => 0.9,
        Ports::Listed(ports) => (of_one * (ports.len() as f64).sqrt()).min(0.9),
    };
    let of_sizes =
        |sizes: &std::ops::RangeInclusive<u16>| (0.3 + sizes.len() as f64 / 1500.0).min(1.0);
    [
        part.protocol.map_or(1.0, |_| if part.has_ports() { 0.7 } else { 0.1 }),
        of_ports(&part.ports[0], 0.15),
        of_ports(&part.ports[1], 0.7),
        // Such flags would keep a router's rule from matching, so only real harm can justify them.
        part.flags.map_or(1.0, |_| if part.has_flags_of_a_connection() { 1.0 } else { 0.3 }),
        part.sizes.as_ref().map_or(1.0, of_sizes),
        if part.sources.is_empty() { 1.0 } else { breadth_of_sources(&part.sources) },
    ]
    .into_iter()
    .product()
}

/// The factor grows with the number of hosts in the networks. An IPv6 /64 counts as one host.
fn breadth_of_sources(networks: &[Prefix]) -> f64 {
    let hosts = |network: &Prefix| {
        let host_length: u8 = if network.network().is_ipv4() { 32 } else { 64 };
        f64::from(host_length.saturating_sub(network.bits())).exp2()
    };
    let bits = networks.iter().map(hosts).sum::<f64>().log2();
    (bits / 24.0).powi(2).clamp(0.05, 0.9)
}

struct Priced<'a> {
    candidate: &'a Candidate,
    characters: usize,
    /// What the part costs beside the harm that the baseline shows.
    cost: f64,
}

struct Chooser<'a> {
    evidence: &'a Evidence,
    price: f64,
    /// The points of each sample.
    samples: [RowSet; 3],
}

/// The best parts, those with most of the surge first, and the share of it that they cover. There are
/// none if no part is worth its harm, which costs `price` times as much as gain is worth.
pub(super) fn choose(
    evidence: &Evidence,
    candidates: &[Candidate],
    price: f64,
) -> (Vec<Part>, f64) {
    let [window, baseline, all] = evidence.ends;
    let samples = [0..window, window..baseline, baseline..all].map(RowSet::from_iter);
    let chooser = Chooser { evidence, price, samples };
    let priced: Vec<Priced<'_>> =
        candidates.iter().map(|candidate| Priced::new(candidate, price)).collect();

    // Taking the largest net gain first finds one wide part. Taking the best ratio finds narrow ones.
    let tries = [1e9, 0.03, 0.0].map(|padding| chooser.pruned(chooser.greedy(&priced, padding)));
    let best =
        tries.into_iter().max_by(|one, other| chooser.score(one).total_cmp(&chooser.score(other)));
    let mut best = best.unwrap_or_default();
    let gain = |part: &Priced<'_>| chooser.gain_and_harm(&part.candidate.points).0;
    best.sort_by(|one, other| gain(other).total_cmp(&gain(one)));
    let parts = best.iter().map(|part| part.candidate.part.clone()).collect();
    (parts, chooser.gain_and_harm(&points_of(&best)).0)
}

fn points_of(parts: &[&Priced<'_>]) -> RowSet {
    let mut covered = RowSet::default();
    parts.iter().for_each(|part| covered.unite(&part.candidate.points));
    covered
}

impl Priced<'_> {
    fn new(candidate: &Candidate, price: f64) -> Priced<'_> {
        let characters = candidate.part.filter_text().len() + " or ()".len();
        let cost = price * UNSEEN_TRAFFIC * breadth(&candidate.part)
            + PRICE_OF_CHARACTER * characters as f64;
        Priced { candidate, characters, cost }
    }
}

impl Chooser<'_> {
    fn gain_and_harm(&self, points: &RowSet) -> (f64, f64) {
        let count = |sample: &RowSet| {
            let words = points.words().iter().zip(sample.words());
            f64::from(words.map(|(one, other)| (one & other).count_ones()).sum::<u32>())
        };
        let counts = self.samples.each_ref().map(count);
        let sum = |weights: [f64; 3]| {
            counts.iter().zip(weights).map(|(count, weight)| count * weight).sum()
        };
        (sum(self.evidence.gains), sum(self.evidence.harms))
    }

    fn score(&self, parts: &[&Priced<'_>]) -> f64 {
        let (gain, harm) = self.gain_and_harm(&points_of(parts));
        gain - self.price * harm - parts.iter().map(|part| part.cost).sum::<f64>()
    }

    /// Adds parts by their net gain over their cost plus `padding`, while any has a net gain.
    fn greedy<'p, 'c>(&self, all: &'p [Priced<'c>], padding: f64) -> Vec<&'p Priced<'c>> {
        let mut chosen: Vec<&Priced<'_>> = Vec::new();
        let mut covered = RowSet::default();
        let mut room = MOST_CHARACTERS;
        while chosen.len() < MOST_PARTS {
            let merit = |part: &'p Priced<'c>| {
                let mut new = part.candidate.points.clone();
                new.subtract(&covered);
                let (gain, harm) = self.gain_and_harm(&new);
                let cost = part.cost + self.price * harm;
                (gain >= self.evidence.least_gain.max(2.0 * LEAST_GAIN) && gain > cost)
                    .then_some((part, (gain - cost) / (cost + padding)))
            };
            let fitting = all.iter().filter(|part| part.characters <= room).filter_map(merit);
            let Some((best, _)) = fitting.max_by(|(_, one), (_, other)| one.total_cmp(other))
            else {
                break;
            };
            covered.unite(&best.candidate.points);
            room -= best.characters;
            chosen.push(best);
        }
        chosen
    }

    /// Without the parts that later ones have made needless.
    fn pruned<'p, 'c>(&self, mut parts: Vec<&'p Priced<'c>>) -> Vec<&'p Priced<'c>> {
        for place in (0..parts.len()).rev() {
            let mut fewer = parts.clone();
            fewer.remove(place);
            if self.score(&fewer) >= self.score(&parts) {
                parts = fewer;
            }
        }
        parts
    }
}
