//! Ages and sizes as people write them.

use std::str::FromStr;
use std::time::Duration;

/// A length of time such as `90d`: a number and `s`, `min`, `h`, `d`, `w` or `y` (365 days).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Age(pub Duration);

/// A number of bytes such as `500G`. As in nfexpire, `K`, `M`, `G` and `T` are powers of 1024,
/// also with `iB` after them; `KB`, `MB`, `GB` and `TB` are powers of 1000.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub u64);

/// The error for text that is not a valid [`Age`] or [`Size`]. These limits decide what is deleted,
/// so parsing is strict: there must be a unit, and the number must be more than 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadLimit {
    /// Expected an age.
    #[error("expected an age above 0 with a unit (s, min, h, d, w or y), such as 90d")]
    Age,
    /// Expected a size.
    #[error("expected a size above 0 with a unit (B, K, M, G or T), such as 500G")]
    Size,
}

/// A number times its unit, rounded down.
fn amount(text: &str, unit: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let (number, name) = text.trim().split_at(text.trim().find(char::is_alphabetic)?);
    let amount = number.trim().parse::<f64>().ok()? * unit(&name.to_ascii_lowercase())? as f64;
    (1.0..u64::MAX as f64).contains(&amount).then_some(amount as u64)
}

impl FromStr for Age {
    type Err = BadLimit;

    fn from_str(text: &str) -> Result<Age, BadLimit> {
        // `m` is not a unit: someone who writes 6m for six months would keep only six minutes.
        let units =
            [("s", 1), ("min", 60), ("h", 3600), ("d", 86_400), ("w", 604_800), ("y", 31_536_000)];
        let unit = |name: &str| Some(units.iter().find(|(known, _)| *known == name)?.1 * 1000);
        amount(text, unit).map(|ms| Age(Duration::from_millis(ms))).ok_or(BadLimit::Age)
    }
}

impl FromStr for Size {
    type Err = BadLimit;

    fn from_str(text: &str) -> Result<Size, BadLimit> {
        let unit = |name: &str| {
            let (letter, rest) = name.split_at_checked(1)?;
            let power = "bkmgt".find(letter)? as u32;
            match rest {
                "" => Some(1024u64.pow(power)),
                "ib" if power > 0 => Some(1024u64.pow(power)),
                "b" if power > 0 => Some(1000u64.pow(power)),
                _ => None,
            }
        };
        amount(text, unit).map(Size).ok_or(BadLimit::Size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_need_a_unit_that_cannot_be_misread() {
        assert_eq!("90d".parse(), Ok(Age(Duration::from_secs(90 * 86_400))));
        assert_eq!("1.5 H".parse(), Ok(Age(Duration::from_secs(5400))));
        assert_eq!("500G".parse(), Ok(Size(500 << 30)));
        assert_eq!("2MiB".parse(), Ok(Size(2 << 20)));
        assert_eq!("1.5tb".parse(), Ok(Size(1_500_000_000_000)));
        for text in ["", "90", "d", "0d", "-1d", "6m", "6M", "1e9d", "1é", "infd"] {
            assert_eq!(text.parse::<Age>(), Err(BadLimit::Age), "{text}");
        }
        for text in ["500", "0G", "5X", "5bb", "1é", "99999999999T"] {
            assert_eq!(text.parse::<Size>(), Err(BadLimit::Size), "{text}");
        }
    }
}
