//! Uniformisation on the distribution from one state. Blocks of states with next to no probability
//! are dropped and not multiplied, and what they held counts against the upper bound.

use super::Problem;
use super::backward::METHOD;
use super::poisson::{MOST_STEPS, Poisson};
use super::strategy::series_aim;
use super::uniformised::{BLOCKS_PER_TASK, Uniformised};
use super::weights::{Weights, dot};
use crate::arithmetic::{Interval, NEGLIGIBLE, UNIT, vectorised};
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::matrix::{BLOCK, Direction};
use crate::{Stop, parallel};

/// The first pass drops so little that an answer of this share of its ceiling still gets its
/// precision.
const FIRST_GUESS: f64 = 1e-3;
const STEPS_PER_WEIGHING: u64 = 4;

/// Gives up once it has multiplied `work_limit` entries, or is on course to.
pub(super) fn solve(
    problem: &Problem,
    rate: f64,
    work_limit: f64,
    attempts: &mut Attempts,
) -> Result<(), Stop> {
    let ticks = Uniformised::new(problem, Direction::Forward, rate)?;
    let run = Run {
        problem,
        ticks: &ticks,
        successors: block_successors(problem, &ticks)?,
        initial: Weights::new(&ticks.matrix.arrange(problem.initial, 1.0, problem.budget)?),
        gain: Weights::new(&ticks.matrix.arrange(problem.source, rate, problem.budget)?),
        work_limit,
    };
    let ceilings = problem.ceilings(1.0 / rate);
    let mut guess = FIRST_GUESS;
    loop {
        let dropping_hurt = run.pass(guess, attempts)?;
        if attempts.is_over() || !dropping_hurt || guess <= NEGLIGIBLE {
            return Ok(());
        }
        let least =
            attempts.open().map(|(time, bounds)| bounds.lower / ceilings[time]).fold(1.0, f64::min);
        guess = if least > 0.0 { least.min(1e-2 * guess) } else { guess.powi(8) }.max(NEGLIGIBLE);
    }
}

/// For each block, itself and the blocks that its states can move to.
fn block_successors(problem: &Problem, ticks: &Uniformised) -> Result<Vec<Vec<u32>>, Stop> {
    let blocks = ticks.matrix.len() / BLOCK;
    let (mut successors, mut seen_from) = (vec![Vec::new(); blocks], vec![usize::MAX; blocks]);
    let mut pacer = Pacer::new(problem.budget);
    for block in 0..blocks {
        let mut link = |source: usize| {
            if std::mem::replace(&mut seen_from[source], block) != block {
                successors[source].push(block as u32);
            }
        };
        link(block);
        ticks.matrix.visit_sources(block, link);
        pacer.tick(ticks.matrix.block_size(block))?;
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
}

/// How a step decides which blocks to drop.
#[derive(Clone, Copy)]
struct Weighing {
    droppable: f64,
    /// Whether the blocks that are held are weighed too.
    is_complete: bool,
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
    ticks: &'a Uniformised,
    successors: Vec<Vec<u32>>,
    initial: Weights,
    gain: Weights,
    work_limit: f64,
}

impl Run<'_> {
    /// Says whether the probability that it dropped is what kept an answer from its precision.
    fn pass(&self, guess: f64, attempts: &mut Attempts) -> Result<bool, Stop> {
        let (problem, ticks) = (self.problem, self.ticks);
        let (aim, mut pacer) = (series_aim(problem, attempts), Pacer::new(problem.budget));
        // Early times have the tiniest answers. A pass that is repeated for them can be short.
        let open: Vec<usize> = attempts.open().map(|(index, _)| index).collect();
        let horizon = open.iter().map(|&index| problem.times[index]).fold(0.0, f64::max);
        let mean_steps = ticks.rate * horizon;
        let droppable =
            aim.precision * guess / ((mean_steps + 50.0) * self.successors.len() as f64);
        let mut tallies = Vec::new();
        let ceilings = problem.ceilings(1.0 / ticks.rate);
        for index in open {
            let poisson = Poisson::new(ticks.rate * problem.times[index]);
            tallies.push((index, poisson, ceilings[index], 0.0));
            problem.budget.check()?;
        }

        let start = ticks.matrix.position[problem.wanted[0] as usize] as usize;
        let (mut x, mut next) = (ticks.matrix.zeros(), ticks.matrix.zeros());
        x[start] = 1.0;
        let mut blocks = vec![BlockState::default(); self.successors.len()];
        blocks[start / BLOCK].is_held = true;
        let [value, gain] = [&self.initial, &self.gain]
            .map(|it| it.weigh(start / BLOCK, &x.as_chunks().0[start / BLOCK]));
        let mut totals =
            Totals { value, gain, changed: vec![(start / BLOCK) as u32], ..Totals::default() };
        let (mut steps, mut work, mut gained, mut dropped, mut held) = (0.0, 0.0, 0.0, 0.0, 1.0);
        let (mut status, mut dropping_hurt) = (Ok(()), false);
        loop {
            // It goes on past a tenth of the limit only if it looks like finishing.
            let projected = work + (mean_steps - steps) * totals.work as f64;
            let is_last = status.is_err()
                || steps >= MOST_STEPS
                || (work > 0.1 * self.work_limit && projected > self.work_limit);
            let error = steps * (ticks.matrix.product_error() + UNIT)
                + (2 * BLOCK + blocks.len() / BLOCKS_PER_TASK) as f64 * UNIT;
            tallies.retain_mut(|(index, poisson, ceiling, sum)| {
                *sum += poisson.advance() * (gained + totals.value);
                let (later, rest) =
                    (Interval::new(gained, gained + held * *ceiling), poisson.rest());
                let truncated =
                    Interval::new(*sum + rest.lower * later.lower, *sum + rest.upper * later.upper);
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
                    blocks[successor as usize].feeders =
                        blocks[successor as usize].feeders.wrapping_add(change);
                }
            }
            gained += totals.gain;
            let weighing = Weighing {
                droppable,
                is_complete: (steps as u64).is_multiple_of(STEPS_PER_WEIGHING),
            };
            totals = self.step(&x, &mut next, &mut blocks, weighing, totals.work);
            if weighing.is_complete {
                held = totals.held;
            }
            std::mem::swap(&mut x, &mut next);
            dropped += totals.dropped;
            steps += 1.0;
            problem.budget.set_share(steps / mean_steps);
            work += totals.work as f64;
            status = pacer.tick(totals.work + 16 * tallies.len());
        }
    }

    /// The tasks and the order of all sums are fixed, so the result does not depend on the threads.
    fn step(
        &self,
        x: &[f64],
        next: &mut [f64],
        blocks: &mut [BlockState],
        weighing: Weighing,
        work: usize,
    ) -> Totals {
        let task = |(task, (next, blocks))| {
            vectorised(
                #[inline(always)]
                || self.step_blocks(task * BLOCKS_PER_TASK, x, next, blocks, weighing),
            )
        };
        let add = |mut all: Totals, some: Totals| {
            all.held += some.held;
            all.dropped += some.dropped;
            all.value += some.value;
            all.gain += some.gain;
            all.work += some.work;
            all.changed.extend(some.changed);
            all
        };
        let tasks = next
            .chunks_mut(BLOCK * BLOCKS_PER_TASK)
            .zip(blocks.chunks_mut(BLOCKS_PER_TASK))
            .enumerate();
        parallel::map(work, tasks, task).into_iter().fold(Totals::default(), add)
    }

    #[inline(always)]
    fn step_blocks(
        &self,
        first: usize,
        x: &[f64],
        next: &mut [f64],
        blocks: &mut [BlockState],
        weighing: Weighing,
    ) -> Totals {
        let mut totals = Totals { work: blocks.len(), ..Totals::default() };
        for ((block, state), product) in (first..).zip(blocks).zip(next.as_chunks_mut::<BLOCK>().0)
        {
            if state.feeders == 0 {
                if std::mem::take(&mut state.is_stale) {
                    product.fill(0.0);
                }
                continue;
            }
            self.ticks.multiply(block, x, product);
            totals.work += self.ticks.matrix.block_size(block);
            state.is_stale = state.is_held;
            if weighing.is_complete || !state.is_held {
                let mass = dot(product, &[1.0; BLOCK]);
                if state.is_held != (mass > weighing.droppable) {
                    state.is_held = !state.is_held;
                    totals.changed.push(block as u32);
                }
                if !state.is_held {
                    totals.dropped += mass;
                    product.fill(0.0);
                    continue;
                }
                totals.held += mass;
            }
            totals.value += self.initial.weigh(block, product);
            totals.gain += self.gain.weigh(block, product);
        }
        totals
    }
}
