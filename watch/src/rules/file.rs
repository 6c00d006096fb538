//! Reading and checking a rule file.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use flow::{Field, Prefix};
use query::colstore::Size;
use query::colstore::ledger::{DAY_MS, RESOLUTION_MS};
use query::{BadWord, Filter, Grouping, Key, RateKeys};
use serde::Deserialize;
use toml::Spanned;

use super::{AddressList, Condition, DISTINCT, FaultyLists, Measure, Rule, Rules, Season};
use crate::notify::{Destination, web_address};
use crate::{Error, Receiver};

const MAX_FILE_BYTES: u64 = 16 << 20;
const MAX_RULES: usize = 1000;
const MAX_RECEIVERS: usize = 32;
const MAX_NAME_LENGTH: usize = 100;

const MINUTE_MS: u64 = 60_000;

/// Many routers export a long flow only after 30 minutes.
const USUAL_LATE_MS: u64 = 35 * MINUTE_MS;

type Text = Option<Spanned<String>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FileEntry {
    keep: Text,
    #[serde(default)]
    rule: Vec<RuleEntry>,
    #[serde(default)]
    notify: Vec<Spanned<ReceiverEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleEntry {
    name: Spanned<String>,
    severity: Text,
    notify: Option<Vec<Spanned<String>>>,
    filter: Text,
    once: Option<bool>,
    by: Option<Vec<Spanned<String>>>,
    distinct: Option<Vec<Spanned<String>>>,
    list: Text,
    look_back: Text,
    exporters: Option<Vec<Spanned<String>>>,
    when: Text,
    usual_of: Option<Season>,
    every: Text,
    #[serde(rename = "for")]
    hold: Text,
    late: Text,
    resolve_after: Text,
    memory: Text,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ReceiverEntry {
    name: Text,
    webhook: Text,
    alertmanager: Text,
    program: Option<Vec<String>>,
    group_for: Text,
}

impl Rules {
    /// Reads a rule file and its lists. The paths in it are relative to its folder.
    pub fn read(path: &Path) -> Result<Rules, Error> {
        Rules::read_noting(path, FaultyLists::Refused, &mut |_| {})
    }

    /// The same. `note` gets the path of each file just before it is read.
    pub(crate) fn read_noting(
        path: &Path,
        faulty_lists: FaultyLists,
        note: &mut dyn FnMut(&Path),
    ) -> Result<Rules, Error> {
        note(path);
        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        let is_too_long = read.map_err(Error::io(path))? as u64 > MAX_FILE_BYTES;
        let text = &flow::delimited::decode(&bytes);
        let mut checker = Checker { text, path: Some(path), faulty_lists, note };
        if is_too_long {
            return Err(checker.fault(None, "it is larger than 16 MiB"));
        }
        checker.rules()
    }
}

/// Reads rules that name no list and no receiver, so the text may come from anyone.
impl FromStr for Rules {
    type Err = Error;

    fn from_str(text: &str) -> Result<Rules, Error> {
        Checker { text, path: None, faulty_lists: FaultyLists::Refused, note: &mut |_| {} }.rules()
    }
}

/// Turns the entries of a file into rules, and names the line of a fault.
struct Checker<'a> {
    text: &'a str,
    path: Option<&'a Path>,
    faulty_lists: FaultyLists,
    note: &'a mut dyn FnMut(&Path),
}

impl Checker<'_> {
    fn fault(&self, place: Option<Range<usize>>, cause: impl ToString) -> Error {
        let line = |place: Range<usize>| {
            1 + self.text.bytes().take(place.start).filter(|&byte| byte == b'\n').count()
        };
        let path = self.path.map(Path::to_owned);
        Error::BadRules { path, line: place.map(line), cause: cause.to_string() }
    }

    fn require<T>(&self, holds: bool, place: &Spanned<T>, cause: &str) -> Result<(), Error> {
        if holds { Ok(()) } else { Err(self.fault(Some(place.span()), cause)) }
    }

    fn read<T, E: ToString>(
        &self,
        text: &Spanned<String>,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, Error> {
        parse(text.get_ref()).map_err(|cause| self.fault(Some(text.span()), cause))
    }

    /// A length of time in milliseconds, which may be 0.
    fn length(&self, text: &Text, usual_ms: u64) -> Result<u64, Error> {
        let parse = |text: &str| match text.trim() {
            "0" | "0s" => Ok(0),
            _ => query::parse_duration(text).map(|length| length.as_millis() as u64),
        };
        text.as_ref().map_or(Ok(usual_ms), |text| self.read(text, parse))
    }

    fn name(&self, name: &Spanned<String>) -> Result<String, Error> {
        let text = name.get_ref();
        let is_plain = |letter: char| letter.is_alphanumeric() || " -_.:/".contains(letter);
        let is_fit = (1..=MAX_NAME_LENGTH).contains(&text.len()) && text.chars().all(is_plain);
        let expected = "a name has up to 100 letters, digits, spaces and signs of - _ . : /";
        self.require(is_fit && !text.trim().is_empty(), name, expected).map(|()| text.clone())
    }

    /// The folder to which paths are relative. Only a file may name other files.
    fn folder<T>(&self, place: &Spanned<T>) -> Result<PathBuf, Error> {
        let refused =
            || self.fault(Some(place.span()), "only a rule file can have lists and receivers");
        let path = self.path.ok_or_else(refused)?;
        Ok(std::path::absolute(path).map_err(Error::io(path))?.with_file_name(""))
    }

    fn rules(&mut self) -> Result<Rules, Error> {
        let entry: FileEntry =
            toml::from_str(self.text).map_err(|error| self.fault(error.span(), error.message()))?;
        if !(1..=MAX_RULES).contains(&entry.rule.len()) || entry.notify.len() > MAX_RECEIVERS {
            let limits =
                format!("1 to {MAX_RULES} [[rule]] and at most {MAX_RECEIVERS} [[notify]]");
            return Err(self.fault(None, format!("a rule file has {limits}")));
        }
        let mut receivers: Vec<Receiver> = Vec::new();
        for entry in &entry.notify {
            let receiver = self.receiver(entry)?;
            let is_new = receivers.iter().all(|other| other.name != receiver.name);
            self.require(is_new, entry, "two receivers have the same name; give each a `name`")?;
            receivers.push(receiver);
        }
        let mut rules: Vec<Arc<Rule>> = Vec::new();
        for entry in &entry.rule {
            let rule = self.rule(entry)?;
            let is_new = rules.iter().all(|other| other.name != rule.name);
            self.require(is_new, &entry.name, "another rule has this name")?;
            for name in entry.notify.iter().flatten() {
                let exists = receivers.iter().any(|receiver| receiver.name == *name.get_ref());
                self.require(exists, name, "no [[notify]] has this name")?;
            }
            rules.push(Arc::new(rule));
        }
        let keep_ms = self.length(&entry.keep, 366 * DAY_MS)?;
        Ok(Rules { path: self.path.map(Path::to_owned), rules, receivers, keep_ms })
    }

    fn receiver(&self, spanned: &Spanned<ReceiverEntry>) -> Result<Receiver, Error> {
        let entry = spanned.get_ref();
        let folder = self.folder(spanned)?;
        let (kind, destination) =
            match (&entry.webhook, &entry.alertmanager, entry.program.as_deref()) {
                (Some(url), None, None) => {
                    ("webhook", Destination::Webhook(self.read(url, web_address)?))
                }
                (None, Some(url), None) => {
                    ("alertmanager", Destination::Alertmanager(self.read(url, web_address)?))
                }
                (None, None, Some([program, arguments @ ..])) => {
                    let path =
                        if program.contains('/') { folder.join(program) } else { program.into() };
                    (
                        "program",
                        Destination::Program { path, arguments: arguments.to_vec(), folder },
                    )
                }
                _ => {
                    let expected =
                        "[[notify]] needs one of `webhook`, `alertmanager` and `program`";
                    return Err(self.fault(Some(spanned.span()), expected));
                }
            };
        // Alertmanager groups alerts itself.
        let usual_ms = if entry.alertmanager.is_some() { 0 } else { 10_000 };
        Ok(Receiver {
            name: entry.name.as_ref().map_or(Ok(kind.to_owned()), |name| self.name(name))?,
            destination,
            group_ms: self.length(&entry.group_for, usual_ms)?.min(DAY_MS),
        })
    }

    fn keys(&self, words: &Option<Vec<Spanned<String>>>) -> Result<Vec<Key>, Error> {
        words.iter().flatten().map(|word| self.read(word, key)).collect()
    }

    fn rule(&mut self, entry: &RuleEntry) -> Result<Rule, Error> {
        let list = entry.list.as_ref().map(|path| self.list(path)).transpose()?;
        let condition_for = |bucket_ms| match (&entry.when, &list) {
            (Some(text), _) => self.read(text, |text| Condition::parse(text, bucket_ms)),
            (None, Some(_)) => self.read(&entry.name, |_| Condition::parse("flows > 0", bucket_ms)),
            (None, None) => {
                Err(self.fault(Some(entry.name.span()), "a rule needs `when` or `list`"))
            }
        };
        let usual_bucket_ms = match condition_for(MINUTE_MS)?.measure().slot() {
            _ if list.is_some() => 60 * MINUTE_MS,
            None => 5 * MINUTE_MS,
            Some(_) => MINUTE_MS,
        };
        let bucket_ms = self.length(&entry.every, usual_bucket_ms)?;

        let mut keys = self.keys(&entry.by)?;
        if list.is_some() {
            let implied =
                [Field::SRC_IP, Field::DST_IP].into_iter().skip(entry.by.is_some().into());
            keys.extend(implied.filter_map(|field| field.to_string().parse::<Key>().ok()));
        }
        let mut filter_text = entry.filter.as_ref().map_or("", |text| text.get_ref()).to_owned();
        let parse =
            |text: &str| text.parse::<Filter>().map_err(|error| error.problem().to_string());
        let mut filter =
            entry.filter.as_ref().map_or(Ok(Filter::default()), |text| self.read(text, parse))?;
        if entry.once == Some(true) {
            filter_text =
                Rule::joined_filter_text(&filter_text, &format!("{} 1", Field::COUNTS_ONCE));
            filter = filter.and(Filter::between(Field::COUNTS_ONCE, 1..=1));
        }
        let networks =
            entry.exporters.iter().flatten().map(|text| self.read(text, str::parse::<Prefix>));
        let memory =
            entry.memory.as_ref().map(|text| self.read(text, str::parse::<Size>)).transpose()?;
        let names = |names: &Vec<Spanned<String>>| {
            names.iter().map(|name| name.get_ref().clone()).collect()
        };
        let rule = Rule {
            name: self.name(&entry.name)?,
            severity: entry.severity.as_ref().map(|text| self.name(text)).transpose()?,
            notify: entry.notify.as_ref().map(names),
            filter_text,
            filter,
            keys: Grouping::by(keys).keys().to_vec(),
            distinct: Grouping::by(self.keys(&entry.distinct)?).keys().to_vec(),
            look_back_ms: self.length(&entry.look_back, u64::MAX)?,
            exporters: networks.collect::<Result<_, _>>()?,
            condition: condition_for(bucket_ms)?,
            list,
            usual_of: entry.usual_of.unwrap_or_default(),
            bucket_ms,
            hold_ms: self.length(&entry.hold, 0)?,
            late_ms: self.length(&entry.late, USUAL_LATE_MS)?,
            resolve_after_ms: self.length(&entry.resolve_after, 2 * MINUTE_MS)?,
            memory: memory.map_or(32 << 20, |Size(bytes)| bytes.try_into().unwrap_or(usize::MAX)),
        };
        self.check_fit(entry, &rule).map(|()| rule)
    }

    fn list(&mut self, path: &Spanned<String>) -> Result<AddressList, Error> {
        let file = self.folder(path)?.join(path.get_ref());
        (self.note)(&file);
        match self.read(path, |_| AddressList::read(file)) {
            Err(_) if self.faulty_lists == FaultyLists::Empty => Ok(AddressList::default()),
            outcome => outcome,
        }
    }

    /// Refuses settings that do not go together, so that none is silently ignored.
    fn check_fit(&self, entry: &RuleEntry, rule: &Rule) -> Result<(), Error> {
        let condition = &rule.condition;
        let is_of_flows = entry.filter.is_some()
            || entry.by.is_some()
            || entry.list.is_some()
            || entry.once.is_some()
            || entry.memory.is_some();
        let is_silence = condition.measure() == Measure::Silence;
        let faults = [
            (!(1000..=DAY_MS).contains(&rule.bucket_ms), "`every` is from 1s to 1d"),
            (!(1000..=DAY_MS).contains(&rule.late_ms), "`late` is from 1s to 1d"),
            (rule.resolve_after_ms > DAY_MS, "`resolve_after` is at most 1d"),
            (rule.memory < 64 << 10, "`memory` is at least 64K"),
            (
                condition.reads(DISTINCT) == rule.distinct.is_empty(),
                "`distinct` in `when`, and a list of keys such as distinct = [\"dst_ip\"], need each other",
            ),
            (
                condition.has_ceiling() && !rule.keys.is_empty(),
                "a group without flows cannot be seen, so < needs a rule without `by` and `list`",
            ),
            (entry.look_back.is_some() && rule.list.is_none(), "`look_back` needs `list`"),
            (
                entry.usual_of.is_some() && !condition.is_relative(),
                "`usual_of` needs `usual` in `when`",
            ),
            (
                rule.is_of_exporters() && is_of_flows,
                "a rule on silence, loss or skew reads no flows; `exporters` narrows it",
            ),
            (
                !rule.is_of_exporters() && entry.exporters.is_some(),
                "`exporters` is for silence, loss and skew; a filter takes `router ip`",
            ),
            (
                is_silence && entry.every.is_some(),
                "a rule on silence has no buckets, and so no `every`",
            ),
            (is_silence && condition.is_passed_by(59.0), "a silence is at least 1m"),
            (
                rule.is_of_exporters() && !rule.bucket_ms.is_multiple_of(RESOLUTION_MS),
                "for loss and skew, `every` is in whole minutes",
            ),
        ];
        faults
            .iter()
            .try_for_each(|(is_faulty, cause)| self.require(!is_faulty, &entry.name, cause))
    }
}

/// A word of `-A`. Statistics and rates also have words for both ends, which a rule cannot take.
fn key(word: &str) -> Result<Key, String> {
    word.parse().map_err(|error: BadWord| match word.parse::<RateKeys>() {
        Ok(_) if !word.contains(',') => format!(
            "{word} stands for both ends; a rule needs one, as in dst_customer or in_if_provider"
        ),
        _ => error.to_string(),
    })
}
