//! What earlier iterations came to, as starts for later ones.
//!
//! Bounds are certified from the vector that an iteration ends with, wherever it began. So any
//! guess is safe, and one that fits badly costs only a sweep.

use std::sync::{Arc, Mutex, PoisonError};

/// Smaller components are eliminated, or iterated in no time.
const FEWEST_STATES: usize = 2_000;
/// The solutions kept for one system of equations. Together they extrapolate along a sweep, to
/// about this order.
const LONGEST_HISTORY: usize = 8;
/// The systems of one round that have a history.
const MOST_SYSTEMS: usize = 3;

/// The solutions of a round of questions, for when the same questions are asked of a chain with
/// other rates. A round's n-th large system of equations starts from the n-th of the rounds before.
#[derive(Clone, Debug, Default)]
pub struct Guesses {
    /// The oldest solution first.
    histories: Vec<Vec<Arc<[f64]>>>,
    next: usize,
}

impl Guesses {
    /// Begins another round.
    pub fn rewind(&mut self) {
        self.next = 0;
    }

    /// How many vectors it holds, each with a number for every state of a component.
    pub fn vectors(&self) -> usize {
        self.histories.iter().map(Vec::len).sum()
    }

    /// Lends `solve` the history of the round's next system, which has so many `states`.
    pub(crate) fn with_next<T>(&mut self, states: usize, solve: impl FnOnce(&History) -> T) -> T {
        if states < FEWEST_STATES || self.next >= MOST_SYSTEMS {
            return solve(&History::NONE);
        }
        self.histories.resize(self.histories.len().max(self.next + 1), Vec::new());
        let earlier = &mut self.histories[self.next];
        self.next += 1;
        earlier.retain(|solution| solution.len() == states);
        let latest = Mutex::new(None);
        let result = solve(&History { earlier, latest: Some(&latest) });
        earlier.extend(latest.into_inner().unwrap_or_else(PoisonError::into_inner));
        earlier.drain(..earlier.len().saturating_sub(LONGEST_HISTORY));
        result
    }
}

/// The earlier solutions of one system, by member, and a place for the next.
#[derive(Clone, Copy)]
pub(crate) struct History<'a> {
    pub earlier: &'a [Arc<[f64]>],
    latest: Option<&'a Mutex<Option<Arc<[f64]>>>>,
}

impl History<'_> {
    pub const NONE: History<'static> = History { earlier: &[], latest: None };

    pub fn record(&self, solution: impl Iterator<Item = f64>) {
        let Some(latest) = self.latest else { return };
        let solution: Arc<[f64]> = solution.collect();
        if solution.iter().all(|entry| entry.is_finite()) {
            *latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(solution);
        }
    }
}
