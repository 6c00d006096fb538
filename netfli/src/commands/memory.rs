//! How much memory an answer may take unless `--memory` says otherwise.

use std::fs;

use rustix::process::{Resource, getrlimit};

/// Where the machine's memory cannot be told.
const ASSUMED: u64 = 8 << 30;

/// A quarter of what the machine, the container, `ulimit -v` and `ulimit -d` allow.
pub(super) fn default_limit() -> u64 {
    let number = |text: &str| text.trim().parse::<u64>().ok();
    let machine = fs::read_to_string("/proc/meminfo").ok().and_then(|info| {
        let total = info.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
        number(total.strip_suffix("kB")?)?.checked_mul(1024)
    });
    let container = fs::read_to_string("/sys/fs/cgroup/memory.max").ok();
    let physical = machine.into_iter().chain(container.as_deref().and_then(number)).min();
    let limits = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
    limits.into_iter().flatten().fold(physical.unwrap_or(ASSUMED), u64::min) / 4
}
