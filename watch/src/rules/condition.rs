//! A rule's `when`: comparisons that are joined by `and` and `or`.

use query::BadWord;

use super::measure::{MEASURES, Measure, Sums};

/// It holds if all comparisons of any one alternative do.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Condition {
    pub(crate) text: String,
    /// There is at least one, and none is empty.
    alternatives: Vec<Vec<Comparison>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Comparison {
    measure: Measure,
    /// The measure's place among the sums, or 0.
    slot: usize,
    is_ceiling: bool,
    includes_equal: bool,
    /// Whether `limit` is a factor for the group's usual sum.
    is_relative: bool,
    /// For a measure of flows, it is in the unit of the sums.
    limit: f64,
}

impl Comparison {
    fn holds(&self, value: f64, limit: f64) -> bool {
        (if self.is_ceiling { value < limit } else { value > limit })
            || self.includes_equal && value == limit
    }

    /// A relative comparison fails without a usual value.
    fn passes(&self, sums: &Sums, usual: Option<&Sums>) -> bool {
        match (self.is_relative, usual) {
            (false, _) => self.holds(sums[self.slot], self.limit),
            (true, Some(usual)) => self.holds(sums[self.slot], self.limit * usual[self.slot]),
            (true, None) => false,
        }
    }

    fn is_fixed_floor(&self) -> bool {
        !self.is_relative && !self.is_ceiling
    }
}

impl Condition {
    /// Reads a condition for buckets of some length.
    pub(super) fn parse(text: &str, bucket_ms: u64) -> Result<Condition, BadWord> {
        let words: Vec<&str> = text.split_whitespace().collect();
        let alternative = |words: &[&str]| {
            let parts = words.split(|word| word.eq_ignore_ascii_case("and"));
            parts
                .map(|words| comparison(&words.join(" "), bucket_ms))
                .collect::<Result<Vec<_>, _>>()
        };
        let alternatives = words.split(|word| word.eq_ignore_ascii_case("or")).map(alternative);
        let condition = Condition {
            text: words.join(" "),
            alternatives: alternatives.collect::<Result<_, _>>()?,
        };
        let is_of_exporters = condition.all().any(|comparison| comparison.measure.slot().is_none());
        if is_of_exporters && (condition.all().count() > 1 || condition.has_ceiling()) {
            return Err(BadWord::new("silence, loss and skew each stand alone, with >"));
        }
        Ok(condition)
    }

    fn all(&self) -> impl Iterator<Item = &Comparison> {
        self.alternatives.iter().flatten()
    }

    fn first(&self) -> &Comparison {
        &self.alternatives[0][0]
    }

    /// The measure whose peak an alert reports.
    pub(crate) fn measure(&self) -> Measure {
        self.first().measure
    }

    /// Whether the peak is the lowest value.
    pub(crate) fn is_falling(&self) -> bool {
        self.first().is_ceiling
    }

    /// Whether more flows can make a bucket fail that has passed.
    pub(crate) fn has_ceiling(&self) -> bool {
        self.all().any(|comparison| comparison.is_ceiling)
    }

    pub(crate) fn is_relative(&self) -> bool {
        self.all().any(|comparison| comparison.is_relative)
    }

    /// Whether it reads one of the sums.
    pub(crate) fn reads(&self, slot: usize) -> bool {
        self.all().any(|comparison| comparison.measure.slot() == Some(slot))
    }

    pub(crate) fn passes(&self, sums: &Sums, usual: Option<&Sums>) -> bool {
        self.alternatives.iter().any(|all| all.iter().all(|part| part.passes(sums, usual)))
    }

    /// Whether the sums pass, or could once their usual values and their final values are known.
    pub(crate) fn may_pass(&self, sums: &Sums) -> bool {
        let allows = |part: &Comparison| !part.is_fixed_floor() || part.passes(sums, None);
        self.alternatives.iter().any(|all| all.iter().all(allows))
    }

    /// The largest share of a fixed threshold that the sums reach. Without any such threshold it is
    /// negligible, but still grows with the first measure.
    pub(crate) fn progress(&self, sums: &Sums) -> f64 {
        let floors = self.all().filter(|comparison| comparison.is_fixed_floor());
        let shares = floors.map(|floor| sums[floor.slot] / floor.limit.max(1.0));
        shares.fold(sums[self.first().slot] * 1e-30, f64::max)
    }

    /// The value of the first measure.
    pub(crate) fn value(&self, sums: &Sums, bucket_ms: u64) -> f64 {
        sums[self.first().slot] / self.measure().unit(bucket_ms)
    }

    /// Whether an exporter's silence, loss or skew passes.
    pub(crate) fn is_passed_by(&self, value: f64) -> bool {
        self.first().holds(value, self.first().limit)
    }
}

fn comparison(text: &str, bucket_ms: u64) -> Result<Comparison, BadWord> {
    let unknown = || BadWord::unknown(text, "a comparison such as bps > 2M", [""; 0]);
    let (word, rest) = text.split_at(text.find(['<', '>']).ok_or_else(unknown)?);
    let word = word.trim();
    let known = MEASURES.iter().find(|(_, known, _)| known.eq_ignore_ascii_case(word));
    let words = MEASURES.map(|(_, word, _)| word);
    let what = || format!("a measure: {}", words.join(", "));
    let &(measure, ..) = known.ok_or_else(|| BadWord::unknown(word, &what(), words))?;

    let includes_equal = rest[1..].starts_with('=');
    let operand = rest[1 + usize::from(includes_equal)..].trim();
    let factor = operand.strip_suffix("usual").filter(|_| measure.slot().is_some());
    let limit = match (measure, factor.map(str::trim)) {
        (_, Some("")) => 1.0,
        (_, Some(factor)) => {
            let factor = factor.strip_suffix(['*', 'x']).and_then(number);
            factor
                .ok_or_else(|| BadWord::unknown(operand, "a multiple such as 5 * usual", [""; 0]))?
        }
        (Measure::Silence | Measure::Skew, _) => query::parse_duration(operand)?.as_secs_f64(),
        (Measure::Loss, _) => {
            let percent = operand.strip_suffix('%').and_then(number).filter(|&share| share < 100.0);
            percent.ok_or_else(|| BadWord::unknown(operand, "a share such as 1%", [""; 0]))?
        }
        _ => {
            let what = "a number such as 500, 20k or 1.5G, or a multiple such as 5 * usual";
            let number = number(operand).ok_or_else(|| BadWord::unknown(operand, what, [""; 0]))?;
            number * measure.unit(bucket_ms)
        }
    };
    Ok(Comparison {
        measure,
        slot: measure.slot().unwrap_or(0),
        is_ceiling: rest.starts_with('<'),
        includes_equal,
        is_relative: factor.is_some(),
        limit,
    })
}

/// A decimal number, which may end in `k`, `M`, `G` or `T` for a power of 1000.
fn number(text: &str) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase();
    let power = "kmgt".chars().position(|suffix| text.ends_with(suffix)).map_or(0, |at| at + 1);
    let digits = text[..text.len() - usize::from(power > 0)].trim_end();
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    // Parsing the exponent too keeps 1.1k at exactly 1100.
    let number: f64 = format!("{digits}e{}", 3 * power).parse().ok()?;
    (is_plain && number.is_finite()).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn and_binds_tighter_than_or_and_a_relative_part_needs_a_past() {
        let condition =
            Condition::parse("pps>=1.1k or bps > 5x usual AND bytes > 10", 2000).unwrap();
        let sums = |bytes: f64, packets: f64| [bytes * 1000.0, packets * 1000.0, 0.0, 0.0];
        let usual = sums(4.0, 0.0);
        assert!(condition.passes(&sums(0.0, 2200.0), None));
        assert!(!condition.passes(&sums(21.0, 2199.0), None));
        assert!(condition.passes(&sums(21.0, 0.0), Some(&usual)));
        assert!(!condition.passes(&sums(20.0, 0.0), Some(&usual)));
        assert!(condition.may_pass(&sums(11.0, 0.0)) && !condition.may_pass(&sums(10.0, 0.0)));
    }

    #[test]
    fn what_is_no_condition_is_refused() {
        let texts = "|bps|bps = 5|bps > |bps > -1|bps > 1,5G|bps > inf|bps > 5 usual|bsp > 1|bps > 1 and|\
                     loss > 1|loss > 1% or bps > 1|silence < 5m|skew > usual|(bps > 1)|bps >é";
        for text in texts.split('|') {
            assert!(Condition::parse(text, 1000).is_err(), "{text}");
        }
    }
}
