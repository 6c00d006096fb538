//! What was measured, as tables. A time counts only if its answer is the same as netfli's.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow};
use bench_harness::{Chart, Report, Table};

use super::answer::Answer;
use super::question::{Question, Subjects};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    /// With just the columns that the question needs.
    Ask(Question),
    /// A top list with all measures of each group, which is the only way that nfdump has.
    AskInFull(Question),
    List,
}

impl Task {
    fn label(self) -> String {
        match self {
            Task::Ask(question) => question.label().to_owned(),
            Task::AskInFull(question) => format!("{}, all measures", question.label()),
            Task::List => "All flows as CSV".to_owned(),
        }
    }
}

/// Seconds; not a number where they were not measured.
pub(super) struct Timed {
    pub(super) answer: Answer,
    pub(super) warm: f64,
    pub(super) cold: f64,
}

pub(super) struct Measured {
    pub(super) name: &'static str,
    pub(super) version: String,
    pub(super) load_seconds: f64,
    pub(super) peak_mib: f64,
    pub(super) bytes: u64,
    pub(super) tasks: BTreeMap<Task, Result<Timed>>,
}

impl Measured {
    fn timed(&self, task: Task) -> Option<&Timed> {
        self.tasks.get(&task)?.as_ref().ok()
    }

    fn warm(&self, task: Task) -> f64 {
        self.timed(task).map_or(f64::NAN, |timed| timed.warm)
    }
}

pub(super) struct Results {
    flows: u64,
    subjects: Subjects,
    /// netfli, then its peers.
    all: Vec<Measured>,
}

impl Results {
    pub(super) fn new(flows: u64, subjects: Subjects, netfli: Measured) -> Results {
        Results { flows, subjects, all: vec![netfli] }
    }

    pub(super) fn add(&mut self, mut peer: Measured) {
        for (&task, outcome) in &mut peer.tasks {
            let Ok(theirs) = outcome else { continue };
            let difference = match self.all[0].timed(task) {
                Some(ours) => theirs.answer.difference(&ours.answer),
                None => Some("an answer where netfli has none".into()),
            };
            if let Some(difference) = difference {
                *outcome = Err(anyhow!("it has {difference}"));
            }
        }
        self.all.push(peer);
    }

    pub(super) fn failures(&self) -> Vec<String> {
        let outcomes = self.all.iter().flat_map(|it| it.tasks.iter().map(|task| (it.name, task)));
        let failure = |(name, (task, outcome)): (_, (&Task, &Result<Timed>))| {
            outcome.as_ref().err().map(|error| format!("{}, {name}: {error:#}", task.label()))
        };
        outcomes.filter_map(failure).collect()
    }

    pub(super) fn write(&self, report: &mut Report) {
        let (netfli, peers) = (&self.all[0], &self.all[1..]);
        let versions: Vec<_> =
            self.all.iter().map(|it| format!("{} {}", it.name, it.version)).collect();
        report.note(versions.join(", "));
        for question in Question::ALL {
            let rows = netfli.timed(Task::Ask(question)).map_or(0, |timed| timed.answer.rows());
            report.note(format!(
                "{}: {} ({rows} rows)",
                question.label(),
                question.args(&self.subjects)
            ));
        }

        let names = |all: &[Measured]| all.iter().map(|it| it.name).collect::<Vec<_>>();
        let has_cold =
            |it: &&Measured| it.tasks.values().flatten().any(|timed| timed.cold.is_finite());
        let colds: Vec<_> = self.all.iter().filter(has_cold).collect();
        let mut warm = Table::new("warm", "Seconds, with a warm cache", "Question")
            .columns(names(&self.all), 4);
        let mut ratios = Table::new("ratio", "Times the speed of each peer", "Question")
            .columns(names(peers), 2);
        let mut cold = Table::new("cold", "Seconds, with a cold cache", "Question")
            .columns(colds.iter().map(|it| it.name), 4);
        for &task in netfli.tasks.keys() {
            warm.row(task.label(), self.all.iter().map(|it| it.warm(task)));
            ratios.row(task.label(), peers.iter().map(|it| it.warm(task) / netfli.warm(task)));
            if task != Task::List {
                cold.row(
                    task.label(),
                    colds.iter().map(|it| it.timed(task).map_or(f64::NAN, |it| it.cold)),
                );
            }
        }
        ratios.row("Ingest", peers.iter().map(|it| it.load_seconds / netfli.load_seconds));

        let title = "Loading: netfli and nfdump keep every field, the databases eight";
        let mut load = Table::new("load", title, "").columns(names(&self.all), 2);
        let flows = self.flows as f64;
        load.row("Million flows a second", self.all.iter().map(|it| flows / it.load_seconds / 1e6));
        load.row("Bytes per flow", self.all.iter().map(|it| it.bytes as f64 / flows));
        load.row("Peak anonymous memory, MiB", self.all.iter().map(|it| it.peak_mib));

        report.push(warm.chart(Chart::BarsByRow));
        if !peers.is_empty() {
            report.push(ratios);
        }
        if !colds.is_empty() {
            report.push(cold);
        }
        report.push(load.chart(Chart::BarsByRow));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(name: &'static str, text: &str, warm: f64) -> Measured {
        let timed = Timed { answer: Answer::parse(text, None, true), warm, cold: f64::NAN };
        let tasks = [(Task::Ask(Question::Top), Ok(timed))].into();
        Measured { name, version: "1".into(), load_seconds: 1.0, peak_mib: 1.0, bytes: 1, tasks }
    }

    #[test]
    fn a_peer_with_another_answer_gets_no_time() {
        let subjects =
            Subjects { address: [10, 0, 0, 1].into(), port: 1, bytes: 1, has_replies: false };
        let mut results = Results::new(1, subjects, measured("netfli", "10.0.0.1,5", 1.0));
        results.add(measured("right", "10.0.0.1,5", 2.5));
        results.add(measured("wrong", "10.0.0.1,6", 7.5));
        let failure = "Top destinations, wrong: it has 10.0.0.1,6 where netfli has 10.0.0.1,5";
        assert_eq!(results.failures(), [failure]);

        let mut report = Report::new("compare-peers", "Peers", "made up");
        results.write(&mut report);
        let text = report.to_string();
        assert!(text.contains("2.5000") && !text.contains("7.5"), "{text}");
    }
}
