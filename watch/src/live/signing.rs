//! Finding the signatures of new alerts, one at a time in the background.

use std::collections::VecDeque;
use std::ops::Range;

use query::Searcher;

use super::job::Job;
use crate::rules::Rule;
use crate::runs::Runs;
use crate::{Alert, Error, Notice, Signature, Status, Surge};

/// How long the news that a rule fires waits for its first signature.
const PATIENCE_MS: u64 = 600;

/// Further alerts get no signature.
const MOST_WAITING: usize = 1000;

struct Request {
    alert: Alert,
    baseline_ms: Range<u64>,
    /// Whether its signature is the one that a message shows.
    is_lead: bool,
}

/// Notices of one rule that wait for the signature of the first.
pub(super) struct Held {
    pub(super) notices: Vec<Notice>,
    until_ms: u64,
}

#[derive(Default)]
pub(super) struct Signing {
    waiting: VecDeque<Request>,
    current: Option<Request>,
    job: Option<Job<Option<Signature>>>,
    pub(super) held: Vec<Held>,
}

/// What has come of signing since the last look.
#[derive(Default)]
pub(super) struct Signed {
    /// An alert with its new signature.
    pub(super) alert: Option<Alert>,
    /// The notices that can go now.
    pub(super) notices: Vec<Notice>,
    pub(super) failure: Option<Error>,
}

impl Signing {
    /// Asks for the signatures that a rule's new notices lack. Returns those that need not wait.
    pub(super) fn submit(
        &mut self,
        rule: &Rule,
        runs: &Runs,
        notices: Vec<Notice>,
        now_ms: u64,
    ) -> Vec<Notice> {
        let is_unsigned = |notice: &Notice| {
            rule.finds_surges()
                && notice.status != Status::Resolved
                && notice.alert.signature.is_none()
        };
        let (mut unsigned, ready): (Vec<Notice>, Vec<Notice>) =
            notices.into_iter().partition(is_unsigned);
        unsigned.sort_by(|one, other| other.alert.peak.total_cmp(&one.alert.peak));
        for (place, notice) in unsigned.iter().enumerate() {
            let waves = runs.times_of(&notice.alert.group);
            let request = Request {
                alert: notice.alert.clone(),
                baseline_ms: Surge::baseline_of(&notice.alert, &waves, rule.bucket_ms),
                is_lead: place == 0,
            };
            // Leads go before all others, and in their own order.
            let leads = self.waiting.partition_point(|other| other.is_lead);
            self.waiting.insert(if request.is_lead { leads } else { self.waiting.len() }, request);
        }
        self.waiting.truncate(MOST_WAITING);

        // A notice must not overtake an earlier one about its group.
        let mut released = Vec::new();
        let overtakes =
            |held: &mut Held| !ready.is_empty() && held.notices[0].alert.rule == rule.name;
        self.held.extract_if(.., overtakes).for_each(|held| released.extend(held.notices));
        self.held.extend(
            (!unsigned.is_empty())
                .then(|| Held { notices: unsigned, until_ms: now_ms + PATIENCE_MS }),
        );
        released.extend(ready);
        released
    }

    pub(super) fn is_busy(&self) -> bool {
        self.job.is_some() || !self.held.is_empty()
    }

    /// Takes a finished signature, and starts on the next. `searcher` has all flows so far.
    pub(super) fn advance(&mut self, searcher: &Searcher, now_ms: u64) -> Signed {
        let mut signed = Signed::default();
        if let Some((outcome, request)) =
            Job::poll(&mut self.job).and_then(|done| Some((done, self.current.take()?)))
        {
            let signature = outcome.unwrap_or_else(|error| {
                signed.failure = Some(error);
                None
            });
            let alert = Alert { signature, ..request.alert };
            match self.held.iter_mut().find(|held| held.notices[0].alert.id == alert.id) {
                Some(held) => {
                    held.notices[0].alert.signature.clone_from(&alert.signature);
                    held.until_ms = 0;
                }
                None if request.is_lead && alert.is_open && alert.signature.is_some() => {
                    signed.notices.push(Notice { status: Status::Signature, alert: alert.clone() });
                }
                None => {}
            }
            signed.alert = Some(alert).filter(|alert| alert.signature.is_some());
        }
        let due = self
            .held
            .extract_if(.., |held| held.until_ms <= now_ms || held.until_ms > now_ms + PATIENCE_MS);
        signed.notices.extend(due.flat_map(|held| held.notices));

        if self.job.is_none()
            && let Some(request) = self.waiting.pop_front()
        {
            let surge = Surge::of_alert(&request.alert, request.baseline_ms.clone(), now_ms);
            let find = move |searcher: &Searcher| {
                surge.map_or(Ok(None), |surge| surge.signature_if_any(searcher))
            };
            self.job = Some(Job::start(searcher.clone(), find));
            self.current = Some(request);
        }
        signed
    }

    /// Whether an alert still waits for its signature.
    pub(super) fn awaits(&self, id: u64) -> bool {
        self.waiting.iter().chain(&self.current).any(|request| request.alert.id == id)
    }
}
