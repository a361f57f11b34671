//! Chains built from a successor function, numbered breadth-first as the checker numbers them.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use stoklaim_markov::{Chain, Edge, StateSet};

pub struct Explored<S> {
    pub chain: Chain,
    states: Vec<S>,
}

impl<S: Copy + Eq + Hash> Explored<S> {
    /// `moves` lists a state's successors with their rates. Those with a rate of zero are left out.
    pub fn new<I: IntoIterator<Item = (S, f64)>>(start: S, moves: impl Fn(S) -> I) -> Self {
        let (mut chain, mut states, mut row) = (Chain::default(), vec![start], Vec::new());
        let (mut numbers, mut kinds) = (FxHashMap::from_iter([(start, 0)]), FxHashMap::default());
        while let Some(&state) = states.get(chain.states()) {
            row.clear();
            for (next, rate) in moves(state).into_iter().filter(|&(_, rate)| rate > 0.0) {
                let target = *numbers.entry(next).or_insert_with(|| {
                    states.push(next);
                    states.len() as u32 - 1
                });
                row.push(Edge {
                    target,
                    kind: *kinds.entry(rate.to_bits()).or_insert_with(|| chain.add_kind(rate)),
                });
            }
            chain.push_row(&row);
        }
        Explored { chain, states }
    }

    pub fn set(&self, holds: impl Fn(S) -> bool) -> StateSet {
        let mut set = StateSet::with_capacity(self.states.len());
        set.extend((0..self.states.len()).filter(|&number| holds(self.states[number])));
        set
    }

    pub fn values<V: Into<f64>>(&self, value: impl Fn(S) -> V) -> Vec<f64> {
        self.states.iter().map(|&state| value(state).into()).collect()
    }
}

/// The rate if the move is enabled, and otherwise zero.
pub fn when(enabled: bool, rate: f64) -> f64 {
    if enabled { rate } else { 0.0 }
}
