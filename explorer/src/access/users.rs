//! The file of users.

use std::fmt::Write;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use query::network::quoted;
use query::{FileStamp, Filter, Searcher};
use ring::rand::{SecureRandom, SystemRandom};
use serde::Deserialize;
use subtle::ConstantTimeEq;
use toml::Spanned;

use crate::{Error, files};

/// The SHA-256 of a token. Tokens are random and long, so a slow hash would add nothing.
pub(super) type Digest = [u8; 32];

/// What limits all that a user sees.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Bound {
    /// The flows from and to a customer of the network file.
    Customer(String),
    /// The flows that pass a filter, whose times are in UTC.
    Filter(String),
}

/// Someone who may log in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct User {
    /// The name, as a proxy gives it and as the audit log has it.
    pub name: String,
    /// `None` if the user sees everything.
    pub bound: Option<Bound>,
    /// `None` if the user logs in only through a proxy.
    token: Option<Digest>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FileEntry {
    #[serde(default)]
    user: Vec<Spanned<UserEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UserEntry {
    name: String,
    token_sha256: Option<String>,
    customer: Option<String>,
    filter: Option<String>,
}

pub(super) fn digest_of(token: &str) -> Digest {
    let digest = ring::digest::digest(&ring::digest::SHA256, token.as_bytes());
    std::array::from_fn(|at| digest.as_ref()[at])
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn digest_from_hex(text: &str) -> Option<Digest> {
    let digits: Vec<u32> = text.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
    (digits.len() == 64)
        .then(|| std::array::from_fn(|at| (digits[2 * at] << 4 | digits[2 * at + 1]) as u8))
}

impl Bound {
    /// The searcher must have its joins already.
    pub(crate) fn restrict(&self, searcher: Searcher) -> Searcher {
        match self {
            Bound::Customer(name) => searcher.restricted_to_customer(name),
            Bound::Filter(text) => {
                searcher.restricted_to(text.parse().unwrap_or_else(|_| !Filter::default()))
            }
        }
    }

    /// Its key in the file, and its value.
    pub fn entry(&self) -> (&'static str, &str) {
        match self {
            Bound::Customer(name) => ("customer", name),
            Bound::Filter(text) => ("filter", text),
        }
    }
}

impl User {
    fn checked(name: String, bound: Option<Bound>, token: Option<Digest>) -> Result<User, String> {
        if !(1..=200).contains(&name.len()) || !name.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("a name is 1 to 200 ASCII characters without spaces".to_owned());
        }
        match &bound {
            // An unset variable in a script must not give a user everything.
            Some(bound) if bound.entry().1.trim().is_empty() => {
                Err(format!("the {} is empty", bound.entry().0))
            }
            Some(Bound::Filter(text)) if let Err(error) = text.parse::<Filter>() => {
                Err(format!("the filter: {}", error.problem()))
            }
            _ => Ok(User { name, bound, token }),
        }
    }

    fn of_entry(entry: UserEntry) -> Result<User, String> {
        let bound = match (entry.customer, entry.filter) {
            (Some(_), Some(_)) => {
                return Err("a user has a customer or a filter, not both".to_owned());
            }
            (customer, filter) => customer.map(Bound::Customer).or(filter.map(Bound::Filter)),
        };
        let token = entry
            .token_sha256
            .map(|text| digest_from_hex(&text).ok_or("token_sha256 is 64 hex digits"));
        User::checked(entry.name, bound, token.transpose()?)
    }

    pub(super) fn has_token(&self, offered: &Digest) -> bool {
        self.token.is_some_and(|own| own.ct_eq(offered).into())
    }

    /// Whether the user can log in without a proxy.
    pub fn has_any_token(&self) -> bool {
        self.token.is_some()
    }

    fn to_toml(&self) -> String {
        let mut text = format!("[[user]]\nname = {}\n", quoted(&self.name));
        let token = self.token.map(|digest| hex(&digest));
        let keys = token.iter().map(|digest| ("token_sha256", digest.as_str()));
        for (key, value) in keys.chain(self.bound.as_ref().map(Bound::entry)) {
            let _ = writeln!(text, "{key} = {}", quoted(value));
        }
        text
    }
}

/// A TOML file of users. Changing it rewrites it, without any comments that it had.
#[derive(Clone, Debug)]
pub struct UserFile(PathBuf);

impl UserFile {
    /// The file at a path. This does not touch the file system.
    pub fn at(path: impl Into<PathBuf>) -> UserFile {
        UserFile(path.into())
    }

    /// Its users, in their order.
    pub fn read(&self) -> Result<Vec<User>, Error> {
        self.parse(&fs::read(&self.0).map_err(Error::of_file(&self.0))?)
    }

    fn parse(&self, bytes: &[u8]) -> Result<Vec<User>, Error> {
        let text = flow::delimited::decode(bytes);
        let fault = |offset: usize, cause: &str| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            self.fault(format!("line {line}: {cause}"))
        };
        let entries: FileEntry = toml::from_str(&text)
            .map_err(|error| fault(error.span().map_or(0, |span| span.start), error.message()))?;
        let mut names = std::collections::HashSet::new();
        let checked = |entry: Spanned<UserEntry>| {
            let offset = entry.span().start;
            let user = User::of_entry(entry.into_inner()).map_err(|cause| fault(offset, &cause))?;
            names
                .insert(user.name.clone())
                .then_some(user)
                .ok_or_else(|| fault(offset, "another user has this name"))
        };
        entries.user.into_iter().map(checked).collect()
    }

    fn fault(&self, cause: impl Into<String>) -> Error {
        Error::of_file(&self.0)(io::Error::new(ErrorKind::InvalidData, cause.into()))
    }

    /// Adds a user, and makes the file if it is not there. Returns the token, if one is wanted; it is
    /// kept nowhere.
    pub fn add(
        &self,
        name: &str,
        bound: Option<Bound>,
        with_token: bool,
    ) -> Result<Option<String>, Error> {
        let mut random = [0; 20];
        SystemRandom::new()
            .fill(&mut random)
            .map_err(|_| self.fault("the system gives no random numbers"))?;
        let token = with_token.then(|| hex(&random));
        let user = User::checked(name.to_owned(), bound, token.as_deref().map(digest_of));
        let user = user.map_err(|cause| self.fault(cause))?;
        self.change(|users| match users.iter().any(|other| other.name == name) {
            true => Err(format!("it has the user {name} already; remove that one first")),
            false => {
                users.push(user);
                Ok(())
            }
        })?;
        Ok(token)
    }

    /// Removes a user.
    pub fn remove(&self, name: &str) -> Result<(), Error> {
        self.change(|users| {
            let place = users.iter().position(|user| user.name == name);
            place
                .map(|place| drop(users.remove(place)))
                .ok_or_else(|| format!("it has no user {name:?}"))
        })
    }

    fn change(&self, edit: impl FnOnce(&mut Vec<User>) -> Result<(), String>) -> Result<(), Error> {
        files::rewrite(&self.0, |bytes| {
            let mut users = self.parse(bytes)?;
            edit(&mut users).map_err(|cause| self.fault(cause))?;
            let entries: Vec<String> = users.iter().map(User::to_toml).collect();
            Ok(format!(
                "# The users of netfli's explorer. `netfli user` rewrites this file.\n\n{}",
                entries.join("\n")
            ))
        })
    }
}

/// A file of users that is read again when it has changed.
pub struct WatchedUsers {
    file: UserFile,
    latest: Mutex<(Option<FileStamp>, Arc<[User]>)>,
}

impl WatchedUsers {
    /// Reads the file.
    pub fn open(path: &Path) -> Result<WatchedUsers, Error> {
        let file = UserFile::at(path);
        let latest = Mutex::new((FileStamp::of(path), file.read()?.into()));
        Ok(WatchedUsers { file, latest })
    }

    /// While the file is faulty or missing there are no users, since the edit may have been meant to shut
    /// one out.
    pub(super) fn current(&self, log: &dyn Fn(&str)) -> Arc<[User]> {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let stamp = FileStamp::of(&self.file.0);
        if stamp != latest.0 {
            let users = self.file.read().inspect_err(|error| {
                log(&format!("{error}; no user can log in until it is mended"))
            });
            *latest = (stamp, users.unwrap_or_default().into());
        }
        Arc::clone(&latest.1)
    }
}
