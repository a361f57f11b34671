//! The time, memory and threads that a run may use, and Ctrl-C.

use std::time::Duration;

use stoklaim_checker::{Budget, Settings};
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use super::arguments::{Arguments, Engine};
use super::status::INTERRUPTED;
use crate::STACK_SIZE;

/// How long after Ctrl-C the results so far may take to print.
const GRACE: Duration = Duration::from_secs(1);
const POOL_STACK_SIZE: usize = STACK_SIZE / 4;

pub struct Limits {
    /// It has no limits: only Ctrl-C stops it, and with it all the budgets made from it.
    root: Budget,
    memory: usize,
    timeout: Option<Duration>,
    pub settings: Settings,
}

impl Limits {
    pub fn new(arguments: &Arguments) -> Self {
        let root = Budget::default();
        let handle = root.clone();
        // Without the handler Ctrl-C still ends the process, only with no results.
        _ = ctrlc::set_handler(move || {
            handle.cancel();
            std::thread::sleep(GRACE);
            std::process::exit(INTERRUPTED.into());
        });
        let &Arguments { precision, minimise, confidence, seed, timeout, .. } = arguments;
        let engine = match arguments.engine {
            Engine::Numeric => stoklaim_checker::Engine::Numeric,
            Engine::Statistical => {
                stoklaim_checker::Engine::Statistical { confidence, samples: arguments.samples.get() as u64, seed }
            }
        };
        let settings = Settings { precision, max_states: arguments.max_states.get(), engine, minimise };
        Self { root, memory: arguments.max_memory.unwrap_or_else(default_memory), timeout, settings }
    }

    pub fn is_interrupted(&self) -> bool {
        self.root.check().is_err()
    }

    /// The budget of one file, whose time starts now.
    pub fn budget(&self) -> Budget {
        self.share_of_budget(1)
    }

    /// A budget with one of so many `parts` of the time.
    pub fn share_of_budget(&self, parts: u32) -> Budget {
        let budget = self.root.clone().with_memory(self.memory);
        match self.timeout {
            Some(timeout) => budget.with_timeout(timeout / parts),
            None => budget,
        }
    }
}

/// Three quarters of what the machine, its container and `ulimit -v` allow.
fn default_memory() -> usize {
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

pub fn start_threads(threads: Option<u16>) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    if let Err(error) = pool.stack_size(POOL_STACK_SIZE).build_global() {
        super::output::complain(&format!("cannot start the threads: {error}; ask for fewer with --threads"));
        std::process::exit(super::Status::Usage.code().into());
    }
}
