//! Lower ceilings for a reward up to a time.
//!
//! The evident ceiling is the highest reward for the whole time, but most high rewards are soon
//! over. The greatest mean reward at a step, over all starts, never rises with the steps. So a few
//! steps backward bound all the later ones.

use super::Problem;
use super::uniformised::Uniformised;
use crate::Stop;
use crate::arithmetic::{Interval, UNIT, greatest};
use crate::matrix::Direction;

/// Shows `is_enough` ever lower ceilings, for at most about so many products.
pub(super) fn lower(
    problem: &Problem,
    rate: f64,
    most_products: f64,
    ceilings: &mut [f64],
    mut is_enough: impl FnMut(&[f64]) -> bool,
) -> Result<(), Stop> {
    if !problem.initial.is_empty() || problem.limit.is_finite() {
        return Ok(());
    }
    let ticks = Uniformised::new(problem, Direction::Backward, rate)?;
    let mut gains = ticks.matrix.arrange(problem.source, rate, problem.budget)?;
    let mut next = ticks.matrix.zeros();
    let mut highest = greatest(gains.iter().copied());
    let (mut steps, mut gained) = (0, 0.0);
    while f64::from(steps) < most_products {
        let more = steps.max(8);
        for _ in 0..more {
            problem.budget.check()?;
            ticks.step(&gains, &[], &mut next);
            std::mem::swap(&mut gains, &mut next);
        }
        steps += more;
        gained += f64::from(more) * highest;
        let before = std::mem::replace(&mut highest, greatest(gains.iter().copied()));
        let error = f64::from(steps + 1) * (ticks.matrix.product_error() + UNIT);
        for (ceiling, time) in ceilings.iter_mut().zip(problem.times) {
            let most = Interval::point(gained + highest * (rate * time + 1.0)).widened(error);
            *ceiling = ceiling.min(most.upper);
        }
        let has_stalled = steps >= 32 && highest > 0.9 * before;
        if is_enough(ceilings) || has_stalled {
            break;
        }
    }
    Ok(())
}
