//! Times by which the chain has almost surely left the open states, so that the answer is the one for infinite time.
//!
//! With `x∞` that answer, `x(t) = x∞ + exp(Qt) (initial − x∞)`. The last term is bounded by the probability of not
//! having left, and that by `E[Tᵏ] / tᵏ` for the time `T` of leaving. Each moment is one more solve with the same factors.

use super::{Problem, entry};
use crate::arithmetic::{Interval, Number, Scaled, UNIT, greatest};
use crate::attempt::Attempts;
use crate::elimination::{Factors, Plan};
use crate::graph::can_reach;
use crate::{StateSet, Stop};

const HIGHEST_MOMENT: i32 = 400;

pub(super) fn solve(problem: &Problem, plan: &Plan, attempts: &mut Attempts) -> Result<(), Stop> {
    let (part, budget) = (problem.part, problem.budget);
    let mut inside = StateSet::with_capacity(part.chain.states());
    inside.extend(part.members.iter().map(|&state| state as usize));
    let mut outside = inside.clone();
    outside.toggle_range(..);
    if !can_reach(part.chain, outside, &inside, budget)?.is_full() || problem.source.contains(&f64::INFINITY) {
        return Ok(());
    }
    let (factors, error) = (Factors::<Scaled<f64>>::new(plan, 0.0, true, budget)?, plan.roundings() * UNIT);
    let totals = |source: &dyn Fn(usize) -> f64| -> Result<Vec<Interval>, Stop> {
        let bounds = |total: Scaled<f64>| Interval::point(total.to_f64()).widened(error);
        Ok(factors.solve(source, budget)?.0.into_iter().map(bounds).collect())
    };
    let eventual = totals(&|member| entry(problem.source, member))?;
    let (most_eventual, most_initial) =
        (greatest(eventual.iter().map(|it| it.upper)), greatest(problem.initial.iter().copied()));

    // Upper bounds on `E[(T / horizon)ᵏ]`, which fall with `k` for a while and then rise for good.
    let (mut moments, mut order) = (vec![1.0; part.len()], 0);
    while order < HIGHEST_MOMENT && !attempts.is_over() {
        order += 1;
        let scale = f64::from(order) / problem.horizon();
        let next: Vec<f64> = totals(&|member| moments[member])?
            .iter()
            .map(|it| Interval::point(it.upper * scale).widened(0.0).upper)
            .collect();
        let has_fallen = problem.wanted.iter().any(|&member| next[member as usize] < moments[member as usize]);
        if !has_fallen || !scale.is_normal() || next.contains(&f64::INFINITY) {
            break;
        }
        moments = next;
        for (row, time) in problem.times.iter().enumerate() {
            let stretch = (problem.horizon() / time).powi(order);
            for (column, &member) in problem.wanted.iter().enumerate() {
                let staying =
                    Interval::point(moments[member as usize] * stretch).widened(f64::from(2 * order) * UNIT).upper;
                let [missing, left] =
                    [most_eventual, most_initial].map(|most| Interval::point(staying * most).widened(0.0).upper);
                let Interval { lower, upper } = eventual[member as usize];
                let bounds = Interval::new((lower - missing).max(0.0), upper + left).widened(0.0);
                attempts.narrow(row * problem.wanted.len() + column, bounds, "elimination at a late time");
            }
        }
    }
    Ok(())
}
