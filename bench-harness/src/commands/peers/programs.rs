//! netfli and nfdump: the same arguments, and the whole process timed from start to exit.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use bench_harness::{Run, disk_bytes, evict};

use super::answer::Answer;
use super::question::{Question, Subjects};
use super::results::{Measured, Task, Timed};
use super::source::Source;

/// The columns of `-o csv` that are compared: times, addresses, ports, protocol, counters, routes.
const CSV_COLUMNS: usize = 25;

pub(super) enum Program {
    Netfli(PathBuf),
    Nfdump,
}

impl Program {
    pub(super) fn measure(
        &self,
        source: &Source,
        subjects: &Subjects,
        lists: bool,
    ) -> Result<Measured> {
        let name = match self {
            Program::Netfli(_) => "netfli",
            Program::Nfdump => "nfdump",
        };
        eprintln!("Measuring {name}");
        let version = Run::of(self.command().arg("-V")).with_context(|| {
            format!("{name} does not run; --peers chooses whom to compare with")
        })?;
        let version = version.text.split([' ', '-']).find(|word| word.contains('.'));

        let store = source.scratch.path().join(name);
        let mut load = self.command();
        match self {
            Program::Netfli(_) => {
                load.args(["ingest", "--force", "-w"]).arg(&store).arg(&source.files)
            }
            Program::Nfdump => load.arg("-R").arg(&source.files).args(["-y", "-w"]).arg(&store),
        };
        // So that no program has to wait for the disk where the one before did not.
        source.read(|_, _| Ok(()))?;
        let (load, peak_mib) = Run::watched(&mut load)?;
        // Writing back what was loaded would disturb the questions.
        let can_be_cold = evict(&store)?;

        let mut tasks = Vec::new();
        for question in Question::ALL {
            let args = question.args(subjects);
            let ask =
                |form, columns| self.ask(&store, (question, &args), (form, columns), can_be_cold);
            let as_nfdump =
                || question.format().map(|(format, columns)| ask(["-o", format], Some(columns)));
            match self {
                Program::Nfdump => {
                    let task = if question.is_ranking() { Task::AskInFull } else { Task::Ask };
                    tasks.extend(as_nfdump().map(|timed| (task(question), timed)));
                }
                Program::Netfli(_) => {
                    tasks.push((Task::Ask(question), ask(["--fields", question.fields()], None)));
                    let in_full = question.is_ranking().then(as_nfdump).flatten();
                    tasks.extend(in_full.map(|timed| (Task::AskInFull(question), timed)));
                }
            }
        }
        if lists {
            tasks.push((Task::List, self.list(&store, subjects)));
        }
        Ok(Measured {
            name,
            version: version
                .unwrap_or_default()
                .trim()
                .trim_start_matches(char::is_alphabetic)
                .to_owned(),
            load_seconds: load.seconds,
            peak_mib,
            bytes: disk_bytes(&store)?,
            tasks: tasks.into_iter().collect(),
        })
    }

    fn command(&self) -> Command {
        let mut command = match self {
            Program::Netfli(path) => Command::new(path),
            Program::Nfdump => Command::new("nfdump"),
        };
        command.env("TZ", "UTC0");
        command
    }

    fn query(&self, store: &Path, form: [&str; 2], args: &str) -> Command {
        let mut command = self.command();
        if let Program::Netfli(_) = self {
            command.arg("query");
        }
        command.arg("-r").arg(store).args(["-q", "-N", "-6"]).args(form);
        // nfdump takes its filter as one argument, after flags that each have a value.
        let words: Vec<_> = args.split_whitespace().collect();
        let flags = 2 * words.iter().filter(|word| word.starts_with('-')).count();
        command.args(&words[..flags]);
        command.args(Some(words[flags..].join(" ")).filter(|filter| !filter.is_empty()));
        command
    }

    fn ask(
        &self,
        store: &Path,
        (question, args): (Question, &str),
        (form, columns): ([&str; 2], Option<&[usize]>),
        cold: bool,
    ) -> Result<Timed> {
        let run = || Run::of(&mut self.query(store, form, args));
        let cold = if cold && evict(store)? { run()?.seconds } else { f64::NAN };
        let warm = Run::quickest(run)?;
        let answer = Answer::parse(&warm.text, columns, question.is_ranking());
        Ok(Timed { answer, warm: warm.seconds, cold })
    }

    /// All flows are too many to hold, so the text is compared on those of the address.
    fn list(&self, store: &Path, subjects: &Subjects) -> Result<Timed> {
        let some =
            Run::of(&mut self.query(store, ["-o", "csv"], &Question::Address.args(subjects)))?;
        let answer = Answer::parse(&some.text, Some(&Vec::from_iter(0..CSV_COLUMNS)), false);
        let all =
            Run::quickest(|| Run::of(self.query(store, ["-o", "csv"], "").stdout(Stdio::null())))?;
        Ok(Timed { answer, warm: all.seconds, cold: f64::NAN })
    }
}
