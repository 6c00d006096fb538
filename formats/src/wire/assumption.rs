//! What an exporter means where the protocols leave it open: the guesses, and their overrides.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// One reading of something that exporters use in two ways. Each has an
/// [opposite](Assumption::opposite).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Assumption {
    /// Elements 23 and 24 count the flow's own direction once more, as it leaves the device.
    RepeatedCounters,
    /// Elements 23 and 24 count the reverse direction.
    ReverseCounters,
    /// The sampling rate in element 34 has its lowest byte first.
    LittleEndianRate,
    /// That rate is in network order.
    BigEndianRate,
    /// The totals in the reports of one flow include its earlier reports.
    RunningTotals,
    /// The totals of each report start from zero.
    SeparateTotals,
    /// Flows that name no sampler have the rate on which the exporter's samplers agree.
    Sampled,
    /// Flows that name no sampler are not sampled by those samplers.
    Unsampled,
}

const NAMES: [(Assumption, &str); 8] = [
    (Assumption::RepeatedCounters, "repeated-counters"),
    (Assumption::ReverseCounters, "reverse-counters"),
    (Assumption::LittleEndianRate, "little-endian-rate"),
    (Assumption::BigEndianRate, "big-endian-rate"),
    (Assumption::RunningTotals, "running-totals"),
    (Assumption::SeparateTotals, "separate-totals"),
    (Assumption::Sampled, "sampled"),
    (Assumption::Unsampled, "unsampled"),
];

impl Assumption {
    /// The other reading of the same thing.
    pub fn opposite(self) -> Assumption {
        NAMES[self as usize ^ 1].0
    }

    /// The number that it shares with its opposite.
    fn topic(self) -> usize {
        self as usize / 2
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

/// Text that names no [`Assumption`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected one of {}", NAMES.map(|(_, name)| name).join(", "))]
#[non_exhaustive]
pub struct UnknownAssumption;

impl FromStr for Assumption {
    type Err = UnknownAssumption;

    fn from_str(text: &str) -> Result<Assumption, UnknownAssumption> {
        let known = NAMES.iter().find(|(_, name)| *name == text);
        known.map(|&(assumption, _)| assumption).ok_or(UnknownAssumption)
    }
}

const TOPICS: usize = NAMES.len() / 2;

/// The assumptions about one exporter.
#[derive(Default)]
pub(super) struct Assumptions {
    given: [Option<Assumption>; TOPICS],
    /// Which guesses have been applied to its flows, by their numbers.
    guessed: [bool; NAMES.len()],
}

impl Assumptions {
    /// Replaces what the operator has said. Of two on one topic, the later holds.
    pub(super) fn set_given(&mut self, given: impl Iterator<Item = Assumption>) {
        self.given = [None; TOPICS];
        given.for_each(|assumption| self.given[assumption.topic()] = Some(assumption));
    }

    /// Whether the operator has said this, or its opposite.
    pub(super) fn given(&self, assumption: Assumption) -> Option<bool> {
        self.given[assumption.topic()].map(|given| given == assumption)
    }

    /// Whether an assumption holds: by the operator's word, or else by `guess`, which is noted.
    pub(super) fn holds(&mut self, assumption: Assumption, guess: bool) -> bool {
        self.given(assumption).unwrap_or_else(|| {
            let applied = if guess { assumption } else { assumption.opposite() };
            self.guessed[applied as usize] = true;
            guess
        })
    }

    pub(super) fn guesses(&self) -> Vec<Assumption> {
        let all = NAMES.iter().map(|&(assumption, _)| assumption);
        all.filter(|&assumption| self.guessed[assumption as usize]).collect()
    }
}
