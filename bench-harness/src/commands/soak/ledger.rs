//! What was sent, held against what the archive shows. Flows are sent in numbered lots.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

/// A kill may cost the flows of this long before it. The collector writes every second.
const AT_RISK: Duration = Duration::from_secs(2);

/// By then a flow must show, even on a busy machine.
const DUE: Duration = Duration::from_secs(15);

/// The flows and bytes of a lot.
pub(super) type Sums = (u64, u64);

struct Lot {
    sent_at: Instant,
    sent: Sums,
    /// The most flows that a query has shown.
    seen: u64,
    was_at_risk: bool,
}

pub(super) struct Ledger {
    lots: Vec<Lot>,
    keep: Duration,
}

impl Ledger {
    pub(super) fn new(keep: Duration) -> Ledger {
        Ledger { lots: Vec::new(), keep }
    }

    /// The number of the next lot.
    pub(super) fn next(&self) -> u64 {
        self.lots.len() as u64
    }

    pub(super) fn add(&mut self, sent: Sums, sent_at: Instant) {
        self.lots.push(Lot { sent_at, sent, seen: 0, was_at_risk: false });
    }

    pub(super) fn killed(&mut self, at: Instant) {
        self.lots
            .iter_mut()
            .rev()
            .take_while(|lot| lot.sent_at + AT_RISK > at)
            .for_each(|lot| lot.was_at_risk = true);
    }

    /// Checks the answer of a query that ran between two moments.
    pub(super) fn check(
        &mut self,
        shown: &BTreeMap<u64, Sums>,
        [began, ended]: [Instant; 2],
    ) -> Result<()> {
        ensure!(
            shown.keys().all(|&lot| lot < self.next()),
            "the archive has a lot that was never sent"
        );
        for (lot, number) in self.lots.iter_mut().zip(0..) {
            let found = shown.get(&number).copied().unwrap_or_default();
            let (is_kept, is_due) = (lot.sent_at + self.keep > ended, lot.sent_at + DUE < began);
            let fault = match () {
                () if found.0 >= lot.sent.0 && found != lot.sent => {
                    "has other flows than were sent"
                }
                () if is_kept && found.0 < lot.seen => "has lost flows that it had",
                () if is_kept && is_due && !lot.was_at_risk && found != lot.sent => "lacks flows",
                () if lot.sent_at + 2 * self.keep < began && found.0 > 0 => "has not expired",
                () => "",
            };
            ensure!(fault.is_empty(), "lot {number} {fault}: {found:?} for {:?}", lot.sent);
            lot.seen = lot.seen.max(found.0);
        }
        Ok(())
    }

    /// The flows that were sent, those that were seen, and those that a kill took.
    pub(super) fn totals(&self) -> [u64; 3] {
        let sum = |of: fn(&Lot) -> u64| self.lots.iter().map(of).sum();
        [
            sum(|lot| lot.sent.0),
            sum(|lot| lot.seen),
            sum(|lot| u64::from(lot.was_at_risk) * (lot.sent.0 - lot.seen)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_kill_or_age_excuses_a_missing_flow() {
        let start = Instant::now();
        let passes = |killed: Option<u64>, looks: &[(u64, Sums)]| {
            let (mut ledger, at) =
                (Ledger::new(Duration::from_secs(100)), |secs| start + Duration::from_secs(secs));
            ledger.add((10, 500), start);
            killed.into_iter().for_each(|secs| ledger.killed(at(secs)));
            looks
                .iter()
                .all(|&(secs, found)| ledger.check(&[(0, found)].into(), [at(secs); 2]).is_ok())
        };
        assert!(passes(None, &[(1, (0, 0)), (50, (10, 500)), (150, (3, 90)), (250, (0, 0))]));
        assert!(passes(Some(1), &[(50, (4, 70))]));
        assert!(!passes(Some(9), &[(50, (4, 70))]));
        assert!(!passes(Some(1), &[(50, (4, 70)), (60, (3, 50))]));
        assert!(
            [(50, (11, 550)), (50, (10, 501)), (250, (10, 500))]
                .iter()
                .all(|&look| !passes(None, &[look]))
        );
    }
}
