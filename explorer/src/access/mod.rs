//! Who asks: tokens, users and a proxy's word for them, the limit on failed logins, and the audit log.

mod audit;
mod throttle;
mod users;

use std::net::IpAddr;

use axum::http::HeaderMap;
use flow::Prefix;

pub use self::audit::AuditLog;
use self::throttle::Throttle;
pub use self::users::{Bound, User, UserFile, WatchedUsers};
use crate::Config;
use crate::problem::{Code, Problem};

/// A reverse proxy that logs users in, and names them in a header.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proxy {
    /// The addresses from which it connects. From others, the header counts for nothing.
    pub networks: Vec<Prefix>,
    /// The header.
    pub user_header: String,
}

impl Proxy {
    /// A proxy at some addresses.
    pub fn new(networks: Vec<Prefix>, user_header: String) -> Proxy {
        Proxy { networks, user_header }
    }
}

/// The address at the other end of a request's connection.
#[derive(Clone, Copy)]
pub(crate) struct Peer(pub(crate) IpAddr);

/// Who a request is from.
#[derive(Clone, Default)]
pub(crate) struct Identity {
    /// `None` for the bearer of the shared token, and on a server without logins.
    pub(crate) name: Option<String>,
    pub(crate) bound: Option<Bound>,
}

#[derive(Default)]
pub(crate) struct Doorkeeper {
    throttle: Throttle,
}

fn trusted_proxy(config: &Config, peer: Peer) -> Option<&Proxy> {
    config
        .proxy
        .as_ref()
        .filter(|proxy| proxy.networks.iter().any(|network| network.contains(peer.0)))
}

/// The client's address. A trusted proxy adds it at the end of `X-Forwarded-For`.
pub(crate) fn client_of(config: &Config, headers: &HeaderMap, peer: Peer) -> IpAddr {
    let forwarded = || {
        let last = headers.get_all("x-forwarded-for").iter().next_back()?;
        last.to_str().ok()?.rsplit(',').next()?.trim().parse::<IpAddr>().ok()
    };
    trusted_proxy(config, peer).and_then(|_| forwarded()).unwrap_or(peer.0).to_canonical()
}

impl Doorkeeper {
    pub(crate) fn identify(
        &self,
        config: &Config,
        headers: &HeaderMap,
        peer: Peer,
    ) -> Result<Identity, Problem> {
        if config.token.is_none() && config.users.is_none() {
            return Ok(Identity::default());
        }
        let users =
            config.users.as_ref().map(|users| users.current(&*config.log)).unwrap_or_default();
        let as_user =
            |user: &User| Identity { name: Some(user.name.clone()), bound: user.bound.clone() };

        let named =
            trusted_proxy(config, peer).map(|proxy| headers.get_all(proxy.user_header.as_str()));
        match Vec::from_iter(named.into_iter().flatten())[..] {
            [] => {}
            [name] => {
                let unknown = || {
                    Problem::new(
                        Code::Forbidden,
                        "the proxy names a user whom this server does not have",
                    )
                };
                return users
                    .iter()
                    .find(|user| name == user.name.as_str())
                    .map(as_user)
                    .ok_or_else(unknown);
            }
            _ => return Err(Problem::new(Code::Forbidden, "the proxy names more than one user")),
        }

        let needed = || {
            Problem::new(
                Code::NeedsToken,
                "this server needs its token, in the header Authorization: Bearer TOKEN",
            )
        };
        let bearer =
            headers.get("authorization").and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, token) = bearer
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .ok_or_else(needed)?;
        let digest = users::digest_of(token.trim());
        let client = client_of(config, headers, peer);
        // A right token is refused too, or the limit would not slow guessing down.
        if self.throttle.is_shut(client) {
            return Err(Problem::new(
                Code::TooManyLogins,
                "too many wrong tokens have come from this address; wait a minute",
            ));
        }
        let is_shared = config.token.as_ref().is_some_and(|shared| shared.matches(token.trim()));
        let user = users.iter().find(|user| user.has_token(&digest)).map(as_user);
        user.or(is_shared.then(Identity::default)).ok_or_else(|| {
            self.throttle.count_failure(client, digest);
            needed()
        })
    }
}
