//! How much memory the checks may take.

use stoklaim_syntax::STACK_SIZE;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// The address space that the allocator sets aside for each thread.
const ARENA_SIZE: usize = 64 << 20;

/// Three quarters of what the machine, its container and `ulimit -v` allow.
pub fn available() -> usize {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let container = (system.total_memory() > 0)
        .then(|| system.cgroup_limits())
        .flatten()
        .map(|it| it.total_memory);
    let limits = [Some(system.total_memory()), container, usable_address_space()];
    let least = limits.into_iter().flatten().filter(|&bytes| bytes > 0).min();
    least.and_then(|bytes| usize::try_from(bytes / 4 * 3).ok()).unwrap_or(usize::MAX)
}

/// Stacks and the allocator's arenas take their share, and a growing table needs twice its size.
fn usable_address_space() -> Option<u64> {
    let reserved = 2 * stack_size() + ARENA_SIZE * (rayon::current_num_threads() + 2);
    Some((address_space()?.saturating_sub(reserved) / 2).max(ARENA_SIZE) as u64)
}

#[cfg(unix)]
fn address_space() -> Option<usize> {
    rustix::process::getrlimit(rustix::process::Resource::As).current?.try_into().ok()
}

#[cfg(not(unix))]
fn address_space() -> Option<usize> {
    None
}

/// A stack costs only address space until it is used, but `ulimit -v` counts that too.
pub fn stack_size() -> usize {
    address_space().map_or(STACK_SIZE, |space| STACK_SIZE.min(space / 8))
}

/// The stack of each of so many `threads` that solve in parallel.
pub fn pool_stack_size(threads: usize) -> usize {
    stack_size() / if address_space().is_some() { threads.max(4) } else { 4 }
}
