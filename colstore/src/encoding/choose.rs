//! Picking a lane's transform and encoding.
//!
//! As in the decision tree of "Integrating Compression and Execution in Column-Oriented Database
//! Systems", run lengths, cardinality and locality select the candidates. Size and decoding time
//! then decide among them. In the cold tier, time matters only when sizes are nearly equal.

use std::mem::{Discriminant, discriminant};

use flow::Field;

use super::dictionary::Dictionary;
use super::frame::Frame;
use super::transform::{self, StepCounts, Transform};
use super::winners::{LaneProfile, Winner, Winners};
use super::{Encoding, Estimate, LaneCodes, Packers, Shape, bit_vector, zstd};
use crate::word::{Word, WordBuffer, Words, with_words};

/// How many nanoseconds of extra decoding time the cold tier accepts to save one byte.
const COLD_NANOS_PER_BYTE: usize = 200;

/// The same for the hot tier, by how often queries decode a field. Most queries group or filter by
/// addresses and ports and sum the counters. Start times are needed for series and at the edges of
/// windows. Other fields are mostly read for the few flows that are printed.
pub(super) fn hot_nanos_per_byte(field: Field) -> usize {
    match field {
        Field::SRC_IP | Field::DST_IP | Field::SRC_PORT | Field::DST_PORT | Field::PROTO => 3,
        Field::PACKETS | Field::BYTES | Field::OUT_PACKETS | Field::OUT_BYTES => 4,
        Field::START_MS => 5,
        _ => 16,
    }
}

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

/// The hot tier's candidates besides zstd. The first two suit long runs.
/// DACs take the place of null suppression, being both smaller and faster.
const FAST: [Encoding; 5] = [
    Encoding::RunLength,
    Encoding::RasterZip,
    Encoding::Dac,
    Encoding::BitVector,
    Encoding::Dictionary,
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
    differences: WordBuffer,
    ranks: WordBuffer,
    pub(super) dictionary: Dictionary,
    trial: Vec<u8>,
    winners: Winners,
    pub(super) avoided: Option<Encoding>,
    /// See [`hot_nanos_per_byte`].
    pub(super) hot_nanos_per_byte: usize,
}

/// A lane's codes after one candidate transform.
#[derive(Clone, Copy)]
struct LaneVariant<'a> {
    transform: Transform,
    codes: LaneCodes<'a>,
    /// The bytes and decoding time that the transform itself adds.
    overhead: Estimate,
}

pub(super) struct Choice {
    pub(super) encoding: Encoding,
    pub(super) transform: Transform,
    /// An upper bound on the codes after the transform.
    pub(super) top: u64,
    pub(super) sorted: bool,
}

impl Choice {
    fn of(variant: LaneVariant<'_>, encoding: Encoding, steps: StepCounts) -> Choice {
        let top = variant.codes.shape.top;
        Choice { encoding, transform: variant.transform, top, sorted: steps.falls == 0 }
    }
}

impl Chooser {
    /// Chooses a transform and an encoding for `values`, and packs them into `out`. They are a
    /// lane's codes after its frame, and are not all equal.
    pub(super) fn pack<W: Word>(
        &mut self,
        policy: Policy,
        values: &[W],
        top: u64,
        packers: &mut Packers,
        out: &mut Vec<u8>,
    ) -> Choice {
        let steps = transform::steps(values, top);
        let profile = LaneProfile { shape: Shape { rows: values.len(), top }, steps };
        if let Some(winner) = self.winners.reuse(profile)
            && let Some(choice) = self.repeat(winner, values, profile, packers, out)
        {
            return choice;
        }
        let mut trial = std::mem::take(&mut self.trial);
        let nanos_per_byte = match policy {
            Policy::Hot => self.hot_nanos_per_byte.max(1),
            Policy::Cold => COLD_NANOS_PER_BYTE,
            Policy::Quick | Policy::Forced(_) => usize::MAX,
        };
        let avoided = self.avoided;
        let variants = self.variants(policy, values, profile, None);
        let mut trials =
            EncodingTrials { packers, nanos_per_byte, avoided, out, trial: &mut trial, best: None };
        match policy {
            Policy::Quick => _ = trials.run(variants[0], Encoding::RasterZip),
            Policy::Hot => trials.hot(&variants, steps),
            Policy::Cold => trials.cold(&variants),
            Policy::Forced(encoding) => trials.forced(&variants, encoding),
        }
        let (_, variant, encoding) =
            trials.best.expect("every policy runs an encoding that takes any codes");
        let choice = Choice::of(variant, encoding, steps);
        self.trial = trial;
        if policy == Policy::Hot {
            self.winners.remember(profile, choice.transform, encoding, out.len());
        }
        choice
    }

    /// Packs a hot lane as an earlier one was. `None` if that no longer suits.
    fn repeat<W: Word>(
        &mut self,
        winner: Winner,
        values: &[W],
        profile: LaneProfile,
        packers: &mut Packers,
        out: &mut Vec<u8>,
    ) -> Option<Choice> {
        let variant = self.variants(Policy::Hot, values, profile, Some(winner.transform)).pop()?;
        let packer = packers.get(winner.encoding);
        if discriminant(&variant.transform) != winner.transform
            || !packer.takes(variant.codes.shape)
        {
            return None;
        }
        out.clear();
        packer.pack(variant.codes, out);
        winner.accepts(out.len()).then(|| Choice::of(variant, winner.encoding, profile.steps))
    }

    /// The untransformed lane, followed by the lane under each transform that its statistics
    /// favour. With `only`, no other kind of transform is tried.
    fn variants<'a, W: Word>(
        &'a mut self,
        policy: Policy,
        values: &'a [W],
        LaneProfile { shape, steps }: LaneProfile,
        only: Option<Discriminant<Transform>>,
    ) -> Vec<LaneVariant<'a>> {
        let is_tried = |kind: Transform| only.is_none_or(|only| only == discriminant(&kind));
        let Shape { rows, top } = shape;
        let thorough = policy == Policy::Cold;
        let variant = |transform, values: &'a [W], top, runs, bytes, nanos| {
            let values = W::words(values);
            let codes = LaneCodes { values, shape: Shape { rows, top }, runs, thorough };
            LaneVariant { transform, codes, overhead: Estimate { bytes, nanos } }
        };
        let mut variants = vec![variant(Transform::None, values, top, steps.runs, 0, 0)];
        if policy == Policy::Quick || policy == Policy::Hot && steps.runs * LONG_RUN <= rows {
            return variants;
        }
        // Locality: try differences if most changes are small, or most are increases.
        let signed = steps.falls * 4 > steps.runs;
        let kind = if signed {
            Transform::SignedDifference { first: 0 }
        } else {
            Transform::Difference { first: 0 }
        };
        let is_local = steps.small * 2 > steps.runs || !signed;
        if is_tried(kind) && is_local {
            let differences = self.differences.slots(rows);
            let (transform, top) = transform::differences(values, shape, signed, differences);
            // Only the estimates need the runs.
            let runs = if only.is_some() { rows } else { transform::steps(differences, top).runs };
            variants.push(variant(transform, differences, top, runs, 2, rows / 2));
        }
        // Cardinality: try a dictionary if it has few entries and its codes are narrower than the
        // values.
        let most = match policy {
            Policy::Forced(Encoding::Dictionary | Encoding::BitVector) => rows,
            Policy::Cold => (rows / 8).min(top as usize / 2),
            _ if shape.width() == 1 => (rows / 8).min(top as usize / 8),
            _ => (rows / 8).min(256),
        };
        let is_wanted = most >= 2 && is_tried(Transform::Dictionary { entries: 0 });
        let ranks = self.ranks.slots(rows);
        if is_wanted && self.dictionary.build(values, top, most, ranks) {
            let entries = self.dictionary.entries.len();
            let gap = Shape { rows: entries, top: top / entries as u64 };
            let transform = Transform::Dictionary { entries: entries as u32 };
            let bytes = 8 + entries * (gap.bits() + 4) / 8;
            variants.push(variant(
                transform,
                ranks,
                entries as u64 - 1,
                steps.runs,
                bytes,
                rows / 2,
            ));
        }
        variants
    }
}

/// Runs encodings on a lane and tracks the cheapest so far, whose bytes are in `out`.
struct EncodingTrials<'a, 'w> {
    packers: &'a mut Packers,
    /// How much decoding time one byte is worth.
    nanos_per_byte: usize,
    avoided: Option<Encoding>,
    out: &'a mut Vec<u8>,
    trial: &'a mut Vec<u8>,
    best: Option<(usize, LaneVariant<'w>, Encoding)>,
}

impl<'w> EncodingTrials<'_, 'w> {
    /// Size and decoding time as one cost, in bytes.
    fn price(&self, variant: LaneVariant<'_>, estimate: Estimate) -> usize {
        variant.overhead.bytes
            + estimate.bytes
            + (variant.overhead.nanos + estimate.nanos) / self.nanos_per_byte
    }

    /// The variant and encoding with the lowest estimated price.
    fn favourite(
        &mut self,
        variants: &[LaneVariant<'w>],
        encodings: &[Encoding],
    ) -> Option<(LaneVariant<'w>, Encoding, Estimate)> {
        let pairs = variants
            .iter()
            .flat_map(|&variant| encodings.iter().map(move |&encoding| (variant, encoding)));
        let estimated: Vec<_> = pairs
            .filter(|&(_, encoding)| Some(encoding) != self.avoided)
            .filter_map(|(variant, encoding)| {
                Some((variant, encoding, self.packers.get(encoding).estimate(variant.codes)?))
            })
            .collect();
        estimated.into_iter().min_by_key(|&(variant, _, estimate)| self.price(variant, estimate))
    }

    fn run(&mut self, variant: LaneVariant<'w>, encoding: Encoding) -> usize {
        self.run_timed(variant, encoding, 0)
    }

    /// Packs the lane, keeps the bytes if they are the best so far, and returns their price.
    fn run_timed(&mut self, variant: LaneVariant<'w>, encoding: Encoding, nanos: usize) -> usize {
        self.trial.clear();
        self.packers.get(encoding).pack(variant.codes, self.trial);
        let price = self.price(variant, Estimate { bytes: self.trial.len(), nanos });
        if self.best.is_none_or(|(best, ..)| price < best) {
            self.best = Some((price, variant, encoding));
            std::mem::swap(self.out, self.trial);
        }
        price
    }

    fn hot(&mut self, variants: &[LaneVariant<'w>], steps: StepCounts) {
        let long_runs = steps.runs * LONG_RUN <= variants[0].codes.shape.rows;
        let light = self.favourite(variants, if long_runs { &FAST[..2] } else { &FAST });
        let (variant, encoding, estimate) =
            light.expect("run lengths and RasterZip both take any codes");
        let to_beat = self.price(variant, estimate);
        if !long_runs
            && let Some((variant, _, mut estimate)) = self.favourite(variants, &[Encoding::Zstd])
        {
            // The estimate ignores repeated sequences. So zstd is run if it would win with a quarter
            // fewer bytes than estimated, or with far fewer if a sample shows such repeats.
            if with_words!(variant.codes.values, values => zstd::has_repeats(values)) {
                estimate = zstd::estimate_of(variant.codes.shape, estimate.bytes / 4);
            }
            let hoped_for = Estimate { bytes: estimate.bytes * 3 / 4, ..estimate };
            if self.price(variant, hoped_for) < to_beat {
                self.run_timed(variant, Encoding::Zstd, estimate.nanos);
            }
        }
        if self.best.is_none_or(|(price, ..)| price >= to_beat) {
            self.best = None;
            self.run(variant, encoding);
        }
    }

    fn cold(&mut self, variants: &[LaneVariant<'w>]) {
        for encodings in [&LIGHT[..], &[Encoding::RadixZip]] {
            if let Some((variant, encoding, Estimate { nanos, .. })) =
                self.favourite(variants, encodings)
            {
                self.run_timed(variant, encoding, nanos);
            }
        }
        // No estimate shows which transform gives zstd long matches, so try each at the quick
        // level.
        for &variant in variants {
            let quick = self.run(
                LaneVariant { codes: LaneCodes { thorough: false, ..variant.codes }, ..variant },
                Encoding::Zstd,
            );
            if self.best.is_some_and(|(best, ..)| quick <= best + best / 4) {
                self.run(variant, Encoding::Zstd);
            }
        }
        // Pco does its own delta encoding, so it gets the untransformed lane.
        if variants[0].codes.runs * 4 > variants[0].codes.shape.rows {
            self.run(variants[0], Encoding::Pco);
        }
    }

    fn forced(&mut self, variants: &[LaneVariant<'w>], mut encoding: Encoding) {
        let mut variants = variants;
        if matches!(encoding, Encoding::Dictionary | Encoding::BitVector) {
            variants = &variants[variants.len() - 1..];
            if variants[0].codes.shape.top >= bit_vector::MAX_CODES as u64 {
                encoding = Encoding::Dictionary;
            }
        }
        let variant =
            self.favourite(variants, &[encoding]).map_or(variants[0], |(variant, ..)| variant);
        self.run(variant, encoding);
    }
}

/// Estimates the size of `values` in the cold tier, for comparing different orders of them.
pub(crate) fn cold_estimate(values: &[u64]) -> usize {
    let frame = Frame::of(values);
    if frame.top == 0 {
        return 0;
    }
    let mut codes = vec![0u64; values.len()];
    let mut differences = Vec::new();
    frame.to_codes(values, &mut codes);
    let shape = Shape { rows: values.len(), top: frame.top };
    let mut packer = Encoding::RadixZip.packer();
    let steps = transform::steps(&codes, frame.top);
    let mut variants = vec![&codes];
    if steps.falls * 4 <= steps.runs {
        differences.resize(codes.len(), 0);
        transform::differences(&codes, shape, false, &mut differences);
        variants.push(&differences);
    }
    let estimate = |values: &Vec<u64>| {
        let values = Words::U64(values);
        packer.estimate(LaneCodes { values, shape, runs: steps.runs, thorough: true })
    };
    variants.into_iter().filter_map(estimate).map(|estimate| estimate.bytes).min().unwrap_or(0)
}
