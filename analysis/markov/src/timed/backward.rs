//! Uniformisation on the vector of values, which answers for all states at once.

use rayon::prelude::*;

use super::Problem;
use super::kernel::{BLOCK, BLOCKS_PER_TASK, Direction, Kernel, PARALLEL_ENTRIES, in_pool};
use super::poisson::Poisson;
use super::strategy::truncation_aim;
use crate::Stop;
use crate::arithmetic::Interval;
use crate::attempt::Attempts;
use crate::budget::Pacer;

pub(super) const METHOD: &str = "uniformisation";

/// `next = P x + gain`, where an empty `gain` is zero.
pub(super) fn step(kernel: &Kernel, x: &[f64], gain: &[f64], next: &mut [f64]) {
    let task = |(task, chunk): (usize, &mut [f64])| {
        for (block, product) in (task * BLOCKS_PER_TASK..).zip(chunk.as_chunks_mut::<BLOCK>().0) {
            kernel.multiply(block, x, product);
            if !gain.is_empty() {
                product.iter_mut().zip(&gain[block * BLOCK..]).for_each(|(entry, gain)| *entry += gain);
            }
        }
    };
    match kernel.entries() >= PARALLEL_ENTRIES {
        true => next.par_chunks_mut(BLOCK * BLOCKS_PER_TASK).enumerate().for_each(task),
        false => next.chunks_mut(BLOCK * BLOCKS_PER_TASK).enumerate().for_each(task),
    }
}

/// The weighted sums for one time.
struct Tally {
    poisson: Poisson,
    /// What can still be gained: given one more step, the steps to come average at most one more than the mean.
    ceiling: f64,
    sums: Vec<f64>,
    /// The sums before this one need no more terms.
    settled: usize,
    first_answer: usize,
}

pub(super) fn solve(problem: &Problem, rate: f64, most_steps: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    let kernel = Kernel::new(problem.part, Direction::Backward, rate, problem.budget)?;
    in_pool(kernel.entries() >= PARALLEL_ENTRIES, || iterate(problem, &kernel, most_steps, attempts))
}

fn iterate(problem: &Problem, kernel: &Kernel, most_steps: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    let (mut x, mut next) = (kernel.arrange(problem.initial, 1.0), vec![0.0; kernel.len()]);
    x.resize(kernel.len(), 0.0);
    let gain = kernel.arrange(problem.source, kernel.rate);
    let places: Vec<usize> = problem.wanted.iter().map(|&member| kernel.position[member as usize] as usize).collect();
    let (aim, mut pacer) = (truncation_aim(problem, attempts), Pacer::new(problem.budget));
    let mut tallies = Vec::new();
    for (index, (time, ceiling)) in problem.times.iter().zip(problem.ceilings(1.0 / kernel.rate)).enumerate() {
        let (poisson, sums) = (Poisson::new(kernel.rate * time), vec![0.0; places.len()]);
        tallies.push(Tally { poisson, ceiling, sums, settled: 0, first_answer: index * places.len() });
        problem.budget.check()?;
    }

    let (mut steps, mut status) = (0.0, Ok(()));
    while !tallies.is_empty() {
        let is_last = steps >= most_steps || status.is_err();
        tallies.retain_mut(|tally| {
            let weight = tally.poisson.advance();
            if weight > 0.0 {
                tally.sums.iter_mut().zip(&places).for_each(|(sum, &place)| *sum += weight * x[place]);
            }
            // From a start at zero the values only grow.
            let later = |index: usize| {
                let now = x[places[index]];
                Interval::new(if problem.initial.is_empty() { now } else { 0.0 }, now + tally.ceiling)
            };
            let rest = tally.poisson.rest();
            let is_settled = |&index: &usize| {
                let (sum, later) = (tally.sums[index], later(index));
                aim.is_settled(Interval::new(sum + rest.lower * later.lower, sum + rest.upper * later.upper))
            };
            tally.settled += (tally.settled..places.len()).take_while(is_settled).count();
            if tally.settled < places.len() && !is_last {
                return true;
            }
            for (index, &sum) in tally.sums.iter().enumerate() {
                let bounds = tally.poisson.bounds(sum, later(index), steps * kernel.step_error(), 0.0, tally.ceiling);
                attempts.narrow(tally.first_answer + index, bounds, METHOD);
            }
            false
        });
        step(kernel, &x, &gain, &mut next);
        std::mem::swap(&mut x, &mut next);
        steps += 1.0;
        status = status.and(pacer.tick(kernel.entries() + kernel.len() + 16 * tallies.len()));
    }
    status
}
