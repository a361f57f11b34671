//! Uniformisation on the vector of values, which answers for all states at once.

use super::Problem;
use super::poisson::Poisson;
use super::strategy::series_aim;
use super::uniformised::Uniformised;
use crate::Stop;
use crate::arithmetic::Interval;
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::matrix::Direction;

pub(super) const METHOD: &str = "uniformisation";

/// The weighted sums for one time.
struct Tally {
    poisson: Poisson,
    /// What can still be gained: given one more step, the steps to come average at most one more
    /// than the mean.
    ceiling: f64,
    sums: Vec<f64>,
    /// The sums before this one need no more terms.
    settled: usize,
    first_answer: usize,
}

pub(super) fn solve(problem: &Problem, rate: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    let ticks = Uniformised::new(problem, Direction::Backward, rate)?;
    let mut x =
        ticks.matrix.vector(|member| super::entry(problem.initial, member), problem.budget)?;
    let mut next = ticks.matrix.zeros();
    let gain = ticks.matrix.arrange(problem.source, ticks.rate, problem.budget)?;
    let places: Vec<usize> = problem
        .wanted
        .iter()
        .map(|&member| ticks.matrix.position[member as usize] as usize)
        .collect();
    let (aim, mut pacer) = (series_aim(problem, attempts), Pacer::new(problem.budget));
    let mut tallies = Vec::new();
    for (index, (time, ceiling)) in
        problem.times.iter().zip(problem.ceilings(1.0 / ticks.rate)).enumerate()
    {
        let (poisson, sums) = (Poisson::new(ticks.rate * time), vec![0.0; places.len()]);
        tallies.push(Tally {
            poisson,
            ceiling,
            sums,
            settled: 0,
            first_answer: index * places.len(),
        });
        problem.budget.check()?;
    }

    let (mut steps, mut status) = (0.0, Ok(()));
    while !tallies.is_empty() {
        tallies.retain_mut(|tally| {
            let weight = tally.poisson.advance();
            if weight > 0.0 {
                tally
                    .sums
                    .iter_mut()
                    .zip(&places)
                    .for_each(|(sum, &place)| *sum += weight * x[place]);
            }
            // From a start at zero the values only grow.
            let later = |index: usize| {
                let now = x[places[index]];
                Interval::new(
                    if problem.initial.is_empty() { now } else { 0.0 },
                    now + tally.ceiling,
                )
            };
            let rest = tally.poisson.rest();
            let is_settled = |&index: &usize| {
                let (sum, later) = (tally.sums[index], later(index));
                aim.is_settled(Interval::new(
                    sum + rest.lower * later.lower,
                    sum + rest.upper * later.upper,
                ))
            };
            tally.settled += (tally.settled..places.len()).take_while(is_settled).count();
            if tally.settled < places.len() && rest.upper > 0.0 && status.is_ok() {
                return true;
            }
            for (index, &sum) in tally.sums.iter().enumerate() {
                let bounds = tally.poisson.bounds(
                    sum,
                    later(index),
                    steps * ticks.matrix.product_error(),
                    0.0,
                    tally.ceiling,
                );
                attempts.narrow(tally.first_answer + index, bounds, METHOD);
            }
            false
        });
        ticks.step(&x, &gain, &mut next);
        std::mem::swap(&mut x, &mut next);
        steps += 1.0;
        problem.budget.set_share(steps / (ticks.rate * problem.horizon()));
        status = status.and(pacer.tick(ticks.matrix.size() + 16 * tallies.len()));
    }
    status
}
