//! The transforms and encodings that won for a column's latest lanes.
//!
//! Neighbouring blocks of a sorted segment are mostly alike. So a lane that resembles a recent one
//! is packed in the same way, without estimating the other candidates.

use std::mem::Discriminant;

use super::transform::{StepCounts, Transform};
use super::{Encoding, Shape};

/// A column's block has up to this many kinds of lane, such as absent rows and IPv6 halves.
const REMEMBERED: usize = 6;

/// A winner is reused this many times before all candidates are tried again.
const REUSES: u8 = 11;

/// The statistics by which lanes are compared.
#[derive(Clone, Copy)]
pub(super) struct LaneProfile {
    pub(super) shape: Shape,
    pub(super) steps: StepCounts,
}

impl LaneProfile {
    fn resembles(self, other: LaneProfile) -> bool {
        let is_near = |a: usize, b: usize| a.abs_diff(b) <= a.min(b) / 2 + self.shape.rows / 128;
        self.shape.bits().abs_diff(other.shape.bits()) <= 4
            && is_near(self.shape.rows, other.shape.rows)
            && is_near(self.steps.runs, other.steps.runs)
            && is_near(self.steps.falls, other.steps.falls)
            && is_near(self.steps.small, other.steps.small)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Winner {
    profile: LaneProfile,
    pub(super) transform: Discriminant<Transform>,
    pub(super) encoding: Encoding,
    bytes: usize,
    reuses_left: u8,
}

impl Winner {
    /// Whether a result of this size shows that the winner still suits the data.
    pub(super) fn accepts(self, bytes: usize) -> bool {
        bytes <= self.bytes + self.bytes / 3 + 32
    }
}

/// The newest comes last.
#[derive(Default)]
pub(super) struct Winners(Vec<Winner>);

impl Winners {
    /// The newest winner for a similar lane, unless it has been reused often enough.
    pub(super) fn reuse(&mut self, profile: LaneProfile) -> Option<Winner> {
        let winner = self.0.iter_mut().rfind(|winner| winner.profile.resembles(profile))?;
        winner.reuses_left = winner.reuses_left.checked_sub(1)?;
        Some(*winner)
    }

    pub(super) fn remember(
        &mut self,
        profile: LaneProfile,
        transform: Transform,
        encoding: Encoding,
        bytes: usize,
    ) {
        self.0.retain(|winner| !winner.profile.resembles(profile));
        if self.0.len() == REMEMBERED {
            self.0.remove(0);
        }
        let transform = std::mem::discriminant(&transform);
        self.0.push(Winner { profile, transform, encoding, bytes, reuses_left: REUSES });
    }
}
