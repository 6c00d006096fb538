//! The samples in which a signature is searched, as one list of weighted points.

use std::collections::BTreeMap;
use std::net::IpAddr;

use flow::Prefix;

use super::sample::{Point, Sample};

/// A value with less than this share of the surge never counts as part of it.
pub(super) const LEAST_GAIN: f64 = 0.005;

/// The lengths of IPv4 and of IPv6 prefixes at which addresses are gathered, the longest first.
pub(super) const PREFIX_LENGTHS: [[u8; 2]; 3] = [[32, 128], [24, 64], [16, 48]];

const MOST_VICTIMS: usize = 8;

/// Victims are named only if they get this share of the surge.
const VICTIMS_SHARE: f64 = 0.95;

/// The points of the window, those of the baseline, and those of the normal traffic, in that order.
pub(super) struct Evidence {
    pub(super) points: Vec<Point>,
    /// Where the points of each sample end.
    pub(super) ends: [usize; 3],
    /// What one point of each sample adds to a filter's share of the surge.
    pub(super) gains: [f64; 3],
    /// The same for its share of the normal traffic.
    pub(super) harms: [f64; 3],
    /// The share of the surge that a value needs to count as part of it.
    pub(super) least_gain: f64,
}

impl Evidence {
    /// The window's rate must be above the baseline's.
    pub(super) fn new(window: &Sample, baseline: &Sample, normal: &[Point]) -> Evidence {
        let surge = window.rate - baseline.rate;
        let per_point = |sample: &Sample| sample.rate / surge / sample.points.len().max(1) as f64;
        let points = [&window.points[..], &baseline.points, normal].concat();
        Evidence {
            ends: [window.points.len(), points.len() - normal.len(), points.len()],
            gains: [per_point(window), -per_point(baseline), 0.0],
            harms: [0.0, 0.0, 1.0 / normal.len().max(1) as f64],
            least_gain: LEAST_GAIN,
            points,
        }
    }

    pub(super) fn sample_of(&self, point: u32) -> usize {
        self.ends.iter().filter(|&&end| end <= point as usize).count()
    }

    /// A point's gain, less its harm at some price.
    pub(super) fn worth(&self, point: u32, price: f64) -> f64 {
        let sample = self.sample_of(point);
        self.gains[sample] - price * self.harms[sample]
    }

    pub(super) fn gain(&self, points: &[u32]) -> f64 {
        points.iter().map(|&point| self.gains[self.sample_of(point)]).sum()
    }

    pub(super) fn all(&self) -> Vec<u32> {
        (0..self.points.len() as u32).collect()
    }

    pub(super) fn select(&self, points: &[u32], passes: impl Fn(&Point) -> bool) -> Vec<u32> {
        points.iter().copied().filter(|&point| passes(&self.points[point as usize])).collect()
    }

    /// The worth of each value that some points have, in the order of the values.
    pub(super) fn worth_by<T: Ord>(
        &self,
        points: &[u32],
        price: f64,
        value: impl Fn(&Point) -> Option<T>,
    ) -> Vec<(T, f64)> {
        let mut sums = BTreeMap::new();
        for &point in points {
            if let Some(value) = value(&self.points[point as usize]) {
                *sums.entry(value).or_default() += self.worth(point, price);
            }
        }
        sums.into_iter().collect()
    }

    /// Up to `most` values that are worth filtering, the best first.
    pub(super) fn leaders<T: Ord>(
        &self,
        points: &[u32],
        price: f64,
        most: usize,
        value: impl Fn(&Point) -> Option<T>,
    ) -> Vec<(T, f64)> {
        let mut leaders = self.worth_by(points, price, value);
        leaders.retain(|&(_, worth)| worth >= self.least_gain);
        leaders.sort_by(|(_, one), (_, other)| other.total_cmp(one));
        leaders.truncate(most);
        leaders
    }

    /// The leading networks of some lengths at one end. Each is narrowed to
    /// what its addresses in the window have in common.
    pub(super) fn leading_networks(
        &self,
        points: &[u32],
        price: f64,
        most: usize,
        lengths: [u8; 2],
        end: fn(&Point) -> Option<IpAddr>,
    ) -> Vec<Prefix> {
        let leaders = self.leaders(points, price, most, |point| network_of(end(point)?, lengths));
        let narrowed = |&(first, _): &(IpAddr, f64)| {
            let inside = self.points[..self.ends[0]].iter().filter_map(end);
            let inside = inside.filter(|&address| network_of(address, lengths) == Some(first));
            let (lowest, highest) = inside.clone().min().zip(inside.max())?;
            (0..=128)
                .rev()
                .filter_map(|bits| Prefix::new(lowest, bits))
                .find(|net| net.contains(highest))
        };
        let mut networks: Vec<Prefix> = leaders.iter().filter_map(narrowed).collect();
        networks.sort_by_key(|network| network.network());
        networks
    }

    /// The few destinations that get nearly all of the surge. There are none if it goes everywhere.
    pub(super) fn victims(&self) -> Vec<Prefix> {
        let all = self.all();
        let destination = |point: &Point| point.destination;
        let few_enough = |lengths: [u8; 2]| {
            let leaders = self
                .leaders(&all, 0.0, MOST_VICTIMS, |point| network_of(point.destination?, lengths));
            let mut share = 0.0;
            let last_needed = leaders.iter().position(|(_, gain)| {
                share += gain;
                share >= VICTIMS_SHARE
            })?;
            Some(self.leading_networks(&all, 0.0, last_needed + 1, lengths, destination))
        };
        PREFIX_LENGTHS.into_iter().find_map(few_enough).unwrap_or_default()
    }
}

/// The first address of the network around an address.
fn network_of(address: IpAddr, lengths: [u8; 2]) -> Option<IpAddr> {
    Prefix::new(address, lengths[usize::from(address.is_ipv6())]).map(Prefix::network)
}
