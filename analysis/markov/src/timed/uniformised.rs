//! The chain seen at the ticks of a Poisson clock that is faster than every state.

use super::Problem;
use crate::arithmetic::Double;
use crate::matrix::{BLOCK, Direction, Matrix, Vector, fetch_beyond, slices_of};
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

    /// One block of the product with `x`.
    #[inline(always)]
    pub fn multiply(&self, block: usize, x: &[f64], product: &mut [f64; BLOCK]) {
        fetch_beyond(product);
        let (own, staying, product) =
            (slices_of(x, block), slices_of(&self.staying, block), product.as_chunks_mut().0);
        let stays =
            |slice: usize| std::array::from_fn(|lane| own[slice][lane] * staying[slice][lane]);
        self.matrix.product(block, x, stays, |slice, sums| product[slice] = sums);
    }

    /// `next = P x + gain`, where an empty `gain` is zero.
    pub fn step(&self, x: &[f64], gain: &[f64], next: &mut [f64]) {
        parallel::map(
            self.matrix.size(),
            next.chunks_mut(BLOCK * BLOCKS_PER_TASK).enumerate(),
            |(task, chunk)| {
                for (block, product) in (task * BLOCKS_PER_TASK..).zip(chunk.as_chunks_mut().0) {
                    self.multiply(block, x, product);
                    product
                        .iter_mut()
                        .zip(gain.get(block * BLOCK..).unwrap_or_default())
                        .for_each(|(entry, gain)| *entry += gain);
                }
            },
        );
    }
}
