//! The filter on whole records, which `rates` and `bill` share.

use jiff::tz::TimeZone;
use query::Filter;

use crate::exit::Usage;

#[derive(clap::Args)]
pub(super) struct Records {
    /// Count only the records that pass this filter, with their replies. Unlike FILTER, it does not
    /// have its ends swapped for the direction out
    #[arg(long, value_name = "FILTER")]
    records: Option<String>,
}

impl Records {
    pub(super) fn filter(&self, zone: &TimeZone) -> anyhow::Result<Filter> {
        Filter::parse(self.records.as_deref().unwrap_or_default(), zone)
            .map_err(|error| Usage::error(format_args!("--records: {error}")))
    }
}
