//! The check of the clock before a command that goes by the age of flows and cannot be undone.

use std::sync::Arc;

use anyhow::bail;
use colstore::Storage;
use jiff::Timestamp;

const DAY_MS: u64 = 86_400_000;

/// The longest that the clock may have moved on unconfirmed. It allows for a quarterly job.
const MAX_GAP_DAYS: u64 = 100;

pub(super) fn now_ms() -> anyhow::Result<u64> {
    Ok(Timestamp::now().as_millisecond().try_into()?)
}

/// The time, unless the clock has jumped ahead. With `is_confirmed` any time is taken. The time is
/// recorded in the archive, except in a dry run.
pub(super) fn trusted_ms(
    storage: &Arc<dyn Storage>,
    is_confirmed: bool,
    is_dry_run: bool,
) -> anyhow::Result<u64> {
    let now_ms = now_ms()?;
    let trusted_ms = colstore::last_trusted_time(storage)?.unwrap_or(now_ms);
    let days = now_ms.saturating_sub(trusted_ms) / DAY_MS;
    if days > MAX_GAP_DAYS && !is_confirmed && !is_dry_run {
        bail!(
            "the clock is {days} days ahead of the last time that this archive knows, so nothing was \
             changed; set the clock or, if it is right, add --trust-clock"
        );
    }
    if is_confirmed && !is_dry_run {
        colstore::trust_clock(&**storage, now_ms)?;
    } else if now_ms >= trusted_ms && !is_dry_run {
        // A full disk must not stop the job that makes room.
        let _ = colstore::trust_clock(&**storage, now_ms);
    }
    Ok(now_ms)
}
