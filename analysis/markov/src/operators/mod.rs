//! The questions that can be asked of a chain, each put as a timed or an untimed problem on
//! non-negative numbers.
//!
//! Values and rewards are finite and of either sign. Times are non-negative and come in any order;
//! the answers come in the same order, from one pass. When time or memory runs out, the answer is
//! wider bounds with a shortfall if there are any yet, and otherwise an error.

use crate::timed::{self, Quantity};
use crate::untimed::{self, Endless, Question};
use crate::{Chain, Guesses, Request, Solution, StateSet, Stop};

/// The probability of `allowed U<=t goal`, for finite times.
pub fn reach_within(
    chain: &Chain,
    allowed: &StateSet,
    goal: &StateSet,
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    timed::solve(
        chain,
        &moving(chain, Some(allowed), Some(goal)),
        Quantity::Instant,
        indicator(goal),
        times,
        request,
    )
}

/// The probability of `allowed U goal`.
pub fn reach_eventually(
    chain: &Chain,
    allowed: &StateSet,
    goal: &StateSet,
    request: &Request,
) -> Result<Solution, Stop> {
    Guesses::default().reach_eventually(chain, allowed, goal, request)
}

/// The probability of `G<=t safe`, with relative accuracy when it is tiny. Times may be infinite.
pub fn stay_within(
    chain: &Chain,
    safe: &StateSet,
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    let moving = &moving(chain, Some(safe), None);
    let finite: Vec<f64> = times.iter().copied().filter(|time| time.is_finite()).collect();
    let mut solutions =
        timed::solve(chain, moving, Quantity::Instant, indicator(safe), &finite, request)?;
    if finite.len() < times.len() {
        let question = Question { moving, goal: None, rewards: None, endless: Endless::Worth(1.0) };
        let forever = untimed::solve(chain, &question, request, &mut Guesses::default())?;
        for index in (0..times.len()).filter(|&index| !times[index].is_finite()) {
            solutions.insert(index, forever.clone());
        }
    }
    Ok(solutions)
}

/// The expectation of `values` at finite times. A path that has been outside `allowed` by then
/// counts as zero.
pub fn expected_at(
    chain: &Chain,
    allowed: Option<&StateSet>,
    values: &[f64],
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    let moving = moving(chain, allowed, None);
    by_sign(values, request, |values, request| {
        let value =
            |state: u32| if moving.contains(state as usize) { values[state as usize] } else { 0.0 };
        timed::solve(chain, &moving, Quantity::Instant, value, times, request)
    })
}

/// The expected reward earned up to finite times, at the rate `rewards` in each state.
pub fn accumulated_within(
    chain: &Chain,
    rewards: &[f64],
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    let moving = moving(chain, None, None);
    by_sign(rewards, request, |rewards, request| {
        timed::solve(
            chain,
            &moving,
            Quantity::Accumulated,
            |state| rewards[state as usize],
            times,
            request,
        )
    })
}

/// The expected reward earned before `goal` is reached: infinite where it may be missed.
pub fn accumulated_until(
    chain: &Chain,
    rewards: &[f64],
    goal: &StateSet,
    request: &Request,
) -> Result<Solution, Stop> {
    Guesses::default().accumulated_until(chain, rewards, goal, request)
}

/// The long-run mean of `rewards`. The chain may be reducible.
pub fn long_run(chain: &Chain, rewards: &[f64], request: &Request) -> Result<Solution, Stop> {
    Guesses::default().long_run(chain, rewards, request)
}

/// The operators of the same names, which here start from the guesses and add to them.
impl Guesses {
    pub fn reach_eventually(
        &mut self,
        chain: &Chain,
        allowed: &StateSet,
        goal: &StateSet,
        request: &Request,
    ) -> Result<Solution, Stop> {
        let moving = &moving(chain, Some(allowed), Some(goal));
        let endless = Endless::Worth(0.0);
        let question = Question { moving, goal: Some(goal), rewards: None, endless };
        untimed::solve(chain, &question, request, self)
    }

    pub fn accumulated_until(
        &mut self,
        chain: &Chain,
        rewards: &[f64],
        goal: &StateSet,
        request: &Request,
    ) -> Result<Solution, Stop> {
        let moving = &moving(chain, None, Some(goal));
        self.untimed_rewards(chain, moving, rewards, Endless::Worth(f64::INFINITY), request)
    }

    pub fn long_run(
        &mut self,
        chain: &Chain,
        rewards: &[f64],
        request: &Request,
    ) -> Result<Solution, Stop> {
        self.untimed_rewards(chain, &moving(chain, None, None), rewards, Endless::Mean, request)
    }

    fn untimed_rewards(
        &mut self,
        chain: &Chain,
        moving: &StateSet,
        rewards: &[f64],
        endless: Endless,
        request: &Request,
    ) -> Result<Solution, Stop> {
        let mut solutions = by_sign(rewards, request, |rewards, request| {
            let question = Question { moving, goal: None, rewards: Some(rewards), endless };
            Ok(vec![untimed::solve(chain, &question, request, self)?])
        })?;
        Ok(solutions.swap_remove(0))
    }
}

/// The states in which a path goes on.
fn moving(chain: &Chain, allowed: Option<&StateSet>, goal: Option<&StateSet>) -> StateSet {
    let mut set = StateSet::with_capacity(chain.states());
    match allowed {
        Some(allowed) => set.union_with(allowed),
        None => set.insert_range(..),
    }
    goal.inspect(|goal| set.difference_with(goal));
    set
}

fn indicator(set: &StateSet) -> impl Fn(u32) -> f64 + Sync {
    |state| f64::from(u8::from(set.contains(state as usize)))
}

/// Solves for gains and losses apart, and more precisely if they cancel.
fn by_sign(
    values: &[f64],
    request: &Request,
    mut solve: impl FnMut(&[f64], &Request) -> Result<Vec<Solution>, Stop>,
) -> Result<Vec<Solution>, Stop> {
    if values.iter().all(|&value| value >= 0.0) {
        return solve(values, request);
    }
    let [gains, losses] = [1.0, -1.0]
        .map(|sign| values.iter().map(|value| (sign * value).max(0.0)).collect::<Vec<_>>());
    let mut at_precision = |precision: f64| {
        let finer = Request { precision, threshold: None, ..*request };
        let (gains, losses) = (solve(&gains, &finer)?, solve(&losses, &finer)?);
        let can_improve =
            gains.iter().chain(&losses).all(|solution| solution.shortfall().is_none());
        Ok((
            gains
                .iter()
                .zip(&losses)
                .map(|(gain, loss)| gain.minus(loss, request))
                .collect::<Vec<_>>(),
            can_improve,
        ))
    };
    let mut precision = request.precision / 4.0;
    let (mut solutions, mut can_improve) = at_precision(precision)?;
    while can_improve
        && precision > 1e-12
        && solutions.iter().any(|solution| solution.shortfall().is_some())
    {
        precision = (precision / 1e3).max(1e-12);
        match at_precision(precision) {
            Ok((finer, improvable)) => {
                solutions = solutions
                    .iter()
                    .zip(finer)
                    .map(|(coarse, fine)| fine.within(coarse, request))
                    .collect();
                can_improve = improvable;
            }
            Err(Stop::Cancelled) => return Err(Stop::Cancelled),
            Err(_) => break,
        }
    }
    Ok(solutions)
}

#[cfg(test)]
mod tests;
