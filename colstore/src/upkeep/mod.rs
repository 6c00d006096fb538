//! Maintenance jobs. Each writes new segments beside the old files, and then exchanges them in one
//! change of the manifest. So a job can run concurrently with anything else, and can safely be
//! killed at any point.

mod anonymise;
mod backup;
mod clock;
mod compact;
mod crypto_pan;
mod discard;
mod erase;
mod expire;
mod limits;
mod rewrite;
mod seal;
mod summarise;

pub use anonymise::{Anonymisation, anonymise};
pub use backup::{BackedUp, backup};
pub use clock::{last_trusted_time, noted_time, trust_clock};
pub(crate) use compact::is_compact;
pub use compact::{Compacted, Effort, compact};
pub use crypto_pan::{BadKey, CryptoPan};
pub use discard::discard_damaged;
pub use erase::{Erased, Leftovers, erase, leftovers};
pub use expire::{Expired, Retention, expire, expire_counting};
pub use limits::{Age, BadLimit, Size};
pub(crate) use rewrite::{Rewrite, rewrite_segments};
pub use seal::{Sealed, Sealer, seal};
pub use summarise::summarise;
pub(crate) use summarise::summarise_after_adding;

use crate::encoding::Policy;
use crate::segment::Plan;
use crate::{Options, Order, SegmentInfo, Tier};

/// The plan for rewriting the segment `like` into `tier`.
fn replan(like: &SegmentInfo, tier: Tier, options: Options) -> Plan {
    let order = if options.order.is_sort() { options.order } else { Order::Auto };
    let hot = Plan { order, index: like.index, anonymised: like.anonymised, ..options.plan(0) };
    if tier == Tier::Cold { Plan { tier, policy: Policy::Cold, ..hot } } else { hot }
}

/// A file that is given up is kept under its name with this in front.
pub(crate) const DAMAGED_PREFIX: &str = "damaged-";

/// The same for a file whose replacement is damaged.
pub(crate) const REPLACED_PREFIX: &str = "replaced-";
