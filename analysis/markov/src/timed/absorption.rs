//! Times by which the chain has almost surely left the open states, so that the answer is the one
//! for infinite time.
//!
//! With `x∞` that answer, `x(t) = x∞ + exp(Qt) (initial − x∞)`. The last term is bounded by the
//! probability of not having left, and that by `E[Tᵏ] / tᵏ` for the time `T` of leaving. Each
//! moment is one more solve with the same factors.

use super::leaving::{Leaving, is_always_left};
use super::{Problem, entry};
use crate::Stop;
use crate::arithmetic::{Interval, UNIT, greatest};
use crate::attempt::Attempts;
use crate::elimination::Plan;

pub(super) const METHOD: &str = "elimination at a late time";

pub(super) fn solve(problem: &Problem, plan: &Plan, attempts: &mut Attempts) -> Result<(), Stop> {
    if !is_always_left(problem.part, problem.budget)? || problem.source.contains(&f64::INFINITY) {
        return Ok(());
    }
    let leaving = Leaving::new(problem.part, plan, problem.budget)?;
    let eventual = leaving.totals(|member| entry(problem.source, member))?;
    let (most_eventual, most_initial) =
        (greatest(eventual.iter().map(|it| it.upper)), greatest(problem.initial.iter().copied()));
    leaving.moments(problem.horizon(), problem.wanted, |order, moments| {
        for (row, time) in problem.times.iter().enumerate() {
            let stretch = (problem.horizon() / time).powi(order);
            for (column, &member) in problem.wanted.iter().enumerate() {
                let staying = Interval::point(moments[member as usize] * stretch)
                    .widened(f64::from(2 * order) * UNIT)
                    .upper;
                let [missing, left] = [most_eventual, most_initial]
                    .map(|most| Interval::point(staying * most).widened(0.0).upper);
                let Interval { lower, upper } = eventual[member as usize];
                let bounds = Interval::new((lower - missing).max(0.0), upper + left).widened(0.0);
                attempts.narrow(row * problem.wanted.len() + column, bounds, METHOD);
            }
        }
        attempts.is_over()
    })
}
