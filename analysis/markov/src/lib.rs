//! Continuous-time Markov chains, solved with guaranteed bounds.
#![allow(unused_variables)]

mod budget;
mod chain;

pub use budget::{Budget, Progress, Stop};
pub use chain::{Chain, Edge, StateSet};

#[derive(Clone, Copy, Debug)]
pub enum Scope<'a> {
    One(u32),
    Some(&'a StateSet),
    All,
}

#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub scope: Scope<'a>,
    pub precision: f64,
    pub threshold: Option<f64>,
    pub budget: &'a Budget,
}

#[derive(Clone, Debug)]
pub struct Solution {
    bounds: Vec<(f64, f64)>,
    method: &'static str,
    shortfall: Option<String>,
}

impl Solution {
    pub fn bounds(&self, state: u32) -> (f64, f64) {
        self.bounds[state as usize]
    }

    pub fn method(&self) -> &'static str {
        self.method
    }

    pub fn shortfall(&self) -> Option<&str> {
        self.shortfall.as_deref()
    }
}

pub fn reach_within(
    chain: &Chain,
    allowed: &StateSet,
    goal: &StateSet,
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    todo!()
}
pub fn reach_eventually(
    chain: &Chain,
    allowed: &StateSet,
    goal: &StateSet,
    request: &Request,
) -> Result<Solution, Stop> {
    todo!()
}
pub fn stay_within(chain: &Chain, safe: &StateSet, times: &[f64], request: &Request) -> Result<Vec<Solution>, Stop> {
    todo!()
}
pub fn expected_at(
    chain: &Chain,
    allowed: Option<&StateSet>,
    values: &[f64],
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    todo!()
}
pub fn accumulated_within(
    chain: &Chain,
    rewards: &[f64],
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    todo!()
}
pub fn accumulated_until(chain: &Chain, rewards: &[f64], goal: &StateSet, request: &Request) -> Result<Solution, Stop> {
    todo!()
}
pub fn long_run(chain: &Chain, rewards: &[f64], request: &Request) -> Result<Solution, Stop> {
    todo!()
}
pub fn lump(
    chain: &Chain,
    initial: &[u32],
    class_of_kind: &[u32],
    tolerance: f64,
    budget: &Budget,
) -> Result<Vec<u32>, Stop> {
    todo!()
}
