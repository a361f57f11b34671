//! Keeps the work on one state within the budget, however many steps the state has.
//!
//! Finding steps can fail only with a [`RunError`], so a stop travels as one.

use stoklaim_markov::{Budget, Stop};
use stoklaim_model::{Origin, RunError};

/// Less than a millisecond of work, in entries or changes handled.
const WORK_PER_CHECK: usize = 1 << 14;
/// Working a move out takes about as long as handling so many.
pub(crate) const WORK_OF_MOVE: usize = 32;
const CODE: &str = "limit-exceeded";

#[derive(Clone, Default)]
pub(crate) struct Meter {
    work: usize,
    checked: usize,
}

impl Meter {
    pub(crate) fn total(&self) -> usize {
        self.work
    }

    /// Counts work that another meter has answered for.
    pub(crate) fn add(&mut self, work: usize) {
        self.work += work;
    }

    /// `held` is the bytes of the buffers that are being filled, which may double at any time.
    #[inline]
    pub(crate) fn tick(&mut self, work: usize, held: usize, budget: &Budget) -> Result<(), Stop> {
        self.work += work;
        if self.work - self.checked < WORK_PER_CHECK {
            return Ok(());
        }
        self.checked = self.work;
        budget.reserve(held)
    }
}

fn message(stop: Stop) -> String {
    format!("{stop} before all the steps of one state were found")
}

/// The error for work that was stopped while it was at `origin`.
#[cold]
pub fn stopped_at(stop: Stop, origin: Origin) -> Box<RunError> {
    RunError::new(CODE, origin, message(stop))
}

/// Why the work was stopped, if the error is that and no mistake in the model.
pub fn stop_behind(error: &RunError) -> Option<Stop> {
    let is_it = |&stop: &Stop| error.code == CODE && error.message == message(stop);
    [Stop::Cancelled, Stop::Time, Stop::Memory].into_iter().find(is_it)
}
