//! Spreading a flow's counters evenly over its duration, which is what makes them rates.

/// Amounts are counted in thousandths, so that a flow of three packets has a rate in each second.
pub const PARTS: u128 = 1000;

/// Later times count as this one, so that no product overflows. It is in the year 10889.
const LAST_MS: u64 = 1 << 48;

/// The time from a flow's start to its end.
///
/// ```
/// use flow::spread::Lifetime;
///
/// let flow = Lifetime::new(1000, 4000);
/// assert_eq!(flow.amount_between(10, 0, 2000), 3333);
/// assert_eq!(flow.amount_between(10, 2000, 9000), 6667);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lifetime {
    start: u64,
    end: u64,
}

impl Lifetime {
    /// A flow that does not end after its start lasts for its first millisecond.
    #[inline]
    pub fn new(start_ms: u64, end_ms: u64) -> Lifetime {
        let start = start_ms.min(LAST_MS);
        Lifetime { start, end: end_ms.min(LAST_MS).max(start + 1) }
    }

    /// Its first millisecond.
    #[inline]
    pub fn start(self) -> u64 {
        self.start
    }

    /// The millisecond after its last.
    #[inline]
    pub fn end(self) -> u64 {
        self.end
    }

    /// The thousandths of `counter` that fall into `from..to`. The amounts of adjacent stretches add
    /// up exactly to that of their union.
    #[inline]
    pub fn amount_between(self, counter: u64, from: u64, to: u64) -> u128 {
        self.amount_before(counter, to) - self.amount_before(counter, from)
    }

    #[inline]
    fn amount_before(self, counter: u64, time: u64) -> u128 {
        let whole = u128::from(counter) * PARTS;
        if time <= self.start {
            0
        } else if time >= self.end {
            whole
        } else {
            whole * u128::from(time - self.start) / u128::from(self.end - self.start)
        }
    }
}
