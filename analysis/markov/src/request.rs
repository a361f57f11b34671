//! What a caller asks for: where answers are wanted, and how precise they must be.

use crate::arithmetic::{Interval, NEGLIGIBLE};
use crate::{Budget, StateSet};

/// Every inexact answer is widened by this much, so that rates a few ulps off their decimal values
/// cannot flip a tie.
pub(crate) const TIE_MARGIN: f64 = 256.0 * crate::arithmetic::UNIT;

/// The states in which answers are wanted.
#[derive(Clone, Copy, Debug)]
pub enum Scope<'a> {
    One(u32),
    Some(&'a StateSet),
    All,
}

impl Scope<'_> {
    pub(crate) fn to_set(self, states: usize) -> StateSet {
        let mut set = StateSet::with_capacity(states);
        match self {
            Scope::One(state) => set.insert(state as usize),
            Scope::Some(some) => set.union_with(some),
            Scope::All => set.insert_range(..),
        }
        set
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub scope: Scope<'a>,
    /// The widest acceptable interval, relative to its value. If it is infinite, only the graph is
    /// analysed.
    pub precision: f64,
    /// A state whose bounds exclude this needs no more precision.
    pub threshold: Option<f64>,
    pub budget: &'a Budget,
}

impl Request<'_> {
    pub(crate) fn accuracy(&self) -> Accuracy {
        Accuracy::new(self.precision, self.threshold)
    }

    /// What the solvers aim at, which leaves room for the tie margin.
    pub(crate) fn aim(&self) -> Accuracy {
        Accuracy::new((0.9 * self.precision - 3.0 * TIE_MARGIN).max(TIE_MARGIN), self.threshold)
    }
}

/// When an interval is narrow enough.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub precision: f64,
    pub threshold: Option<f64>,
    /// A smaller value may have the error that one of this size may.
    pub floor: f64,
}

impl Accuracy {
    pub fn new(precision: f64, threshold: Option<f64>) -> Accuracy {
        Accuracy { precision, threshold, floor: 0.0 }
    }

    pub fn is_met(self, bounds: Interval) -> bool {
        bounds.is_point()
            || self.precision.is_infinite()
            || bounds.width() <= self.precision * bounds.lower.abs().min(bounds.upper.abs())
            || self.threshold.is_some_and(|threshold| !bounds.contains(threshold))
    }

    /// Whether more work on these bounds of a non-negative value would be wasted.
    pub fn is_settled(self, bounds: Interval) -> bool {
        let Accuracy { precision, threshold, floor } = self;
        bounds.width() <= precision * bounds.lower.max(floor)
            || threshold
                .is_some_and(|threshold| !bounds.widened(2.0 * TIE_MARGIN).contains(threshold))
            || bounds.is_beyond_doubles()
    }

    /// An absolute error that is small enough for a value of about `size`.
    pub fn tolerance(self, size: f64) -> f64 {
        self.precision * size.max(NEGLIGIBLE)
    }
}
