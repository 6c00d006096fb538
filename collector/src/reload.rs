//! Changing the settings of a running collector.

use std::sync::Arc;

use crate::monitor::Shared;
use crate::{Config, lock};

/// Gives a collector new settings, from any thread.
#[derive(Clone)]
pub struct Reloader(pub(crate) Arc<Shared>);

/// The settings that differed, by the names of their flags.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reloaded {
    /// Those that now apply.
    pub applied: Vec<&'static str>,
    /// Those that stay as they were until the collector is started again.
    pub need_restart: Vec<&'static str>,
}

impl Reloader {
    /// Applies those settings that need no new sockets or queues.
    pub fn reload(&self, new: Config) -> Reloaded {
        let mut current = lock(&self.0.config);
        let mut config = Config::clone(&current);
        let mut reloaded = Reloaded::default();
        macro_rules! apply {
            ($($name:literal: $($field:ident).+),*) => {$(
                if config.$($field).+ != new.$($field).+ {
                    config.$($field).+ = new.$($field).+;
                    reloaded.applied.push($name);
                }
            )*};
        }
        apply!(
            "allow": allow,
            "sampling": decoding.sampling,
            "assume": decoding.assumptions,
            "forward": forward,
            "keep": keep,
            "max-size": max_size,
            "cold-after": cold_after,
            "anonymise-after": anonymisation,
            "seal-after": seal_after,
            "forget-exporters-after": forget_exporters_after,
            "max-connections": max_connections
        );
        let fixed = [
            ("bind", config.bind != new.bind),
            ("port", config.ports != new.ports),
            ("tcp", config.tcp != new.tcp),
            ("socket-buffer", config.socket_buffer_bytes != new.socket_buffer_bytes),
            ("queue", config.queue_bytes != new.queue_bytes),
            ("max-exporters", config.decoding.limits != new.decoding.limits),
        ];
        reloaded
            .need_restart
            .extend(fixed.iter().filter(|(_, differs)| *differs).map(|(name, _)| name));
        self.0.clock.guard(config.shortest_life());
        *current = Arc::new(config);
        reloaded
    }
}
