//! The gate's figures, their file, and the judgement of one set against another.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::platform::Platform;

/// A number for each case.
pub(super) type Figures = BTreeMap<String, u64>;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Baseline {
    pub(super) platform: Platform,
    pub(super) instructions: Figures,
    pub(super) bytes: Figures,
}

impl Baseline {
    pub(super) fn load(path: &Path) -> Result<Baseline> {
        let read = || anyhow::Ok(serde_json::from_slice(&fs::read(path)?)?);
        read()
            .with_context(|| format!("{}: no usable baseline (--bless writes one)", path.display()))
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        fs::write(path, serde_json::to_string_pretty(self)? + "\n")
            .with_context(|| format!("cannot write {}", path.display()))
    }
}

/// The growth at which a kind of figure fails.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limit {
    pub(super) unit: &'static str,
    pub(super) percent: f64,
}

pub(super) const INSTRUCTIONS: Limit = Limit { unit: "instructions", percent: 5.0 };
pub(super) const SIZE: Limit = Limit { unit: "bytes", percent: 1.0 };

impl Limit {
    /// Pairs the figures of every wanted case that either side has.
    pub(super) fn compare(
        self,
        before: &Figures,
        now: &Figures,
        wanted: impl Fn(&str) -> bool,
    ) -> Comparison {
        let cases: BTreeSet<_> = before.keys().chain(now.keys()).filter(|it| wanted(it)).collect();
        let row = |case: &String| Row {
            case: case.clone(),
            before: before.get(case).copied(),
            now: now.get(case).copied(),
        };
        Comparison { limit: self, rows: cases.into_iter().map(row).collect() }
    }
}

pub(super) struct Comparison {
    pub(super) limit: Limit,
    pub(super) rows: Vec<Row>,
}

pub(super) struct Row {
    pub(super) case: String,
    pub(super) before: Option<u64>,
    pub(super) now: Option<u64>,
}

impl Row {
    /// The growth; not a number if a side is missing.
    pub(super) fn percent(&self) -> f64 {
        let growth = |(before, now)| 100.0 * (now as f64 - before as f64) / before as f64;
        self.before.zip(self.now).map_or(f64::NAN, growth)
    }
}

impl Comparison {
    /// A case that only one side has fails too, or renaming it would hide a regression.
    pub(super) fn failures(&self) -> impl Iterator<Item = String> {
        let Limit { unit, percent } = self.limit;
        self.rows.iter().filter_map(move |row| match (row.before, row.now) {
            (None, _) => Some(format!("{}: its {unit} are not in the baseline", row.case)),
            (_, None) => Some(format!("{}: its {unit} are no longer measured", row.case)),
            _ => (row.percent() >= percent)
                .then(|| format!("{}: {:+.2}% {unit}", row.case, row.percent())),
        })
    }

    /// Gains that could be lost again unnoticed, until the baseline is renewed.
    pub(super) fn gains(&self) -> impl Iterator<Item = String> {
        let Limit { unit, percent } = self.limit;
        let gains = self.rows.iter().filter(move |row| row.percent() <= -percent);
        gains.map(move |row| {
            format!("{}: {:+.2}% {unit}; --bless keeps that", row.case, row.percent())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failures(limit: Limit, before: (&str, u64), now: (&str, u64)) -> Vec<String> {
        let [before, now] = [before, now].map(|(case, it)| Figures::from([(case.to_owned(), it)]));
        limit.compare(&before, &now, |_| true).failures().collect()
    }

    #[test]
    fn growth_fails_from_the_limit_on() {
        assert!(failures(INSTRUCTIONS, ("a", 1000), ("a", 1049)).is_empty());
        assert_eq!(failures(INSTRUCTIONS, ("a", 1000), ("a", 1050)), ["a: +5.00% instructions"]);
        assert!(failures(SIZE, ("a", 1000), ("a", 1009)).is_empty());
        assert_eq!(failures(SIZE, ("a", 1000), ("a", 1010)), ["a: +1.00% bytes"]);
        assert!(failures(SIZE, ("a", 1000), ("a", 500)).is_empty());
        assert_eq!(failures(SIZE, ("a", 0), ("a", 1)).len(), 1);
    }

    #[test]
    fn a_case_that_comes_or_goes_fails() {
        assert_eq!(
            failures(SIZE, ("a", 1), ("b", 1)),
            ["a: its bytes are no longer measured", "b: its bytes are not in the baseline"]
        );
    }
}
