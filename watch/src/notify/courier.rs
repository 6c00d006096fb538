//! One receiver's queue, and the thread that empties it. A receiver that is down holds up no other.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::transport::{self, Failure};
use super::{Notice, Receiver, Status};
use crate::lock;

/// Further notices are dropped and counted.
const MOST_WAITING: usize = 30_000;

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LAST_RETRY: Duration = Duration::from_secs(60);

/// How long a message that is under way may take when the watcher stops.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) struct Courier(Arc<(Mutex<Outbox>, Condvar)>);

pub(crate) struct Outbox {
    pub(crate) receiver: Receiver,
    /// A notice stays here until it has arrived. Others only add at the end.
    pub(crate) waiting: Vec<Notice>,
    /// Why the last message did not arrive.
    pub(crate) problem: Option<String>,
    pub(crate) messages_sent: u64,
    pub(crate) failures: u64,
    pub(crate) notices_dropped: u64,
    /// When each rule may next have a message with each status.
    held_until: HashMap<(String, Status), Instant>,
    retry: Option<(Instant, Duration)>,
    is_sending: bool,
    is_stopped: bool,
}

impl Courier {
    pub(crate) fn start(receiver: Receiver, waiting: Vec<Notice>) -> io::Result<Courier> {
        let outbox = Outbox {
            receiver,
            waiting,
            problem: None,
            messages_sent: 0,
            failures: 0,
            notices_dropped: 0,
            held_until: HashMap::new(),
            retry: None,
            is_sending: false,
            is_stopped: false,
        };
        let shared = Arc::new((Mutex::new(outbox), Condvar::new()));
        let own = Arc::clone(&shared);
        thread::Builder::new().name("notify".to_owned()).spawn(move || deliver(&own.0, &own.1))?;
        Ok(Courier(shared))
    }

    pub(crate) fn look<T>(&self, read: impl FnOnce(&Outbox) -> T) -> T {
        read(&lock(&self.0.0))
    }

    /// Takes new settings for the same receiver, and tries at once what has failed with the old ones.
    pub(crate) fn redirect(&self, receiver: &Receiver) {
        let mut outbox = lock(&self.0.0);
        if outbox.receiver != *receiver {
            outbox.receiver = receiver.clone();
            outbox.retry = None;
            outbox.problem = None;
            self.0.1.notify_all();
        }
    }

    pub(crate) fn post(&self, mut notices: Vec<Notice>) {
        let mut outbox = lock(&self.0.0);
        let room = MOST_WAITING.saturating_sub(outbox.waiting.len());
        outbox.notices_dropped += notices.len().saturating_sub(room) as u64;
        notices.truncate(room);
        outbox.waiting.append(&mut notices);
        self.0.1.notify_all();
    }

    /// Sends nothing more, and waits a little for a message that is under way.
    pub(crate) fn stop(&self) {
        let mut outbox = lock(&self.0.0);
        if !std::mem::replace(&mut outbox.is_stopped, true) {
            self.0.1.notify_all();
            drop(self.0.1.wait_timeout_while(outbox, GRACE, |outbox| outbox.is_sending));
        }
    }
}

impl Drop for Courier {
    fn drop(&mut self) {
        lock(&self.0.0).is_stopped = true;
        self.0.1.notify_all();
    }
}

fn deliver(outbox: &Mutex<Outbox>, signal: &Condvar) {
    let mut state = lock(outbox);
    while !state.is_stopped {
        let places = state.next_message(Instant::now());
        if places.is_empty() {
            let pause = Duration::from_millis(if state.waiting.is_empty() { 60_000 } else { 200 });
            state = signal.wait_timeout(state, pause).unwrap_or_else(PoisonError::into_inner).0;
            continue;
        }
        let notices: Vec<Notice> =
            places.iter().map(|&place| state.waiting[place].clone()).collect();
        let destination = state.receiver.destination.clone();
        state.is_sending = true;
        drop(state);
        let outcome = transport::send(&destination, &notices);
        state = lock(outbox);
        state.is_sending = false;
        state.finish(&places, outcome);
        signal.notify_all();
    }
}

impl Outbox {
    /// The places of the notices that make the next message, which are all of one rule and status. No
    /// notice overtakes an earlier one about the same group.
    fn next_message(&mut self, now: Instant) -> Vec<usize> {
        self.held_until.retain(|_, until| *until > now);
        if self.retry.is_some_and(|(at, _)| now < at) {
            return Vec::new();
        }
        let held: HashSet<(&str, Status)> =
            self.held_until.keys().map(|(rule, status)| (rule.as_str(), *status)).collect();
        let mut blocked = HashSet::new();
        let mut chosen = None;
        let mut places = Vec::new();
        for (place, Notice { status, alert }) in self.waiting.iter().enumerate() {
            let kind = (alert.rule.as_str(), *status);
            let subject = (&alert.rule, &alert.group);
            if !held.contains(&kind)
                && !blocked.contains(&subject)
                && *chosen.get_or_insert(kind) == kind
            {
                places.push(place);
            } else {
                blocked.insert(subject);
            }
        }
        places
    }

    fn finish(&mut self, places: &[usize], outcome: Result<(), Failure>) {
        let now = Instant::now();
        self.problem = outcome.as_ref().err().map(|failure| failure.cause.clone());
        self.failures += u64::from(outcome.is_err());
        match outcome {
            Ok(()) => {
                let Notice { status, alert } = &self.waiting[places[0]];
                let until = now + Duration::from_millis(self.receiver.group_ms);
                self.held_until.insert((alert.rule.clone(), *status), until);
                self.messages_sent += 1;
            }
            Err(failure) if failure.is_final => self.notices_dropped += places.len() as u64,
            Err(_) => {
                let pause = self.retry.map_or(FIRST_RETRY, |(_, pause)| LAST_RETRY.min(pause * 2));
                self.retry = Some((now + pause, pause));
                return;
            }
        }
        self.retry = None;
        let mut numbers = 0..;
        self.waiting
            .retain(|_| numbers.next().is_some_and(|place| places.binary_search(&place).is_err()));
    }
}
