//! Block Gauss–Seidel sweeps over a part, and rigorous residuals. Vectors are indexed by position
//! in the matrix.

use std::ops::Range;

use super::strategy::{System, Unknown};
use crate::arithmetic::{Double, Interval, UNDERFLOW};
use crate::budget::Pacer;
use crate::kernel::vectorised;
use crate::matrix::{
    BLOCK, Block, Direction, LANES, Lanes, Matrix, Vector, block_of, each_row, fetch_beyond,
    slices_of,
};
use crate::parallel::{self, WORTH_SHARING};
use crate::{Budget, Stop};

/// About the entries of the matrix in a slab.
const SLAB_SIZE: usize = 5_000_000;
const MOST_SLABS: usize = 64;
/// Together the slabs copy the vector at most so many times, also where moves jump far.
const MOST_COPIES: usize = 4;

pub(super) struct Sweeper<'a> {
    pub matrix: Matrix,
    /// The mean time spent in each state, and the rate at which it leaves the part. A closed part
    /// has no leaks.
    pub holding: Vector,
    pub leaks: Vector,
    /// For a distribution, the sweeps gather from a state's predecessors, and these are the rates
    /// out of each state. Empty otherwise.
    exits: Vector,
    /// A position that is held at zero, and so has no equation.
    pinned: Option<usize>,
    slabs: Vec<Slab>,
    pub budget: &'a Budget,
    pub sweeps: usize,
}

/// What goes into a sweep for `−Q x = source + constant` and what comes out. The work on vectors
/// before and after it is done block by block while the entries are in the cache.
pub(super) trait Pass: Sync {
    /// What it adds up on the way.
    type Sums: Default + Send;

    fn x(&self, block: usize) -> Block;
    fn source(&self) -> &[f64];
    fn emit(&self, block: usize, old: &Block, new: &Block, sums: &mut Self::Sums) -> Block;
}

/// Goes `share` of the way from `x` to the result of a sweep.
struct Blend<'a> {
    x: &'a [f64],
    source: &'a [f64],
    share: f64,
}

impl Pass for Blend<'_> {
    type Sums = ();

    #[inline(always)]
    fn x(&self, block: usize) -> Block {
        *block_of(self.x, block)
    }

    fn source(&self) -> &[f64] {
        self.source
    }

    #[inline(always)]
    fn emit(&self, _: usize, old: &Block, new: &Block, (): &mut ()) -> Block {
        if self.share == 1.0 {
            *new
        } else {
            each_row(|row| (1.0 - self.share) * old[row] + self.share * new[row])
        }
    }
}

/// Consecutive blocks that one thread sweeps, seeing the others as they were before the sweep.
struct Slab {
    blocks: Range<usize>,
    /// The first block that it reads, and for each of its own the end of those that it has read by
    /// then.
    first_read: usize,
    read_ends: Vec<u32>,
    /// Its copy of the vector, of which only the pages that it reads are ever touched.
    values: Vector,
}

impl Slab {
    /// Each cut slows the convergence a little, so slabs are large. Their number does not depend on
    /// the threads, and so neither does the result.
    fn all(matrix: &Matrix, budget: &Budget) -> Result<Vec<Slab>, Stop> {
        let blocks = matrix.len() / BLOCK;
        let mut count = match matrix.size() {
            ..WORTH_SHARING => 1,
            size => (size / SLAB_SIZE).next_power_of_two().clamp(2, MOST_SLABS),
        };
        loop {
            let slab = |at| Slab::new(matrix, blocks * at / count..blocks * (at + 1) / count);
            let slabs = parallel::try_map(matrix.size(), 0..count, budget, slab)?;
            let copied = |slab: &Slab| {
                slab.read_ends.last().map_or(0, |&end| end as usize - slab.first_read)
            };
            if count <= MOST_COPIES
                || slabs.iter().map(copied).sum::<usize>() <= MOST_COPIES * blocks
            {
                return Ok(slabs);
            }
            count /= 2;
        }
    }

    fn new(matrix: &Matrix, blocks: Range<usize>) -> Slab {
        let (mut first_read, mut end) = (blocks.start, 0);
        let read_end = |block: usize| {
            end = end.max(block + 1);
            matrix.visit_sources(block, |source| {
                (first_read, end) = (first_read.min(source), end.max(source + 1))
            });
            end as u32
        };
        let read_ends = blocks.clone().map(read_end).collect();
        Slab { blocks, first_read, read_ends, values: matrix.zeros() }
    }

    #[inline(always)]
    fn sweep<P: Pass>(
        &mut self,
        (matrix, holding, budget): (&Matrix, &[f64], &Budget),
        pass: &P,
        constant: f64,
        result: &mut [Block],
    ) -> Result<P::Sums, Stop> {
        let (mut pacer, mut sums, mut copied) =
            (Pacer::new(budget), P::Sums::default(), self.first_read);
        let (mut products, values) = ([[0.0; LANES]; BLOCK / LANES], self.values.as_chunks_mut().0);
        for ((block, result), &read_end) in self.blocks.clone().zip(result).zip(&self.read_ends) {
            while copied < read_end as usize {
                fetch_beyond(&values[copied]);
                values[copied] = pass.x(copied);
                copied += 1;
            }
            let (earned, holding) = (slices_of(pass.source(), block), block_of(holding, block));
            matrix.product(
                block,
                values.as_flattened(),
                |slice| earned[slice],
                |slice, sums| products[slice] = sums,
            );
            let new = each_row(|row| (products.as_flattened()[row] + constant) * holding[row]);
            fetch_beyond(result);
            *result = pass.emit(block, &values[block], &new, &mut sums);
            values[block] = new;
            pacer.tick(matrix.block_size(block))?;
        }
        Ok(sums)
    }
}

impl<'a> Sweeper<'a> {
    pub fn new(&System { part, unknown, budget, .. }: &System<'a>) -> Result<Self, Stop> {
        let is_forward = matches!(unknown, Unknown::Distribution);
        let direction = if is_forward { Direction::Forward } else { Direction::Backward };
        let matrix = Matrix::new(part, direction, 1.0, budget)?;
        budget.reserve(100 * part.len())?;
        let exit = |member| Double::sum(part.exit_rates(member)).high;
        let holding = matrix.vector(|member| exit(member).recip(), budget)?;
        let exits = if is_forward { matrix.vector(exit, budget)? } else { Vector::default() };
        let leaks = match unknown {
            Unknown::Mean | Unknown::Distribution => Vector::default(),
            Unknown::Totals(_) => matrix.vector(|member| part.leak(member), budget)?,
        };
        let slabs = Slab::all(&matrix, budget)?;
        Ok(Sweeper { matrix, holding, leaks, exits, pinned: None, slabs, budget, sweeps: 0 })
    }

    pub fn is_forward(&self) -> bool {
        !self.exits.is_empty()
    }

    /// Takes a member out of the part. What flows into it is lost from then on.
    pub fn pin(&mut self, member: usize) {
        let position = self.matrix.position[member] as usize;
        self.holding[position] = 0.0;
        self.pinned = Some(position);
    }

    /// Returns the sums of each slab.
    pub fn sweep<P: Pass>(
        &mut self,
        pass: &P,
        constant: f64,
        result: &mut [f64],
    ) -> Result<Vec<P::Sums>, Stop> {
        self.sweeps += 1;
        let (shared, mut result) =
            ((&self.matrix, &self.holding[..], self.budget), result.as_chunks_mut().0);
        let tasks = self
            .slabs
            .iter_mut()
            .map(|slab| (result.split_off_mut(..slab.blocks.len()).unwrap_or_default(), slab));
        let outcomes = parallel::map(self.matrix.size(), tasks, |(result, slab)| {
            vectorised(
                #[inline(always)]
                || slab.sweep(shared, pass, constant, result),
            )
        });
        outcomes.into_iter().collect()
    }

    /// Goes `share` of the way from `x` to the result of a sweep for `−Q x = source`. An empty
    /// source is zero.
    pub fn blend(
        &mut self,
        x: &[f64],
        source: &[f64],
        share: f64,
        result: &mut [f64],
    ) -> Result<(), Stop> {
        self.sweep(&Blend { x, source, share }, 0.0, result).map(drop)
    }

    /// The result of a sweep from `x`.
    pub fn swept(&mut self, x: &[f64], source: &[f64]) -> Result<Vector, Stop> {
        let mut result = self.matrix.zeros();
        self.blend(x, source, 1.0, &mut result)?;
        Ok(result)
    }

    /// The relative error that a sweep leaves in a non-negative vector. It adds up along edges to
    /// blocks that are swept earlier.
    pub fn sweep_error(&self) -> Result<f64, Stop> {
        let (mut depths, mut pacer) =
            (vec![0u32; self.matrix.len() / BLOCK], Pacer::new(self.budget));
        for block in 0..depths.len() {
            let mut deepest = 0;
            self.matrix.visit_sources(block, |source| deepest = deepest.max(depths[source]));
            depths[block] = deepest + 1;
            pacer.tick(self.matrix.block_size(block))?;
        }
        Ok(f64::from(depths.into_iter().max().unwrap_or(0)) * self.matrix.product_error())
    }

    /// One block of `source + Q x`, and the sum of the magnitudes of the terms of each entry.
    #[inline(always)]
    pub fn residual_terms(&self, x: &[f64], source: &[f64], block: usize) -> [Block; 2] {
        if self.is_forward() {
            return self.imbalance_terms(x, source, block);
        }
        let [own, source, leaks] = [x, source, &self.leaks].map(|vector| slices_of(vector, block));
        let mut terms = [[[0.0; LANES]; BLOCK / LANES]; 2];
        let start = |slice: usize| -> [Lanes; 3] {
            let lost: Lanes = std::array::from_fn(|lane| leaks[slice][lane] * own[slice][lane]);
            let size = std::array::from_fn(|lane| source[slice][lane].abs() + lost[lane].abs());
            [std::array::from_fn(|lane| source[slice][lane] - lost[lane]), size, own[slice]]
        };
        let add = |[sum, size, own]: [Lanes; 3], entries: Lanes, rates: Lanes| {
            let term: Lanes = std::array::from_fn(|lane| rates[lane] * (entries[lane] - own[lane]));
            let size = std::array::from_fn(|lane| size[lane] + term[lane].abs());
            [std::array::from_fn(|lane| sum[lane] + term[lane]), size, own]
        };
        self.matrix.fold(block, x, start, add, |slice, [sum, size, _]| {
            (terms[0][slice], terms[1][slice]) = (sum, size)
        });
        bytemuck::must_cast(terms)
    }

    /// The same for `source + x Q`: what flows into each state, less what flows out.
    fn imbalance_terms(&self, x: &[f64], source: &[f64], block: usize) -> [Block; 2] {
        let [own, source, exits] = [x, source, &self.exits].map(|vector| slices_of(vector, block));
        let mut terms = [[[0.0; LANES]; BLOCK / LANES]; 2];
        let start = |slice: usize| -> [Lanes; 2] {
            let out: Lanes = std::array::from_fn(|lane| exits[slice][lane] * own[slice][lane]);
            let size = std::array::from_fn(|lane| source[slice][lane].abs() + out[lane].abs());
            [std::array::from_fn(|lane| source[slice][lane] - out[lane]), size]
        };
        let add = |[sum, size]: [Lanes; 2], entries: Lanes, rates: Lanes| {
            let term: Lanes = std::array::from_fn(|lane| rates[lane] * entries[lane]);
            let size = std::array::from_fn(|lane| size[lane] + term[lane].abs());
            [std::array::from_fn(|lane| sum[lane] + term[lane]), size]
        };
        self.matrix.fold(block, x, start, add, |slice, [sum, size]| {
            terms[0][slice] = sum;
            terms[1][slice] = size;
        });
        bytemuck::must_cast(terms)
    }

    /// Rigorous bounds on each entry of one block of `source + Q x`. Overflow gives infinite
    /// bounds, never NaN.
    #[inline]
    pub fn residuals(
        &self,
        x: &[f64],
        source: &[f64],
        block: usize,
    ) -> impl Fn(usize) -> Interval + use<> {
        let ([sums, sizes], relative) =
            (self.residual_terms(x, source, block), self.matrix.product_error());
        move |row| {
            let error = relative * sizes[row] + UNDERFLOW;
            match sizes[row].is_finite() {
                true => Interval::new(sums[row] - error, sums[row] + error),
                false => Interval::new(f64::NEG_INFINITY, f64::INFINITY),
            }
        }
    }

    /// The hull of some bounds over all states. They are given for a block, and then for each of
    /// its rows.
    pub fn range<F: Fn(usize) -> Interval>(
        &self,
        bounds: impl Fn(usize) -> F + Sync,
    ) -> Result<Interval, Stop> {
        let of_some = |positions: Range<usize>| {
            let mut hulls = [Interval::EMPTY; LANES];
            for block in positions.start / BLOCK..positions.end / BLOCK {
                let pinned = self.pinned.filter(|at| at / BLOCK == block);
                let padding = self.matrix.padding(block) | pinned.map_or(0, |at| 1 << (at % BLOCK));
                let bounds = bounds(block);
                for row in (0..BLOCK).filter(|row| padding >> row & 1 == 0) {
                    hulls[row % LANES] = hulls[row % LANES].hull(bounds(row));
                }
            }
            hulls
        };
        let hulls = parallel::try_map(
            self.matrix.size(),
            parallel::ranges(self.matrix.len()),
            self.budget,
            of_some,
        )?;
        Ok(hulls.into_iter().flatten().fold(Interval::EMPTY, Interval::hull))
    }
}
