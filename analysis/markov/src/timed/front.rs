//! Multiplies a distribution by the uniformised matrix, but only where it has probability. Blocks
//! of states with next to none are dropped, and what they held is added up for the bounds.

use std::ops::Range;

use super::Problem;
use super::uniformised::{BLOCKS_PER_TASK, Uniformised};
use super::weights::{Weights, magnitude};
use crate::arithmetic::UNIT;
use crate::budget::Pacer;
use crate::kernel::vectorised;
use crate::matrix::{BLOCK, Block, Direction, LANES, Vector, each_row, fetch_beyond};
use crate::{Stop, parallel};

/// Even a narrow front is cut into so many tasks, so that the threads end a step together.
const FEWEST_TASKS: usize = 16;
/// Steps follow each other at once, so the other threads are at hand, and this many times less
/// work is worth sharing.
const REPEATED: usize = 4;

/// The matrix of a problem with one start, and what each step's vector is weighed with.
pub(super) struct Propagator {
    pub ticks: Uniformised,
    /// For each block, itself and the blocks that its states can move to.
    successors: Vec<Vec<u32>>,
    initial: Weights,
    gain: Weights,
    doubt: Weights,
    start: usize,
}

/// The last two vectors of a recurrence.
pub(super) struct Front {
    pub latest: Vector,
    pub previous: Vector,
    blocks: Vec<BlockState>,
    /// The blocks outside it are zero in both vectors, and stay so in the next step.
    pub active: Range<usize>,
    /// Of the latest vector.
    pub totals: Totals,
}

#[derive(Clone, Copy, Default)]
struct BlockState {
    /// How many blocks that are held lead here.
    feeders: u32,
    /// Whether the latest vector has entries here, and whether the previous one has.
    is_held: bool,
    was_held: bool,
}

/// How the next vector comes from the product `y` of the latest.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Recurrence {
    /// It is `y`.
    Power,
    /// The same, and only the blocks that were not held are weighed for dropping.
    QuickPower,
    /// It is `2 y` less the previous vector.
    Chebyshev,
}

/// What the blocks of a vector add up to.
#[derive(Default)]
pub(super) struct Totals {
    /// The magnitudes of the entries that are held, and of those that have just been dropped.
    pub held: f64,
    pub dropped: f64,
    pub value: f64,
    pub gain: f64,
    /// What the next step takes to states that are not known.
    pub doubt: f64,
    /// At least the magnitudes of the terms of those three.
    pub value_size: f64,
    pub gain_size: f64,
    pub doubt_size: f64,
    pub work: usize,
    /// The blocks that began or ceased to be held.
    changed: Vec<u32>,
}

impl Totals {
    fn plus(mut self, later: Totals) -> Totals {
        self.held += later.held;
        self.dropped += later.dropped;
        self.value += later.value;
        self.gain += later.gain;
        self.doubt += later.doubt;
        self.doubt_size += later.doubt_size;
        self.value_size += later.value_size;
        self.gain_size += later.gain_size;
        self.work += later.work;
        self.changed.extend(later.changed);
        self
    }
}

/// One step, as each task sees it.
#[derive(Clone, Copy)]
struct Step<'a> {
    latest: &'a [f64],
    recurrence: Recurrence,
    droppable: f64,
    /// The multiple of the new vector that is added to a sum, if there is one.
    weight: f64,
}

impl Propagator {
    pub fn new(problem: &Problem, rate: f64) -> Result<Propagator, Stop> {
        let ticks = Uniformised::new(problem, Direction::Forward, rate)?;
        let matrix = &ticks.matrix;
        Ok(Propagator {
            successors: block_successors(problem, &ticks)?,
            initial: Weights::new(&matrix.arrange(problem.initial, 1.0, problem.budget)?),
            gain: Weights::new(&matrix.arrange(problem.source, rate, problem.budget)?),
            doubt: Weights::new(&matrix.arrange(problem.doubt, rate, problem.budget)?),
            start: matrix.position[problem.wanted[0] as usize] as usize,
            ticks,
        })
    }

    pub fn has_doubt(&self) -> bool {
        !self.doubt.is_empty()
    }

    pub fn blocks(&self) -> usize {
        self.successors.len()
    }

    /// The error of each of the totals, relative to the magnitudes of its terms.
    pub fn totals_error(&self) -> f64 {
        (2 * BLOCK + self.blocks() / BLOCKS_PER_TASK + 2 * FEWEST_TASKS) as f64 * UNIT
    }

    /// All the probability in the start.
    pub fn start(&self) -> Vector {
        let mut vector = self.ticks.matrix.zeros();
        vector[self.start] = 1.0;
        vector
    }

    pub fn front(&self, latest: Vector) -> Front {
        let mut blocks = vec![BlockState::default(); self.blocks()];
        let mut totals = Totals::default();
        for (block, entries) in latest.as_chunks().0.iter().enumerate() {
            let mass = magnitude(entries);
            if mass != 0.0 {
                blocks[block].is_held = true;
                totals.changed.push(block as u32);
                self.weigh(block, entries, mass, &mut totals);
            }
        }
        let previous = self.ticks.matrix.zeros();
        let mut front = Front { latest, previous, blocks, active: 0..0, totals };
        self.follow(&mut front);
        front
    }

    #[inline(always)]
    fn weigh(&self, block: usize, entries: &Block, mass: f64, totals: &mut Totals) {
        totals.held += mass;
        totals.value += self.initial.weigh(block, entries);
        totals.gain += self.gain.weigh(block, entries);
        totals.doubt += self.doubt.weigh(block, entries);
        totals.doubt_size += mass * self.doubt.greatest(block);
        totals.value_size += mass * self.initial.greatest(block);
        totals.gain_size += mass * self.gain.greatest(block);
    }

    /// Tells the successors of the blocks that have changed, and finds the active ones.
    fn follow(&self, Front { blocks, active, totals, .. }: &mut Front) {
        let Range { mut start, mut end } = *active;
        for &block in &totals.changed {
            let change = if blocks[block as usize].is_held { 1 } else { -1 };
            for &successor in &self.successors[block as usize] {
                let feeders = &mut blocks[successor as usize].feeders;
                *feeders = feeders.wrapping_add_signed(change);
                start = start.min(successor as usize);
                end = end.max(successor as usize + 1);
            }
        }
        let is_idle = |block: &&BlockState| block.feeders == 0 && !block.was_held;
        start += blocks[start..end].iter().take_while(is_idle).count();
        end -= blocks[start..end].iter().rev().take_while(is_idle).count();
        *active = start..end;
    }

    /// Makes the next vector, and drops its blocks whose magnitudes add up to `droppable` or less.
    /// Unless `sum` is empty, it gains `weight` times that vector.
    ///
    /// The tasks and the order of all sums are fixed, so the result does not depend on the threads.
    pub fn step(
        &self,
        front: &mut Front,
        recurrence: Recurrence,
        droppable: f64,
        (weight, sum): (f64, &mut [f64]),
    ) {
        let Front { latest, previous, blocks, active, totals } = front;
        let step = Step { latest, recurrence, droppable, weight };
        let per_task = active.len().div_ceil(FEWEST_TASKS).clamp(1, BLOCKS_PER_TASK);
        let entries = active.start * BLOCK..active.end * BLOCK;
        let mut sums =
            sum.get_mut(entries.clone()).unwrap_or_default().chunks_mut(BLOCK * per_task);
        let tasks = (active.start..)
            .step_by(per_task)
            .zip(previous[entries].chunks_mut(BLOCK * per_task))
            .zip(blocks[active.clone()].chunks_mut(per_task))
            .map(|task| (task, sums.next().unwrap_or_default()));
        let results =
            parallel::map(REPEATED * totals.work, tasks, |(((first, next), blocks), sum)| {
                vectorised(
                    #[inline(always)]
                    || self.step_blocks(step, first, blocks, next, sum),
                )
            });
        *totals = results.into_iter().fold(Totals::default(), Totals::plus);
        std::mem::swap(latest, previous);
        self.follow(front);
    }

    /// `next` has the previous vector's entries until they are replaced.
    #[inline(always)]
    fn step_blocks(
        &self,
        step: Step,
        first: usize,
        blocks: &mut [BlockState],
        next: &mut [f64],
        sum: &mut [f64],
    ) -> Totals {
        let mut totals = Totals { work: blocks.len(), ..Totals::default() };
        let sum = sum.as_chunks_mut::<BLOCK>().0;
        for ((block, state), next) in (first..).zip(blocks).zip(next.as_chunks_mut::<BLOCK>().0) {
            if state.feeders == 0 && !state.was_held {
                continue;
            }
            fetch_beyond(next);
            let slices = next.as_chunks_mut::<LANES>().0;
            self.ticks.multiply(block, step.latest, |slice, product| {
                let previous = slices[slice];
                slices[slice] = match step.recurrence {
                    Recurrence::Chebyshev => {
                        std::array::from_fn(|at| 2.0 * product[at] - previous[at])
                    }
                    Recurrence::Power | Recurrence::QuickPower => product,
                };
            });
            totals.work += self.ticks.matrix.block_size(block);
            state.was_held = state.is_held;
            let is_weighed = step.recurrence != Recurrence::QuickPower || !state.is_held;
            let mass = if is_weighed { magnitude(next) } else { 0.0 };
            // A NaN is held, so that it shows in the totals.
            if is_weighed && state.is_held == (mass <= step.droppable) {
                state.is_held = !state.is_held;
                totals.changed.push(block as u32);
            }
            if !state.is_held {
                totals.dropped += mass;
                next.fill(0.0);
                continue;
            }
            self.weigh(block, next, mass, &mut totals);
            if let Some(sum) = sum.get_mut(block - first) {
                *sum = each_row(|row| sum[row] + step.weight * next[row]);
            }
        }
        totals
    }
}

fn block_successors(problem: &Problem, ticks: &Uniformised) -> Result<Vec<Vec<u32>>, Stop> {
    let blocks = ticks.matrix.len() / BLOCK;
    let mut successors = vec![Vec::new(); blocks];
    let mut seen_from = vec![usize::MAX; blocks];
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
