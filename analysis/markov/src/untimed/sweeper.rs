//! Block Gauss–Seidel sweeps over a part, and rigorous residuals. Vectors are indexed by position in the matrix.

use std::ops::Range;

use crate::arithmetic::{Double, Interval, UNDERFLOW, vectorised};
use crate::budget::Pacer;
use crate::matrix::{BLOCK, Direction, LANES, Lanes, Matrix, slices_of};
use crate::parallel::{self, WORTH_SHARING};
use crate::part::Part;
use crate::{Budget, Stop};

pub(super) struct Sweeper<'a> {
    pub matrix: Matrix,
    /// The mean time spent in each state, and the rate at which it leaves the part.
    pub holding: Vec<f64>,
    pub leaks: Vec<f64>,
    slabs: Vec<Slab>,
    budget: &'a Budget,
    pub sweeps: usize,
}

/// Consecutive blocks that one thread sweeps, seeing the others as they were before the sweep.
struct Slab {
    blocks: Range<usize>,
    /// Covers the positions of its states and their successors.
    seen: Range<usize>,
    /// Its copy of the vector, of which only the pages for `seen` are ever touched.
    values: Vec<f64>,
}

impl Slab {
    #[inline(always)]
    fn sweep(
        &mut self,
        matrix: &Matrix,
        [x, source, holding]: [&[f64]; 3],
        emit: impl Fn(f64, f64) -> f64,
        result: &mut [[f64; BLOCK]],
        budget: &Budget,
    ) -> Result<(), Stop> {
        const NOTHING: [Lanes; BLOCK / LANES] = [[0.0; LANES]; BLOCK / LANES];
        let (mut pacer, mut new) = (Pacer::new(budget), NOTHING);
        self.values[self.seen.clone()].copy_from_slice(&x[self.seen.clone()]);
        for (block, result) in self.blocks.clone().zip(result) {
            let earned = if source.is_empty() { &NOTHING } else { slices_of(source, block) };
            let holding = slices_of(holding, block);
            matrix.product(block, &self.values, |slice| earned[slice], |slice, sums| new[slice] = sums);
            let values = &mut self.values.as_chunks_mut::<BLOCK>().0[block];
            for row in 0..BLOCK {
                let new = new.as_flattened()[row] * holding.as_flattened()[row];
                result[row] = emit(std::mem::replace(&mut values[row], new), new);
            }
            pacer.tick(matrix.block_size(block))?;
        }
        Ok(())
    }
}

impl<'a> Sweeper<'a> {
    pub fn new(part: &Part, budget: &'a Budget) -> Result<Self, Stop> {
        let matrix = Matrix::new(part, Direction::Backward, 1.0, budget)?;
        budget.reserve(100 * part.len())?;
        let holding = matrix.vector(|member| Double::sum(part.exit_rates(member)).high.recip(), budget)?;
        let is_whole = part.len() == part.chain.states();
        let leaks = matrix.vector(|member| if is_whole { 0.0 } else { part.leak(member) }, budget)?;
        // Each cut slows the convergence a little, so there are few.
        let slabs = match matrix.size() {
            ..WORTH_SHARING => 1,
            WORTH_SHARING..20_000_000 => 2,
            _ => 4,
        };
        let count = matrix.len() / BLOCK;
        let slabs = parallel::try_map(matrix.size(), 0..slabs, budget, |slab| {
            let blocks = count * slab / slabs..count * (slab + 1) / slabs;
            let (mut first, mut end) = (blocks.start, blocks.end);
            blocks.clone().for_each(|block| {
                matrix.visit_sources(block, |source| (first, end) = (first.min(source), end.max(source + 1)))
            });
            Slab { blocks, seen: first * BLOCK..end * BLOCK, values: vec![0.0; matrix.len()] }
        })?;
        Ok(Sweeper { matrix, holding, leaks, slabs, budget, sweeps: 0 })
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.matrix.len()]
    }

    /// One sweep for `−Q x = source`, where an empty source is zero. `result` gets `emit(old, new)` for each entry.
    pub fn sweep(
        &mut self,
        x: &[f64],
        source: &[f64],
        emit: impl Fn(f64, f64) -> f64 + Sync,
        result: &mut [f64],
    ) -> Result<(), Stop> {
        self.sweeps += 1;
        let (matrix, budget, mut result) = (&self.matrix, self.budget, result.as_chunks_mut::<BLOCK>().0);
        let holding = &self.holding;
        let tasks =
            self.slabs.iter_mut().map(|slab| (result.split_off_mut(..slab.blocks.len()).unwrap_or_default(), slab));
        let outcomes = parallel::map(matrix.size(), tasks, |(result, slab)| {
            vectorised(
                #[inline(always)]
                || slab.sweep(matrix, [x, source, holding], &emit, result, budget),
            )
        });
        outcomes.into_iter().collect()
    }

    /// The result of a sweep from `x`.
    pub fn swept(&mut self, x: &[f64], source: &[f64]) -> Result<Vec<f64>, Stop> {
        let mut result = self.zeros();
        self.sweep(x, source, |_, new| new, &mut result)?;
        Ok(result)
    }

    /// The relative error that a sweep leaves in a non-negative vector. It adds up along edges to blocks that are swept earlier.
    pub fn sweep_error(&self) -> Result<f64, Stop> {
        let (mut depths, mut pacer) = (vec![0u32; self.matrix.len() / BLOCK], Pacer::new(self.budget));
        for block in 0..depths.len() {
            let mut deepest = 0;
            self.matrix.visit_sources(block, |source| deepest = deepest.max(depths[source]));
            depths[block] = deepest + 1;
            pacer.tick(self.matrix.block_size(block))?;
        }
        Ok(f64::from(depths.into_iter().max().unwrap_or(0)) * self.matrix.product_error())
    }

    /// Rigorous bounds on one entry of `source + Q x`. Overflow gives infinite bounds, never NaN.
    #[inline]
    pub fn residual(&self, x: &[f64], at: usize, source: f64) -> Interval {
        let lost = self.leaks[at] * x[at];
        let (mut sum, mut size) = (source - lost, source.abs() + lost.abs());
        self.matrix.visit_row(at, |column, rate| {
            let term = rate * (x[column] - x[at]);
            sum += term;
            size += term.abs();
        });
        let error = self.matrix.product_error() * size + UNDERFLOW;
        if size.is_finite() {
            Interval::new(sum - error, sum + error)
        } else {
            Interval::new(f64::NEG_INFINITY, f64::INFINITY)
        }
    }

    /// The hull of some bounds over the positions of all states.
    pub fn range(&self, bounds: impl Fn(usize) -> Interval + Sync) -> Result<Interval, Stop> {
        let of_some =
            |positions: &[u32]| positions.iter().map(|&at| bounds(at as usize)).fold(Interval::EMPTY, Interval::hull);
        let ranges =
            parallel::try_map(self.matrix.size(), self.matrix.position.chunks(parallel::CHUNK), self.budget, of_some)?;
        Ok(ranges.into_iter().fold(Interval::EMPTY, Interval::hull))
    }
}
