//! The flags that say how the packets of a capture are turned into flows.

use std::num::NonZeroUsize;
use std::time::Duration;

use colstore::Age;
use formats::Metering;

#[derive(Clone, clap::Args)]
#[group(id = "metering")]
pub(crate) struct Args {
    /// In a capture, end a flow that has no packet for longer than this [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = timeout)]
    idle_timeout: Option<Duration>,

    /// In a capture, split a flow that lasts longer than this [default: 5min]
    #[arg(long, value_name = "TIME", value_parser = timeout)]
    active_timeout: Option<Duration>,

    /// In a capture, follow at most this many flows at once [default: 262144]
    #[arg(long, value_name = "N")]
    max_flows: Option<NonZeroUsize>,
}

impl Args {
    pub(crate) fn resolve(&self) -> Metering {
        let mut metering = Metering::default();
        metering.idle_timeout = self.idle_timeout.unwrap_or(metering.idle_timeout);
        metering.active_timeout = self.active_timeout.unwrap_or(metering.active_timeout);
        metering.max_flows = self.max_flows.unwrap_or(metering.max_flows);
        metering
    }
}

/// A bare number is seconds, as on routers.
fn timeout(text: &str) -> Result<Duration, &'static str> {
    let age = text.parse().or_else(|_| format!("{text}s").parse());
    age.map(|Age(time)| time).map_err(|_| "expected a time above 0, such as 15s, 30min or 1h")
}
