//! Flags of the form `HOST:PORT`.

use std::io::ErrorKind;
use std::net::{SocketAddr, ToSocketAddrs};

use anyhow::Context;

use crate::exit::Usage;

/// The first address of the host.
pub(crate) fn resolve(flag: &str, text: &str) -> anyhow::Result<SocketAddr> {
    let wrong =
        || Usage::error(format_args!("{flag} {text}: expected HOST:PORT, such as 127.0.0.1:2055"));
    let found = match text.to_socket_addrs() {
        Err(error) if error.kind() == ErrorKind::InvalidInput => return Err(wrong()),
        found => found.with_context(|| format!("{flag} {text}"))?.next().context("no such host")?,
    };
    if found.port() == 0 { Err(wrong()) } else { Ok(found) }
}
