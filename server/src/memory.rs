//! How much memory the checks may take.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::STACK_SIZE;

/// The stack of each thread that solves in parallel.
pub const POOL_STACK_SIZE: usize = STACK_SIZE / 4;

/// Three quarters of what the machine, its container and `ulimit -v` allow.
pub fn available() -> usize {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()));
    let container = (system.total_memory() > 0).then(|| system.cgroup_limits()).flatten().map(|it| it.total_memory);
    let limits = [Some(system.total_memory()), container, usable_address_space()];
    let least = limits.into_iter().flatten().filter(|&bytes| bytes > 0).min();
    least.and_then(|bytes| usize::try_from(bytes / 4 * 3).ok()).unwrap_or(usize::MAX)
}

/// Stacks and the allocator's arenas take their share, and a growing table needs twice its size.
#[cfg(unix)]
fn usable_address_space() -> Option<u64> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As).current?;
    let reserved = STACK_SIZE + 2 * POOL_STACK_SIZE * (rayon::current_num_threads() + 1);
    Some((limit.saturating_sub(reserved as u64) / 2).max(64 << 20))
}

#[cfg(not(unix))]
fn usable_address_space() -> Option<u64> {
    None
}
