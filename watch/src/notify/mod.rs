//! Telling people and programs about alerts.

mod courier;
mod message;
mod transport;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub(crate) use self::courier::Courier;
pub(crate) use self::transport::web_address;
use crate::{Alert, Error, Group, Measure, now_ms};

/// What has happened to an alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// Its group has begun to pass the rule.
    Firing,
    /// Its signature has been found, too late for the message that it fires.
    Signature,
    /// Its group has stopped passing the rule.
    Resolved,
    /// It was over when it was found: by late flows, after a downtime, or by a list's new entries.
    Past,
    /// It is made up, to try a receiver.
    Test,
}

/// News of one alert.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// What has happened.
    pub status: Status,
    /// The alert as it was then.
    pub alert: Alert,
}

/// One `[[notify]]` of a rule file.
#[derive(Clone, Debug, PartialEq)]
pub struct Receiver {
    pub(crate) name: String,
    pub(crate) destination: Destination,
    /// After a message, further ones with the same rule and status wait so long and go as one.
    pub(crate) group_ms: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Destination {
    Webhook(String),
    Alertmanager(String),
    /// It runs in `folder`.
    Program {
        path: PathBuf,
        arguments: Vec<String>,
        folder: PathBuf,
    },
}

impl Status {
    /// Its word in messages.
    pub fn word(self) -> &'static str {
        match self {
            Status::Firing => "firing",
            Status::Signature => "signature",
            Status::Resolved => "resolved",
            Status::Past => "past",
            Status::Test => "test",
        }
    }
}

impl Receiver {
    /// Its `name`, or else its kind.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Sends a made-up alert, once.
    pub fn send_test(&self) -> Result<(), Error> {
        let now_ms = now_ms();
        let alert = Alert {
            id: 0,
            rule: "netfli test".to_owned(),
            severity: None,
            condition: "a trial message; nothing is wrong".to_owned(),
            group: Group::default(),
            start_ms: now_ms,
            end_ms: now_ms,
            measure: Measure::Flows,
            peak: 0.0,
            filter: None,
            raised_ms: Some(now_ms),
            is_open: false,
            signature: None,
        };
        let sent = transport::send(&self.destination, &[Notice { status: Status::Test, alert }]);
        sent.map_err(|failure| Error::Undelivered {
            receiver: self.name.clone(),
            cause: failure.cause,
        })
    }

    /// Alertmanager lets an alert lapse unless it hears of it again and again.
    pub(crate) fn needs_reminders(&self) -> bool {
        matches!(self.destination, Destination::Alertmanager(_))
    }
}
