//! Handing one message to a receiver, in bounded time.

use std::io::{self, Write};
use std::net::IpAddr;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;
use ureq::Agent;
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig};

use super::{Destination, Notice, message};
use crate::now_ms;

const TIMEOUT: Duration = Duration::from_secs(10);

const ALERTMANAGER_PATH: &str = "/api/v2/alerts";

/// A message has not arrived.
pub(super) struct Failure {
    pub(super) cause: String,
    /// Whether the receiver objects to this very message, so that sending it again cannot help.
    pub(super) is_final: bool,
}

impl Failure {
    fn passing(cause: impl ToString) -> Failure {
        Failure { cause: cause.to_string(), is_final: false }
    }
}

/// Checks a URL. The error does not repeat it, since it may hold a secret.
pub(crate) fn web_address(text: &str) -> Result<String, &'static str> {
    let is_web = |uri: Uri| {
        matches!(uri.scheme_str(), Some("http" | "https"))
            && uri.host().is_some_and(|host| !host.is_empty())
    };
    let url = text.trim();
    url.parse()
        .is_ok_and(is_web)
        .then(|| url.to_owned())
        .ok_or("expected a URL that starts with http:// or https://")
}

pub(super) fn send(destination: &Destination, notices: &[Notice]) -> Result<(), Failure> {
    match destination {
        Destination::Webhook(url) => post(url, &message::for_webhook(notices)),
        Destination::Alertmanager(url) => {
            let base = url.trim_end_matches('/').trim_end_matches(ALERTMANAGER_PATH);
            post(
                &format!("{base}{ALERTMANAGER_PATH}"),
                &message::for_alertmanager(notices, now_ms()),
            )
        }
        Destination::Program { path, arguments, folder } => {
            let mut command = Command::new(path);
            command.args(arguments).current_dir(folder);
            command
                .env("NETFLI_STATUS", notices[0].status.word())
                .env("NETFLI_RULE", &notices[0].alert.rule);
            let outcome = run(command, message::for_program(notices).to_string() + "\n");
            outcome.map_err(|cause| Failure::passing(format_args!("{}: {cause}", path.display())))
        }
    }
}

fn is_loopback(url: &str) -> bool {
    let is_own = |host: &str| {
        host == "localhost"
            || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    url.parse::<Uri>().is_ok_and(|uri| uri.host().is_some_and(is_own))
}

/// Redirects are not followed, so a message goes nowhere but to the URL in the rule file.
fn post(url: &str, body: &Value) -> Result<(), Failure> {
    let mut config = Agent::config_builder()
        .timeout_global(Some(TIMEOUT))
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("netfli/", env!("CARGO_PKG_VERSION")))
        .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build());
    if is_loopback(url) {
        config = config.proxy(None);
    }
    let request = config.build().new_agent().post(url).content_type("application/json");
    let response = request.send(body.to_string()).map_err(|error| match error {
        ureq::Error::Io(cause) => Failure::passing(cause),
        other => Failure::passing(other.to_string().replace(url, "its URL")),
    })?;
    let status = response.status();
    let is_final = matches!(status.as_u16(), 400 | 413 | 422);
    status
        .is_success()
        .then_some(())
        .ok_or_else(|| Failure { cause: format!("it answers {status}"), is_final })
}

fn run(mut command: Command, input: String) -> io::Result<()> {
    // A group of its own lets a script be ended together with its children.
    let mut child = command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    // A program need not read its input, and one that does not must not hold this thread.
    let writer = child.stdin.take().map(|mut stdin| {
        thread::Builder::new().spawn(move || _ = stdin.write_all(input.as_bytes()))
    });
    let deadline = Instant::now() + TIMEOUT;
    let is_fed = writer.is_some_and(|writer| writer.is_ok());
    while is_fed && Instant::now() < deadline {
        match child.try_wait()? {
            Some(exit) if exit.success() => return Ok(()),
            Some(exit) => return Err(io::Error::other(format!("it ended with {exit}"))),
            None => thread::sleep(Duration::from_millis(10)),
        }
    }
    kill_process_group(Pid::from_child(&child), Signal::KILL)?;
    child.wait()?;
    Err(io::Error::other(format!("it was ended after {} s", TIMEOUT.as_secs())))
}
