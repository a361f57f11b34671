//! Uniformisation on the distribution from one state. Blocks of states with next to no probability are dropped and
//! not multiplied, and what they held counts against the upper bound.

use rayon::prelude::*;

use super::Problem;
use super::backward::METHOD;
use super::kernel::{BLOCK, BLOCKS_PER_TASK, Direction, Kernel, PARALLEL_ENTRIES, in_pool};
use super::poisson::Poisson;
use super::strategy::truncation_aim;
use crate::Stop;
use crate::arithmetic::{Interval, NEGLIGIBLE, UNIT};
use crate::attempt::Attempts;
use crate::budget::Pacer;

/// The first pass drops so little that an answer of this share of its ceiling still gets its precision.
const FIRST_GUESS: f64 = 1e-3;

/// Gives up once it has multiplied `work_limit` entries, or is on course to.
pub(super) fn solve(problem: &Problem, rate: f64, work_limit: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    let kernel = Kernel::new(problem.part, Direction::Forward, rate, problem.budget)?;
    let run = Run {
        problem,
        kernel: &kernel,
        successors: block_successors(problem, &kernel)?,
        initial: kernel.arrange(problem.initial, 1.0),
        gain: kernel.arrange(problem.source, rate),
        work_limit,
    };
    let ceilings = problem.ceilings(1.0 / rate);
    let mut guess = FIRST_GUESS;
    loop {
        let dropping_hurt = in_pool(kernel.entries() >= PARALLEL_ENTRIES, || run.pass(guess, attempts))?;
        if attempts.is_over() || !dropping_hurt || guess <= NEGLIGIBLE {
            return Ok(());
        }
        let least = attempts.open().map(|(time, bounds)| bounds.lower / ceilings[time]).fold(1.0, f64::min);
        guess = if least > 0.0 { least.min(1e-2 * guess) } else { guess.powi(8) }.max(NEGLIGIBLE);
    }
}

/// For each block, itself and the blocks that its states can move to.
fn block_successors(problem: &Problem, kernel: &Kernel) -> Result<Vec<Vec<u32>>, Stop> {
    let blocks = kernel.len() / BLOCK;
    let (mut successors, mut seen_from) = (vec![Vec::new(); blocks], vec![usize::MAX; blocks]);
    let mut pacer = Pacer::new(problem.budget);
    for block in 0..blocks {
        let mut link = |source: usize| {
            if std::mem::replace(&mut seen_from[source], block) != block {
                successors[source].push(block as u32);
            }
        };
        link(block);
        kernel.source_blocks(block, link);
        pacer.tick(kernel.block_work(block))?;
    }
    Ok(successors)
}

#[derive(Clone, Copy, Default)]
struct BlockState {
    /// How many blocks that hold probability lead here.
    feeders: u32,
    is_held: bool,
    /// Whether the vector that is written next still has old entries here.
    is_stale: bool,
    /// Whether the initial values, and the gain, are anywhere positive here.
    has_initial: bool,
    has_gain: bool,
}

/// What some blocks of the distribution add up to.
#[derive(Default)]
struct Totals {
    held: f64,
    dropped: f64,
    value: f64,
    gain: f64,
    work: usize,
    /// The blocks that began or ceased to hold probability.
    changed: Vec<u32>,
}

struct Run<'a> {
    problem: &'a Problem<'a>,
    kernel: &'a Kernel,
    successors: Vec<Vec<u32>>,
    initial: Vec<f64>,
    gain: Vec<f64>,
    work_limit: f64,
}

impl Run<'_> {
    /// Says whether the probability that it dropped is what kept an answer from its precision.
    fn pass(&self, guess: f64, attempts: &mut Attempts) -> Result<bool, Stop> {
        let (problem, kernel) = (self.problem, self.kernel);
        let (aim, mut pacer) = (truncation_aim(problem, attempts), Pacer::new(problem.budget));
        let mean_steps = kernel.rate * problem.horizon();
        let droppable = aim.precision * guess / ((mean_steps + 50.0) * self.successors.len() as f64);
        let mut tallies = Vec::new();
        for (index, (time, ceiling)) in problem.times.iter().zip(problem.ceilings(1.0 / kernel.rate)).enumerate() {
            tallies.push((index, Poisson::new(kernel.rate * time), ceiling, 0.0));
            problem.budget.check()?;
        }

        let start = kernel.position[problem.wanted[0] as usize] as usize;
        let (mut x, mut next) = (vec![0.0; kernel.len()], vec![0.0; kernel.len()]);
        x[start] = 1.0;
        let mut blocks = self.fresh_blocks();
        blocks[start / BLOCK].is_held = true;
        let (value, gain) = (super::entry(&self.initial, start), super::entry(&self.gain, start));
        let mut totals = Totals { held: 1.0, value, gain, changed: vec![(start / BLOCK) as u32], ..Totals::default() };
        let (mut steps, mut work, mut gained, mut dropped) = (0.0, 0.0, 0.0, 0.0);
        let (mut status, mut dropping_hurt) = (Ok(()), false);
        loop {
            // It goes on past a tenth of the limit only if it looks like finishing.
            let projected = work + (mean_steps - steps) * totals.work as f64;
            let is_last = status.is_err()
                || steps >= super::poisson::MOST_STEPS
                || (work > 0.1 * self.work_limit && projected > self.work_limit);
            let error =
                steps * (kernel.step_error() + UNIT) + (2 * BLOCK + blocks.len() / BLOCKS_PER_TASK) as f64 * UNIT;
            tallies.retain_mut(|(index, poisson, ceiling, sum)| {
                *sum += poisson.advance() * (gained + totals.value);
                let (later, rest) = (Interval::new(gained, gained + totals.held * *ceiling), poisson.rest());
                let truncated = Interval::new(*sum + rest.lower * later.lower, *sum + rest.upper * later.upper);
                let lost = dropped * *ceiling;
                if !is_last && !aim.is_settled(truncated) && truncated.width() > 0.01 * lost {
                    return true;
                }
                attempts.narrow(*index, poisson.bounds(*sum, later, error, lost, *ceiling), METHOD);
                dropping_hurt |= !is_last && lost > 0.1 * attempts.bounds[*index].width();
                false
            });
            if tallies.is_empty() {
                return status.map(|()| dropping_hurt);
            }
            for &block in &totals.changed {
                let change = if blocks[block as usize].is_held { 1 } else { u32::MAX };
                for &successor in &self.successors[block as usize] {
                    blocks[successor as usize].feeders = blocks[successor as usize].feeders.wrapping_add(change);
                }
            }
            gained += totals.gain;
            totals = self.step(&x, &mut next, &mut blocks, droppable, totals.work >= PARALLEL_ENTRIES);
            std::mem::swap(&mut x, &mut next);
            dropped += totals.dropped;
            steps += 1.0;
            work += totals.work as f64;
            status = pacer.tick(totals.work + 16 * tallies.len());
        }
    }

    fn fresh_blocks(&self) -> Vec<BlockState> {
        let is_positive =
            |vector: &[f64], block: usize| vector.iter().skip(block * BLOCK).take(BLOCK).any(|&entry| entry > 0.0);
        let fresh = |block| BlockState {
            has_initial: is_positive(&self.initial, block),
            has_gain: is_positive(&self.gain, block),
            ..BlockState::default()
        };
        (0..self.successors.len()).map(fresh).collect()
    }

    /// The tasks and the order of all sums are fixed, so the result does not depend on the threads.
    fn step(&self, x: &[f64], next: &mut [f64], blocks: &mut [BlockState], droppable: f64, parallel: bool) -> Totals {
        let task = |(task, (next, blocks))| self.step_blocks(task * BLOCKS_PER_TASK, x, next, blocks, droppable);
        let add = |mut all: Totals, some: Totals| {
            all.held += some.held;
            all.dropped += some.dropped;
            all.value += some.value;
            all.gain += some.gain;
            all.work += some.work;
            all.changed.extend(some.changed);
            all
        };
        let rows = BLOCK * BLOCKS_PER_TASK;
        if parallel {
            let tasks = next.par_chunks_mut(rows).zip(blocks.par_chunks_mut(BLOCKS_PER_TASK)).enumerate();
            tasks.map(task).collect::<Vec<_>>().into_iter().fold(Totals::default(), add)
        } else {
            next.chunks_mut(rows)
                .zip(blocks.chunks_mut(BLOCKS_PER_TASK))
                .enumerate()
                .map(task)
                .fold(Totals::default(), add)
        }
    }

    fn step_blocks(
        &self,
        first: usize,
        x: &[f64],
        next: &mut [f64],
        blocks: &mut [BlockState],
        droppable: f64,
    ) -> Totals {
        let mut totals = Totals { work: blocks.len(), ..Totals::default() };
        for ((block, state), product) in (first..).zip(blocks).zip(next.as_chunks_mut::<BLOCK>().0) {
            if state.feeders == 0 {
                if std::mem::take(&mut state.is_stale) {
                    product.fill(0.0);
                }
                continue;
            }
            self.kernel.multiply(block, x, product);
            totals.work += self.kernel.block_work(block);
            let mass = dot(product, &[1.0; BLOCK]);
            state.is_stale = state.is_held;
            if state.is_held != (mass > droppable) {
                state.is_held = !state.is_held;
                totals.changed.push(block as u32);
            }
            if !state.is_held {
                totals.dropped += mass;
                product.fill(0.0);
                continue;
            }
            totals.held += mass;
            if state.has_initial {
                totals.value += dot(product, &self.initial[block * BLOCK..][..BLOCK]);
            }
            if state.has_gain {
                totals.gain += dot(product, &self.gain[block * BLOCK..][..BLOCK]);
            }
        }
        totals
    }
}

#[inline(always)]
fn dot(block: &[f64; BLOCK], weights: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    for (entries, weights) in block.as_chunks::<8>().0.iter().zip(weights.as_chunks::<8>().0) {
        (0..8).for_each(|lane| sums[lane] += entries[lane] * weights[lane]);
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}
