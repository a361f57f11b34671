//! Limits on time and memory, cancellation and progress.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Asking the system for the resident size costs microseconds, so `check` does it only this often.
const MEMORY_POLL_MILLIS: u64 = 10;
/// Smaller reservations are left to the next poll.
const SMALL_RESERVATION: usize = 1 << 20;

/// Why work ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stop {
    Cancelled,
    Time,
    Memory,
}

impl Stop {
    pub(crate) fn reason(self) -> &'static str {
        match self {
            Stop::Cancelled => "the check was cancelled",
            Stop::Time => "the time limit was reached",
            Stop::Memory => "the memory limit was reached",
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason())
    }
}

impl std::error::Error for Stop {}

/// How far the work has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    pub phase: &'static str,
    pub states: usize,
}

#[derive(Debug)]
struct Shared {
    created: Instant,
    cancelled: AtomicBool,
    next_memory_poll: AtomicU64,
    states: AtomicUsize,
    phase: Mutex<&'static str>,
    /// The bits of a double, which is NaN where nobody can tell.
    share: AtomicU64,
    point: Mutex<Option<(usize, usize)>>,
}

/// What a piece of work may use. The default has no limits; clones share the cancel flag and the
/// progress.
#[derive(Clone, Debug)]
pub struct Budget {
    shared: Arc<Shared>,
    deadline: Option<Instant>,
    memory: Option<usize>,
}

impl Default for Budget {
    fn default() -> Self {
        let shared = Shared {
            created: Instant::now(),
            cancelled: AtomicBool::new(false),
            next_memory_poll: AtomicU64::new(0),
            states: AtomicUsize::new(0),
            phase: Mutex::new(""),
            share: AtomicU64::new(f64::NAN.to_bits()),
            point: Mutex::new(None),
        };
        Budget { shared: Arc::new(shared), deadline: None, memory: None }
    }
}

impl Budget {
    /// Sets the deadline to `timeout` from now.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Budget { deadline: Instant::now().checked_add(timeout), ..self }
    }

    /// Like `with_timeout`, but an earlier deadline stays.
    #[must_use]
    pub fn within(self, timeout: Duration) -> Self {
        let deadlines = self.deadline.into_iter().chain(Instant::now().checked_add(timeout));
        Budget { deadline: deadlines.min(), ..self }
    }

    /// Limits the resident size of the whole process.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Budget { memory: Some(bytes), ..self }
    }

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Relaxed);
    }

    /// Says whether work may go on. Cheap enough to call every 100 µs.
    pub fn check(&self) -> Result<(), Stop> {
        if self.shared.cancelled.load(Relaxed) {
            return Err(Stop::Cancelled);
        }
        if self.deadline.is_none() && self.memory.is_none() {
            return Ok(());
        }
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Err(Stop::Time);
        }
        let millis = (now - self.shared.created).as_millis() as u64;
        if millis >= self.shared.next_memory_poll.load(Relaxed) {
            self.fits(0)?;
            self.shared.next_memory_poll.store(millis + MEMORY_POLL_MILLIS, Relaxed);
        }
        Ok(())
    }

    /// Like `check`, and also says whether `bytes` more would fit.
    pub fn reserve(&self, bytes: usize) -> Result<(), Stop> {
        self.check()?;
        if bytes < SMALL_RESERVATION { Ok(()) } else { self.fits(bytes) }
    }

    fn fits(&self, bytes: usize) -> Result<(), Stop> {
        let Some(limit) = self.memory else { return Ok(()) };
        let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        if resident.saturating_add(bytes) > limit { Err(Stop::Memory) } else { Ok(()) }
    }

    pub fn set_states(&self, states: usize) {
        self.shared.states.store(states, Relaxed);
    }

    pub fn set_phase(&self, phase: &'static str) {
        *self.shared.phase.lock().unwrap_or_else(PoisonError::into_inner) = phase;
        self.set_share(f64::NAN);
    }

    /// Tells how much of the method under way is done, from 0 to 1.
    pub fn set_share(&self, share: f64) {
        self.shared.share.store(share.clamp(0.0, 1.0).to_bits(), Relaxed);
    }

    /// For an iteration, whose relative `error` falls about geometrically towards its `goal`.
    pub(crate) fn set_convergence(&self, error: f64, goal: f64) {
        self.set_share(error.ln() / goal.ln());
    }

    /// How much of the method under way is done, if that can be told. It starts again with each
    /// method and each query.
    pub fn share(&self) -> Option<f64> {
        Some(f64::from_bits(self.shared.share.load(Relaxed))).filter(|share| !share.is_nan())
    }

    /// Tells which point of a sweep is under way, counting from 1, and how many there are.
    pub fn set_point(&self, point: Option<(usize, usize)>) {
        *self.shared.point.lock().unwrap_or_else(PoisonError::into_inner) = point;
    }

    pub fn point(&self) -> Option<(usize, usize)> {
        *self.shared.point.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn progress(&self) -> Progress {
        let phase = *self.shared.phase.lock().unwrap_or_else(PoisonError::into_inner);
        Progress { phase, states: self.shared.states.load(Relaxed) }
    }
}

/// Checks a budget once per so much work, for loops whose steps are too short to check each.
pub(crate) struct Pacer<'a> {
    budget: &'a Budget,
    work: usize,
}

impl<'a> Pacer<'a> {
    const WORK_PER_CHECK: usize = 1 << 16;

    pub fn new(budget: &'a Budget) -> Self {
        Pacer { budget, work: 0 }
    }

    #[inline]
    pub fn tick(&mut self, work: usize) -> Result<(), Stop> {
        self.work += work + 1;
        if self.work < Self::WORK_PER_CHECK {
            return Ok(());
        }
        self.work = 0;
        self.budget.check()
    }
}
