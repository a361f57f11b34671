//! Solving a component by elimination, in the cheapest numbers that are good enough.

use super::strategy::{System, Unknown};
use crate::Stop;
use crate::arithmetic::{Double, Interval, Number, Scaled, UNIT};
use crate::attempt::Attempts;
use crate::elimination::{Factors, Plan};

pub(super) const METHOD: &str = "elimination";

pub(super) fn solve(system: &System, work_limit: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    system.budget.check()?;
    let Some(plan) = Plan::new(system.part, work_limit, system.budget)? else { return Ok(()) };
    let solutions = if matches!(system.unknown, Unknown::Distribution) { 2.0 } else { 1.0 };
    let doubles_suffice =
        2.1 * (solutions * plan.roundings() + 8.0) * UNIT <= attempts.accuracy.precision;
    if !doubles_suffice && 20.0 * plan.work() <= work_limit.max(1e8) {
        solve_in::<Scaled<Double>>(system, &plan, attempts)?;
    } else if !solve_in::<f64>(system, &plan, attempts)? {
        solve_in::<Scaled<f64>>(system, &plan, attempts)?;
    }
    if plan.work() <= 1e6 {
        // No other method is as accurate on a small component.
        attempts.conclude();
    }
    Ok(())
}

/// Says whether the numbers stayed in range.
pub(super) fn solve_in<N: Number>(
    system: &System,
    plan: &Plan,
    attempts: &mut Attempts,
) -> Result<bool, Stop> {
    let factors = Factors::<N>::new(plan, 0.0, true, system.budget)?;
    if !factors.in_range {
        return Ok(false);
    }
    let error = plan.roundings() * N::UNIT;
    let bounds = |value: N| Interval::point(value.to_f64()).widened(error);
    match system.unknown {
        Unknown::Mean => {
            let Some(mean) = factors.mean(system.source, system.budget)? else { return Ok(false) };
            attempts.narrow(0, bounds(mean), METHOD);
        }
        Unknown::Distribution => {
            let Some(weights) = factors.stationary(system.budget)? else { return Ok(false) };
            let total = N::total(&weights).normalised();
            // A weight and the total each have the error of a solution.
            for (member, weight) in weights.into_iter().enumerate() {
                let share = Interval::point(weight.over(total).to_f64()).widened(2.0 * error);
                attempts.narrow(member, share, METHOD);
            }
        }
        Unknown::Totals(wanted) => {
            let (totals, true) = factors.solve(|member| system.source[member], system.budget)?
            else {
                return Ok(false);
            };
            for (index, &member) in wanted.iter().enumerate() {
                attempts.narrow(index, bounds(totals[member as usize]), METHOD);
            }
        }
    }
    Ok(true)
}
