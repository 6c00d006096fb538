//! Raising and resolving alerts as time passes, and what receivers are told of that.
//!
//! Receivers hear of groups rather than of runs: that a group fires when its first alert opens, and
//! that it has resolved when none is open any more. So runs that late flows join need no correction.

use crate::rules::Rule;
use crate::runs::{Run, Runs};
use crate::{Alert, Notice, Status};

/// How far a rule has been judged.
#[derive(Clone, Copy)]
pub(super) struct Judged {
    /// A run that ended long enough before this time is over.
    pub(super) until_ms: u64,
    /// Whether earlier flows are still being read. Then nothing can be called over.
    pub(super) is_catching_up: bool,
}

/// Gives alerts their ids and their times.
pub(super) struct Registrar<'a> {
    pub(super) last_id: &'a mut u64,
    pub(super) now_ms: u64,
}

impl Registrar<'_> {
    /// Ids grow with the clock too, so they stay unique if the state is lost.
    pub(super) fn raise(&mut self, alert: &mut Alert) {
        *self.last_id = (*self.last_id + 1).max(self.now_ms * 1000);
        alert.id = *self.last_id;
        alert.raised_ms = Some(self.now_ms);
    }
}

/// Brings the runs of a rule up to date, and returns what receivers must be told.
pub(super) fn advance(
    rule: &Rule,
    runs: &mut Runs,
    judged: Judged,
    registrar: &mut Registrar<'_>,
) -> Vec<Notice> {
    let mut notices = Vec::new();
    for runs in runs.by_group() {
        let firing_since = runs.iter().find(|run| run.is_firing).map(|run| run.alert.start_ms);
        for run in &mut *runs {
            run.see(registrar.now_ms);
            let is_recent =
                run.end_by_clock(rule).saturating_add(rule.resolve_after_ms) >= judged.until_ms;
            let is_due = run.is_long_enough(rule) && (is_recent || !judged.is_catching_up);
            if run.alert.raised_ms.is_none() && is_due {
                registrar.raise(&mut run.alert);
                if !is_recent && firing_since.is_none_or(|since| run.alert.start_ms < since) {
                    notices.push(Notice { status: Status::Past, alert: run.alert.clone() });
                }
            }
            let stays_open = run.alert.is_open && judged.is_catching_up;
            run.alert.is_open = run.alert.raised_ms.is_some() && is_recent || stays_open;
        }
        let open = runs.iter_mut().rfind(|run| run.alert.is_open);
        match (firing_since, open) {
            (None, Some(run)) => {
                run.is_firing = true;
                notices.push(Notice { status: Status::Firing, alert: run.alert.clone() });
            }
            (Some(_), None) => notices.extend(resolve(runs, rule.condition.is_falling())),
            _ => {}
        }
    }
    notices
}

/// Ends a group's firing. The notice covers all its alerts since that began.
fn resolve(runs: &mut [Run], is_falling: bool) -> Option<Notice> {
    let first = runs.iter().position(|run| run.is_firing)?;
    runs[first].is_firing = false;
    let mut alert = runs[first].alert.clone();
    let belongs = |run: &&Run| run.alert.raised_ms.is_some() && run.was_seen_since(&runs[first]);
    for later in runs[first..].iter().filter(belongs).map(|run| &run.alert) {
        alert.end_ms = later.end_ms;
        alert.peak =
            if is_falling { alert.peak.min(later.peak) } else { alert.peak.max(later.peak) };
    }
    Some(Notice { status: Status::Resolved, alert })
}

/// Ends the alerts of a rule that has been removed, and returns them with their notices.
pub(super) fn close_all(mut runs: Runs) -> (Vec<Alert>, Vec<Notice>) {
    runs.by_group().flatten().for_each(|run| run.alert.is_open = false);
    let notices = runs.by_group().filter_map(|runs| resolve(runs, false)).collect();
    let alerts = Vec::from(runs).into_iter().map(|run| run.alert);
    (alerts.filter(|alert| alert.raised_ms.is_some()).collect(), notices)
}
