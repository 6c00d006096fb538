//! A report of what a query did, which explains its running time.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{FilterPlan, Selectivity};
use crate::filter::Node;
use crate::source::Portion;

/// Each segment has its own plan. The report shows at most this many distinct plans.
const SHOWN_PLANS: usize = 3;

/// Collects notes while a query runs; see [`Query::explain_in`](crate::Query::explain_in). It
/// displays as a human-readable report.
#[derive(Clone, Default)]
pub struct Explanation(Arc<Mutex<Vec<Pass>>>);

/// The notes on one pass over a source.
#[derive(Clone, Default)]
pub struct Pass(Arc<Mutex<PassNotes>>);

#[derive(Default)]
pub(crate) struct PassNotes {
    pub(crate) passed: u64,
    /// Whether the row limit ended the pass.
    pub(crate) stopped: bool,
    /// The tallies of segments, blocks and bytes. `None` if the source is not an archive.
    pub(crate) tallies: Option<[ReadTally; 3]>,
    /// The bytes of groups and sorted rows that went to the temporary file.
    spilled: u64,
    pub(crate) summarised: SummaryTally,
    /// The rows of summaries among those that `passed`.
    pub(crate) summary_rows: u64,
    /// The days that lack the filter's addresses.
    pub(crate) days_ruled_out: u64,
    /// If this is given, it is all that there is to say.
    remark: Option<String>,
    estimated: Selectivity,
    plans: Vec<SharedPlan>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct ReadTally {
    pub(crate) read: u64,
    pub(crate) all: u64,
}

/// The portions that summaries stood for.
#[derive(Clone, Copy, Default)]
pub(crate) struct SummaryTally {
    spans: u64,
    segments: u64,
    flows: u64,
}

impl SummaryTally {
    pub(crate) fn add(&mut self, portion: &Portion) {
        *if portion.segment().is_some() { &mut self.segments } else { &mut self.spans } += 1;
        self.flows = self.flows.saturating_add(portion.rows());
    }
}

impl fmt::Display for SummaryTally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SummaryTally { spans, segments, flows } = self;
        write!(f, "{spans} spans of days and {segments} segments, with {flows} flows")
    }
}

/// A plan that some segments share.
struct SharedPlan {
    steps: Vec<String>,
    /// The estimated number of rows that pass each step on its own.
    estimates: Vec<Selectivity>,
    segments: usize,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Explanation {
    /// The bytes of segments that have been read.
    pub fn bytes_read(&self) -> u64 {
        let of_pass = |pass: &Pass| lock(&pass.0).tallies.map_or(0, |[.., bytes]| bytes.read);
        lock(&self.0).iter().map(of_pass).sum()
    }

    /// Notes on the latest pass that it wrote to the temporary file.
    pub(crate) fn note_spilled(&self, bytes: u64) {
        lock(&self.0).last().inspect(|pass| pass.note(|notes| notes.spilled += bytes));
    }

    /// Notes a step that is not a pass over flows.
    pub(crate) fn remark(&self, text: String) {
        self.next_pass().note(|notes| notes.remark = Some(text));
    }

    pub(crate) fn next_pass(&self) -> Pass {
        let pass = Pass::default();
        lock(&self.0).push(pass.clone());
        pass
    }
}

impl Pass {
    pub(crate) fn note(&self, change: impl FnOnce(&mut PassNotes)) {
        change(&mut lock(&self.0));
    }
}

impl PassNotes {
    /// Records the plan of a segment that has `rows` rows.
    pub(crate) fn add_plan(&mut self, plan: &FilterPlan, rows: usize) {
        let mut steps = Vec::new();
        let mut shares = Vec::new();
        list_steps(plan, 0, &mut steps, &mut shares);
        let at = self.plans.iter().position(|known| known.steps == steps).unwrap_or_else(|| {
            let estimates = vec![Selectivity::default(); steps.len()];
            self.plans.push(SharedPlan { steps, estimates, segments: 0 });
            self.plans.len() - 1
        });
        let shape = &mut self.plans[at];
        shape.segments += 1;
        shape.estimates.iter_mut().zip(shares).for_each(|(sum, share)| sum.add(share, rows));
        self.estimated.add(plan.share, rows);
    }
}

fn list_steps(
    plan: &FilterPlan,
    depth: usize,
    steps: &mut Vec<String>,
    shares: &mut Vec<Selectivity>,
) {
    let (how, what) = match (&plan.node, plan.members.is_empty()) {
        (Node::And(_), true) => ("bounds", "every flow".to_owned()),
        (Node::Or(_), true) => ("bounds", "no flow".to_owned()),
        (connective, false) => ("", connective.to_string()),
        (test, true) => (if plan.by_index { "index" } else { "scan" }, test.to_string()),
    };
    steps.push(format!("{how:6} {:1$}{what}", "", 2 * depth));
    shares.push(plan.share);
    plan.members.iter().for_each(|member| list_steps(member, depth + 1, steps, shares));
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let passes = lock(&self.0);
        for (at, pass) in passes.iter().enumerate() {
            if passes.len() > 1 {
                let gap = if at > 0 { "\n" } else { "" };
                writeln!(f, "{gap}Pass {} of {}", at + 1, passes.len())?;
            }
            let notes = lock(&pass.0);
            notes.fmt(f)?;
            if notes.spilled > 0 {
                writeln!(f, "Spilled: {} bytes to a temporary file", notes.spilled)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for PassNotes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(remark) = &self.remark {
            return writeln!(f, "{remark}");
        }
        if self.summarised.flows > 0 {
            writeln!(f, "From summaries: {}", self.summarised)?;
        }
        if self.days_ruled_out > 0 {
            writeln!(f, "Days without the addresses: {}", self.days_ruled_out)?;
        }
        let actual = format!(
            "{} actual{}",
            self.passed.saturating_sub(self.summary_rows),
            if self.stopped { ", at the limit" } else { "" }
        );
        let Some(tallies) = self.tallies else {
            writeln!(f, "Plan: test every flow; only an archive has bounds, indexes and synopses")?;
            return writeln!(f, "Rows: {actual}");
        };
        let mut plans: Vec<&SharedPlan> = self.plans.iter().collect();
        plans.sort_by_key(|plan| (std::cmp::Reverse(plan.segments), &plan.steps));
        for SharedPlan { steps, estimates, segments } in plans.iter().take(SHOWN_PLANS) {
            writeln!(f, "Plan for {segments} of {} segments:", tallies[0].all)?;
            let width = steps.iter().map(|step| step.chars().count()).max().unwrap_or(0);
            for (step, rows) in steps.iter().zip(estimates) {
                writeln!(f, "  {step:width$}  about {} rows", rows.estimate())?;
            }
        }
        if plans.len() > SHOWN_PLANS {
            let others: usize = plans[SHOWN_PLANS..].iter().map(|plan| plan.segments).sum();
            writeln!(f, "Other plans for {others} of {} segments", tallies[0].all)?;
        }
        writeln!(f, "Rows: {} estimated, {actual}", self.estimated.estimate())?;
        for (name, ReadTally { read, all }) in ["Segments", "Blocks", "Bytes"].iter().zip(tallies) {
            writeln!(f, "{name}: {read} read, {} skipped", all.saturating_sub(read))?;
        }
        Ok(())
    }
}
