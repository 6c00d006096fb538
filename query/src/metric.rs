//! The sort orders of `-O` and `-s`.

use std::cmp::Ordering;
use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use flow::{Batch, Bounds, Column, Data, Field, RowSet, Value};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{BadWord, Error, parse_field};

/// Which direction of a flow is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// `packets` and `bytes`.
    In,
    /// `out_packets` and `out_bytes`.
    Out,
    /// Their sums.
    Both,
}

/// The direction in which a field is sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The least value first.
    Ascending,
    /// The greatest value first.
    Descending,
}

/// A quantity by which flows or groups are sorted. Start and end times sort ascending, and the
/// other named metrics descending. Absent values count as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// `flows`.
    Flows,
    /// Packets.
    Packets(Side),
    /// Bytes.
    Bytes(Side),
    /// Packets per second.
    Pps(Side),
    /// Bits per second.
    Bps(Side),
    /// Bytes per packet.
    Bpp(Side),
    /// `start_ms`.
    Start,
    /// `end_ms`.
    End,
    /// End minus start.
    Duration,
    /// `distinct`, for groupings that count distinct values.
    Distinct,
    /// Any field, written `FIELD:asc` or `FIELD:desc`. Absent values come last, IPv4 is less than
    /// IPv6, and ties are broken by `start_ms` first.
    Field(Field, Direction),
}

const WORDS: [(&str, Metric); 20] = [
    ("flows", Metric::Flows),
    ("packets", Metric::Packets(Side::Both)),
    ("ipkg", Metric::Packets(Side::In)),
    ("opkg", Metric::Packets(Side::Out)),
    ("bytes", Metric::Bytes(Side::Both)),
    ("ibyte", Metric::Bytes(Side::In)),
    ("obyte", Metric::Bytes(Side::Out)),
    ("pps", Metric::Pps(Side::Both)),
    ("ipps", Metric::Pps(Side::In)),
    ("opps", Metric::Pps(Side::Out)),
    ("bps", Metric::Bps(Side::Both)),
    ("ibps", Metric::Bps(Side::In)),
    ("obps", Metric::Bps(Side::Out)),
    ("bpp", Metric::Bpp(Side::Both)),
    ("ibpp", Metric::Bpp(Side::In)),
    ("obpp", Metric::Bpp(Side::Out)),
    ("tstart", Metric::Start),
    ("tend", Metric::End),
    ("duration", Metric::Duration),
    ("distinct", Metric::Distinct),
];

impl Side {
    fn pick(self, forward: Field, reverse: Field) -> Vec<Field> {
        match self {
            Side::In => vec![forward],
            Side::Out => vec![reverse],
            Side::Both => vec![forward, reverse],
        }
    }
}

impl Metric {
    /// Every metric with nfdump's word for it, in nfdump's order.
    pub fn all() -> impl Iterator<Item = (&'static str, Metric)> {
        WORDS.into_iter()
    }

    /// The direction that the metric counts. [`Side::Both`] if it is neither a counter nor a rate.
    pub fn side(self) -> Side {
        use Metric::{Bpp, Bps, Bytes, Packets, Pps};
        match self {
            Packets(side) | Bytes(side) | Pps(side) | Bps(side) | Bpp(side) => side,
            _ => Side::Both,
        }
    }

    /// Whether the metric of a group is the sum of that of its flows.
    pub(crate) fn is_sum(self) -> bool {
        matches!(self, Metric::Flows | Metric::Packets(_) | Metric::Bytes(_))
    }

    /// For a rate: its numerator, its denominator, and the factor that converts their units.
    fn ratio(self) -> Option<(Metric, Metric, u64)> {
        match self {
            Metric::Pps(side) => Some((Metric::Packets(side), Metric::Duration, 1000)),
            Metric::Bps(side) => Some((Metric::Bytes(side), Metric::Duration, 8000)),
            Metric::Bpp(side) => Some((Metric::Bytes(side), Metric::Packets(side), 1)),
            _ => None,
        }
    }

    /// The fields that the metric is computed from.
    pub fn fields(self) -> Vec<Field> {
        match (self, self.ratio()) {
            (_, Some((above, below, _))) => [above.fields(), below.fields()].concat(),
            (Metric::Packets(side), _) => side.pick(Field::PACKETS, Field::OUT_PACKETS),
            (Metric::Bytes(side), _) => side.pick(Field::BYTES, Field::OUT_BYTES),
            (Metric::Start, _) => vec![Field::START_MS],
            (Metric::End, _) => vec![Field::END_MS],
            (Metric::Duration, _) => vec![Field::START_MS, Field::END_MS, Field::DURATION_MS],
            (Metric::Distinct, _) => vec![Field::DISTINCT],
            (Metric::Field(field, _), _) => vec![field, Field::START_MS],
            _ => vec![Field::FLOWS],
        }
    }

    /// The metric's value for each row of a batch. Rates are rounded down, and are 0 where the
    /// divisor is 0. Only the first eight bytes of an IPv6 address or a text are used.
    pub fn values(self, batch: &Batch) -> Vec<u64> {
        if let Metric::Field(field, _) = self {
            return batch.column(field).map_or_else(|| vec![0; batch.rows()], leading_bits);
        }
        if let Some((above, below, factor)) = self.ratio() {
            let rates = above.values(batch).into_iter().zip(below.values(batch));
            return rates.map(|(above, below)| Metric::rate(above, factor, below)).collect();
        }
        let mut sums = vec![0u64; batch.rows()];
        for column in self.terms().into_iter().filter_map(|field| batch.column(field)) {
            sums.iter_mut()
                .zip(column.ints())
                .for_each(|(sum, &int)| *sum = sum.saturating_add(int));
        }
        sums
    }

    /// The fields that add up to the metric. Not meaningful for a rate.
    fn terms(self) -> Vec<Field> {
        match self {
            Metric::Duration => vec![Field::DURATION_MS],
            _ => self.fields(),
        }
    }

    fn ascends(self) -> bool {
        matches!(self, Metric::Start | Metric::End | Metric::Field(_, Direction::Ascending))
    }

    /// Maps a value to its sort key. Rows with lower keys come first.
    fn sort_key(self, value: u64) -> u64 {
        if self.ascends() { value } else { !value }
    }

    pub(crate) fn sort_keys(self, batch: &Batch) -> Vec<u64> {
        let mut sort_keys = self.values(batch);
        sort_keys.iter_mut().for_each(|value| *value = self.sort_key(*value));
        if let Metric::Field(field, _) = self {
            match batch.column(field) {
                Some(column) => column.absent.iter().for_each(|row| sort_keys[row] = u64::MAX),
                None => sort_keys.fill(u64::MAX),
            }
        }
        sort_keys
    }

    /// Breaks a tie between two rows with the same sort key. Only [`Metric::Field`] can: it
    /// compares the full values, then the start times.
    pub(crate) fn tie(self, (a, a_row): (&Batch, usize), (b, b_row): (&Batch, usize)) -> Ordering {
        let Metric::Field(field, _) = self else { return Ordering::Equal };
        let both = |field| (a.get(field, a_row), b.get(field, b_row));
        let by_value = match both(field) {
            (Some(a), Some(b)) if self.ascends() => a.cmp(&b),
            (a, b) => b.cmp(&a),
        };
        let (a_start, b_start) = both(Field::START_MS);
        by_value.then(a_start.cmp(&b_start))
    }

    /// The rows of `batch` that may rank before `last`, a batch of one row whose sort key is
    /// `sort_key`.
    pub(crate) fn contenders(self, batch: &Batch, last: &Batch, sort_key: u64) -> Vec<u32> {
        let sort_keys = self.sort_keys(batch);
        let mut rows = RowSet::between(&sort_keys, 0, sort_key).to_vec();
        rows.retain(|&row| {
            sort_keys[row as usize] < sort_key || self.tie((batch, row as usize), (last, 0)).is_le()
        });
        rows
    }

    /// A lower bound on the sort keys of all rows within `bounds`.
    pub(crate) fn best_sort_key(
        self,
        bounds: &impl Fn(Field) -> Result<Bounds, Error>,
    ) -> Result<u64, Error> {
        if self.ratio().is_some() {
            return Ok(0);
        }
        if let Metric::Field(field, _) = self {
            return Ok(match bounds(field)? {
                Bounds { narrow: Some((least, greatest)), wide: None, .. }
                    if field.kind().bits().is_some() || field.kind() == flow::Kind::Address =>
                {
                    self.sort_key(least).min(self.sort_key(greatest))
                }
                _ => 0,
            });
        }
        let mut best = 0u64;
        for field in self.terms() {
            let Bounds { absent, narrow, .. } = bounds(field)?;
            let (least, greatest) = narrow.unwrap_or_default();
            let least = if absent { 0 } else { least };
            best = best.saturating_add(if self.ascends() { least } else { greatest });
        }
        Ok(self.sort_key(best))
    }

    /// `amount * factor / per`, rounded down; 0 if `per` is 0.
    pub fn rate(amount: u64, factor: u64, per: u64) -> u64 {
        let rate = (u128::from(amount) * u128::from(factor)).checked_div(per.into());
        rate.map_or(0, |rate| rate.try_into().unwrap_or(u64::MAX))
    }
}

/// Maps each value to a `u64` that preserves order. Different values may map to the same number.
pub(crate) fn leading_bits(column: &Column) -> Vec<u64> {
    let of_row = |row| match column.get(row) {
        None => 0,
        Some(Value::Int(int)) => int,
        Some(Value::Addr(IpAddr::V4(v4))) => v4.to_bits().into(),
        Some(Value::Addr(IpAddr::V6(v6))) => ((v6.to_bits() >> 64) as u64).max(1 << 32),
        Some(Value::Bytes(bytes)) => {
            u64::from_be_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)))
        }
    };
    match &column.data {
        Data::Ints(ints) => ints.clone(),
        Data::Addrs(addrs) if addrs.v6.is_empty() => addrs.low.clone(),
        _ => (0..column.len()).map(of_row).collect(),
    }
}

impl FromStr for Metric {
    type Err = BadWord;

    fn from_str(word: &str) -> Result<Metric, BadWord> {
        for (suffix, direction) in
            [(":asc", Direction::Ascending), (":desc", Direction::Descending)]
        {
            if let Some(name) = word.to_ascii_lowercase().strip_suffix(suffix) {
                return Ok(Metric::Field(parse_field(name)?, direction));
            }
        }
        let found = Metric::all().find(|(known, _)| known.eq_ignore_ascii_case(word));
        let unknown = || BadWord::unknown(word, "an order", WORDS.map(|(known, _)| known));
        found.map(|(_, metric)| metric).ok_or_else(unknown)
    }
}

/// The word that [`str::parse`] reads.
impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Metric::Field(field, Direction::Ascending) => write!(f, "{field}:asc"),
            Metric::Field(field, Direction::Descending) => write!(f, "{field}:desc"),
            _ => {
                let listed = Metric::all().find(|(_, known)| known == self);
                f.write_str(listed.expect("every other metric has a word").0)
            }
        }
    }
}

impl Serialize for Metric {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Metric {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Metric, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
