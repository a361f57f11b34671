//! Reaching a goal in a chain of which only a part is known.
//!
//! The two bounds are two problems: with the unknown states as failures, and as goals. A pass
//! forward serves both, since what flows to those states counts just as dropped probability does.

use super::allowance::Allowance;
use super::forward::Forward;
use super::front::Propagator;
use super::strategy::{Costs, FEW_STEPS};
use super::{Problem, Quantity, backward, chebyshev, inflow, open_states};
use crate::attempt::Attempts;
use crate::part::{OUTSIDE, Part};
use crate::{Chain, Request, Scope, Solution, StateSet, Stop};

/// Bounds on the probability of `allowed U<=t goal`, whatever the `unknown` states go on to do.
///
/// None unless one pass is sure to be the best way: the scope must be one state, the times must be
/// finite and ascend from above 0, and rate × time must be moderate. Bounds that include 0 or 1
/// say nothing about whether the value is just that.
pub fn reach_within_part(
    chain: &Chain,
    allowed: &StateSet,
    goal: &StateSet,
    unknown: &StateSet,
    times: &[f64],
    request: &Request,
) -> Result<Option<Vec<Solution>>, Stop> {
    let budget = request.budget;
    let Scope::One(start) = request.scope else { return Ok(None) };
    let are_plain = times.first().is_some_and(|&first| first > 0.0)
        && times.is_sorted_by(|earlier, later| earlier < later)
        && times.iter().all(|time| time.is_finite());
    if !are_plain {
        return Ok(None);
    }
    budget.reserve(40 * chain.states())?;
    let is_goal = |state: u32| f64::from(goal.contains(state as usize));
    let is_unknown =
        |state: u32| (1.0 - is_goal(state)) * f64::from(unknown.contains(state as usize));
    let mut moving = allowed.clone();
    moving.grow(chain.states());
    moving.difference_with(goal);
    moving.difference_with(unknown);
    let scope = request.scope.to_set(chain.states());
    let may_count = |state| is_goal(state) + is_unknown(state);
    let open = open_states(chain, &scope, &moving, Quantity::Instant, may_count, budget)?;
    if !open.contains(start as usize) {
        return Ok(None);
    }
    let members: Vec<u32> = open.ones().map(|state| state as u32).collect();
    let mut local = vec![OUTSIDE; chain.states()];
    (0..).zip(&members).for_each(|(index, &state)| local[state as usize] = index);
    let problem = &Problem {
        part: &Part::new(chain, &members, &local),
        initial: &[],
        source: &inflow(chain, &members, &open, is_goal, budget)?,
        doubt: &inflow(chain, &members, &open, is_unknown, budget)?,
        limit: 1.0,
        times,
        wanted: &[local[start as usize]],
        budget,
    };
    let costs = Costs::of(problem)?;
    if costs.steps > FEW_STEPS || !costs.rate.is_finite() {
        return Ok(None);
    }
    let propagator = &Propagator::new(problem, costs.rate)?;
    let unlimited = &Allowance::new(f64::INFINITY);
    let mut attempts = Attempts::new(problem.ranges().collect(), request.aim());
    if costs.rate * problem.horizon() >= chebyshev::FEWEST_STEPS {
        attempts.try_method(chebyshev::METHOD, members.len(), |attempts| {
            chebyshev::solve(problem, propagator, unlimited, attempts)
        })?;
    }
    attempts.try_method(backward::METHOD, members.len(), |attempts| {
        Forward::default().run(problem, propagator, unlimited, attempts)
    })?;
    let solution =
        |&bounds| Solution::collect(chain.states(), request, 1.0, attempts.outcome, |_| bounds);
    Ok(Some(attempts.bounds.iter().map(solution).collect()))
}
