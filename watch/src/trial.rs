//! Running rules on history.

use std::ops::Range;
use std::sync::Arc;

use jiff::tz::TimeZone;
use query::{Question, SearchError, Searcher};

use crate::exporters::Hearing;
use crate::rules::{Lane, Rule};
use crate::runs::Runs;
use crate::tally::ExactTally;
use crate::usual::Usuals;
use crate::{Alert, Error, Rules, Surge, alert, now_ms};

/// How [`try_rules`] works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrialOptions {
    /// The zone whose clock says which earlier hours are the same hour.
    pub zone: TimeZone,
    /// The bytes for a rule's sums. With less, the flows are read in more passes.
    pub memory: usize,
    /// The most alerts of one rule. More are an error.
    pub most_alerts: usize,
    /// How many of each rule's alerts get a signature: those with the highest peaks.
    pub signatures: usize,
}

impl Default for TrialOptions {
    fn default() -> TrialOptions {
        TrialOptions {
            zone: TimeZone::UTC,
            memory: 128 << 20,
            most_alerts: 1_000_000,
            signatures: 0,
        }
    }
}

/// The alerts that rules would have raised in the buckets that a time touches, by their start.
pub fn try_rules(
    searcher: &Searcher,
    rules: &Rules,
    time_ms: Range<u64>,
    options: &TrialOptions,
) -> Result<Vec<Alert>, Error> {
    rules.check(searcher)?;
    let mut alerts = Vec::new();
    for rule in &rules.rules {
        let runs = match rule.is_of_exporters() {
            true => runs_of_exporters(searcher, rule, &time_ms)?,
            false => {
                let time = judged_time(searcher, rule, &time_ms)?;
                runs_of_flows(searcher, rule, &rule.lanes(), rule.buckets_of(&time), options)?
            }
        };
        let mut own = alerts_of(rule, &runs);
        own.sort_by(|one, other| other.peak.total_cmp(&one.peak));
        for alert in own.iter_mut().take(options.signatures).filter(|_| rule.finds_surges()) {
            let baseline = Surge::baseline_of(alert, &runs.times_of(&alert.group), rule.bucket_ms);
            if let Some(surge) = Surge::of_alert(alert, baseline, u64::MAX) {
                alert.signature = surge.signature_if_any(searcher)?;
            }
        }
        alerts.append(&mut own);
    }
    alert::sort(&mut alerts);
    Ok(alerts)
}

/// The runs that have lasted long enough.
pub(crate) fn alerts_of(rule: &Rule, runs: &Runs) -> Vec<Alert> {
    runs.iter().filter(|run| run.is_long_enough(rule)).map(|run| run.alert.clone()).collect()
}

/// A condition with a ceiling would pass all the time before the first flow and after the last.
fn judged_time(searcher: &Searcher, rule: &Rule, time: &Range<u64>) -> Result<Range<u64>, Error> {
    if !rule.condition.has_ceiling() {
        return Ok(time.start..time.end.min(query::Steps::LAST_MS));
    }
    match searcher.time_of(&Question::default()) {
        Ok(all) => Ok(time.start.max(all.start)..time.end.min(all.end)),
        Err(SearchError::EmptyWindow) => Ok(0..0),
        Err(error) => Err(error.into()),
    }
}

fn runs_of_exporters(searcher: &Searcher, rule: &Rule, time: &Range<u64>) -> Result<Runs, Error> {
    let now_ms = now_ms();
    let time = time.start..time.end.min(now_ms).max(time.start);
    let mut runs = Runs::default();
    for pass in Hearing::read(searcher, &time, now_ms)?.passes(rule, time, now_ms).0 {
        runs.add(rule, pass);
    }
    Ok(runs)
}

/// The runs in some buckets. Those that are too short are left out, unless they touch either end.
pub(crate) fn runs_of_flows(
    searcher: &Searcher,
    rule: &Arc<Rule>,
    lanes: &[Lane],
    buckets: Range<u64>,
    options: &TrialOptions,
) -> Result<Runs, Error> {
    let first_ms = rule.time_of(&buckets).start;
    let mut runs = Runs::default();
    let exact = ExactTally { searcher, rule, lanes, among: None, memory: options.memory };
    exact.run(buckets, &mut |mut tally| {
        let reached_ms = rule.time_of(&tally.open).start;
        runs.extract(|run| {
            run.alert.start_ms > first_ms
                && run.alert.end_ms < reached_ms
                && !run.is_long_enough(rule)
        });

        tally.close_before(tally.open.end);
        let mut verdicts = tally.judge(&Usuals::default());
        if !verdicts.wanted.is_empty() {
            let usuals = verdicts.wanted.look_up(searcher, rule, options)?;
            verdicts.passes.extend(tally.judge(&usuals).passes);
        }
        verdicts.passes.sort_by_key(|pass| pass.time.start);
        verdicts.passes.into_iter().for_each(|pass| _ = runs.add(rule, pass));
        let most = options.most_alerts;
        match runs.count() > most
            && runs.iter().filter(|run| run.is_long_enough(rule)).count() > most
        {
            true => Err(Error::TooManyAlerts { rule: rule.name.clone(), most }),
            false => Ok(()),
        }
    })?;
    Ok(runs)
}
