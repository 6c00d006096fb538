//! Maintenance jobs. Each writes new segments beside the old files, and then exchanges them in one
//! change of the manifest. So a job can run concurrently with anything else, and can safely be
//! killed at any point.

mod compact;
mod discard;
mod expire;
mod limits;
mod seal;

pub use compact::{Compacted, Effort, compact};
pub use discard::discard_damaged;
pub use expire::{Expired, Retention, expire};
pub use limits::{Age, BadLimit, Size};
pub use seal::{Sealed, Sealer, seal};

use crate::encoding::Policy;
use crate::segment::Plan;
use crate::{Options, Order, SegmentInfo, Tier};

/// The plan for rewriting the segment `like` into `tier`.
fn replan(like: &SegmentInfo, tier: Tier, options: Options) -> Plan {
    let order = if options.order.is_sort() { options.order } else { Order::Auto };
    let hot = Plan { order, index: like.index, ..options.plan(0) };
    if tier == Tier::Cold { Plan { tier, policy: Policy::Cold, ..hot } } else { hot }
}
