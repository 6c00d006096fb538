//! The value of `--assume`, for files and for the collector.

use std::str::FromStr;

use flow::Prefix;
use formats::wire::Assumption;

/// `WHAT` for all exporters, or `NET=WHAT` for some.
#[derive(Clone, Copy)]
pub(crate) struct Assume(Option<Prefix>, Assumption);

impl Assume {
    /// As the decoder's settings have it.
    pub(crate) fn by_network(self) -> Vec<(Prefix, Assumption)> {
        let networks = self.0.map_or(vec![Prefix::IPV4, Prefix::IPV6], |network| vec![network]);
        networks.into_iter().map(|network| (network, self.1)).collect()
    }
}

impl FromStr for Assume {
    type Err = String;

    fn from_str(text: &str) -> Result<Assume, String> {
        let (network, what) =
            text.split_once('=').map_or((None, text), |(net, what)| (Some(net), what));
        let network = network.map(|network| network.trim().parse::<Prefix>()).transpose();
        let network = network.map_err(|_| "expected an address or a network before the =")?;
        Ok(Assume(network, what.trim().parse::<Assumption>().map_err(|error| error.to_string())?))
    }
}
