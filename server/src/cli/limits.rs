//! The time, memory and threads that a run may use, and Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use stoklaim_checker::{Budget, Checker, Limit, Settings};
use stoklaim_model::Program;

use super::arguments::{Arguments, Engine};
use super::output;
use super::status::{INTERRUPTED, Status};
use crate::memory;

/// How long after Ctrl-C the results so far may take to print.
const GRACE: Duration = Duration::from_secs(1);
/// Reading a model of the usual size always fits in this much more than `--timeout`, whatever
/// `--max-memory` says.
const SLACK: Duration = Duration::from_millis(800);
/// How often longer reading is held against the limits.
const WATCH: Duration = Duration::from_millis(20);

pub struct Limits {
    /// It has no limits: only Ctrl-C stops it, and with it all the budgets made from it.
    root: Budget,
    memory: usize,
    is_memory_given: bool,
    timeout: Option<Duration>,
    pub settings: Settings,
    uses_symmetry: bool,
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
            Engine::Statistical => stoklaim_checker::Engine::Statistical {
                confidence,
                samples: arguments.samples.get() as u64,
                seed,
            },
        };
        let max_states = arguments.max_states.map_or(Settings::default().max_states, usize::from);
        let settings = Settings { precision, max_states, engine, minimise };
        let memory = arguments.max_memory.unwrap_or_else(memory::available);
        Self {
            root,
            memory,
            is_memory_given: arguments.max_memory.is_some(),
            timeout,
            settings,
            uses_symmetry: !arguments.no_symmetry,
        }
    }

    pub fn checker(&self, program: &Arc<Program>) -> Checker {
        let mut checker = Checker::new(program.clone(), self.settings.clone());
        checker.set_symmetry(self.uses_symmetry);
        checker
    }

    pub fn is_interrupted(&self) -> bool {
        self.root.check().is_err()
    }

    /// Analysis cannot stop half way, so if that of so many `files` outgrows their time or the
    /// memory, the process ends.
    pub fn analyse<T>(&self, files: usize, work: impl FnOnce() -> T) -> T {
        if self.timeout.is_none() && !self.is_memory_given {
            return work();
        }
        let time = self
            .timeout
            .unwrap_or(Duration::MAX)
            .saturating_mul(files.try_into().unwrap_or(u32::MAX));
        let memory = if self.is_memory_given { self.memory } else { usize::MAX };
        let budget = Budget::default().with_memory(memory).with_timeout(time.saturating_add(SLACK));
        let (_running, ended) = mpsc::channel::<()>();
        std::thread::spawn(move || {
            let mut pause = SLACK;
            while ended.recv_timeout(std::mem::replace(&mut pause, WATCH))
                == Err(RecvTimeoutError::Timeout)
            {
                let Err(stop) = budget.check() else { continue };
                let option =
                    if Limit::from(stop) == Limit::Memory { "--max-memory" } else { "--timeout" };
                output::complain(&format!("{option} ran out while the model was still being read"));
                std::process::exit(Status::Undecided.code().into());
            }
        });
        work()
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

pub fn start_threads(threads: Option<u16>) -> Result<(), String> {
    let threads = threads
        .map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(memory::pool_stack_size(threads));
    pool.build_global().map_err(|error| {
        format!("cannot start {threads} threads: {error}; ask for fewer with --threads")
    })
}
