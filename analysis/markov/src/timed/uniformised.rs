//! The chain seen at the ticks of a Poisson clock that is faster than every state.

use super::Problem;
use crate::arithmetic::Double;
use crate::kernel::vectorised;
use crate::matrix::{BLOCK, Direction, LANES, Lanes, Matrix, Vector, fetch_beyond, slices_of};
use crate::{Stop, parallel};

/// The blocks that a thread takes at a time.
pub(super) const BLOCKS_PER_TASK: usize = 32;

pub(super) struct Uniformised {
    pub rate: f64,
    /// The probabilities of moving in one tick, and of staying.
    pub matrix: Matrix,
    staying: Vector,
}

impl Uniformised {
    /// `rate` must be clearly above every exit rate.
    pub fn new(problem: &Problem, direction: Direction, rate: f64) -> Result<Self, Stop> {
        let part = problem.part;
        let matrix = Matrix::new(part, direction, rate, problem.budget)?;
        let staying =
            |member| (Double::from(rate) - Double::sum(part.exit_rates(member))).high / rate;
        Ok(Uniformised { rate, staying: matrix.vector(staying, problem.budget)?, matrix })
    }

    /// Gives `finish` each slice of one block of the product with `x`.
    #[inline(always)]
    pub fn multiply(&self, block: usize, x: &[f64], finish: impl FnMut(usize, Lanes)) {
        let own = slices_of(x, block);
        let staying = slices_of(&self.staying, block);
        let stays =
            |slice: usize| std::array::from_fn(|lane| own[slice][lane] * staying[slice][lane]);
        self.matrix.product(block, x, stays, finish);
    }

    /// `next = P x + gain`, where an empty `gain` is zero.
    pub fn step(&self, x: &[f64], gain: &[f64], next: &mut [f64]) {
        parallel::map(
            self.matrix.size(),
            next.chunks_mut(BLOCK * BLOCKS_PER_TASK).enumerate(),
            |(task, chunk)| {
                vectorised(
                    #[inline(always)]
                    || {
                        let blocks =
                            (task * BLOCKS_PER_TASK..).zip(chunk.as_chunks_mut::<BLOCK>().0);
                        for (block, next) in blocks {
                            fetch_beyond(next);
                            let gain = slices_of(gain, block);
                            let next = next.as_chunks_mut::<LANES>().0;
                            self.multiply(block, x, |slice, sums| {
                                next[slice] = std::array::from_fn(|at| sums[at] + gain[slice][at]);
                            });
                        }
                    },
                )
            },
        );
    }
}
