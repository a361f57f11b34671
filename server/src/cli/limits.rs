//! The time, memory and threads that a run may use, and Ctrl-C.

use std::time::Duration;

use stoklaim_checker::{Budget, Settings};

use super::arguments::{Arguments, Engine};
use super::status::INTERRUPTED;
use crate::memory::{self, POOL_STACK_SIZE};

/// How long after Ctrl-C the results so far may take to print.
const GRACE: Duration = Duration::from_secs(1);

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
        Self { root, memory: arguments.max_memory.unwrap_or_else(memory::available), timeout, settings }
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

pub fn start_threads(threads: Option<u16>) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    if let Err(error) = pool.stack_size(POOL_STACK_SIZE).build_global() {
        super::output::complain(&format!("cannot start the threads: {error}; ask for fewer with --threads"));
        std::process::exit(super::Status::Usage.code().into());
    }
}
