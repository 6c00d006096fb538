//! Picking a lane's transform and encoding.
//!
//! As in the decision tree of "Integrating Compression and Execution in Column-Oriented Database
//! Systems", run lengths, cardinality and locality select the candidates. Size and decoding time
//! then decide among them. In the cold tier, time matters only when sizes are nearly equal.

use super::dictionary::Dictionary;
use super::frame::Frame;
use super::transform::{self, Steps, Transform};
use super::{Codes, Encoding, Estimate, Packers, Shape, bit_vector};

/// How many nanoseconds of extra decoding time each tier accepts to save one byte.
const HOT_NANOS_PER_BYTE: usize = 16;
const COLD_NANOS_PER_BYTE: usize = 200;

/// If the average run is at least this long, the hot tier tries no transform: runs are cheap
/// enough.
const LONG_RUN: usize = 64;

const LIGHT: [Encoding; 5] = [
    Encoding::RunLength,
    Encoding::RasterZip,
    Encoding::BitVector,
    Encoding::Dictionary,
    Encoding::NullSuppression,
];

/// How the encodings of a segment are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Policy {
    /// RasterZip with no transform, for flows that will soon be written again.
    Quick,
    #[default]
    Hot,
    Cold,
    /// This encoding, under the transform that suits it best.
    Forced(Encoding),
}

#[derive(Default)]
pub(super) struct Chooser {
    differences: Vec<u64>,
    ranks: Vec<u64>,
    pub(super) dictionary: Dictionary,
    trial: Vec<u8>,
}

/// A lane's codes after one candidate transform.
#[derive(Clone, Copy)]
struct Way<'a> {
    transform: Transform,
    codes: Codes<'a>,
    /// The bytes and decoding time that the transform itself adds.
    toll: Estimate,
}

pub(super) struct Choice {
    pub(super) encoding: Encoding,
    pub(super) transform: Transform,
    /// An upper bound on the codes after the transform.
    pub(super) top: u64,
    pub(super) sorted: bool,
}

impl Chooser {
    /// Chooses a transform and an encoding for `values`, and packs them into `out`. They are a
    /// lane's codes after its frame, and are not all equal.
    pub(super) fn pack(
        &mut self,
        policy: Policy,
        values: &[u64],
        top: u64,
        packers: &mut Packers,
        out: &mut Vec<u8>,
    ) -> Choice {
        let steps = transform::steps(values, top);
        let mut trial = std::mem::take(&mut self.trial);
        let ways = self.ways(policy, values, top, steps);
        let mut race = Race { packers, policy, out, trial: &mut trial, best: None };
        match policy {
            Policy::Quick => _ = race.run(ways[0], Encoding::RasterZip),
            Policy::Hot => race.hot(&ways, steps),
            Policy::Cold => race.cold(&ways),
            Policy::Forced(encoding) => race.forced(&ways, encoding),
        }
        let (_, way, encoding) =
            race.best.expect("every policy runs an encoding that takes any codes");
        let choice = Choice {
            encoding,
            transform: way.transform,
            top: way.codes.shape.top,
            sorted: steps.falls == 0,
        };
        self.trial = trial;
        choice
    }

    /// The untransformed lane, followed by the lane under each transform that its statistics
    /// favour.
    fn ways<'a>(
        &'a mut self,
        policy: Policy,
        values: &'a [u64],
        top: u64,
        steps: Steps,
    ) -> Vec<Way<'a>> {
        let rows = values.len();
        let thorough = policy == Policy::Cold;
        let shape = Shape { rows, top };
        let way = |transform, values, top, runs, bytes, nanos| {
            let codes = Codes { values, shape: Shape { rows, top }, runs, thorough };
            Way { transform, codes, toll: Estimate { bytes, nanos } }
        };
        let mut ways = vec![way(Transform::None, values, top, steps.runs, 0, 0)];
        if policy == Policy::Quick || policy == Policy::Hot && steps.runs * LONG_RUN <= rows {
            return ways;
        }
        // Locality: try differences if most changes are small, or most are increases.
        let signed = steps.falls * 4 > steps.runs;
        if (steps.small * 2 > steps.runs || !signed) && (thorough || steps.runs * 4 > rows) {
            let transform = transform::differences(values, shape, signed, &mut self.differences);
            let top = flow::min_max(&self.differences).map_or(0, |(_, top)| top);
            let runs = transform::steps(&self.differences, top).runs;
            ways.push(way(transform, &self.differences[..], top, runs, 2, rows / 2));
        }
        // Cardinality: try a dictionary if it has few entries and its codes are narrower than the
        // values.
        let most = match policy {
            Policy::Forced(Encoding::Dictionary | Encoding::BitVector) => rows,
            Policy::Cold => (rows / 8).min(top as usize / 2),
            _ if shape.width() == 1 => (rows / 8).min(top as usize / 8),
            _ => (rows / 8).min(256),
        };
        if most >= 2 && self.dictionary.build(values, top, most, &mut self.ranks) {
            let entries = self.dictionary.entries.len();
            let gap = Shape { rows: entries, top: top / entries as u64 };
            let transform = Transform::Dictionary { entries: entries as u32 };
            let bytes = 8 + entries * (gap.bits() + 4) / 8;
            ways.push(way(
                transform,
                &self.ranks[..],
                entries as u64 - 1,
                steps.runs,
                bytes,
                rows / 2,
            ));
        }
        ways
    }
}

/// Runs encodings on a lane and tracks the cheapest so far, whose bytes are in `out`.
struct Race<'a, 'w> {
    packers: &'a mut Packers,
    policy: Policy,
    out: &'a mut Vec<u8>,
    trial: &'a mut Vec<u8>,
    best: Option<(usize, Way<'w>, Encoding)>,
}

impl<'w> Race<'_, 'w> {
    /// Size and decoding time as one cost, in bytes.
    fn price(&self, way: Way<'_>, estimate: Estimate) -> usize {
        let nanos_per_byte = match self.policy {
            Policy::Hot => HOT_NANOS_PER_BYTE,
            Policy::Cold => COLD_NANOS_PER_BYTE,
            Policy::Quick | Policy::Forced(_) => usize::MAX,
        };
        way.toll.bytes + estimate.bytes + (way.toll.nanos + estimate.nanos) / nanos_per_byte
    }

    /// The variant and encoding with the lowest estimated price.
    fn favourite(
        &mut self,
        ways: &[Way<'w>],
        encodings: &[Encoding],
    ) -> Option<(Way<'w>, Encoding, Estimate)> {
        let pairs =
            ways.iter().flat_map(|&way| encodings.iter().map(move |&encoding| (way, encoding)));
        let estimated: Vec<_> = pairs
            .filter_map(|(way, encoding)| {
                Some((way, encoding, self.packers.get(encoding).estimate(way.codes)?))
            })
            .collect();
        estimated.into_iter().min_by_key(|&(way, _, estimate)| self.price(way, estimate))
    }

    fn run(&mut self, way: Way<'w>, encoding: Encoding) -> usize {
        self.run_timed(way, encoding, 0)
    }

    /// Packs the lane, keeps the bytes if they are the best so far, and returns their price.
    fn run_timed(&mut self, way: Way<'w>, encoding: Encoding, nanos: usize) -> usize {
        self.trial.clear();
        self.packers.get(encoding).pack(way.codes, self.trial);
        let price = self.price(way, Estimate { bytes: self.trial.len(), nanos });
        if self.best.is_none_or(|(best, ..)| price < best) {
            self.best = Some((price, way, encoding));
            std::mem::swap(self.out, self.trial);
        }
        price
    }

    fn hot(&mut self, ways: &[Way<'w>], steps: Steps) {
        let long_runs = steps.runs * LONG_RUN <= ways[0].codes.shape.rows;
        let light = self.favourite(ways, if long_runs { &LIGHT[..2] } else { &LIGHT });
        let (way, encoding, estimate) = light.expect("RasterZip takes any codes");
        let to_beat = self.price(way, estimate);
        // The estimate for zstd ignores repeated sequences, so zstd is run if it would win with a
        // quarter fewer bytes than estimated.
        if !long_runs
            && let Some((way, _, Estimate { bytes, nanos })) =
                self.favourite(ways, &[Encoding::Zstd])
            && self.price(way, Estimate { bytes: bytes * 3 / 4, nanos }) < to_beat
        {
            self.run_timed(way, Encoding::Zstd, nanos);
        }
        if self.best.is_none_or(|(price, ..)| price >= to_beat) {
            self.best = None;
            self.run(way, encoding);
        }
    }

    fn cold(&mut self, ways: &[Way<'w>]) {
        for encodings in [&LIGHT[..], &[Encoding::RadixZip]] {
            if let Some((way, encoding, Estimate { nanos, .. })) = self.favourite(ways, encodings) {
                self.run_timed(way, encoding, nanos);
            }
        }
        // No estimate shows which transform gives zstd long matches, so try each at the quick
        // level.
        for &way in ways {
            let quick = self
                .run(Way { codes: Codes { thorough: false, ..way.codes }, ..way }, Encoding::Zstd);
            if self.best.is_some_and(|(best, ..)| quick <= best + best / 4) {
                self.run(way, Encoding::Zstd);
            }
        }
        // Pco does its own delta encoding, so it gets the untransformed lane.
        if ways[0].codes.runs * 4 > ways[0].codes.shape.rows {
            self.run(ways[0], Encoding::Pco);
        }
    }

    fn forced(&mut self, ways: &[Way<'w>], mut encoding: Encoding) {
        let mut ways = ways;
        if matches!(encoding, Encoding::Dictionary | Encoding::BitVector) {
            ways = &ways[ways.len() - 1..];
            if ways[0].codes.shape.top >= bit_vector::MAX_CODES as u64 {
                encoding = Encoding::Dictionary;
            }
        }
        let way = self.favourite(ways, &[encoding]).map_or(ways[0], |(way, ..)| way);
        self.run(way, encoding);
    }
}

/// Estimates the size of `values` in the cold tier, for comparing different orders of them.
pub(crate) fn cold_estimate(values: &[u64]) -> usize {
    let frame = Frame::of(values);
    let mut codes = Vec::new();
    let mut differences = Vec::new();
    if frame.top == 0 {
        return 0;
    }
    frame.to_codes(values, &mut codes);
    let shape = Shape { rows: values.len(), top: frame.top };
    let mut packer = Encoding::RadixZip.packer();
    let steps = transform::steps(&codes, frame.top);
    let mut ways = vec![&codes];
    if steps.falls * 4 <= steps.runs {
        transform::differences(&codes, shape, false, &mut differences);
        ways.push(&differences);
    }
    let estimate = |values: &Vec<u64>| {
        packer.estimate(Codes { values, shape, runs: steps.runs, thorough: true })
    };
    ways.into_iter().filter_map(estimate).map(|estimate| estimate.bytes).min().unwrap_or(0)
}
