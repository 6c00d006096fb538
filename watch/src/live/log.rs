//! What a watcher has to say to its operator, without repeating itself.

use std::collections::BTreeMap;
use std::fmt::Display;

/// A warning is repeated after this long.
const REPEAT_MS: u64 = 3_600_000;

/// A failure that is not tried again shows in the health for this long.
const SHOWN_MS: u64 = 600_000;

#[derive(Default)]
pub(super) struct Log {
    pub(super) lines: Vec<String>,
    /// For each topic, what is wrong and until when that counts.
    problems: BTreeMap<String, (String, u64)>,
    /// When each topic may next be warned of.
    quiet_until: BTreeMap<String, u64>,
}

impl Log {
    /// Notes how something that is tried again and again has gone. Only a change is said.
    pub(super) fn set(&mut self, topic: &str, problem: Option<impl Display>) {
        match problem.map(|problem| format!("{topic}: {problem}")) {
            Some(line) => self.put(topic, line, u64::MAX),
            None => self
                .lines
                .extend(self.problems.remove(topic).map(|_| format!("{topic}: in order again"))),
        }
    }

    /// Notes that something has failed once.
    pub(super) fn fail(&mut self, topic: &str, problem: impl Display, now_ms: u64) {
        self.put(topic, format!("{topic}: {problem}"), now_ms + SHOWN_MS);
    }

    fn put(&mut self, topic: &str, line: String, until_ms: u64) {
        let before = self.problems.insert(topic.to_owned(), (line.clone(), until_ms));
        self.lines.extend(before.is_none_or(|(before, _)| before != line).then_some(line));
    }

    /// Says something that does not make the watcher unhealthy.
    pub(super) fn warn(&mut self, topic: String, warning: impl Display, now_ms: u64) {
        if self.quiet_until.get(&topic).is_none_or(|&until_ms| until_ms <= now_ms) {
            self.lines.push(format!("{topic}: {warning}"));
            self.quiet_until.insert(topic, now_ms + REPEAT_MS);
        }
    }

    pub(super) fn forget(&mut self, topic: &str) {
        self.problems.remove(topic);
    }

    /// All that is wrong now, as one line.
    pub(super) fn problem(&mut self, now_ms: u64) -> Option<String> {
        self.problems.retain(|_, (_, until_ms)| *until_ms > now_ms);
        let lines: Vec<&str> = self.problems.values().map(|(line, _)| line.as_str()).collect();
        (!lines.is_empty()).then(|| lines.join("; "))
    }
}
