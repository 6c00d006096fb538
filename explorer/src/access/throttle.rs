//! Slowing down those who guess tokens.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use flow::Prefix;

use super::users::Digest;

/// So many different wrong tokens in a period shut a client out for the rest of it. A page that keeps
/// sending one old token counts once.
const MOST_GUESSES: usize = 10;
const PERIOD: Duration = Duration::from_secs(60);

/// Further clients are not counted until some periods have ended. Sharing one count among them would
/// let a botnet shut everyone out.
const MOST_CLIENTS: usize = 65_536;

struct Guesses {
    since: Instant,
    tokens: Vec<Digest>,
}

#[derive(Default)]
pub(super) struct Throttle(Mutex<HashMap<Prefix, Guesses>>);

/// One IPv6 host often has a whole /64.
fn network_of(client: IpAddr) -> Prefix {
    Prefix::new(client, 64).unwrap_or(Prefix::host(client))
}

impl Throttle {
    fn clients(&self) -> MutexGuard<'_, HashMap<Prefix, Guesses>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn is_shut(&self, client: IpAddr) -> bool {
        let is_over = |guesses: &Guesses| {
            guesses.tokens.len() >= MOST_GUESSES && guesses.since.elapsed() < PERIOD
        };
        self.clients().get(&network_of(client)).is_some_and(is_over)
    }

    pub(super) fn count_failure(&self, client: IpAddr, token: Digest) {
        let mut clients = self.clients();
        let network = network_of(client);
        if clients.len().is_power_of_two() && !clients.contains_key(&network) {
            clients.retain(|_, guesses| guesses.since.elapsed() < PERIOD);
        }
        if clients.len() < MOST_CLIENTS || clients.contains_key(&network) {
            let fresh = || Guesses { since: Instant::now(), tokens: Vec::new() };
            let guesses = clients.entry(network).or_insert_with(fresh);
            if guesses.since.elapsed() >= PERIOD {
                *guesses = fresh();
            }
            if !guesses.tokens.contains(&token) {
                guesses.tokens.push(token);
            }
        }
    }
}
