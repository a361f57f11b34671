//! Random chains, and reference answers for them.

pub mod dense;

use std::ops::Range;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{Chain, Edge, StateSet};

/// Rates over twelve orders of magnitude.
pub const WILD: Range<f64> = -6.0..6.0;
pub const TAME: Range<f64> = -0.5..0.5;

pub struct Random(StdRng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Random(StdRng::seed_from_u64(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.random_range(0..bound)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn magnitude(&mut self, exponents: Range<f64>) -> f64 {
        10f64.powf(self.0.random_range(exponents))
    }

    pub fn set(&mut self, states: usize, density: f64) -> StateSet {
        let mut set = StateSet::with_capacity(states);
        set.extend((0..states).filter(|_| self.chance(density)));
        set
    }

    /// Non-negative values, about half of them zero.
    pub fn values(&mut self, count: usize) -> Vec<f64> {
        (0..count).map(|_| if self.chance(0.5) { self.magnitude(-3.0..3.0) } else { 0.0 }).collect()
    }

    /// Any chain at all, with parallel edges, self-loops and empty rows.
    pub fn chain(&mut self, states: usize, exponents: Range<f64>) -> Chain {
        chain_of(states, |_| {
            (0..self.below(4))
                .map(|_| (self.below(states), self.magnitude(exponents.clone())))
                .collect()
        })
    }

    /// A strongly connected chain with some short cuts, and one more state, which is a way out if
    /// `leaks`.
    pub fn component(&mut self, states: usize, exponents: Range<f64>, leaks: bool) -> Chain {
        let reach = 1 + self.below(states);
        chain_of(states + 1, |state| {
            let mut targets = vec![(state + 1) % states];
            targets
                .extend((0..self.below(4)).map(|_| (state + states - self.below(reach)) % states));
            targets.extend((leaks && (state == 0 || self.chance(0.1))).then_some(states));
            targets.retain(|_| state < states);
            targets.into_iter().map(|target| (target, self.magnitude(exponents.clone()))).collect()
        })
    }
}

/// A chain with a kind for each edge.
pub fn chain_of(states: usize, mut moves: impl FnMut(usize) -> Vec<(usize, f64)>) -> Chain {
    let mut chain = Chain::default();
    for state in 0..states {
        let edge = |(target, rate)| Edge { target: target as u32, kind: chain.add_kind(rate) };
        let row: Vec<_> = moves(state).into_iter().map(edge).collect();
        chain.push_row(&row);
    }
    chain
}

/// Checks that the bounds hold the reference value and, if a precision is given, that they are that
/// close.
#[track_caller]
pub fn assert_encloses(
    (lower, upper): (f64, f64),
    truth: f64,
    precision: Option<f64>,
    case: impl std::fmt::Debug,
) {
    // The reference is exact to far below this.
    let noise = 1e-150;
    assert!(
        lower <= truth + noise && truth - noise <= upper,
        "{case:?}: [{lower:e}, {upper:e}] misses {truth:e}"
    );
    if let Some(precision) = precision {
        let is_close = lower == upper || upper - lower <= precision * truth.abs() + noise;
        assert!(is_close, "{case:?}: [{lower:e}, {upper:e}] is too wide");
    }
}
